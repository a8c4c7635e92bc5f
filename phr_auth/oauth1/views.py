"""The routes that apps call. The page that people see is in `pages`."""

from collections.abc import Callable
from datetime import UTC, datetime

from django.http import HttpRequest, HttpResponse
from django.views.decorators.http import require_safe

from phr_auth.oauth1 import authentication, exchange, responses
from phr_auth.oauth1.callers import Caller
from phr_auth.oauth1.messages import SignedRequest
from phr_auth.oauth1.profiles import Profile
from records.audit import Action
from records.refusals import Refusal, WrongMethod

Step = Callable[[Caller, SignedRequest, Profile], dict[str, str]]


def request_token(request: HttpRequest, profile: Profile) -> HttpResponse:
    return _token_call(request, profile, "request_token", exchange.issue_request_token)


def access_token(request: HttpRequest, profile: Profile) -> HttpResponse:
    return _token_call(request, profile, "exchange_token", exchange.trade_request_token)


@require_safe
def ping(request: HttpRequest) -> HttpResponse:
    """The server's time: as an `oauth_timestamp`, then for people."""
    now = datetime.now(UTC)
    lines = f"{int(now.timestamp())}\n{now:%Y-%m-%dT%H:%M:%SZ}\n"
    return HttpResponse(lines, "text/plain; charset=utf-8")


def _token_call(request: HttpRequest, profile: Profile, operation: str, step: Step) -> HttpResponse:
    actor = authentication.stranger(request, profile, operation)
    if request.method != "POST":
        response = responses.refuse(actor, Action.ISSUE_TOKEN, WrongMethod("Use POST."))
        response["Allow"] = "POST"
        return response
    try:
        caller, message = authentication.authenticate(request, profile, operation=operation)
        actor = caller.actor
        return responses.form(step(caller, message, profile))
    except Refusal as refusal:
        return responses.refuse(actor, Action.ISSUE_TOKEN, refusal)
