"""The JWT with which a client proves who it is (RFC 7523), in both editions of SMART."""

import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime

from apps_registry import jwts, public_keys, single_use
from apps_registry.public_keys import ClientKey
from phr_auth.smart import clients, key_sets
from phr_auth.smart.clients import Client
from phr_auth.smart.endpoints import Call
from phr_auth.smart.errors import InvalidClient, UnprovenClient
from phr_auth.web.edge import absolute
from records.refusals import Refusal

TYPE = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"
PURPOSE = "smart-assertion"
MAX_LIFE = 300
LEEWAY = 30  # Seconds that a client's clock may differ from ours.

_JWT_TYPES = ("jwt", "client-authentication+jwt")


class Replayed(InvalidClient):
    def __init__(self) -> None:
        super().__init__("The assertion's jti has been used. Sign a new one for each request.")


@dataclass(frozen=True)
class Assertion:
    """A JWT whose claims are in order. It proves nothing until it is verified and spent."""

    token: jwts.Jwt
    client_id: str
    jti: str
    remember_until: datetime


def read(call: Call, compact: str) -> Assertion:
    """The checks that need no registration, so their answers do not tell which clients exist."""
    client_id = ""
    try:
        token = jwts.parse(compact.strip(), public_keys.ALGORITHMS)
        client_id = token.text("sub")
        _require_sound_header(token)
        jwts.require_audience(token, *_audiences(call.request.path_info))
        until = jwts.require_current(token, leeway=LEEWAY, max_ahead=MAX_LIFE)
        token.text("iss")
        jti = token.text("jti")
    except Refusal as refusal:
        with suppress(UnprovenClient):
            clients.find(call, client_id)  # So that the refusal is listed under its app.
        raise InvalidClient(refusal.reason) from None
    until = max(until, time.time() + MAX_LIFE)  # Both editions: also for a short-lived assertion.
    # The database's clock decides when a jti is forgotten, and it may run ahead of ours.
    return Assertion(token, client_id, jti, datetime.fromtimestamp(until + LEEWAY, UTC))


def verify(assertion: Assertion, client: Client) -> None:
    _require_signature(assertion.token, client)
    _require_issuer(assertion.token, client)


def spend(assertion: Assertion) -> None:
    if not single_use.spend(PURPOSE, assertion.client_id, assertion.jti, assertion.remember_until):
        raise Replayed


def _require_sound_header(token: jwts.Jwt) -> None:
    token.header_text("kid")
    token.header_text("jku")
    media_type = token.header_text("typ") or "JWT"
    if media_type.lower().removeprefix("application/") not in _JWT_TYPES:
        raise InvalidClient("The JWT's typ must be JWT, or be left out.")


def _audiences(path: str) -> tuple[str, ...]:
    """The token endpoint, the issuer, and the endpoint that was called."""
    usual = (absolute("/token"), absolute(""))
    return usual if path == "/token" else (*usual, absolute(path))


def _require_issuer(token: jwts.Jwt, client: Client) -> None:
    if token.text("iss") not in (client.row.client_id, client.row.issuer):
        raise InvalidClient("The JWT's iss must be the client id, or the registered issuer URL.")


def _require_signature(token: jwts.Jwt, client: Client) -> None:
    """Keys come from the registration only, never from `jwk`, `x5c` or `x5u` in the header."""
    jku, url = token.header_text("jku"), client.row.jwks_url
    if jku is not None and (not url or jku != url):
        raise UnprovenClient("The JWT's jku is not the registered JWK Set URL.")
    if url and (jku or not _candidates(token, client.keys)):
        key_sets.check(url, lambda keys: _verify_with_one_of(token, keys))
    else:
        _verify_with_one_of(token, client.keys)


def _verify_with_one_of(token: jwts.Jwt, keys: Iterable[ClientKey]) -> None:
    candidates = _candidates(token, keys)
    if len(candidates) != 1:
        raise UnprovenClient(
            f"{len(candidates)} of the client's keys fit alg {token.algorithm} and kid "
            f"{token.header.get('kid')!r}; exactly one must. A PEM key's kid is its thumbprint."
        )
    try:
        jwts.verify(token, candidates[0].key)
    except jwts.BadSignature as refusal:
        raise UnprovenClient(refusal.reason) from None


def _candidates(token: jwts.Jwt, keys: Iterable[ClientKey]) -> list[ClientKey]:
    kid = token.header_text("kid")
    return [key for key in keys if token.algorithm in key.algorithms and kid in (None, key.kid)]
