"""What the OAuth 2 endpoints share: a form comes in, JSON goes out, and a refusal is audited."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any

from django.http import HttpRequest

from phr_auth.web import cors, inputs
from phr_auth.web.light import Answer, LightView
from records import audit
from records.access import Actor
from records.audit import Action, Protocol
from records.refusals import Malformed, Refusal, TooLarge, WrongMethod

Reply = dict[str, Any]

_CREDENTIALS = {"client_assertion", "client_secret", "code", "refresh_token", "token"}
_HEADERS = {"Content-Type": "application/json", "Pragma": "no-cache"}  # Beside no-store.


@dataclass
class Call:
    """One request to an endpoint. The app is named as soon as the caller claims to be one."""

    request: HttpRequest
    form: dict[str, str]
    app: str = ""
    app_name: str = ""

    @property
    def actor(self) -> Actor:
        address, operation = self.request.META["REMOTE_ADDR"], self.request.path_info.strip("/")
        return Actor(Protocol.SMART, self.app, self.app_name, address=address, operation=operation)

    @property
    def authorization(self) -> tuple[str, str]:
        return inputs.authorization(self.request)

    def required(self, name: str) -> str:
        if value := self.form.get(name):
            return value
        raise Malformed(f"The parameter {name} is missing.")


def endpoint(action: Action) -> Callable[[Callable[[Call], Reply]], LightView]:
    """Make a view of a use case. Its refusals are audited under `action`."""

    def decorate(use_case: Callable[[Call], Reply]) -> LightView:
        @wraps(use_case)
        def view(request: HttpRequest) -> Answer:
            call = Call(request, {})
            if "HTTP_ORIGIN" not in request.META:
                return _serve(call, action, use_case)
            if request.method == "OPTIONS":
                return Answer(204, cors.preflight(request, "POST"))
            answer = _serve(call, action, use_case)
            answer.headers.update(cors.sharing(request, call.app or None))
            return answer

        return LightView(view)

    return decorate


def _serve(call: Call, action: Action, use_case: Callable[[Call], Reply]) -> Answer:
    if call.request.method != "POST":
        return _refuse(call, WrongMethod("This endpoint takes POST only."))
    try:
        call.form = _form(call.request)
        return _respond(use_case(call), 200, {})
    except Refusal as refusal:
        return _refuse(call, audit.refusal_to_send(call.actor, action, refusal))


def _form(request: HttpRequest) -> dict[str, str]:
    if request.META.get("QUERY_STRING") and _CREDENTIALS & dict(inputs.query_pairs(request)).keys():
        raise Malformed("Send credentials in the body, not in the URL, where they would be logged.")
    return inputs.form(request)


def _respond(reply: Reply, status: int, headers: dict[str, str]) -> Answer:
    return Answer(status, _HEADERS | headers, json.dumps(reply).encode())


def _refuse(call: Call, refusal: Refusal) -> Answer:
    code = "invalid_request" if isinstance(refusal, WrongMethod | TooLarge) else refusal.code
    headers, (scheme, _) = dict(refusal.headers), call.authorization
    if isinstance(refusal, WrongMethod):
        headers["Allow"] = "POST"
    elif code in ("invalid_token", "insufficient_scope"):
        headers["WWW-Authenticate"] = f'Bearer error="{code}"'
    elif refusal.status == 401 and scheme:
        headers["WWW-Authenticate"] = 'Basic realm="phr-auth"'
    reply = {"error": code, "error_description": refusal.error_description}
    return _respond(reply, refusal.status, headers)
