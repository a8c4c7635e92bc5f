"""An app's recent refusals, as its developer may see them.

A stored reason can quote a request, name a document, or tell what a patient did. So none is ever
shown: it only selects one of the fixed sentences here, and any other gets `UNEXPLAINED`.
"""

import re
from dataclasses import dataclass
from datetime import datetime

from apps_registry.models import App
from records.audit import Protocol
from records.models import AuditEvent

MOST = 50
UNEXPLAINED = "The response to this call gave the reason. An admin can look up its reference."

_ENDED = "The token no longer works. Ask the patient for consent again."
_OUT_OF_REACH = "What was asked for does not exist, or this token does not reach it."
_SIGNATURE = "The signature does not match. Check the secrets, and compare the base strings."
_DISABLED = "An admin has disabled this app."
_CALLBACK = "oauth_callback does not match the registered callback URL."
_CLIENT = "The client's credentials do not match its registration."

# Words in a stored reason, and what to say. The first that is found counts.
EXPLANATIONS = {
    "The signature does not match": _SIGNATURE,
    "An admin has disabled this app": _DISABLED,
    "The app is disabled": _DISABLED,
    "Further ones in this minute": "Too many calls from one address failed to authenticate.",
    # OAuth 1
    "oauth_timestamp must be within": "oauth_timestamp is too far from the server's time.",
    "oauth_nonce was used before": "oauth_nonce was used before with this timestamp.",
    "A body that is not a form needs": "The body is not signed; see oauth_body_hash.",
    "The body is labelled as a form": "The body is labelled as a form but is not form-encoded.",
    "oauth_body_hash is not": "oauth_body_hash is not the Base64 of the SHA-1 of the body.",
    "oauth_content_type differs": "oauth_content_type differs from the Content-Type header.",
    "must be called Authorization": "The header must be called Authorization.",
    "oauth_callback is required": "oauth_callback is missing: send oob or the registered URL.",
    "oauth_callback ": _CALLBACK,
    "no registered callback URL": "The app has no registered callback URL.",
    " profile, whose URLs are under": "The app called the URLs of the other OAuth 1 profile.",
    "Sign this call without an oauth_token": "Ask for a request token without an oauth_token.",
    "oauth_token is required": "The exchange must be signed with the request token.",
    "oauth_token is not a request token": "The exchange must be signed with the request token.",
    "oauth_verifier is": "oauth_verifier is missing or wrong.",
    "approved this request token": "The request token was not approved.",
    "The user declined access": "The request token was not approved.",
    "This request token was already used": "The request token was already used.",
    "This request has expired": "The request token has expired or was already answered.",
    "An autonomous app uses the whole record": "An autonomous app cannot ask for one carenet.",
    "behind this token": _ENDED,
    "this token's person": _ENDED,
    "this token's carenet": _ENDED,
    "The token has expired": _ENDED,
    # SMART
    "JWK Set could not be fetched": "The JWK Set URL gave no usable answer.",
    "of the client's keys fit": "No single registered key fits the JWT's alg and kid.",
    "The JWT's signature does not match": "The JWT's signature does not match the registered key.",
    "The JWT's jku": "The JWT's jku is not the registered JWK Set URL.",
    "The JWT's iss": "The JWT's iss must be the client id, or the registered issuer URL.",
    "The JWT's aud": "The JWT's aud must be the token endpoint's URL.",
    "The JWT expired": "The JWT has expired.",
    "The JWT lives too long": "The JWT's exp is more than five minutes ahead.",
    "The JWT is not valid yet": "The JWT is not valid yet. Check the clock.",
    "jti": "The JWT's jti is missing, or was used before.",
    "The JWT": "The JWT lacks a claim, or is not well formed.",
    "so it must send an assertion": "The client has keys, so it must send a signed assertion.",
    "The client's secret is wrong": _CLIENT,
    "The client is public": _CLIENT,
    "backend service": "Only a client with a registered key can be a backend service.",
    "None of these scopes can be granted": "None of the scopes asked for is registered.",
    "The parameter scope is": "The parameter scope is missing or too long.",
    "not registered to introspect": "The client is not registered to introspect tokens.",
    "This token has no scope to": "The token lacks the scope for this call.",
    "An export needs a scope": "The token lacks the scope for this call.",
    "(redirect_uri) that the app did not": "redirect_uri is not one of the registered ones.",
    "aud must be this server's": "aud must be this server's FHIR base URL.",
    "PKCE is required": "PKCE is required, with code_challenge_method=S256.",
    "code_challenge must be": "code_challenge must be a SHA-256 digest in base64url.",
    "code_verifier": "code_verifier is missing, malformed, or does not match the code_challenge.",
    "redirect_uri": "redirect_uri is missing, or differs from the one that the code was given for.",
    "response_type must be": "response_type must be code.",
    "scope holds nothing that can be granted": "None of the scopes asked for is registered.",
    "launch is unknown to this client": "launch is unknown to this client, expired or used.",
    "or it was issued to another client": "The code or refresh token is unknown to this client.",
    "so every token of its launch": "A code or refresh token was used twice, which revoked all.",
    "The code has expired": "The code has expired.",
    "A refresh cannot ask for more": "A refresh cannot ask for more than the launch granted.",
    "The refresh token was not used for": _ENDED,
    "The app's access has been revoked": _ENDED,
    "The record is no longer shared with": _ENDED,
    "The person's account is not active": _ENDED,
    "The person has signed out": _ENDED,
    "for which the app was allowed has run out": _ENDED,
    # The data APIs
    "This call is for ": "This call is not open to this app with this token.",
    "This token is for some types of document only": _OUT_OF_REACH,
    "There is no ": _OUT_OF_REACH,
    "The app is not enabled on this record": _OUT_OF_REACH,
    "This token may not ": "This token may not write there.",
    "You may not write": "This token may not write there.",
    "You may read this document but not": "This token may not write there.",
    "Not well-formed XML": "The body is not well-formed XML.",
    "Not valid JSON": "The body is not valid JSON.",
    "A document may be at most": "The document is too large.",
    "is not a FHIR R4 resource type": "The server does not store this resource type.",
}
_NAME_OF_A_CALL = re.compile(r"[a-z_]{1,60}")


@dataclass(frozen=True)
class Shown:
    at: datetime
    call: str
    reason: str
    reference: str


def recent(app: App) -> list[Shown]:
    events = AuditEvent.objects.filter(
        allowed=False, app=app.pk, protocol__in=[Protocol.INDIVO, Protocol.DOSSIA, Protocol.SMART]
    )
    return [
        Shown(event.at, _call(event), _explain(event.reason), event.reference)
        for event in events.order_by("-id")[:MOST]
    ]


def _call(event: AuditEvent) -> str:
    return event.operation if _NAME_OF_A_CALL.fullmatch(event.operation) else event.action


def _explain(reason: str) -> str:
    return next((said for words, said in EXPLANATIONS.items() if words in reason), UNEXPLAINED)
