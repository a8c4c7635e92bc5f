"""allauth finds its pages by these names."""

from allauth.mfa.base import views as base
from allauth.mfa.recovery_codes import views as recovery
from allauth.mfa.totp import views as totp
from allauth.mfa.webauthn import views as passkeys
from django.urls import path

from phr_auth.accounts.login import step
from phr_auth.accounts.second_factors import forms, views
from phr_auth.accounts.second_factors.changes import watched

second_step = base.AuthenticateView.as_view(
    form_class=forms.CodeToSignIn, webauthn_form_class=forms.PasskeyAfterPassword
)
confirm_by_code = base.ReauthenticateView.as_view(form_class=forms.CodeToConfirm)
confirm_by_passkey = passkeys.ReauthenticateWebAuthnView.as_view(form_class=forms.PasskeyToConfirm)
add_app = totp.ActivateTOTPView.as_view(form_class=forms.FirstCode)
add_passkey = passkeys.AddWebAuthnView.as_view(form_class=forms.NewPasskey)
new_codes = recovery.generate_recovery_codes

_AT = "account/second-factors/"
_KEY = f"{_AT}passkeys/<int:pk>/"

pages = [
    path("login/second-step", step(second_step), name="mfa_authenticate"),
    path("login/passkey", step(views.PasskeyLogin.as_view()), name="mfa_login_webauthn"),
    path("account/confirm/code", confirm_by_code, name="mfa_reauthenticate"),
    path("account/confirm/passkey", confirm_by_passkey, name="mfa_reauthenticate_webauthn"),
    path(_AT, views.Overview.as_view(), name="mfa_index"),
    path(f"{_AT}app/add", watched(add_app), name="mfa_activate_totp"),
    path(f"{_AT}app/remove", watched(totp.deactivate_totp), name="mfa_deactivate_totp"),
    path(f"{_AT}codes/", recovery.view_recovery_codes, name="mfa_view_recovery_codes"),
    path(f"{_AT}codes/new", watched(new_codes), name="mfa_generate_recovery_codes"),
    path(f"{_AT}codes/file", recovery.download_recovery_codes, name="mfa_download_recovery_codes"),
    path(_AT, views.Overview.as_view(), name="mfa_list_webauthn"),
    path(f"{_AT}passkeys/add", watched(add_passkey), name="mfa_add_webauthn"),
    path(f"{_KEY}remove", watched(passkeys.remove_webauthn), name="mfa_remove_webauthn"),
]
