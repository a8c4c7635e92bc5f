"""The login page, which is the only one: the admin's leads here too."""

from collections.abc import Callable
from functools import partial, wraps
from typing import Any

from allauth.account import views
from allauth.account.utils import get_next_redirect_url
from django.conf import settings
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.translation import gettext as _

from phr_auth.accounts import attempts, known_browsers
from phr_auth.web import people, policy
from records import logins
from records.models import Account
from records.refusals import Forbidden, Throttled

View = Callable[..., HttpResponse]


def step(view: View) -> View:
    """A step of signing in. After the last, an app that is already approved gets her back."""

    @wraps(view)
    def leaving(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        return policy.may_leave(view(request, *args, **kwargs))

    return leaving


@step
def login(request: HttpRequest) -> HttpResponse:
    context = {"open_signup": settings.PHR_OPEN_SIGNUP, "next": get_next_redirect_url(request)}
    try:
        response: HttpResponse = views.LoginView.as_view(extra_context=context)(request)
    except Throttled as refusal:
        context["locked"] = refusal.reason
        page = render_to_string("account/login.html", context, request)
        response = HttpResponse(page, status=refusal.status, headers=refusal.headers)
    return response


def admin_login(request: HttpRequest) -> HttpResponse:
    """Takes the place of Django's own form, which knows nothing of second factors."""
    if not request.user.is_authenticated:
        return redirect_to_login(request.GET.get("next") or reverse("admin:index"))
    if not people.account(request).is_staff:
        raise Forbidden(_("These pages are for administrators."))
    return redirect("admin:index")


def check(request: HttpRequest, login: str, password: str) -> Account | None:
    """The account, if the password is right. Raises `Throttled` while it is locked."""
    recognise = partial(known_browsers.recognise, request)
    try:
        return logins.check_password(people.actor(request), login, password, recognise)
    except Throttled as refusal:
        raise attempts.in_minutes(refusal) from None
    except Forbidden:
        return None
