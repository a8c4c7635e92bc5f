"""What the store already holds under an import's ids."""

from collections.abc import Collection, Iterable
from typing import NamedTuple
from uuid import UUID

from django.db import connection

from phr_auth.fhir.references import Key
from records.models import Record

# A lateral subquery, for a table `wanted` with a type and an id. Its columns are a `Stored`.
# The index serves only its own collation.
LOOKUP = """
SELECT d.id AS document_id, d.record_id, ARRAY[
    (SELECT digest FROM records_version WHERE id = d.latest_id),
    (SELECT digest FROM records_version WHERE document_id = d.id AND creator = ''
        ORDER BY number DESC LIMIT 1)
]::text[] AS digests
FROM records_document AS d
WHERE d.type = wanted.type COLLATE "default" AND fhir_id = wanted.id COLLATE "default"
    AND fhir_id <> ''
LIMIT 1
"""

_BY_KEYS = f"""
SELECT wanted.*, stored.*
FROM unnest(%s::text[], %s::text[]) AS wanted (type, id), LATERAL ({LOOKUP}) AS stored
"""


class Stored(NamedTuple):
    document_id: UUID
    record_id: UUID | None
    # Of the latest version and the latest imported one: a rerun must not undo an app's change.
    digests: list[str | None]


def find_stored(keys: Collection[Key]) -> dict[Key, Stored]:
    with connection.cursor() as cursor:
        cursor.execute(_BY_KEYS, [[key.type for key in keys], [key.id for key in keys]])
        return {Key(type, id): Stored(*rest) for type, id, *rest in cursor.fetchall()}


def find_records(patient_ids: Iterable[str]) -> dict[str, UUID]:
    return dict(Record.objects.filter(fhir_id__in=set(patient_ids)).values_list("fhir_id", "pk"))
