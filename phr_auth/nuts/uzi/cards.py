"""What a UZI card's certificate must allow, and what it says about its holder."""

from cryptography import x509
from cryptography.x509.oid import NameOID

from apps_registry import x509_fields
from apps_registry.x509_fields import InvalidCertificate

DOCUMENT_SIGNING = x509.ObjectIdentifier("1.3.6.1.4.1.311.10.3.12")
HOLDER = x509.ObjectIdentifier("2.5.5.5")
HOLDER_FIELDS = ("oidCa", "version", "uziNr", "cardType", "orgID", "rollCode", "agbCode")
PERSONAL_CARDS = ("Z", "N")  # Care professional, named employee.


def require_signing_card(card: x509.Certificate) -> None:
    if not x509_fields.allows_non_repudiation(card):
        raise InvalidCertificate("The UZI certificate lacks the key usage nonRepudiation.")
    if not x509_fields.has_purpose(card, DOCUMENT_SIGNING):
        raise InvalidCertificate("The UZI certificate is not for signing documents.")


def holder(card: x509.Certificate) -> dict[str, str]:
    values = (x509_fields.other_name(card, HOLDER, x509_fields.IA5_STRING) or "").split("-")
    if len(values) != len(HOLDER_FIELDS) or not all(values):
        raise InvalidCertificate("The UZI certificate lacks the seven fields of name 2.5.5.5.")
    fields = dict(zip(HOLDER_FIELDS, values, strict=True))
    if fields["cardType"] not in PERSONAL_CARDS:
        raise InvalidCertificate("The UZI card must be a named person's, of type Z or N.")
    return fields


def names(card: x509.Certificate) -> tuple[str, str]:
    """The holder's given name and family name."""
    family_name = _subject(card, NameOID.SURNAME)
    if not family_name:
        return "", _subject(card, NameOID.COMMON_NAME)
    return _subject(card, NameOID.GIVEN_NAME), family_name


def _subject(card: x509.Certificate, oid: x509.ObjectIdentifier) -> str:
    return " ".join(str(part.value) for part in card.subject.get_attributes_for_oid(oid))
