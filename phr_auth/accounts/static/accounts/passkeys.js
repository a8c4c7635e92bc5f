// allauth reports a passkey that the browser refused with this event, and shows nothing itself.
document.addEventListener("allauth.error", () => {
  document.getElementById("passkey-error").hidden = false;
});
