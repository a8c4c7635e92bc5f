"""Which URLs an app may register, and how we add parameters to them."""

import ipaddress
import re
from collections.abc import Mapping
from urllib.parse import SplitResult, quote, urlencode, urlsplit

from django.conf import settings
from django.core.exceptions import ValidationError

# A browser runs these, or reads local data with them, where it should open an app.
UNSAFE_SCHEMES = frozenset(
    {"javascript", "vbscript", "data", "blob", "file", "filesystem", "about", "view-source", "jar"}
)
DEFAULT_PORTS = {"http": 80, "https": 443}
PLACEHOLDERS = ("record_id", "indivo_record_id", "carenet_id", "document_id")
_HOST = re.compile(r"[a-z0-9_]([a-z0-9_.-]*[a-z0-9_.])?|[0-9a-f:.]+")


def validate_link(url: str) -> None:
    if _split(url).scheme not in ("http", "https"):
        raise ValidationError("The address must start with https:// or http://.")


def validate_callback(url: str) -> None:
    """A web address, or a native app's own scheme."""
    _split(url)
    if "#" in url:
        raise ValidationError("A callback may not have a #fragment.")


def validate_redirect_uri(url: str) -> None:
    """RFC 9700 §2.6. OAuth 1 may use http: its verifier is useless without two secrets."""
    validate_callback(url)
    parts = urlsplit(url)
    in_clear = parts.scheme == "http" and not is_loopback(parts.hostname or "")
    if in_clear and settings.PHR_ENV == "production":
        raise ValidationError(
            "In production, a redirect URI must use https://. "
            "Plain http:// is allowed only on loopback, such as http://127.0.0.1:8080/back."
        )


def validate_start_url(template: str) -> None:
    for name in re.findall(r"\{([^{}]*)\}", template):
        if name not in PLACEHOLDERS:
            known = ", ".join(f"{{{name}}}" for name in PLACEHOLDERS)
            raise ValidationError(f"{{{name}}} is not a placeholder. These are: {known}.")
    _split(template)


def validate_origin(url: str) -> None:
    validate_link(url)
    if url.rstrip("/").lower() != origin(url):
        raise ValidationError(
            "An origin has a scheme, a host and perhaps a port, and nothing more."
        )


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost" or host.endswith(".localhost")


def origin(url: str) -> str:
    """The URL as a source in a Content-Security-Policy: its origin, or a native app's scheme."""
    parts = urlsplit(url)
    web = parts.scheme in ("http", "https")
    return f"{parts.scheme}://{parts.netloc.lower()}" if web else f"{parts.scheme}:"


def fill(template: str, **values: object) -> str:
    """A start URL with its placeholders filled in; those without a value become empty."""
    values["indivo_record_id"] = values.get("record_id")
    for name in PLACEHOLDERS:
        template = template.replace(f"{{{name}}}", quote(str(values.get(name) or ""), safe=""))
    return template


def with_query(url: str, parameters: Mapping[str, str]) -> str:
    """Add parameters, and leave the rest as it was written (`urlunsplit` rewrites `app:///x`)."""
    address, hash_mark, fragment = url.partition("#")
    joint = "" if address.endswith(("?", "&")) else "&" if "?" in address else "?"
    return f"{address}{joint}{urlencode(parameters)}{hash_mark}{fragment}"


def _split(url: str) -> SplitResult:
    if re.search(r"[\x00-\x20\x7f\\]", url):
        raise ValidationError("An address may not hold spaces, backslashes or control characters.")
    try:
        parts = urlsplit(url)
        parts.port  # noqa: B018 (raises for a port that is not a number)
    except ValueError:
        raise ValidationError("The address has a host or a port that is not valid.") from None
    if not parts.scheme:
        raise ValidationError("The address must be complete, such as https://app.example.org/back.")
    if parts.scheme in UNSAFE_SCHEMES:
        raise ValidationError(f"Addresses that start with {parts.scheme}: are not allowed.")
    if "@" in parts.netloc:
        raise ValidationError("An address may not hold a user name or password.")
    if parts.scheme in ("http", "https") and not _HOST.fullmatch(parts.hostname or ""):
        raise ValidationError("The address needs a host name, in ASCII.")
    return parts
