"""Making, renewing, importing and exporting the CAs of Nuts vendors."""

from datetime import datetime, timedelta
from functools import lru_cache
from typing import cast

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from django.db.models import QuerySet
from django.db.models.functions import Now
from django.utils import timezone

from apps_registry import vendor_certificates, x509_fields
from apps_registry.models import Vendor, VendorCA
from apps_registry.vendor_certificates import LEAF_LIFETIME, Authority
from apps_registry.x509_fields import InvalidCertificate
from records.compiled import Compiled

# Other vendors must register a new CA before they can accept anything that it issues.
HANDOVER = timedelta(days=14)


def ensure_ca(vendor: Vendor) -> bool:
    """Give a vendor on this server its first CA. True if one was made."""
    needed = vendor.local and not vendor.cas.exclude(issues_from=None).exists()
    if needed:
        renew(vendor)
    return needed


def renew(vendor: Vendor, handover: timedelta = HANDOVER) -> VendorCA:
    """Make a new CA. It starts issuing after `handover`, or as soon as no older one can."""
    made = Authority.generate(vendor.id, vendor.name)
    key = made.key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    start = timezone.now()
    if usable := _able_to_issue(vendor):
        start = min(start + handover, usable[0].not_after - LEAF_LIFETIME)
    return vendor.cas.create(
        private_key=key.decode(), issues_from=start, **_columns(made.certificate)
    )


def authority(vendor: Vendor) -> Authority:
    """The CA that issues the vendor's certificates now."""
    usable = _able_to_issue(vendor)
    if not usable:
        raise InvalidCertificate(
            f"{vendor.name} has no trusted CA that lasts another 4 days; an admin must renew it."
        )
    now = timezone.now()
    ca = next((ca for ca in usable if cast(datetime, ca.issues_from) <= now), usable[-1])
    key = serialization.load_pem_private_key(ca.private_key.encode(), None)
    return Authority(
        vendor.id, vendor.name, _parsed(ca.certificate), cast(ec.EllipticCurvePrivateKey, key)
    )


def read_cas(vendor_id: str, pem: str) -> list[x509.Certificate]:
    """The CAs that another vendor sent us."""
    if "PRIVATE KEY" in pem:
        raise InvalidCertificate("This holds a private key. Only the CA certificate belongs here.")
    certificates = x509_fields.from_pem(pem)
    for certificate in certificates:
        vendor_certificates.require_ca_of(vendor_id, certificate)
    return certificates


def add_cas(vendor: Vendor, certificates: list[x509.Certificate]) -> bool:
    """True if one was new. One that an admin stopped trusting stays untrusted."""
    added = False
    for columns in map(_columns, certificates):
        added |= vendor.cas.get_or_create(fingerprint=columns["fingerprint"], defaults=columns)[1]
    return added


def export(vendor: Vendor) -> str:
    """The certificates for other vendors to register, newest first. Keys never leave."""
    return "".join(vendor.cas.live().values_list("certificate", flat=True))


def roots(vendor: Vendor) -> list[x509.Certificate]:
    return [_parsed(pem) for (pem,) in _trusted_pems(vendor.pk)]


@Compiled
def _trusted_pems(vendor_id: str) -> QuerySet[VendorCA, tuple[str]]:
    return VendorCA.objects.live().filter(vendor=vendor_id).values_list("certificate")


def _able_to_issue(vendor: Vendor) -> list[VendorCA]:
    lasting = vendor.cas.live().filter(not_after__gt=Now() + LEAF_LIFETIME)
    return list(lasting.exclude(issues_from=None))


def _columns(certificate: x509.Certificate) -> dict[str, object]:
    return {
        "certificate": x509_fields.to_pem(certificate),
        "fingerprint": certificate.fingerprint(hashes.SHA256()).hex(),
        "not_after": certificate.not_valid_after_utc,
    }


@lru_cache(maxsize=256)
def _parsed(pem: str) -> x509.Certificate:
    return x509_fields.from_pem(pem)[0]
