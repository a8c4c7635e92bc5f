"""Replies in FHIR's JSON, and refusals as OperationOutcomes."""

from typing import Any

from django.http import HttpResponse

from phr_auth.fhir import codec
from phr_auth.fhir.codec import Resource
from records import resources
from records.refusals import Forbidden, Refusal, Throttled, Unauthenticated

MEDIA_TYPE = f"{resources.CONTENT_TYPE}; charset=utf-8"


class NoToken(Unauthenticated):
    pass


class Unsupported(Refusal):
    pass


class NotAcceptable(Refusal):
    status = 406


class Gone(Refusal):
    status = 410


class Outdated(Refusal):
    status = 412


class WrongMediaType(Refusal):
    status = 415


class Unavailable(Throttled):
    status = 503


_ISSUE_TYPES = {
    401: "login",
    403: "forbidden",
    404: "not-found",
    405: "not-supported",
    406: "not-supported",
    409: "conflict",
    410: "deleted",
    412: "conflict",
    413: "too-long",
    415: "not-supported",
    422: "business-rule",
    429: "throttled",
    503: "transient",
}


def reply(
    body: Any,
    status: int = 200,
    media_type: str = MEDIA_TYPE,
    headers: dict[str, str] | None = None,
) -> HttpResponse:
    return HttpResponse(
        codec.dump(body).encode(errors="replace"), media_type, status, headers=headers
    )


def outcome(severity: str, code: str, *texts: str) -> Resource:
    issues = [{"severity": severity, "code": code, "diagnostics": text} for text in texts]
    return {"resourceType": "OperationOutcome", "issue": issues}


def outcome_of(refusal: Refusal) -> Resource:
    usual = "not-supported" if isinstance(refusal, Unsupported) else "invalid"
    return outcome("error", _ISSUE_TYPES.get(refusal.status, usual), refusal.text)


def refuse(refusal: Refusal) -> HttpResponse:
    response = reply(outcome_of(refusal), refusal.status, headers=refusal.headers)
    if isinstance(refusal, NoToken):  # RFC 6750 §3.1: no error code without an attempt.
        response["WWW-Authenticate"] = 'Bearer realm="phr-auth"'
    elif isinstance(refusal, Unauthenticated):
        code = "invalid_token" if refusal.code == Unauthenticated.code else refusal.code
        response["WWW-Authenticate"] = f'Bearer error="{code}"'
    elif isinstance(refusal, Forbidden):  # §3.1 has no other code for a missing consent.
        response["WWW-Authenticate"] = 'Bearer error="insufficient_scope"'
    return response
