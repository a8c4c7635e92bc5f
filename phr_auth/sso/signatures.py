"""The signed query of version 3, and how its MAC is computed."""

import hmac
import re
from collections.abc import Mapping
from dataclasses import dataclass

from phr_auth.sso.models import MAX_ID
from phr_auth.web import inputs
from records.refusals import Malformed

VERSION = "3"
REQUIRED = ("clientid", "consumer_key", "nonce", "timestamp", "userid", "version")
MAX_QUERY = 8192


def message(values: Mapping[str, str]) -> str:
    """The values alone, in the order of their names. Code points sort as UTF-8 bytes do."""
    return "|".join(values[name] for name in sorted(values))


def sign(secret: str, values: Mapping[str, str]) -> str:
    return hmac.digest(secret.encode(), message(values).encode(), "sha256").hex()


@dataclass(frozen=True)
class SignedQuery:
    values: Mapping[str, str]  # All but `hmac`.
    mac: str

    @classmethod
    def parse(cls, query: bytes) -> "SignedQuery":
        if len(query) > MAX_QUERY:
            raise Malformed(f"The link's query may have at most {MAX_QUERY} characters.")
        values = inputs.unique(inputs.pairs(query))
        _require_parameters(values)
        _require_plain_values(values)
        mac = values.pop("hmac")
        return cls(values, mac)


def _require_parameters(values: Mapping[str, str]) -> None:
    if missing := [name for name in (*REQUIRED, "hmac") if not values.get(name)]:
        raise Malformed(f"These parameters are missing or empty: {', '.join(missing)}.")
    if values["version"] != VERSION:
        raise Malformed(f"The parameter version must be {VERSION}.")
    if not re.fullmatch(r"[0-9]{1,18}", values["timestamp"]):
        raise Malformed("The parameter timestamp must be a whole number of seconds since 1970.")
    if not re.fullmatch(r"[0-9a-f]{64}", values["hmac"]):
        raise Malformed("The parameter hmac must be an HMAC-SHA256, as 64 lower-case hex digits.")
    for name in ("userid", "clientid"):
        if len(values[name]) > MAX_ID:
            raise Malformed(f"The parameter {name} may have at most {MAX_ID} characters.")


def _require_plain_values(values: Mapping[str, str]) -> None:
    for name, value in values.items():
        if "|" in value:  # It would let a boundary between two values be moved.
            raise Malformed(f"The parameter {name[:80]} may not hold a | character.")
        if "[" in name or "]" in name:
            raise Malformed(f"Lists and nested parameters, such as {name[:80]}, are not supported.")
