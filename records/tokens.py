"""Random values, and the digests by which we store those that we only compare."""

import hashlib
import hmac
import secrets


def generate() -> str:
    """256 random bits, safe in a URL and on a command line."""
    return secrets.token_hex(32)


def digest(value: str) -> str:
    return hashlib.sha256(_bytes(value)).hexdigest()


def same(one: str, other: str) -> bool:
    """Compare in constant time, whatever characters the caller sent."""
    return hmac.compare_digest(_bytes(one), _bytes(other))


def _bytes(text: str) -> bytes:
    return text.encode("utf-8", "surrogatepass")
