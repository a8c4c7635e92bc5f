"""What the store needs to know about a FHIR resource: its type, id, date and search tokens."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from records.refusals import Malformed

CONTENT_TYPE = "application/fhir+json"
RESOURCE_TYPE = re.compile(r"[A-Z][A-Za-z]{1,63}")
RESOURCE_ID = re.compile(r"[A-Za-z0-9.-]{1,64}")
CODE_ELEMENTS = ("code", "vaccineCode", "medicationCodeableConcept")
DATE_ELEMENTS = (  # The first that a resource has says when it happened.
    *("effectiveDateTime", "effectivePeriod", "effectiveInstant", "occurrenceDateTime"),
    *("performedDateTime", "performedPeriod", "onsetDateTime", "onsetPeriod", "authoredOn"),
    *("whenHandedOver", "period", "start", "started", "startDate", "date", "recordedDate"),
    *("assertedDate", "dateAsserted", "authored", "issued", "created", "sent", "recorded"),
)
DATE = re.compile(r"([0-9]{4})(?:-([0-9]{2})(?:-([0-9]{2})(?:T.*)?)?)?")
MAX_TOKEN = 600  # Characters; an index entry holds about 2,700 bytes.


@dataclass(frozen=True)
class Index:
    """A document's FHIR columns. A token is listed in each form that a search may ask for."""

    fhir_id: str = ""
    categories: list[str] = field(default_factory=list)
    codes: list[str] = field(default_factory=list)
    identifiers: list[str] = field(default_factory=list)
    dated: date | None = None


def type_of(resource: object) -> str:
    name = resource.get("resourceType") if isinstance(resource, dict) else None
    if not isinstance(name, str):
        raise Malformed("A FHIR resource is a JSON object with a resourceType, such as Patient.")
    if not RESOURCE_TYPE.fullmatch(name):
        raise Malformed(f"The resourceType {name[:80]!a} is not a type's name, such as Patient.")
    return name


def index(resource: Mapping[str, Any]) -> Index:
    fhir_id = resource.get("id")
    if not isinstance(fhir_id, str) or not RESOURCE_ID.fullmatch(fhir_id):
        raise Malformed("A resource's id has 1 to 64 letters, digits, dots or hyphens.")
    return Index(
        fhir_id,
        categories=tokens(resource.get("category")),
        codes=tokens([resource[name] for name in CODE_ELEMENTS if name in resource]),
        identifiers=tokens(resource.get("identifier")),
        dated=_when(resource)[1],
    )


def moment_of(resource: Mapping[str, Any]) -> str:
    """When it happened, as the resource writes it; empty if it does not say."""
    return _when(resource)[0]


def _when(resource: Mapping[str, Any]) -> tuple[str, date | None]:
    for name in DATE_ELEMENTS:
        if value := resource.get(name):
            moment = value.get("start") if isinstance(value, dict) else value
            if isinstance(moment, str) and (day := first_day(moment)):
                return moment, day
    return "", None


def first_day(moment: str) -> date | None:
    """A FHIR date may be only a year or a month. A time's day is the one where it happened."""
    parts = DATE.fullmatch(moment)
    try:
        return date(*map(int, parts.groups("1"))) if parts else None
    except ValueError:
        return None


def tokens(element: object) -> list[str]:
    """FHIR's token search: `code`, `system|code`, `system|`, and `|code` for one of no system."""
    if not element:
        return []
    forms: set[str] = set()
    parts = [element]
    for part in parts:  # It grows as we go.
        if isinstance(part, dict):
            if "coding" in part:
                parts.append(part["coding"])
            system, code = part.get("system", ""), part.get("code", part.get("value"))
            if isinstance(code, str) and isinstance(system, str):
                forms.update((code, f"{system}|{code}", f"{system}|"))
        elif isinstance(part, list):
            parts += part
        elif isinstance(part, str):
            forms.update((part, f"|{part}"))
    return sorted([form for form in forms if len(form) <= MAX_TOKEN and form != "|"])
