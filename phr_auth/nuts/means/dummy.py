"""For trials: signs every contract as one fixed person, and proves nothing."""

from django.conf import settings

from phr_auth.nuts import contracts, presentations
from phr_auth.nuts.means.interface import Means, Progress, Signing
from phr_auth.nuts.members import Members
from phr_auth.nuts.models import SigningSession
from phr_auth.nuts.presentations import Professional, SignedContract

TYPE = "DummyVerifiablePresentation"
TESTER = {
    "Initials": "I",
    "Lastname": "Tester",
    "Birthdate": "1980-01-01",
    "Email": "tester@example.com",
}
Status = SigningSession.Status


def verify(proof: Members) -> SignedContract:
    contract = contracts.parse(proof.text("Contract", contracts.MAX_LENGTH))
    attributes = {name.lower(): proof.optional_text(name) for name in TESTER}
    email = attributes["email"]
    signer = Professional(email or "dummy", attributes["initials"], proof.text("Lastname"), email)
    return SignedContract(contract, signer, attributes)


def poll(session: SigningSession) -> Progress:
    """Each poll takes the session one step further."""
    status = session.status
    if status == Status.COMPLETED:
        session.delete()
        proof = {"Type": "NoSignature", "Contract": session.contract, **TESTER}
        return Progress(status, presentations.encode(TYPE, proof))
    session.status = Status.IN_PROGRESS if status == Status.CREATED else Status.COMPLETED
    session.save(update_fields=["status"])
    return Progress(status)


def unavailable() -> str:
    return "The dummy means is not usable in strict mode." if settings.PHR_NUTS_STRICT else ""


MEANS = Means(
    "dummy",
    TYPE,
    verify,
    Signing(prepare=lambda session, params: None, pointer=lambda _: "not used", poll=poll),
    unavailable=unavailable,
)
