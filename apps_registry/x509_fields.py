"""Reads certificates that come from outside, and the fields of them that we act on."""

import base64
import codecs
from collections.abc import Callable
from datetime import datetime
from typing import TypeVar

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization

from records.refusals import Malformed, Refusal

UTF8_STRING, IA5_STRING = 0x0C, 0x16
MAX_CHAIN = 5

Extension = TypeVar("Extension", bound=x509.ExtensionType)

_MALFORMED = (
    ValueError,
    TypeError,
    KeyError,
    UnsupportedAlgorithm,
    x509.InvalidVersion,
    x509.DuplicateExtension,
    x509.UnsupportedGeneralNameType,
)


class InvalidCertificate(Refusal):
    pass


class UnreadableCertificate(InvalidCertificate, Malformed):
    pass


def from_pem(text: str) -> list[x509.Certificate]:
    return _read(lambda: x509.load_pem_x509_certificates(text.encode()), "a PEM certificate")


def from_file(content: bytes) -> list[x509.Certificate]:
    """Certificates as CAs publish them and editors save them: DER, or PEM in UTF-8 or UTF-16."""
    if content.startswith(b"\x30\x82"):
        return _read(lambda: [x509.load_der_x509_certificate(content)], "a DER certificate")
    return from_pem(pem_text(content))


def pem_text(content: bytes) -> str:
    utf_16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return content.decode("utf-16" if utf_16 else "utf-8-sig", errors="replace")


def from_x5c(x5c: object) -> list[x509.Certificate]:
    """The certificates of a JWT header, the signer's first (RFC 7515 §4.1.6)."""
    if not isinstance(x5c, list) or not 1 <= len(x5c) <= MAX_CHAIN:
        raise UnreadableCertificate(f"The x5c header must list 1 to {MAX_CHAIN} certificates.")
    return _read(
        lambda: [x509.load_der_x509_certificate(base64.b64decode(c, validate=True)) for c in x5c],
        "an x5c certificate in base64 DER",
    )


def _read(load: Callable[[], list[x509.Certificate]], expected: str) -> list[x509.Certificate]:
    try:
        certificates = load()
        for certificate in certificates:  # These are parsed on first use, so fail here, not later.
            _ = certificate.extensions, certificate.subject, certificate.issuer
            _ = certificate.public_key(), certificate.signature_hash_algorithm
            _ = certificate.not_valid_before_utc, certificate.not_valid_after_utc
    except _MALFORMED as error:
        raise UnreadableCertificate(f"This cannot be read as {expected}.") from error
    return certificates


def to_pem(certificate: x509.Certificate) -> str:
    return certificate.public_bytes(serialization.Encoding.PEM).decode()


def to_x5c(certificate: x509.Certificate) -> str:
    return base64.b64encode(certificate.public_bytes(serialization.Encoding.DER)).decode()


def thumbprint(certificate: x509.Certificate) -> str:
    """The `x5t#S256` value of RFC 8705 §3.1."""
    return base64.urlsafe_b64encode(certificate.fingerprint(hashes.SHA256())).decode().rstrip("=")


def extension(certificate: x509.Certificate, kind: type[Extension]) -> Extension | None:
    try:
        return certificate.extensions.get_extension_for_class(kind).value
    except x509.ExtensionNotFound:
        return None


def valid_at(certificate: x509.Certificate, moment: datetime) -> bool:
    return certificate.not_valid_before_utc <= moment <= certificate.not_valid_after_utc


def is_ca(certificate: x509.Certificate) -> bool:
    constraints = extension(certificate, x509.BasicConstraints)
    return bool(constraints and constraints.ca)


def allows_non_repudiation(certificate: x509.Certificate) -> bool:
    usage = extension(certificate, x509.KeyUsage)
    return bool(usage and usage.content_commitment)


def has_purpose(certificate: x509.Certificate, purpose: x509.ObjectIdentifier) -> bool:
    return purpose in (extension(certificate, x509.ExtendedKeyUsage) or ())


def other_name(certificate: x509.Certificate, oid: x509.ObjectIdentifier, tag: int) -> str | None:
    """The text of the one alternative name of this type, which is a DER string under 128 bytes."""
    names = extension(certificate, x509.SubjectAlternativeName) or ()
    values = [n.value for n in names if isinstance(n, x509.OtherName) and n.type_id == oid]
    if len(values) != 1 or values[0][0] != tag or values[0][1] >= 128:
        return None
    return values[0][2:].decode(errors="replace")


def utf8_string(text: str) -> bytes:
    content = text.encode()
    if len(content) >= 128:
        raise ValueError("Only the short form of a DER length is written.")
    return bytes([UTF8_STRING, len(content)]) + content
