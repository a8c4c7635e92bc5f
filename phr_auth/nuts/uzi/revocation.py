"""Revocation lists. When one cannot be had or believed, the card is refused."""

import contextlib
import logging
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import pairwise
from urllib.parse import urlsplit

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm

from apps_registry import outbound, x509_fields
from apps_registry.x509_fields import InvalidCertificate
from phr_auth.nuts.uzi import trust

MAX_BYTES = 32 * 1024 * 1024
REFRESH_AFTER = timedelta(hours=1)
RETRY_AFTER = timedelta(seconds=30)

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class RevocationList:
    serials: frozenset[int]
    issued: datetime
    next_update: datetime
    covers_cas: bool
    covers_cards: bool


@dataclass(frozen=True)
class _Download:
    latest: RevocationList | None = None
    problem: str = ""
    again_at: datetime | None = None


# One entry for each distribution point that a trusted CA has signed, so it stays small.
_downloads: dict[tuple[str, x509.Certificate], _Download] = {}


def require_not_revoked(chain: list[x509.Certificate], now: datetime) -> None:
    """`chain` must be trusted already: its certificates say which addresses to fetch."""
    if not _distribution_points(chain[0]):
        raise InvalidCertificate("The UZI card names no revocation list.")
    for certificate, issuer in pairwise(chain):
        for url in _distribution_points(certificate):
            found, is_card = _current(url, issuer, now), certificate == chain[0]
            what = "card" if is_card else "card's CA"
            if not (found.covers_cards if is_card else found.covers_cas):
                raise InvalidCertificate(f"The revocation list {url} does not cover the {what}.")
            if certificate.serial_number in found.serials:
                raise InvalidCertificate(f"The UZI {what} has been revoked.")


def _distribution_points(certificate: x509.Certificate) -> list[str]:
    points = x509_fields.extension(certificate, x509.CRLDistributionPoints) or ()
    return [_address(point) for point in points]


def _address(point: x509.DistributionPoint) -> str:
    for name in point.full_name or ():
        if isinstance(name.value, str) and name.value.startswith(("http://", "https://")):
            return name.value
    raise InvalidCertificate("A revocation list of the UZI card has no HTTP address.")


def _current(url: str, issuer: x509.Certificate, now: datetime) -> RevocationList:
    found = _from_folder(url, issuer) or _downloaded(url, issuer, now)
    if found.next_update < now:
        raise InvalidCertificate(f"The revocation list {url} has expired.")
    return found


def _from_folder(url: str, issuer: x509.Certificate) -> RevocationList | None:
    """A file named as the address ends takes its place, for servers without a way out."""
    for path in trust.files(".crl"):
        if path.name == urlsplit(url).path.rpartition("/")[2]:
            with contextlib.suppress(OSError):
                return _parse_file(path.read_bytes(), url, issuer)
    return None


def _downloaded(url: str, issuer: x509.Certificate, now: datetime) -> RevocationList:
    known = _downloads.get((url, issuer), _Download())
    if known.again_at is None or known.again_at <= now:
        known = _downloads[url, issuer] = _download(url, issuer, known.latest, now)
    if known.latest is None:
        raise InvalidCertificate(known.problem)
    return known.latest


def _download(
    url: str, issuer: x509.Certificate, previous: RevocationList | None, now: datetime
) -> _Download:
    try:
        body = outbound.fetch(
            url, accept="application/pkix-crl", max_bytes=MAX_BYTES, signed_content=True
        ).body
        latest = _parse(body, url, issuer)
    except outbound.FetchError as error:
        logger.warning("The revocation list %s was not fetched: %s", url, error)
        return _Download(previous, f"The revocation list {url} is unavailable.", now + RETRY_AFTER)
    except InvalidCertificate as error:
        logger.warning("%s", error)
        return _Download(previous, str(error), now + RETRY_AFTER)
    if previous and previous.issued > latest.issued:  # Over plain HTTP, an old one can be replayed.
        latest = previous
    due = min(latest.next_update, now + REFRESH_AFTER)
    return _Download(latest, again_at=due if due > now else now + RETRY_AFTER)


def _parse(content: bytes, url: str, issuer: x509.Certificate) -> RevocationList:
    try:
        crl = _load(content)
        signed = crl.issuer == issuer.subject and crl.is_signature_valid(issuer.public_key())  # type: ignore[arg-type]
        complete = all(_leaves_nothing_out(extension, url) for extension in crl.extensions)
    except (ValueError, TypeError, UnsupportedAlgorithm, x509.InvalidVersion) as error:
        raise InvalidCertificate(f"The revocation list {url} cannot be read.") from error
    if not signed:
        raise InvalidCertificate(f"The revocation list {url} is not signed by its CA.")
    if not complete or crl.next_update_utc is None:
        raise InvalidCertificate(f"The revocation list {url} is partial or has no end date.")
    serials = frozenset(entry.serial_number for entry in crl)
    scopes = [e.value for e in crl.extensions if isinstance(e.value, x509.IssuingDistributionPoint)]
    return RevocationList(
        serials,
        crl.last_update_utc,
        crl.next_update_utc,
        covers_cas=not any(scope.only_contains_user_certs for scope in scopes),
        covers_cards=not any(scope.only_contains_ca_certs for scope in scopes),
    )


_parse_file = lru_cache(maxsize=8)(_parse)


def _load(content: bytes) -> x509.CertificateRevocationList:
    if content.startswith(b"\x30"):
        return x509.load_der_x509_crl(content)
    return x509.load_pem_x509_crl(x509_fields.pem_text(content).encode())


def _leaves_nothing_out(extension: x509.Extension[x509.ExtensionType], url: str) -> bool:
    """A delta list, or the list of another distribution point, must not pass for this one."""
    scope = extension.value
    if isinstance(scope, x509.IssuingDistributionPoint):
        here = not scope.full_name or x509.UniformResourceIdentifier(url) in scope.full_name
        return here and not (scope.only_some_reasons or scope.only_contains_attribute_certs)
    return not extension.critical
