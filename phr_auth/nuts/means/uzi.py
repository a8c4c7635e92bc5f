"""Verifies a contract signed with a UZI card (Nuts RFC002). The card's own software signs."""

from datetime import UTC, datetime

from django.utils import timezone

from apps_registry import jwts, x509_fields
from phr_auth.nuts import contracts, presentations
from phr_auth.nuts.means.interface import Means
from phr_auth.nuts.members import Members
from phr_auth.nuts.presentations import InvalidPresentation, Professional, SignedContract
from phr_auth.nuts.uzi import cards, revocation, trust
from phr_auth.nuts.vendor_trust import CLOCK_SKEW
from records.refusals import Malformed

PROOF_TYPE = "NutsUziSignedContract"
ALGORITHMS = ("RS256", "RS512")


def verify(proof: Members) -> SignedContract:
    now = timezone.now()
    token = _token(proof)
    presented = x509_fields.from_x5c(token.header.get("x5c"))
    card = presented[0]
    jwts.verify(token, card.public_key())
    contract = contracts.parse(token.text("message", max_length=contracts.MAX_LENGTH))
    _require_current(token, now.timestamp())
    trust.chain(presented, datetime.fromtimestamp(token.time("iat"), UTC))
    chain = trust.chain(presented, now)  # The signer picks `iat`, so that alone proves little.
    cards.require_signing_card(card)
    holder = cards.holder(card)
    revocation.require_not_revoked(chain, now)
    signer = Professional(f"UZI {holder['uziNr']}", *cards.names(card))
    return SignedContract(contract, signer, holder)


def _token(proof: Members) -> jwts.Jwt:
    if proof.get("type") != PROOF_TYPE:
        raise Malformed(f"The proof's type must be {PROOF_TYPE}.")
    limit = presentations.MAX_LENGTH
    return jwts.parse(proof.text("proofValue", limit), ALGORITHMS, max_length=limit)


def _require_current(token: jwts.Jwt, now: float) -> None:
    if token.time("iat") > now + CLOCK_SKEW:
        raise InvalidPresentation("The UZI signature's iat lies in the future.")
    if "nbf" in token.claims and token.time("nbf") > now + CLOCK_SKEW:
        raise InvalidPresentation("The UZI signature is not valid yet.")
    if "exp" in token.claims and token.time("exp") <= now:
        raise InvalidPresentation("The UZI signature has expired.")


MEANS = Means("uzi", "NutsUziPresentation", verify)
