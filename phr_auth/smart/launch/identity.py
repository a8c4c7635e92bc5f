"""OpenID Connect: who the person is, as `sub`, as a FHIR resource and in an id_token."""

import time
from uuid import UUID, uuid5

import jwt

from apps_registry import signing_keys
from phr_auth.smart.launch.models import Authorization
from phr_auth.web.edge import absolute
from records.access import FhirUser
from records.models import Account, Record

PURPOSE = signing_keys.Purpose.ID_TOKEN
ALGORITHM = signing_keys.ALGORITHMS[PURPOSE]
ID_TOKEN_SECONDS = 3600
CLAIMS = ["iss", "sub", "aud", "exp", "iat", "auth_time", "nonce", "fhirUser", "profile", "name"]

_NAMESPACE = UUID("6f1c0f0e-5b7a-4c53-9d0b-3a8f6e2d7c41")


def subject(account: Account) -> UUID:
    """It outlives a new address or secret key, and does not tell how many accounts there are."""
    return uuid5(_NAMESPACE, f"{account.pk} {account.created_at.timestamp()}")


def reference_to(account: Account, record: Record) -> str:
    """The Patient for her own record, and a RelatedPerson for anybody else's.

    Of several records that she owns, such as her children's, hers is the one in her name.
    """
    owns = record.owner_id == account.pk
    if owns and (record.label == account.name or account.owned_records.count() == 1):
        return f"Patient/{record.fhir_id}"
    return f"RelatedPerson/{uuid5(subject(account), str(record.pk))}"


def fhir_user(authorization: Authorization, scope: str) -> FhirUser | None:
    if not {"fhirUser", "profile"} & set(scope.split()):
        return None
    type, id = authorization.fhir_user.split("/")
    record = authorization.consent.record
    return FhirUser(type, id, authorization.account.name, record.pk, record.fhir_id)


def claims(authorization: Authorization, scope: str) -> dict[str, str]:
    words = scope.split()
    if "openid" not in words:
        return {}
    url = absolute(f"/fhir/{authorization.fhir_user}")
    known = {"iss": absolute(""), "sub": str(subject(authorization.account))}
    if "fhirUser" in words:
        known["fhirUser"] = url
    if "profile" in words:  # SMART 1's name for fhirUser.
        known |= {"profile": url, "name": authorization.account.name}
    return known


def id_token(authorization: Authorization, scope: str, nonce: str | None) -> str:
    kid, key = signing_keys.current(PURPOSE)
    now = int(time.time())
    payload = {
        **claims(authorization, scope),
        **({"nonce": nonce} if nonce else {}),
        "aud": authorization.client.client_id,
        "iat": now,
        "exp": now + ID_TOKEN_SECONDS,
        "auth_time": int(authorization.signed_in_at.timestamp()),
    }
    return jwt.encode(payload, key, ALGORITHM, {"kid": kid})
