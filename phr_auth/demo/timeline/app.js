// A complete SMART app without a library: a public client with PKCE.
// It starts from the portal, which passes `iss` and `launch`, or by itself.
import config from "./config.js";

const KINDS = {
  Encounter: "Visit",
  Condition: "Health problem",
  Procedure: "Treatment",
  Immunization: "Vaccination",
  MedicationRequest: "Prescription",
};
const redirectUri = location.origin + location.pathname;
const [heading, note, button, list] = ["h1", "#note", "button", "ol"].map((selector) =>
  document.querySelector(selector),
);

// Step 1: find the server's endpoints, and send the person there.
async function authorize(launch) {
  const server = await fetchJson(`${config.fhir}/.well-known/smart-configuration`);
  const [state, verifier] = [random(), random()];
  const challenge = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(verifier));
  save({ state, verifier, tokenUrl: server.token_endpoint });
  const query = new URLSearchParams({
    response_type: "code",
    client_id: config.clientId,
    redirect_uri: redirectUri,
    scope: config.scope,
    aud: config.fhir,
    state,
    code_challenge: base64url(challenge),
    code_challenge_method: "S256",
    ...(launch && { launch }),
  });
  location.replace(`${server.authorization_endpoint}?${query}`);
}

// Step 2: she is back. Trade the code for tokens.
async function exchange(answer) {
  const request = load();
  save(null);
  // Without this check, a link could connect this browser to somebody else's record.
  if (request?.state !== answer.get("state")) throw new Error("This tab did not ask for access.");
  if (answer.has("error")) throw new Error(answer.get("error_description") ?? answer.get("error"));
  const body = new URLSearchParams({
    grant_type: "authorization_code",
    client_id: config.clientId,
    code: answer.get("code"),
    code_verifier: request.verifier,
    redirect_uri: redirectUri,
  });
  save({ tokens: await fetchJson(request.tokenUrl, { method: "POST", body }) });
}

// Step 3: read what was granted, which can be less than was asked.
async function showTimeline(tokens) {
  const read = (url) => fetchJson(url, { headers: { Authorization: `Bearer ${tokens.access_token}` } });
  const user = await read(claimsOf(tokens.id_token).fhirUser);
  const granted = Object.keys(KINDS).filter((type) => tokens.scope.includes(`patient/${type}.`));
  const bundles = await Promise.all(
    granted.map((type) => read(`${config.fhir}/${type}?patient=${tokens.patient}`).catch(ifWithdrawn)),
  );
  const resources = bundles.flatMap((bundle) => bundle.entry ?? []).map((entry) => entry.resource);
  resources.sort((one, other) => dateOf(other).localeCompare(dateOf(one)));
  const whose = user.resourceType === "Patient" ? "Your timeline" : "A timeline shared with you";
  const more = bundles.some((bundle) => bundle.link?.some((link) => link.relation === "next"));
  const extent = resources.length ? `This is ${more ? "a part of " : ""}what the app may see.` : "There is nothing to show.";
  say(whose, `Hello, ${nameOf(user)}. ${extent}`);
  list.replaceChildren(...resources.map(itemFor));
}

// A kind of data can be taken back while the token lives.
function ifWithdrawn(error) {
  if (error.status !== 403) throw error;
  return {};
}

function itemFor(resource) {
  const { code, vaccineCode, medicationCodeableConcept, type } = resource;
  const concept = code ?? vaccineCode ?? medicationCodeableConcept ?? type?.[0];
  const [item, detail] = [document.createElement("li"), document.createElement("small")];
  detail.textContent = [KINDS[resource.resourceType], dateOf(resource)].filter(Boolean).join(" · ");
  item.append(concept?.text ?? concept?.coding?.[0]?.display ?? "Unnamed entry", detail);
  return item;
}

function dateOf(resource) {
  const { onsetDateTime, occurrenceDateTime, performedDateTime, authoredOn, period } = resource;
  const date = onsetDateTime ?? occurrenceDateTime ?? performedDateTime ?? authoredOn ?? period?.start;
  return String(date ?? "").slice(0, 10);
}

function nameOf(person) {
  const name = person.name?.[0];
  return name?.given?.[0] ?? name?.text ?? "there";
}

// The id_token came straight from the token endpoint, so its signature needs no checking here.
function claimsOf(idToken) {
  return JSON.parse(atob(idToken.split(".")[1].replaceAll("-", "+").replaceAll("_", "/")));
}

async function fetchJson(url, options) {
  const response = await fetch(url, options);
  const body = await response.json();
  if (response.ok) return body;
  const reason = body.error_description ?? body.issue?.[0]?.diagnostics;
  throw Object.assign(new Error(reason), { status: response.status });
}

function say(title, text, { offerToConnect = false } = {}) {
  heading.textContent = title;
  note.textContent = text;
  button.hidden = !offerToConnect;
}

function explain(error) {
  say("This app has no access", error.message, { offerToConnect: true });
}

// In a frame, a browser may deny a third party its sessionStorage, but keep a partitioned cookie.
function save(value) {
  const text = encodeURIComponent(JSON.stringify(value));
  try {
    sessionStorage.setItem("timeline", text);
  } catch {
    document.cookie = `timeline=${text}; SameSite=None; Secure; Partitioned`;
  }
}

function load() {
  let text;
  try {
    text = sessionStorage.getItem("timeline");
  } catch {
    text = document.cookie.match(/(?:^|; )timeline=([^;]*)/)?.[1];
  }
  return JSON.parse(decodeURIComponent(text ?? "null"));
}

const random = () => base64url(crypto.getRandomValues(new Uint8Array(32)));
const base64url = (bytes) =>
  btoa(String.fromCharCode(...new Uint8Array(bytes)))
    .replaceAll("+", "-")
    .replaceAll("/", "_")
    .replaceAll("=", "");

async function start() {
  const query = new URLSearchParams(location.search);
  history.replaceState(null, "", redirectUri);
  if (query.has("launch")) {
    if (query.get("iss") !== config.fhir) throw new Error("This app does not know that server.");
    return authorize(query.get("launch"));
  }
  if (query.has("state")) await exchange(query);
  const tokens = load()?.tokens;
  if (tokens) return showTimeline(tokens);
  say("Your care, in order of time", "Connect your health record to see it.", { offerToConnect: true });
}

button.addEventListener("click", () => authorize().catch(explain));
start().catch(explain);
