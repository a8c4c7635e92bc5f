"""What every FHIR route shares: the token, content negotiation, CORS, and audited refusals."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from django.db import DatabaseError, InterfaceError
from django.http import HttpRequest, HttpResponse, HttpResponseBase

from phr_auth.fhir import callers, codec, outcomes
from phr_auth.fhir.outcomes import NotAcceptable, Unavailable, WrongMediaType
from phr_auth.ops import outages
from phr_auth.web import cors, inputs
from records import audit, resource_types, resources
from records.access import Access, Actor
from records.audit import Action, Protocol
from records.documents import MAX_BYTES
from records.refusals import NotFound, Refusal, WrongMethod

JSON_TYPES = (resources.CONTENT_TYPE, "application/json", "application/json+fhir")

View = Callable[..., HttpResponseBase]
Parameters = list[tuple[str, str]]


@dataclass(frozen=True)
class Call:
    request: HttpRequest
    access: Access
    parameters: Parameters  # Of the query, without those that only choose a format.

    def prefers(self, preference: str) -> bool:
        header = self.request.META.get("HTTP_PREFER", "")
        return preference in re.split("[,;]", re.sub(r'[\s"]', "", header.lower()))

    def body(self, limit: int = MAX_BYTES) -> Any:
        if self.request.content_type not in JSON_TYPES:
            raise WrongMediaType(f"Send the body as {resources.CONTENT_TYPE}.")
        return codec.parse(inputs.body(self.request, limit))


def endpoint(**methods: tuple[Action, View]) -> View:
    """Each method has its handler, and the action under which its refusals are audited."""
    allowed = ", ".join([*methods, "OPTIONS"])

    def view(request: HttpRequest, **route: Any) -> HttpResponseBase:
        try:
            if request.method == "OPTIONS":
                return HttpResponse(status=204, headers=cors.preflight(request, allowed))
            return answer(request, route)
        except (DatabaseError, InterfaceError) as error:
            if not outages.is_outage(error):
                raise
            retry_after = int(outages.server_error(request)["Retry-After"])
            reason = "The database is unavailable. Try again shortly."
            return outcomes.refuse(Unavailable(reason, retry_after=retry_after))

    def answer(request: HttpRequest, route: dict[str, Any]) -> HttpResponseBase:
        action, handler = methods.get(str(request.method), (Action.READ, None))
        access = None
        try:
            access = callers.authenticate(request)
            _require_known_type(route.get("type"))
            if handler is None:
                raise WrongMethod(f"This URL takes {allowed}.")
            response = handler(Call(request, access, _negotiate(request)), **route)
        except Refusal as refusal:
            response = outcomes.refuse(audited(request, access, action, refusal))
            if response.status_code == WrongMethod.status:
                response["Allow"] = allowed
        for name, value in cors.sharing(request, access.actor.app if access else None).items():
            response[name] = value
        return response

    return view


def audited(
    request: HttpRequest, access: Access | None, action: Action, refusal: Refusal
) -> Refusal:
    if access:
        return audit.refusal_to_send(access.actor, action, refusal)
    stranger = Actor(Protocol.SMART, address=request.META["REMOTE_ADDR"], operation="fhir")
    return audit.refusal_to_send(stranger, Action.AUTHENTICATE, refusal)


def without_format(parameters: Parameters) -> Parameters:
    for name, value in parameters:
        if name == "_format" and value.replace(" ", "+") not in ("json", *JSON_TYPES):
            raise NotAcceptable("This server speaks JSON only.")
    return [(name, value) for name, value in parameters if name not in ("_format", "_pretty")]


def _negotiate(request: HttpRequest) -> Parameters:
    parameters = inputs.query_pairs(request) if request.META.get("QUERY_STRING") else []
    accept = request.META.get("HTTP_ACCEPT", "").lower()
    only_xml = "xml" in accept and "json" not in accept and "*" not in accept
    if only_xml and "_format" not in dict(parameters):
        raise NotAcceptable("This server speaks JSON only.")
    return without_format(parameters)


def _require_known_type(type: str | None) -> None:
    if type is not None and type not in resource_types.STORED:
        raise NotFound(f"{type[:64]} is not a FHIR R4 resource type that this server stores.")
