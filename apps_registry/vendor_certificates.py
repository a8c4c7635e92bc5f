"""The certificates of a Nuts vendor: its CA, and the short-lived ones under it (Nuts RFC008)."""

import secrets
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from apps_registry import public_keys, x509_fields
from apps_registry.jwts import PublicKey
from apps_registry.x509_fields import InvalidCertificate
from records.refusals import Malformed

VENDOR_OID = x509.ObjectIdentifier("1.3.6.1.4.1.54851.4")
DOMAIN_OID = x509.ObjectIdentifier("1.3.6.1.4.1.54851.3")

CA_LIFETIME = timedelta(days=1095)
LEAF_LIFETIME = timedelta(days=4)
BACKDATING = timedelta(minutes=1)  # So that a peer whose clock is behind accepts a new one.


_TLS = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH])


@dataclass(frozen=True)
class Authority:
    """A CA whose private key we hold."""

    vendor_id: str
    vendor_name: str
    certificate: x509.Certificate
    key: ec.EllipticCurvePrivateKey

    @classmethod
    def generate(cls, vendor_id: str, vendor_name: str) -> "Authority":
        key = ec.generate_private_key(ec.SECP384R1())
        name = _name(vendor_name, "CA")
        certificate = (
            _builder(vendor_id, name, key.public_key(), CA_LIFETIME)
            .issuer_name(name)
            .add_extension(x509.BasicConstraints(ca=True, path_length=0), critical=True)
            .add_extension(_usage("key_cert_sign", "crl_sign"), critical=True)
            .add_extension(_TLS, critical=False)
            .sign(key, hashes.SHA384())
        )
        return cls(vendor_id, vendor_name, certificate, key)

    def tls_certificate(self, key: PublicKey) -> x509.Certificate:
        builder = self._leaf("tls", key, _usage("digital_signature"))
        return builder.add_extension(_TLS, critical=False).sign(self.key, hashes.SHA384())

    def signing_certificate(self, key: PublicKey) -> x509.Certificate:
        builder = self._leaf("oauth", key, _usage("digital_signature", "content_commitment"))
        return builder.sign(self.key, hashes.SHA384())

    def _leaf(self, kind: str, key: PublicKey, usage: x509.KeyUsage) -> x509.CertificateBuilder:
        if self.certificate.not_valid_after_utc < datetime.now(UTC) + LEAF_LIFETIME:
            raise InvalidCertificate("The vendor's CA ends within 4 days; an admin must renew it.")
        issuer_key = x509.AuthorityKeyIdentifier.from_issuer_public_key(self.key.public_key())
        return (
            _builder(self.vendor_id, _name(self.vendor_name, kind), key, LEAF_LIFETIME)
            .issuer_name(self.certificate.subject)
            .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
            .add_extension(usage, critical=True)
            .add_extension(issuer_key, critical=False)
        )


def read_public_key(pem: bytes) -> PublicKey:
    try:
        key = serialization.load_pem_public_key(x509_fields.pem_text(pem).encode())
    except (ValueError, UnsupportedAlgorithm) as error:
        raise InvalidCertificate(
            "Send one key in PEM form, starting with -----BEGIN PUBLIC KEY-----."
        ) from error
    return strong_key(key)


def strong_key(key: object) -> PublicKey:
    try:
        return public_keys.require_usable(key)
    except Malformed as unusable:
        raise InvalidCertificate(unusable.reason) from None


def require_ca_of(vendor_id: str, certificate: x509.Certificate) -> None:
    """Check a CA as it is registered: being self-signed, it could claim any vendor."""
    if not (x509_fields.is_ca(certificate) and issued_by(certificate, certificate)):
        raise InvalidCertificate("The certificate is not a self-signed CA.")
    strong_key(certificate.public_key())
    claimed = vendor_id_in(certificate)
    if claimed != vendor_id:
        found = f"vendor {claimed}" if claimed else "no vendor"
        raise InvalidCertificate(f"The CA names {found}; it must name vendor {vendor_id}.")


def vendor_id_in(certificate: x509.Certificate) -> str | None:
    return x509_fields.other_name(certificate, VENDOR_OID, x509_fields.UTF8_STRING)


def issued_by(certificate: x509.Certificate, issuer: x509.Certificate) -> bool:
    try:
        certificate.verify_directly_issued_by(issuer)
    except (ValueError, TypeError, InvalidSignature, UnsupportedAlgorithm):
        return False
    return True


def _builder(
    vendor_id: str, subject: x509.Name, key: PublicKey, lifetime: timedelta
) -> x509.CertificateBuilder:
    start = datetime.now(UTC) - BACKDATING
    vendor = x509.OtherName(VENDOR_OID, x509_fields.utf8_string(vendor_id))
    domain = x509.UnrecognizedExtension(DOMAIN_OID, x509_fields.utf8_string("healthcare"))
    return (
        x509.CertificateBuilder()
        .subject_name(subject)
        .public_key(key)
        .serial_number(secrets.randbits(128) | 1)
        .not_valid_before(start)
        .not_valid_after(start + lifetime)
        .add_extension(x509.SubjectAlternativeName([vendor]), critical=False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key), critical=False)
        .add_extension(domain, critical=False)
    )


def _name(vendor_name: str, kind: str) -> x509.Name:
    short = vendor_name.encode()[:58].decode(errors="ignore")  # A common name holds 64 bytes.
    return x509.Name(
        [
            x509.NameAttribute(NameOID.COUNTRY_NAME, "NL"),
            x509.NameAttribute(NameOID.ORGANIZATION_NAME, short),
            x509.NameAttribute(NameOID.COMMON_NAME, f"{short} {kind}"),
        ]
    )


def _usage(*granted: str) -> x509.KeyUsage:
    return x509.KeyUsage(
        digital_signature="digital_signature" in granted,
        content_commitment="content_commitment" in granted,
        key_cert_sign="key_cert_sign" in granted,
        crl_sign="crl_sign" in granted,
        key_encipherment=False,
        data_encipherment=False,
        key_agreement=False,
        encipher_only=False,
        decipher_only=False,
    )
