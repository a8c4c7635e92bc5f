"""For vendors: making a signed URL, and explaining why one fails. Neither spends anything."""

import secrets
import time
from collections.abc import Mapping
from dataclasses import dataclass
from urllib.parse import urlencode

from apps_registry import single_use
from apps_registry.models import SsoKey
from phr_auth.sso import signatures, verification, visits
from phr_auth.sso.models import Dossier
from phr_auth.sso.signatures import SignedQuery
from phr_auth.web.edge import absolute
from records.refusals import Forbidden, Refusal

PATHS = ("/epd/session/create", "/session/create_from_epd")


@dataclass(frozen=True)
class Diagnosis:
    """It never holds the expected MAC, which would let its reader sign any URL."""

    problem: str = ""
    message: str = ""


def signed_url(key: SsoKey, given: Mapping[str, str]) -> str:
    values = {
        **dict.fromkeys(verification.pinned_names(key), ""),
        "version": signatures.VERSION,
        "consumer_key": key.key,
        "nonce": secrets.token_hex(16),
        "timestamp": str(int(time.time())),
        **given,
    }
    query = urlencode({**dict(sorted(values.items())), "hmac": signatures.sign(key.secret, values)})
    verification.require_acceptable(SignedQuery.parse(query.encode()), key)
    return f"{absolute(PATHS[0])}?{query}"


def explain(url: str) -> Diagnosis:
    address, _, encoded = url.strip().partition("#")[0].partition("?")
    message = ""
    try:
        query = SignedQuery.parse(encoded.encode())
        message = signatures.message(query.values)
        key = verification.find_signer(query)
        verification.require_acceptable(query, key)
        _require_unspent(query, key)
        _require_consent(query, key)
    except Refusal as refusal:
        return Diagnosis(refusal.private or refusal.reason, message)
    if address not in map(absolute, PATHS):
        return Diagnosis(f"The query is right, but it must go to {absolute(PATHS[0])}.", message)
    return Diagnosis(message=message)


def _require_unspent(query: SignedQuery, key: SsoKey) -> None:
    if any(single_use.is_spent(*value) for value in visits.single_use_values(query, key)):
        raise Forbidden("This link, or its nonce, has been used in the last 24 hours.")


def _require_consent(query: SignedQuery, key: SsoKey) -> None:
    dossier = Dossier.objects.filter(app=key.app, clientid=query.values["clientid"]).first()
    if dossier and not dossier.record.consents.standing().filter(app=key.app).exists():
        raise Forbidden("The consent for this dossier was revoked, or has run out.")
