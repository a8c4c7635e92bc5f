"""FHIR JSON in and out. A decimal keeps its digits: 1.50 and 1.5 are different results."""

import json
import re
from dataclasses import dataclass
from typing import Any

from records import resources, strict_json
from records.documents import Content

Resource = dict[str, Any]


@dataclass(slots=True)
class WrittenDecimal:
    text: str


_decoder = json.JSONDecoder(parse_float=WrittenDecimal)

# json cannot write a number from text, so a decimal leaves as a string that starts with NUL,
# which no accepted string holds, and then loses its quotes.
_encoder = json.JSONEncoder(
    ensure_ascii=False,
    check_circular=False,
    separators=(",", ":"),
    default=lambda decimal: "\x00" + decimal.text,
)
_MARKED_DECIMAL = re.compile(r'"\\u0000([-+.eE0-9]+)"')


def parse(untrusted: bytes | str) -> Any:
    return strict_json.loads(untrusted, parse_float=WrittenDecimal)


def load(stored: bytes | str) -> Resource:
    """A resource that was checked on its way in."""
    if isinstance(stored, bytes):
        stored = stored.decode(json.detect_encoding(stored))
    resource: Resource = _decoder.decode(stored)
    return resource


def dump(value: Any) -> str:
    return "".join(_MARKED_DECIMAL.split(_encoder.encode(value)))


def content_of(resource: Resource, dumped: str = "") -> Content:
    data = (dumped or dump(resource)).encode()
    return Content(
        data, resources.CONTENT_TYPE, resource["resourceType"], resources.index(resource)
    )
