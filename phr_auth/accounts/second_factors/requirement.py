"""In production an admin can do nothing but set up a second factor, until she has one."""

from typing import Any

from allauth.mfa.utils import is_mfa_enabled
from django.conf import settings
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect

from phr_auth.web.edge import Handler
from records.models import Account


class AdminsNeedASecondFactor:
    def __init__(self, get_response: Handler) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        return self.get_response(request)

    def process_view(self, request: HttpRequest, *view: Any) -> HttpResponse | None:
        if settings.SESSION_COOKIE_NAME not in request.COOKIES or _leads_to_one(request):
            return None
        return redirect("mfa_index") if lacks_one(request) else None


def applies_to(account: Account) -> bool:
    return settings.PHR_ENV == "production" and (account.is_staff or account.is_superuser)


def is_met_by(account: Account) -> bool:
    return bool(is_mfa_enabled(account, ["totp", "webauthn"]))


def lacks_one(request: HttpRequest) -> bool:
    user = request.user
    return isinstance(user, Account) and applies_to(user) and not is_met_by(user)


def _leads_to_one(request: HttpRequest) -> bool:
    name = request.resolver_match.view_name if request.resolver_match else ""
    return name.startswith("mfa_") or name in ("account_reauthenticate", "account_logout")
