"""What a vendor's CA vouches for: signed JWTs, and the client at the other end of mutual TLS."""

from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Any
from urllib.parse import unquote

import jwt
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID
from django.http import HttpRequest
from django.utils import timezone

from apps_registry import jwts, vendor_certificates, vendors, x509_fields
from apps_registry.models import Vendor
from apps_registry.x509_fields import InvalidCertificate
from phr_auth.web import edge

ALGORITHMS = ("ES256", "ES384", "ES512", "PS256", "PS384", "PS512")
CLOCK_SKEW = 5  # Seconds that a signer's clock may be ahead of ours.
LONGEST_LIFE = vendor_certificates.LEAF_LIFETIME + timedelta(hours=1)  # CAs backdate a little.

_issued_by = lru_cache(maxsize=1024)(vendor_certificates.issued_by)


def sign(vendor: Vendor, claims: dict[str, Any], type: str = "JWT") -> str:
    """Sign with a key that is used once, under a certificate from the vendor's CA."""
    key = ec.generate_private_key(ec.SECP256R1())
    certificate = vendors.authority(vendor).signing_certificate(key.public_key())
    header = {"typ": type, "x5c": [x509_fields.to_x5c(certificate)]}
    return jwt.encode(claims, key, "ES256", header)


def signer_of(token: jwts.Jwt) -> x509.Certificate:
    """The certificate whose key signed the token. Nothing says yet that it can be trusted."""
    certificate = x509_fields.from_x5c(token.header.get("x5c"))[0]
    jwts.verify(token, certificate.public_key())
    return certificate


def require_signing_certificate(
    certificate: x509.Certificate, vendor: Vendor, signed_at: float
) -> None:
    _require_leaf_of(vendor, certificate, "signing", datetime.fromtimestamp(signed_at, UTC))
    if not x509_fields.allows_non_repudiation(certificate):
        raise InvalidCertificate("The signing certificate lacks the key usage nonRepudiation.")


def has_client_certificate(request: HttpRequest) -> bool:
    return bool(request.META.get(edge.CLIENT_CERTIFICATE))


def client_certificate(request: HttpRequest) -> x509.Certificate:
    """The edge middleware has dropped the header unless it came from a trusted proxy."""
    if not has_client_certificate(request):
        raise InvalidCertificate(
            "A TLS client certificate is required. It counts only when a proxy in "
            "PHR_TRUSTED_PROXIES passes it in X-Ssl-Client-Cert."
        )
    try:
        certificates = x509_fields.from_pem(unquote(request.META[edge.CLIENT_CERTIFICATE]))
    except InvalidCertificate:
        certificates = []
    # A server joins repeated headers with a comma, which an escaped PEM never holds.
    if len(certificates) != 1 or "," in request.META[edge.CLIENT_CERTIFICATE]:
        raise InvalidCertificate("X-Ssl-Client-Cert must hold exactly one URL-escaped certificate.")
    return certificates[0]


def require_client_certificate(certificate: x509.Certificate, vendor: Vendor) -> None:
    _require_leaf_of(vendor, certificate, "client", timezone.now())
    if not x509_fields.has_purpose(certificate, ExtendedKeyUsageOID.CLIENT_AUTH):
        raise InvalidCertificate("The client certificate lacks the extended key usage clientAuth.")


def _require_leaf_of(
    vendor: Vendor, certificate: x509.Certificate, kind: str, moment: datetime
) -> None:
    roots = (root for root in vendors.roots(vendor) if x509_fields.valid_at(root, moment))
    if not any(_issued_by(certificate, root) for root in roots):
        raise InvalidCertificate(
            f"The {kind} certificate is not from a trusted CA of vendor {vendor.id}."
        )
    if x509_fields.is_ca(certificate):
        raise InvalidCertificate(f"The {kind} certificate must not be a CA.")
    if not x509_fields.valid_at(certificate, moment):
        raise InvalidCertificate(f"The {kind} certificate has expired or is not valid yet.")
    if certificate.not_valid_after_utc - certificate.not_valid_before_utc > LONGEST_LIFE:
        raise InvalidCertificate(f"The {kind} certificate may last at most 4 days.")
    vendor_certificates.strong_key(certificate.public_key())
