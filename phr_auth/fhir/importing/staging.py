"""Holds the whole input in temporary tables, so that its order and its size do not matter."""

import hashlib
import uuid
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any
from uuid import UUID

from django.db import connection

from phr_auth.fhir import codec, references, subjects, validation
from phr_auth.fhir.codec import Resource
from phr_auth.fhir.importing.copying import Copier
from phr_auth.fhir.importing.reader import Entry
from phr_auth.fhir.importing.stored import LOOKUP, Stored
from phr_auth.fhir.references import Key
from records import resources
from records.documents import Content

BATCH_WEIGHT = 2_000_000  # A resource weighs its length in characters, and ROW_WEIGHT more.
ROW_WEIGHT = 2_000

_CREATE = """
SET LOCAL work_mem = '32MB';
CREATE TEMP TABLE import_input (
    position bigint, place text, bundle text, full_url text, type text COLLATE "C",
    id text COLLATE "C", subject text COLLATE "C", identifiers text[], updated timestamptz,
    digest text, weight int, body text
);
ALTER TABLE import_input ALTER body SET STORAGE EXTERNAL;
CREATE TEMP TABLE import_attached (id text, record uuid);
CREATE INDEX ON import_attached (id);
"""

# Of several with one id, the last updated wins, then the last read. Patients go first.
_ARRANGE = """
CREATE TEMP TABLE import_queue AS
WITH ranked AS (
    SELECT position, type, subject, weight, digest,
        row_number() OVER same_id AS rank, lag(digest) OVER same_id AS digest_before
    FROM import_input
    WINDOW same_id AS (PARTITION BY type, id ORDER BY updated DESC NULLS LAST, position DESC)
)
SELECT position,
    CASE WHEN rank > 1 THEN 'superseded' WHEN type = 'Patient' THEN 'patient' ELSE 'other' END
        AS stage,
    sum(weight) OVER (ORDER BY rank > 1, type <> 'Patient', subject, position) / %s AS batch
FROM ranked WHERE digest IS DISTINCT FROM digest_before;

CREATE INDEX ON import_input (position);
CREATE INDEX ON import_queue (stage, batch);
CREATE INDEX ON import_queue (position);
ANALYZE import_input (position), import_queue (stage, batch);
-- The real tables outgrow their statistics in here, and a plan made early must not scan them.
SET LOCAL enable_seqscan = off;
SET LOCAL jit = off;
"""

# With what the store holds. No other batch writes the same resource, so this can be read ahead.
_NEXT_BATCH = f"""
SELECT batch, position, place, bundle, wanted.type, wanted.id, body,
    record.fhir_id, record.id::text, stored.*
FROM import_queue JOIN import_input AS wanted USING (position)
LEFT JOIN LATERAL ({LOOKUP}) AS stored ON true
LEFT JOIN LATERAL (
    SELECT fhir_id, id FROM records_record
    WHERE fhir_id = substr(subject, length('Patient/') + 1) COLLATE "default" LIMIT 1
) AS record ON true
WHERE stage = %s AND batch = (SELECT min(batch) FROM import_queue WHERE stage = %s AND batch > %s)
ORDER BY position
"""

_NAME = """
CREATE TEMP TABLE import_names AS
SELECT name COLLATE "C", CASE WHEN min(target) = max(target) THEN min(target) END AS target
FROM import_input, concat(type, '/', id) AS target, LATERAL (
    SELECT bundle || ' ' || full_url WHERE full_url <> ''
    UNION ALL SELECT full_url WHERE full_url <> ''
    UNION ALL SELECT 'urn:uuid:' || id WHERE full_url = ''
    UNION ALL SELECT target WHERE full_url = '' AND type = 'Patient'
    UNION ALL SELECT type || '?identifier=' || token FROM unnest(identifiers) AS token
) AS names (name)
GROUP BY 1;
CREATE INDEX ON import_names USING hash (name);
ANALYZE import_names (name);
"""

_DROP = """
DROP TABLE IF EXISTS import_input, import_attached, import_queue, import_names;
SET LOCAL enable_seqscan TO DEFAULT;
"""


@dataclass(slots=True)
class Staged:
    position: int
    place: str
    bundle: str
    key: Key
    resource: Resource
    references: list[Resource]
    text: str  # The resource as JSON, until it is changed.
    stored: Stored | None
    subject_record: tuple[str, str] | None  # A patient's id and her record's, likely its own.
    content: Content = field(init=False)  # From `Store.prepare`.

    def rewrite(self, holder: Resource, member: str, target: str) -> None:
        holder[member], self.text = target, ""


