"""The two pages that differ from allauth's."""

from typing import Any

from allauth.account.utils import get_next_redirect_url
from allauth.mfa.base.views import IndexView
from allauth.mfa.webauthn.views import LoginWebAuthnView
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from phr_auth.accounts.second_factors import forms, requirement


class Overview(IndexView):  # type: ignore[misc]
    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return {
            **super().get_context_data(**kwargs),
            "required": requirement.lacks_one(self.request),
        }


class PasskeyLogin(LoginWebAuthnView):  # type: ignore[misc]
    """A page of its own, which keeps scripts off the login page."""

    form_class = forms.PasskeyAlone

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if request.headers.get("Accept") != "application/json":
            return self.form_invalid(None)
        challenge: HttpResponse = super().get(request, *args, **kwargs)
        return challenge

    def form_invalid(self, form: forms.PasskeyAlone | None) -> HttpResponse:
        context = {"form": form, "next": get_next_redirect_url(self.request) or ""}
        return render(self.request, "account/passkey.html", context)
