"""Every call takes these steps, in this order: method, signature, rule, view."""

from collections.abc import Mapping

from django.db import IntegrityError
from django.http import HttpRequest, HttpResponse

from phr_auth.indivo import replies, shortcut
from phr_auth.indivo.calls import Call
from phr_auth.indivo.routes import Route
from phr_auth.indivo.rules import ANY
from phr_auth.oauth1 import authentication, responses
from records import audit
from records.refusals import Conflict, Forbidden, NotFound, Refusal, WrongMethod


def answer(request: HttpRequest, routes: Mapping[str, Route], **ids: str) -> HttpResponse:
    """`routes` are those of one path, by method."""
    route = routes.get(request.method or "")
    if not route:
        response = responses.render(WrongMethod(f"Use {' or '.join(routes)}."))
        response["Allow"] = ", ".join(routes)
        return response
    if ANY in route.rules and not authentication.is_signed(request):
        actor = authentication.stranger(request, operation=route.name)
        return _serve(Call(request, ids, actor), route)
    if served := shortcut.read(request, route, ids):
        return served
    try:
        caller, _ = authentication.authenticate(request, operation=route.name)
    except Refusal as refusal:
        return responses.render(refusal)
    return _serve(Call(request, ids, caller.actor, caller), route)


def _serve(call: Call, route: Route) -> HttpResponse:
    try:
        _require_a_rule(call, route)
        return route.view(call)
    except Refusal as refusal:
        return _refuse(call, route, refusal)
    except IntegrityError:  # A carenet was deleted while this call used it.
        return _refuse(call, route, Conflict("Somebody else has just changed this. Try again."))


def no_such_route(request: HttpRequest) -> HttpResponse:
    return responses.render(NotFound("The Indivo API has no such route. Trailing slashes count."))


def _require_a_rule(call: Call, route: Route) -> None:
    if not route.admits(call):
        raise Forbidden(f"This call is for {'; or '.join(rule.meaning for rule in route.rules)}.")


def _refuse(call: Call, route: Route, refusal: Refusal) -> HttpResponse:
    # Indivo's clients know a duplicate as a 400, and compare its text whole.
    duplicate = isinstance(refusal, Conflict)
    if call.signer:
        detail = {"status": 400 if duplicate else refusal.status}
        audit.refused(call.actor, route.action, refusal, call.record_id, detail=detail)
    return replies.text(refusal.reason, 400) if duplicate else responses.render(refusal)
