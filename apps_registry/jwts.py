"""The checks on a signed JWT (RFC 7515, RFC 7519) that SMART and Nuts share.

`parse` proves nothing. Pick a key by the protocol's own rule, `verify`, then check the claims.
Bad shapes and types raise `Malformed`; a token that proves nothing raises `Unauthenticated`.
"""

import binascii
import re
import time
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa
from cryptography.hazmat.primitives.asymmetric.utils import encode_dss_signature

from records import strict_json
from records.refusals import Malformed, Unauthenticated

PublicKey = rsa.RSAPublicKey | ec.EllipticCurvePublicKey

MAX_LENGTH = 16 * 1024
MIN_RSA_BITS = 2048
LAST_SECOND = 253_402_300_799  # Of the year 9999.

_HASHES = {"256": hashes.SHA256(), "384": hashes.SHA384(), "512": hashes.SHA512()}
_CURVES = {"ES256": "secp256r1", "ES384": "secp384r1", "ES512": "secp521r1"}
_RSA = frozenset(family + bits for family in ("RS", "PS") for bits in _HASHES)
_COMPACT = re.compile(r"([A-Za-z0-9_-]+)\.([A-Za-z0-9_-]+)\.([A-Za-z0-9_-]*)")
_TO_BASE64 = bytes.maketrans(b"-_", b"+/")


class BadSignature(Unauthenticated):
    pass


@dataclass(frozen=True)
class Jwt:
    header: dict[str, Any]
    claims: dict[str, Any]
    algorithm: str
    signed: bytes
    signature: bytes

    def text(self, name: str, *, max_length: int = 1000) -> str:
        value = self.claims.get(name)
        if not isinstance(value, str) or not value:
            raise Malformed(f"The JWT needs the claim {name}, as a string that is not empty.")
        if len(value) > max_length:
            raise Malformed(f"The JWT's claim {name} is longer than {max_length} characters.")
        return value

    def optional_text(self, name: str, *, max_length: int = 1000) -> str:
        absent = self.claims.get(name) in (None, "")
        return "" if absent else self.text(name, max_length=max_length)

    def time(self, name: str) -> float:
        value = self.claims.get(name)
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise Malformed(f"The JWT needs the claim {name}, as a number of seconds since 1970.")
        if not 0 <= value <= LAST_SECOND:
            raise Malformed(
                f"The JWT's claim {name} is no time. It counts seconds, not milliseconds."
            )
        return value

    def header_text(self, name: str) -> str | None:
        value = self.header.get(name)
        if value is not None and not isinstance(value, str):
            raise Malformed(f"The JWT's header {name} must be a string.")
        return value


def parse(compact: str, algorithms: Collection[str], *, max_length: int = MAX_LENGTH) -> Jwt:
    if len(compact) > max_length:
        raise Malformed(f"The JWT is longer than {max_length} characters.")
    parts = _COMPACT.fullmatch(compact)
    if not parts:
        raise Malformed("A signed JWT has three base64url parts, unpadded, with dots between them.")
    header = _usual_header(parts[1]) if len(parts[1]) < 500 else _json_object(parts[1], "header")
    algorithm = header.get("alg")
    if not isinstance(algorithm, str) or algorithm not in algorithms:
        raise Malformed(f"The JWT's alg must be one of {', '.join(sorted(algorithms))}.")
    if "crit" in header:  # RFC 7515 §4.1.11
        raise Malformed("The JWT's header has crit, and this server supports no JWS extension.")
    if not parts[3]:
        raise Malformed("The JWT's signature is empty.")
    signed = compact[: parts.end(2)].encode()
    return Jwt(
        dict(header), _json_object(parts[2], "payload"), algorithm, signed, _decode(parts[3])
    )


def fits(key: object, algorithm: str) -> bool:
    """Whether the key has the type, and the size or curve, that the algorithm calls for."""
    if isinstance(key, rsa.RSAPublicKey):
        return algorithm in _RSA and key.key_size >= MIN_RSA_BITS
    return isinstance(key, ec.EllipticCurvePublicKey) and _CURVES.get(algorithm) == key.curve.name


def verify(token: Jwt, key: object) -> None:
    """Check the signature with a public key of `cryptography`, or raise `BadSignature`."""
    if not isinstance(key, PublicKey) or not fits(key, token.algorithm):
        raise BadSignature(f"The key is not of the type and size that {token.algorithm} needs.")
    digest = _HASHES[token.algorithm[2:]]
    try:
        if isinstance(key, ec.EllipticCurvePublicKey):
            key.verify(_der(token.signature, key), token.signed, ec.ECDSA(digest))
        elif token.algorithm.startswith("PS"):
            # Any salt length: RFC 7518 §3.5 fixes one, but signers differ and each is sound.
            pss = padding.PSS(padding.MGF1(digest), padding.PSS.AUTO)
            key.verify(token.signature, token.signed, pss, digest)
        else:
            key.verify(token.signature, token.signed, padding.PKCS1v15(), digest)
    except InvalidSignature:
        raise BadSignature("The JWT's signature does not match.") from None


def require_current(token: Jwt, *, leeway: float, max_ahead: float | None = None) -> float:
    """Check `exp`, and `nbf` and `iat` if present. Returns the last moment at which it passes."""
    now = time.time()
    left = token.time("exp") - now
    if left <= -leeway:
        raise Unauthenticated(f"The JWT expired {-left:.0f} seconds ago.")
    if max_ahead is not None and left > max_ahead + leeway:
        raise Unauthenticated(
            f"The JWT lives too long: its exp is {left / 60:.0f} minutes ahead, and at most "
            f"{max_ahead / 60:g} minutes ({max_ahead:g} seconds) are allowed."
        )
    for name in ("nbf", "iat"):
        if name in token.claims and (early := token.time(name) - now) > leeway:
            raise Unauthenticated(
                f"The JWT is not valid yet: its {name} is {early:.0f} seconds ahead."
            )
    return token.time("exp") + leeway


def require_audience(token: Jwt, *accepted: str) -> None:
    """`aud`, or one of its members, equals an accepted value as a whole string."""
    claim = token.claims.get("aud")
    audiences = claim if isinstance(claim, list) else [claim]
    if not all(isinstance(audience, str) for audience in audiences):
        raise Malformed("The JWT needs the claim aud, as a string or an array of strings.")
    if not any(audience in accepted for audience in audiences):
        raise Unauthenticated(f"The JWT's aud must be {' or '.join(accepted)}.")


def _decode(part: str) -> bytes:
    try:
        return binascii.a2b_base64(part.encode().translate(_TO_BASE64) + b"==")
    except binascii.Error:
        raise Malformed("A part of the JWT is not valid base64url.") from None


def _json_object(part: str, name: str) -> dict[str, Any]:
    try:
        value = strict_json.loads(_decode(part))
    except Malformed as error:
        raise Malformed(f"The JWT's {name} cannot be read. {error.reason}") from None
    if not isinstance(value, dict):
        raise Malformed(f"The JWT's {name} must be a JSON object.")
    return value


@lru_cache(maxsize=256)
def _usual_header(part: str) -> dict[str, Any]:
    """A client sends the same short header each time."""
    return _json_object(part, "header")


def _der(signature: bytes, key: ec.EllipticCurvePublicKey) -> bytes:
    """RFC 7518 §3.4: two numbers of the curve's size, side by side."""
    size = (key.key_size + 7) // 8
    if len(signature) != 2 * size:
        raise InvalidSignature
    return encode_dss_signature(int.from_bytes(signature[:size]), int.from_bytes(signature[size:]))
