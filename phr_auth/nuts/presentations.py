"""The verifiable presentation that wraps a signed contract, and what verifying one yields."""

import base64
import json
from dataclasses import dataclass
from typing import Any

from apps_registry.models import Organisation
from phr_auth.nuts.contracts import Contract
from phr_auth.nuts.members import Members
from records import strict_json
from records.refusals import Malformed, Refusal

CONTEXT = "https://www.w3.org/2018/credentials/v1"
BASE_TYPE = "VerifiablePresentation"
MAX_LENGTH = 32 * 1024


class InvalidPresentation(Refusal):
    """It is well formed, and it does not hold."""


@dataclass(frozen=True)
class Presentation:
    type: str
    proof: Members
    encoded: str


@dataclass(frozen=True)
class Professional:
    identifier: str
    given_name: str
    family_name: str
    email: str = ""

    @property
    def name(self) -> str:
        return f"{self.given_name} {self.family_name}".strip()


@dataclass(frozen=True)
class SignedContract:
    contract: Contract
    signer: Professional
    attributes: dict[str, str]  # About the signer, under the names that the means uses.
    vouched_for_by: Organisation | None = None


def encode(type: str, proof: dict[str, str]) -> str:
    return _base64({"@context": [CONTEXT], "type": [BASE_TYPE, type], "proof": proof})


def read(value: object) -> Presentation:
    """Takes the manual's form, base64 of JSON, and the reference code's, a JSON object."""
    if not value or not isinstance(value, str | dict):
        raise Malformed("A verifiable presentation is required, in base64 or as a JSON object.")
    encoded = value if isinstance(value, str) else _base64(value)
    if len(encoded) > MAX_LENGTH:
        raise Malformed(f"A presentation has at most {MAX_LENGTH} characters in base64.")
    members = Members(_decode(encoded), "A presentation")
    if CONTEXT not in _list(members.get("@context")):
        raise Malformed(f"The presentation's @context must list {CONTEXT}.")
    return Presentation(_own_type(_list(members.get("type"))), members.object("proof"), encoded)


def _own_type(types: list[Any]) -> str:
    others = [name for name in types if name != BASE_TYPE]
    if len(types) != 2 or len(others) != 1 or not isinstance(others[0], str):
        raise Malformed(f"The presentation's type must list {BASE_TYPE} and exactly one more.")
    return others[0]


def _list(value: object) -> list[Any]:
    return value if isinstance(value, list) else []


def _base64(document: dict[str, Any]) -> str:
    return base64.b64encode(json.dumps(document, separators=(",", ":")).encode()).decode()


def _decode(encoded: str) -> object:
    try:
        content = base64.b64decode("".join(encoded.split()), validate=True)
    except ValueError:
        raise Malformed("The presentation is not in standard, padded base64.") from None
    try:
        return strict_json.loads(content)
    except Malformed as error:
        raise Malformed(f"The presentation cannot be read. {error.reason}") from None
