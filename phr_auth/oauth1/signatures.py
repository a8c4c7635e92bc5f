"""The signature base string and its HMAC-SHA1 (RFC 5849 §3.4)."""

import base64
import functools
import hmac
import itertools
import re
from collections.abc import Iterable, Iterator
from urllib.parse import quote

from oauthlib.oauth1.rfc5849.signature import base_string_uri

# Bytes, because a form or query may be in any encoding and is signed as it was sent.
Pair = tuple[bytes, bytes]

# What clients write in a path either as it is or percent-encoded. `%`, `?` and `#` have no such
# choice: taking them as they are would let one signature stand for two different paths.
_OPTIONAL_ESCAPE = re.compile(r"([^\x00-\x7f]+|[ !\"$&'()*+,:;<=>@\[\\\]^`{|}~])")
_ESCAPES = [quote(bytes([byte]), safe="") for byte in range(256)]
_PLAIN = re.compile(r"[A-Za-z0-9/._-]*")
_USUALLY_PLAIN = "/!$&'()*+,:;=@"
_ESCAPE = re.compile("%[0-9A-F]{2}")
MAX_CHOICES = 5  # A wrong signature costs at most 2 * 2**5 + 3 HMACs for each secret.
MAX_WORK = 4 * 1024 * 1024  # Characters hashed for one reading of a request, after four tries.


def escape(value: str | bytes) -> str:
    """RFC 5849 §3.6."""
    data = value.encode() if isinstance(value, str) else value
    return data.decode("latin-1").translate(_ESCAPES)


def base_strings(method: str, base_url: str, path: str, pairs: Iterable[Pair]) -> Iterator[str]:
    """Yield each base string that a client may have signed, the usual one first."""
    encoded = sorted([(escape(name), escape(value)) for name, value in pairs])
    # Escaping this again leaves only `%`, `=` and `&` to do, which is quicker than `escape`.
    joined = "&".join(map("=".join, encoded))
    parameters = joined.replace("%", "%25").replace("=", "%3D").replace("&", "%26")
    tries = max(4, MAX_WORK // (len(parameters) + len(path) + 1))
    for spelling in itertools.islice(path_spellings(path), tries):
        yield f"{method}&{escape(_normalised(base_url) + spelling)}&{parameters}"


def sign(base_string: str, consumer_secret: str, token_secret: str = "") -> str:
    key = f"{escape(consumer_secret)}&{escape(token_secret)}"
    mac = hmac.new(key.encode(), base_string.encode(), "sha1")
    return base64.b64encode(mac.digest()).decode()


def path_spellings(path: str) -> Iterator[str]:
    """Yield the ways to write a decoded path in a URL.

    A signature covers the path as the client wrote it, and WSGI hands over only the decoded one.
    Every spelling decodes to the same path, so none of them names another resource.
    """
    if _PLAIN.fullmatch(path):
        yield path  # As most are. It has no other spelling, and this takes a fifth of the time.
        return
    seen = set()
    for spelling in _spellings(path):
        for variant in (spelling, _ESCAPE.sub(lambda match: match[0].lower(), spelling)):
            if variant not in seen:
                seen.add(variant)
                yield variant


def _spellings(path: str) -> Iterator[str]:
    yield quote(path, safe=_USUALLY_PLAIN)
    yield quote(path)
    pieces = _OPTIONAL_ESCAPE.split(path)
    fixed, optional = [quote(piece) for piece in pieces[::2]], pieces[1::2]
    # With few such characters each may be written its own way; with more, each kind of character.
    kinds = list(range(len(optional))) if len(optional) <= MAX_CHOICES else optional
    choices = list(dict.fromkeys(kinds))[:MAX_CHOICES]
    for flags in itertools.product((False, True), repeat=len(choices)):
        escaped = set(itertools.compress(choices, flags))
        written = [
            _percent_encoded(piece) if kind in escaped else piece
            for kind, piece in zip(kinds, optional, strict=True)
        ]
        yield "".join(a + b for a, b in zip(fixed, [*written, ""], strict=True))


def _percent_encoded(text: str) -> str:
    return "".join(f"%{byte:02X}" for byte in text.encode())


@functools.lru_cache(maxsize=8)
def _normalised(base_url: str) -> str:
    """Lower-case scheme and host, no default port (RFC 5849 §3.4.1.2)."""
    return str(base_string_uri(base_url)).rstrip("/")
