"""The employer says who its user is, she accepts the contract on a page, and the vendor signs.

The session follows Nuts RFC019. Its presentation needs DID documents, which this profile lacks,
so ours has a type of its own and holds a JWT under the vendor's CA.
"""

from datetime import timedelta

from django.urls import reverse
from django.utils import timezone

from apps_registry import jwts
from apps_registry.models import Vendor
from phr_auth.nuts import contracts, organisations, presentations, vendor_trust
from phr_auth.nuts.means.interface import Means, Progress, Signing
from phr_auth.nuts.members import Members
from phr_auth.nuts.models import SigningSession
from phr_auth.nuts.presentations import InvalidPresentation, Professional, SignedContract
from phr_auth.web import edge
from records.refusals import Malformed, Unauthenticated

NAME = "employeeid"
TYPE = "PhrAuthEmployeePresentation"
PROOF_TYPE = "PhrAuthEmployeeSignedContract"
JWT_TYPE = "employee-confirmation+jwt"  # Keeps it apart from a bearer token of the same vendor.
LONGEST = timedelta(days=1)

Status = SigningSession.Status


def prepare(session: SigningSession, params: object) -> None:
    given = Members(params, "params")
    if employer := given.optional_text("employer"):
        organisations.require_own(session.organisation, employer, "employer")
    session.employee = _attributes(given.object("employee"))
    left = contracts.parse(session.contract).valid_to - timezone.now()
    if left < timedelta(0):
        raise Malformed("The contract has already ended.")
    if left > LONGEST:
        raise Malformed(f"With the means {NAME}, a contract must end within 24 hours from now.")


def pointer(session_id: str) -> dict[str, str]:
    page = reverse("nuts:confirm", args=[session_id])
    return {"sessionID": session_id, "url": edge.absolute_path(page)}


def poll(session: SigningSession) -> Progress:
    status = session.status
    if status == Status.HANDED_OUT:
        session.delete()
    if status != Status.COMPLETED:
        return Progress(status)
    session.status = Status.HANDED_OUT
    session.save(update_fields=["status"])
    return Progress(status, _presentation(session))


def _presentation(session: SigningSession) -> str:
    claims = {
        "iss": session.organisation.identifier,
        "iat": int(timezone.now().timestamp()),
        "exp": int(contracts.parse(session.contract).valid_to.timestamp()),
        "message": session.contract,
        "employee": session.employee,
    }
    token = vendor_trust.sign(session.organisation.vendor, claims, JWT_TYPE)
    return presentations.encode(TYPE, {"type": PROOF_TYPE, "proofValue": token})


def verify(proof: Members) -> SignedContract:
    token = _token(proof)
    certificate = vendor_trust.signer_of(token)
    contract = contracts.parse(token.text("message", max_length=contracts.MAX_LENGTH))
    attributes = _attributes(Members(token.claims.get("employee"), "employee"))
    employer = organisations.find(token.text("iss"), "employer")
    vendor_trust.require_signing_certificate(certificate, employer.vendor, token.time("iat"))
    if reason := distrusted(employer.vendor):
        raise InvalidPresentation(reason)
    organisations.require_named(employer, contract)
    _require_current(token)
    return SignedContract(
        contract, professional(attributes), attributes | {"assuranceLevel": "low"}, employer
    )


def professional(attributes: dict[str, str]) -> Professional:
    return Professional(attributes["identifier"], attributes["initials"], attributes["familyName"])


def distrusted(vendor: Vendor) -> str:
    if vendor.local or vendor.trust_confirmations:
        return ""
    return f"This server does not trust the confirmation page of vendor {vendor.id}."


def _token(proof: Members) -> jwts.Jwt:
    if proof.get("type") != PROOF_TYPE:
        raise Malformed(f"The proof's type must be {PROOF_TYPE}.")
    token = jwts.parse(proof.text("proofValue", jwts.MAX_LENGTH), vendor_trust.ALGORITHMS)
    if token.header_text("typ") != JWT_TYPE:
        raise Malformed(f"The confirmation's typ must be {JWT_TYPE}.")
    return token


def _require_current(token: jwts.Jwt) -> None:
    if token.time("exp") - token.time("iat") > LONGEST.total_seconds() + vendor_trust.CLOCK_SKEW:
        raise InvalidPresentation("A confirmation may last at most 24 hours.")
    try:
        jwts.require_current(token, leeway=vendor_trust.CLOCK_SKEW)
    except Unauthenticated as error:
        raise InvalidPresentation(f"The confirmation is not current. {error.reason}") from None


def _attributes(employee: Members) -> dict[str, str]:
    found = {name: employee.text(name, 100) for name in ("identifier", "initials", "familyName")}
    role = employee.optional_text("roleName", 100)
    return found | ({"roleName": role} if role else {})


MEANS = Means(NAME, TYPE, verify, Signing(prepare, pointer, poll), distrusted=distrusted)