class Staging:
    """Use it inside one transaction."""

    def __init__(self, copier: Copier) -> None:
        self._copier = copier
        self._count = 0
        self._named = False
        _run(_CREATE)

    def add(self, entries: Iterable[Entry]) -> None:
        rows, weight = [], 0
        for entry in entries:
            self._count += 1
            *columns, body = _columns(entry)
            rows.append((self._count, *columns, len(body) + ROW_WEIGHT, body))
            weight += len(body) + ROW_WEIGHT
            if weight > BATCH_WEIGHT:
                self._copier.rows("import_input", rows)
                rows, weight = [], 0
        self._copier.rows("import_input", rows)

    def arrange(self) -> int:
        """Sort what was added into stages and batches. Returns the number of distinct resources."""
        _run(_ARRANGE, BATCH_WEIGHT)
        return int(_run("SELECT count(*) FROM import_queue WHERE stage <> 'superseded'")[0][0])

    def batches(self, stage: str) -> Iterator[list[Staged]]:
        """Each is fetched ahead, so that it can be read while the one before it is written."""
        fetch = self._copier.background.fetch
        following = fetch(_NEXT_BATCH, stage, stage, -1)
        while rows := following():
            following = fetch(_NEXT_BATCH, stage, stage, rows[0][0])
            yield [_staged(row) for row in rows]

    def move(self, items: Collection[Staged], old: str, new: str) -> None:
        if items:
            _run(
                "UPDATE import_queue SET stage = %s WHERE stage = %s AND position = ANY(%s)",
                new,
                old,
                [item.position for item in items],
            )

    def targets(self, names: Collection[str]) -> dict[str, str | None]:
        """The `Type/id` that each name stands for in the input; None if it stands for several."""
        if names and not self._named:
            _run(_NAME)
            self._named = True
        query = "SELECT name, target FROM unnest(%s::text[]) AS name JOIN import_names USING (name)"
        return dict(_run(query, list(names))) if names else {}

    def attach(self, binaries: Collection[tuple[str, UUID]]) -> None:
        self._copier.rows("import_attached", binaries)

    def attached_to(self, ids: Collection[str]) -> list[tuple[str, UUID]]:
        """Each of these Binaries, with each record in which an attachment points at it."""
        return _run("SELECT DISTINCT id, record FROM import_attached WHERE id = ANY(%s)", list(ids))

    def drop(self) -> None:
        _run(_DROP)


def _run(sql: str, *parameters: Any) -> list[Any]:
    with connection.cursor() as cursor:
        cursor.execute(sql, parameters)
        return cursor.fetchall() if cursor.description else []


def _staged(row: tuple[Any, ...]) -> Staged:
    _, position, place, bundle, type, id, body, patient, record, *stored = row
    resource = codec.load(body)
    return Staged(
        position,
        place,
        bundle,
        Key(type, id),
        resource,
        references.find_all(resource),
        body,
        Stored(*stored) if stored[0] else None,
        (patient, record) if record else None,
    )


def _columns(entry: Entry) -> tuple[Any, ...]:
    resource = entry.resource
    updated = _last_updated(resource)
    validation.drop_server_meta(resource)
    if "id" not in resource:
        resource = {"resourceType": resource["resourceType"], "id": _invent_id(entry), **resource}
    body = codec.dump(resource)
    subject = "".join(map(references.text_of, subjects.subjects_of(resource)))[:100]
    identifiers = [t for t in resources.tokens(resource.get("identifier")) if not t.endswith("|")]
    digest = hashlib.sha256(body.encode()).hexdigest()
    names = (entry.place, entry.bundle, entry.full_url, resource["resourceType"], resource["id"])
    return (*names, subject, identifiers, updated, digest, body)


def _invent_id(entry: Entry) -> str:
    """The same on every run, or a second import would add the resource again."""
    if key := references.any_key(entry.full_url):
        return key.id
    try:
        return str(UUID(entry.full_url))
    except ValueError:
        return str(uuid.uuid5(uuid.NAMESPACE_URL, entry.full_url + codec.dump(entry.resource)))


def _last_updated(resource: Resource) -> datetime | None:
    if not (written := resource.get("meta", {}).get("lastUpdated")):
        return None
    try:
        moment = datetime.fromisoformat(written)
        return moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC)
    except (TypeError, ValueError, OverflowError):
        return None
