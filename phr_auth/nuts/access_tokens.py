"""Access tokens: signed claims, checked against the registry and the consent at each use."""

import secrets
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import jwt
from cryptography import x509

from apps_registry import jwts, signing_keys, x509_fields
from apps_registry.models import Consent, Organisation
from phr_auth.nuts import bearer_tokens, organisations, signatures, subjects, vendor_trust
from phr_auth.nuts.presentations import Professional
from records import tokens
from records.refusals import Refusal

LIFETIME = 60
PURPOSE = signing_keys.Purpose.NUTS
ALGORITHM = signing_keys.ALGORITHMS[PURPOSE]
NEEDS_USER = "Patient data needs a user: the bearer token must carry a signed contract in usi."


@dataclass(frozen=True)
class User:
    professional: Professional
    means: str
    until: int  # The end of her contract.


@dataclass(frozen=True)
class Issued:
    token: str
    expires_in: int


@dataclass(frozen=True)
class AccessToken:
    """A token that we signed, that has not expired, and whose two organisations are enabled."""

    claims: dict[str, Any]
    actor: Organisation
    custodian: Organisation

    @property
    def user(self) -> Professional | None:
        if "username" not in self.claims:
            return None
        names = ("username", "given_name", "family_name", "email")
        return Professional(*(self.claims[name] for name in names))


def issue(
    actor: Organisation,
    custodian: Organisation,
    client: x509.Certificate,
    user: User | None,
    subject: str,
    consents: Sequence[Consent],
) -> Issued:
    now = int(time.time())
    expires = min(now + LIFETIME, user.until) if user else now + LIFETIME
    claims = {
        "iss": custodian.identifier,
        "sub": actor.identifier,
        "iat": now,
        "exp": expires,
        "scope": bearer_tokens.SCOPE,
        "jti": secrets.token_hex(16),
        "cnf": {"x5t#S256": x509_fields.thumbprint(client)},  # RFC 8705 §3.1
        **_person_claims(user),
        **({"sid": subject, "consents": [consent.pk for consent in consents]} if subject else {}),
    }
    kid, key = signing_keys.current(PURPOSE)
    return Issued(jwt.encode(claims, key, ALGORITHM, {"kid": kid}), max(expires - now, 0))


def _person_claims(user: User | None) -> dict[str, str]:
    person = user.professional if user else Professional("", "", "")
    claims = {
        "name": person.name,
        "given_name": person.given_name,
        "prefix": "",  # No means of ours gives it apart from the family name.
        "family_name": person.family_name,
        "email": person.email,
    }
    return claims | ({"username": person.identifier, "means": user.means} if user else {})


def read(compact: str) -> AccessToken:
    token = jwts.parse(compact, [ALGORITHM])
    key = signing_keys.public_key(PURPOSE, token.header_text("kid") or "")
    if key is None:
        raise Refusal("The access token was not signed with a current key of this server.")
    jwts.verify(token, key)
    if token.time("exp") <= time.time():
        raise Refusal("The access token has expired.")
    actor = organisations.find(token.text("sub"), "actor")
    custodian = organisations.require_local(organisations.find_custodian(token.text("iss")))
    return AccessToken(token.claims, actor, custodian)


def require_holder(token: AccessToken, client: x509.Certificate) -> None:
    if not tokens.same(token.claims["cnf"]["x5t#S256"], x509_fields.thumbprint(client)):
        raise Refusal("The access token is bound to another client certificate.")
    vendor_trust.require_client_certificate(client, token.actor.vendor)


def require_standing(token: AccessToken) -> list[Consent]:
    """Check what the token was given on. Returns its subject's consents, as they are now."""
    if token.user:
        means = signatures.means_named(token.claims["means"])
        if reason := means.distrusted(token.actor.vendor):
            raise Refusal(reason)
    if "sid" not in token.claims:
        return []
    current = subjects.require_consents(token.actor, token.claims["sid"])
    kept = [consent for consent in current if consent.pk in token.claims["consents"]]
    if not kept:  # Agreeing again must not revive a token.
        raise Refusal(
            "The consent behind this access token has ended.", record_id=current[0].record_id
        )
    return kept
