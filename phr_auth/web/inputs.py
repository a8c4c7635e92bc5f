"""Reads what a caller sent, within limits, and refuses what could not be stored."""

from typing import Any
from urllib.parse import unquote_to_bytes
from uuid import UUID

from django.conf import settings
from django.core.exceptions import BadRequest, SuspiciousOperation
from django.http import HttpRequest, UnreadablePostError
from django.http.multipartparser import MultiPartParserError

from records import strict_json
from records.refusals import Malformed, TooLarge
from records.texts import require_text

FORM = "application/x-www-form-urlencoded"
MAX_SMALL_BODY = 64 * 1024
MAX_FIELDS = 1000


def body(request: HttpRequest, limit: int = MAX_SMALL_BODY) -> bytes:
    _require_within(request, limit)
    try:
        return request.body
    except UnreadablePostError:
        raise Malformed("The request's body broke off.") from None


def split(encoded: bytes) -> list[tuple[bytes, bytes]]:
    """A query or a form, in order, with its repeated names and its blank values."""
    fields = [field.partition(b"=") for field in encoded.replace(b"+", b" ").split(b"&") if field]
    if b"%" in encoded:
        return [(unquote_to_bytes(name), unquote_to_bytes(value)) for name, _, value in fields]
    return [(name, value) for name, _, value in fields]


def pairs(encoded: bytes | str) -> list[tuple[str, str]]:
    """`split`, as text that can be stored."""
    try:
        data = encoded.encode() if isinstance(encoded, str) else encoded
        if data.count(b"&") >= MAX_FIELDS:
            raise Malformed(f"A request may have at most {MAX_FIELDS} parameters.")
        fields = [(name.decode(), value.decode()) for name, value in split(data)]
    except UnicodeError:
        raise Malformed("Parameters must be encoded as UTF-8.") from None
    if b"%00" in data or b"\x00" in data:
        raise Malformed("Parameters may not hold a NUL character.")
    return fields


def query(request: HttpRequest) -> bytes:
    """The query as it was sent. WSGI hands bytes over as Latin-1."""
    return str(request.META.get("QUERY_STRING", "")).encode("latin-1", "replace")


def query_pairs(request: HttpRequest) -> list[tuple[str, str]]:
    return pairs(query(request))


def unique(fields: list[tuple[str, str]]) -> dict[str, str]:
    values: dict[str, str] = {}
    for name, value in fields:
        if name in values:
            raise Malformed(f"The parameter {name[:80]} is given more than once.")
        values[name] = value
    return values


def form(request: HttpRequest, limit: int = MAX_SMALL_BODY) -> dict[str, str]:
    if request.content_type != FORM:
        raise Malformed(f"Send the parameters in the body, as {FORM}.")
    return unique(pairs(body(request, limit)))


def json_object(request: HttpRequest, limit: int = MAX_SMALL_BODY) -> dict[str, Any]:
    value = strict_json.loads(body(request, limit))
    if not isinstance(value, dict):
        raise Malformed("The body must be a JSON object.")
    return value


def authorization(request: HttpRequest) -> tuple[str, str]:
    """The Authorization header's scheme, in lower case, and its value."""
    scheme, _, value = request.META.get("HTTP_AUTHORIZATION", "").strip().partition(" ")
    return scheme.lower(), value.strip()


def bearer_token(request: HttpRequest) -> str:
    """Empty unless the request has one in its Authorization header (RFC 6750 §2.1)."""
    scheme, value = authorization(request)
    return value if scheme == "bearer" else ""


def number_or_none(text: str, most_digits: int = 18) -> int | None:
    """A count or a row's id. Eighteen digits fit in Postgres' bigint."""
    return int(text) if text.isascii() and text.isdigit() and len(text) <= most_digits else None


def uuid_or_none(text: object) -> UUID | None:
    try:
        return UUID(str(text))
    except ValueError:
        return None


def optional_uuid(name: str, text: str) -> UUID | None:
    """The value of a parameter that may be left empty."""
    parsed = uuid_or_none(text)
    if text and not parsed:
        raise Malformed(f"{name} must be a UUID.")
    return parsed


def require_storable_page_input(request: HttpRequest) -> None:
    """Page views may then put `request.GET` and `request.POST` values into a query as they are."""
    _require_within(request, settings.DATA_UPLOAD_MAX_MEMORY_SIZE)
    request.encoding = "utf-8"  # Django would take any codec that the caller names.
    try:
        fields = [*request.GET.lists(), *request.POST.lists()]
    except (BadRequest, SuspiciousOperation, MultiPartParserError, UnreadablePostError) as error:
        raise Malformed(f"The form could not be read: {error}") from None
    except TypeError:  # From Python's header parser, for `name*=` beside `name*0=` (RFC 2231).
        raise Malformed("The form could not be read: a part's header is not valid.") from None
    for name, values in fields:
        require_text("".join([name, *map(str, values)]))


def _require_within(request: HttpRequest, limit: int) -> None:
    length = str(request.META.get("CONTENT_LENGTH") or 0)
    if not (length.isascii() and length.isdigit()):
        raise Malformed("Content-Length must be a number.")
    if len(length) > 18 or int(length) > limit:
        raise TooLarge(f"The request's body may be at most {limit:,} bytes.")
