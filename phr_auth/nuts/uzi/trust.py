"""The UZI CAs that the admin trusts, and the chain from a card to one of their roots."""

from datetime import datetime
from functools import lru_cache
from pathlib import Path

from cryptography import x509
from cryptography.x509 import verification
from django.conf import settings

from apps_registry import x509_fields
from apps_registry.x509_fields import InvalidCertificate

_CERTIFICATE_SUFFIXES = (".pem", ".crt", ".cer")


def files(*suffixes: str) -> list[Path]:
    """What is in PHR_NUTS_UZI_DIR now, so that replacing a file needs no restart."""
    folder = settings.PHR_NUTS_UZI_DIR
    found = Path(folder).glob("*") if folder else ()
    return sorted(path for path in found if path.suffix.lower() in suffixes)


def authorities() -> list[x509.Certificate]:
    return [ca for path in files(*_CERTIFICATE_SUFFIXES) for ca in _read(path)]


def _read(path: Path) -> list[x509.Certificate]:
    try:
        return _parse(path.read_bytes())
    except (OSError, InvalidCertificate) as error:
        raise InvalidCertificate(f"The UZI CA file {path.name} cannot be read.") from error


@lru_cache(maxsize=64)
def _parse(content: bytes) -> list[x509.Certificate]:
    return x509_fields.from_file(content)


def chain(presented: list[x509.Certificate], moment: datetime) -> list[x509.Certificate]:
    """The card, its issuers and a trusted root, all valid at `moment`."""
    known = authorities()
    roots = [ca for ca in known if ca.subject == ca.issuer]
    if not roots:
        raise InvalidCertificate("This server trusts no UZI root CA; see PHR_NUTS_UZI_DIR.")
    verifier = (
        verification.PolicyBuilder()
        .store(verification.Store(roots))
        .time(moment)
        # The default policies are the web's, which a card does not meet; its own follow later.
        .extension_policies(
            ca_policy=_issuer_policy(), ee_policy=verification.ExtensionPolicy.permit_all()
        )
        .build_client_verifier()
    )
    try:
        return verifier.verify(presented[0], presented[1:] + known).chain
    except (verification.VerificationError, x509.UnsupportedGeneralNameType) as error:
        raise InvalidCertificate(
            f"The UZI card has no valid chain to a trusted root at {moment:%Y-%m-%d %H:%M:%S} UTC."
        ) from error


def _issuer_policy() -> verification.ExtensionPolicy:
    either = verification.Criticality.AGNOSTIC
    return (
        verification.ExtensionPolicy.permit_all()
        .require_present(x509.BasicConstraints, either, _require_ca)
        .require_present(x509.KeyUsage, either, _require_certificate_signing)
    )


def _require_ca(_: object, __: x509.Certificate, constraints: x509.BasicConstraints) -> None:
    if not constraints.ca:
        raise ValueError("The issuer is not a CA.")


def _require_certificate_signing(_: object, __: x509.Certificate, usage: x509.KeyUsage) -> None:
    if not usage.key_cert_sign:
        raise ValueError("The issuer may not sign certificates.")
