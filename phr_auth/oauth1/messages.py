"""Reads the parts of an HTTP request that OAuth 1 signs (RFC 5849 §3.4.1.3 and §3.5.1)."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from urllib.parse import unquote_to_bytes

from django.conf import settings
from django.http import HttpRequest

from phr_auth.oauth1 import signatures
from phr_auth.oauth1.signatures import Pair
from phr_auth.web import inputs
from records.refusals import Malformed

MAX_HEADER_LENGTH = 8192
MAX_FORM_BYTES = 1024 * 1024
MAX_FIELDS = 10_000
MAY_BE_FORM_FIELDS = (b"oauth_callback", b"oauth_verifier")

_SCHEME = re.compile(r"\s*OAuth(?:\s+|$)", re.IGNORECASE)
# The comma is optional because the example in Dossia's guide leaves one out.
_HEADER_ITEM = re.compile(rb'([^\s=,"]+)\s*=\s*(?:"([^"]*)"|([^\s,"]*))[\s,]*')
_HEADER = re.compile(rb"(?>%s)*" % _HEADER_ITEM.pattern)  # Atomic, so it takes linear time.
_NEVER_IN_A_FORM = re.compile(rb'[\s<>"{}]')
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")


@dataclass(frozen=True, repr=False)
class SignedRequest:
    method: str
    path: str
    content_type: str
    body: bytes
    header: list[Pair]
    query: list[Pair]
    form: list[Pair]
    oauth: Mapping[str, str]
    dossia_spelling: bool = False  # The header was called `Authentication`.

    @property
    def has_raw_body(self) -> bool:
        return bool(self.body) and not is_form(self.content_type)

    @property
    def is_mislabelled(self) -> bool:
        """Whether the body is labelled as a form and plainly is none, such as XML."""
        return is_form(self.content_type) and bool(_NEVER_IN_A_FORM.search(self.body))

    def field(self, name: str) -> str:
        """A field of the form or the query; empty if it is absent."""
        values = [value for key, value in (*self.form, *self.query) if key == name.encode()]
        if len(values) > 1:
            raise Malformed(f"{name} was sent more than once.")
        return _text(name.encode(), values[0]) if values else ""

    def base_strings(self) -> Iterator[str]:
        signed = [pair for pair in self.header if pair[0] != b"oauth_signature"] + self.query
        for form in self._readings_of_form():
            yield from signatures.base_strings(
                self.method, settings.PHR_BASE_URL, self.path, signed + form
            )

    def _readings_of_form(self) -> Iterator[list[Pair]]:
        yield self.form
        # Python 2 clients also split at semicolons. A real form is never read that way, or
        # `a=1&b=2` could be changed to `a=1;b=2` under the same signature.
        if self.form and b";" in self.body and (self.is_mislabelled or b"=" not in self.body):
            yield _split(self.body.replace(b";", b"&"))


def oauth_header(request: HttpRequest, name: str) -> str | None:
    """What follows the word `OAuth` in the named header."""
    value = request.META.get(f"HTTP_{name.upper()}", "")
    scheme = _SCHEME.match(value)
    return value[scheme.end() :] if scheme else None


def read(request: HttpRequest, header: str) -> SignedRequest:
    content_type = request.META.get("CONTENT_TYPE", "")
    body = _body(request)
    in_header = _parse_header(header)
    query = _split(inputs.query(request))
    form = _split(body) if is_form(content_type) else []
    return SignedRequest(
        method=request.method or "",
        path=request.path_info,
        content_type=content_type,
        body=body,
        header=in_header,
        query=query,
        form=form,
        oauth=_protocol_parameters(in_header, query, form),
    )


def has_body(request: HttpRequest) -> bool:
    return request.META.get("CONTENT_LENGTH", "") not in ("", "0")


def is_form(content_type: str) -> bool:
    return content_type.partition(";")[0].strip().lower() == inputs.FORM


def _body(request: HttpRequest) -> bytes:
    # Django would read such a body as empty.
    if "HTTP_TRANSFER_ENCODING" in request.META and not request.META.get("CONTENT_LENGTH"):
        raise Malformed("A body needs a Content-Length header.")
    return inputs.body(request, settings.DATA_UPLOAD_MAX_MEMORY_SIZE) if has_body(request) else b""


def _parse_header(header: str) -> list[Pair]:
    if len(header) > MAX_HEADER_LENGTH:
        raise Malformed(f"The OAuth header is over {MAX_HEADER_LENGTH} characters long.")
    encoded = header.encode("latin-1", "replace")
    if not _HEADER.fullmatch(encoded):
        raise Malformed('The OAuth header must be a list of name="value" pairs.')
    return [
        _unescaped(name, quoted or bare)
        for name, quoted, bare in _HEADER_ITEM.findall(encoded)
        if name.lower() != b"realm"
    ]


def _unescaped(name: bytes, value: bytes) -> Pair:
    return (
        unquote_to_bytes(name) if b"%" in name else name,
        unquote_to_bytes(value) if b"%" in value else value,
    )


def _split(encoded: bytes) -> list[Pair]:
    """Split a form or query, keeping blanks and repeated names."""
    if not encoded:
        return []
    if len(encoded) > MAX_FORM_BYTES or encoded.count(b"&") >= MAX_FIELDS:
        raise Malformed(
            f"A form or query may hold {MAX_FORM_BYTES} bytes in {MAX_FIELDS} fields. "
            "Send a document with its own Content-Type.",
        )
    return inputs.split(encoded)


def _protocol_parameters(header: list[Pair], query: list[Pair], form: list[Pair]) -> dict[str, str]:
    allowed = header + [pair for pair in form if pair[0] in MAY_BE_FORM_FIELDS]
    for name, _ in query + [pair for pair in form if pair[0] not in MAY_BE_FORM_FIELDS]:
        if name.startswith(b"oauth_"):
            raise Malformed(f"{_shown(name)} must be in the Authorization header.")
    parameters: dict[str, str] = {}
    for name, value in allowed:
        if name.startswith(b"oauth_"):
            key = name.decode("latin-1")
            if key in parameters:
                raise Malformed(f"{_shown(name)} was sent more than once.")
            parameters[key] = _text(name, value)
    return parameters


def _shown(name: bytes) -> str:
    return signatures.escape(name[:60])


def _text(name: bytes, value: bytes) -> str:
    try:
        text = value.decode()
    except UnicodeDecodeError:
        raise Malformed(f"{_shown(name)} is not UTF-8.") from None
    if _CONTROL.search(text):
        raise Malformed(f"{_shown(name)} holds a control character.")
    return text
