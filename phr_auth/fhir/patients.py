"""What a record takes from its Patient resource, and what stands in where it has none."""

import uuid
from typing import Any
from uuid import UUID

from phr_auth.fhir import periods
from phr_auth.fhir.codec import Resource
from phr_auth.fhir.references import listed
from records.access import FhirUser
from records.models import Record

MAX_LABEL = 200
MAX_IDENTIFIER = 255


def record_id_for(patient_id: str) -> UUID:
    """The Patient's id if that is a UUID, as records write theirs; else a new one."""
    try:
        parsed = UUID(patient_id)
    except ValueError:
        return uuid.uuid4()
    return parsed if str(parsed) == patient_id else uuid.uuid4()


def label_of(patient: Resource) -> str:
    names = [name for name in listed(patient.get("name")) if isinstance(name, dict)]
    names.sort(key=lambda name: name.get("use") not in ("official", "usual"))
    label = next(filter(None, map(_spelled, names)), f"Patient {patient['id']}")
    return label[:MAX_LABEL]


def identifiers_of(patient: Resource) -> set[tuple[str, str]]:
    """The (system, value) pairs that can name a record."""
    given = [item for item in listed(patient.get("identifier")) if isinstance(item, dict)]
    pairs = [(item.get("system"), item.get("value")) for item in given if item.get("use") != "old"]
    return {(str(system), str(value)) for system, value in pairs if _fits(system) and _fits(value)}


def stand_in(record: Record) -> Resource:
    """A record's id is a Patient id from the start, so that an app can write about her."""
    return {
        "resourceType": "Patient",
        "id": record.fhir_id,
        "meta": {"lastUpdated": periods.instant(record.created_at)},
        "name": [{"text": record.label}],
    }


def name_only(user: FhirUser) -> Resource:
    """A token's own `fhirUser`, with nothing that comes from the record."""
    resource: Resource = {"resourceType": user.type, "id": user.id, "name": [{"text": user.name}]}
    if user.type == "RelatedPerson":
        resource["patient"] = {"reference": f"Patient/{user.patient_id}"}
    return resource


def _spelled(name: Resource) -> str:
    parts = [*listed(name.get("given")), *listed(name.get("family"))]
    if not name.get("given") and name.get("text"):
        parts = [name["text"]]
    return " ".join(" ".join(part for part in parts if isinstance(part, str)).split())


def _fits(text: Any) -> bool:
    return isinstance(text, str) and 0 < len(text) <= MAX_IDENTIFIER
