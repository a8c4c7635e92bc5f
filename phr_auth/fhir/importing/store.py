"""Writes placed resources to the document store, a batch at a time."""

import hashlib
import os
from collections.abc import Iterator
from dataclasses import dataclass
from uuid import UUID

from phr_auth.fhir import codec, patients
from phr_auth.fhir.importing.copying import Copier
from phr_auth.fhir.importing.problems import Problems, Report
from phr_auth.fhir.importing.staging import Staged
from phr_auth.fhir.importing.stored import Stored, find_records
from records import audit, documents, resources
from records.access import Actor
from records.audit import Mention
from records.documents import Content
from records.models import AuditEvent, Carenet, Document, Record, Version
from records.ownership import DEFAULT_CARENETS
from records.refusals import TooLarge
from records.resources import Index

IMPORTER = Actor(audit.Protocol.COMMAND, operation="import_fhir")

Placed = tuple[Staged, UUID | None]  # With its record; None for reference data.


def is_other_person(item: Staged, stored: Stored) -> bool:
    """A new name or a corrected date of birth is an update. Both at once is somebody else."""
    if item.key.type != "Patient":
        return False
    contents = Document.objects.values_list("latest__content", flat=True)
    before = codec.load(bytes(contents.get(pk=stored.document_id)))
    return all(
        element in before and item.resource.get(element, before[element]) != before[element]
        for element in ("name", "birthDate")
    )


@dataclass
class Store:
    copier: Copier
    report: Report
    problems: Problems

    def add_records(self, batch: list[Staged]) -> dict[str, UUID]:
        """A record for each of these Patients that has none. Returns the records of all."""
        known = find_records(item.key.id for item in batch)
        new = [_record_for(item) for item in batch if item.key.id not in known]
        self.copier.models(new)
        self.copier.models([Carenet(record_id=r.pk, name=n) for r in new for n in DEFAULT_CARENETS])
        self.report.new_records += len(new)
        return known | {record.fhir_id: record.pk for record in new}

    def prepare(self, batch: list[Staged]) -> list[Staged]:
        """The ones that can be saved. This needs no database, which may still be writing."""
        ready = []
        for item in batch:
            try:
                item.content = codec.content_of(item.resource, item.text)
                ready.append(item)
            except TooLarge as error:
                self.problems.add(item.place, error.reason)
        return ready

    def save(self, placed: list[Placed]) -> None:
        new: list[tuple[Mention, Content]] = []
        changed: dict[UUID, Content] = {}
        ids = _neighbouring_ids(len(placed))
        for item, record_id in placed:
            content = item.content
            self.report.reference_data += record_id is None
            if (before := item.stored) is None:
                new.append((Mention(next(ids), record_id, content.type), content))
            elif before.record_id != record_id:
                self.problems.add(item.place, f"{item.key} is stored, but {_whose(before)}.")
            elif _digest(content) in before.digests:
                self.report.unchanged += 1
            elif is_other_person(item, before):
                reason = f"{item.key} is stored with another name and another date of birth."
                self.problems.add(item.place, reason)
            else:
                changed[before.document_id] = content
        written = _update(self.copier, changed) if changed else []
        _insert(self.copier, new)
        _audit(self.copier, [*(document for document, _ in new), *written])
        self.report.created += len(new)
        self.report.updated += len(changed)
        self.copier.check_constraints()


def _record_for(item: Staged) -> Record:
    label = patients.label_of(item.resource)
    return Record(id=patients.record_id_for(item.key.id), fhir_id=item.key.id, label=label)


def _neighbouring_ids(count: int) -> Iterator[UUID]:
    """Random, but with one start, so that a batch lands on a few pages of each index."""
    start, ends = os.urandom(4), os.urandom(12 * count)
    for at in range(0, len(ends), 12):
        yield UUID(bytes=start + ends[at : at + 12], version=4)


def _whose(stored: Stored) -> str:
    return f"in record {stored.record_id}" if stored.record_id else "as reference data"


def _insert(copier: Copier, new: list[tuple[Mention, Content]]) -> None:
    """As `documents.draft` would make each, without the cost of two model instances for each."""
    document, version = documents.draft(IMPORTER, None, Content(b"", resources.CONTENT_TYPE))
    rows = [(mention.pk.hex, mention.record_id, content) for mention, content in new]
    copier.like(
        document,
        ["id", "latest_id", "record_id", "type", *vars(Index())],
        ((id, id, record, c.type, *vars(c.index).values()) for id, record, c in rows),
    )
    copier.like(
        version,
        ["id", "document_id", "type", "content", "size", "digest"],
        ((id, id, c.type, _as_bytea(c), len(c.data), _digest(c)) for id, _, c in rows),
    )


def _audit(copier: Copier, written: list[Mention]) -> None:
    if written:
        events = audit.by_record(IMPORTER, audit.Action.IMPORT, written)
        table = f"{AuditEvent._meta.db_table} ({', '.join(events[0])})"
        copier.rows(table, (event.values() for event in events))


def _as_bytea(content: Content) -> str:
    """Postgres' escape format is half as long as hex, but is recoded to the database's encoding."""
    if not content.data.isascii():
        return f"\\x{content.data.hex()}"
    return content.data.decode().replace("\\", "\\\\")


def _digest(content: Content) -> str:
    return hashlib.sha256(content.data).hexdigest()


def _update(copier: Copier, contents: dict[UUID, Content]) -> list[Mention]:
    changed = list(Document.objects.select_for_update(no_key=True).filter(pk__in=contents))
    latest = Version.objects.filter(pk__in=[document.latest_id for document in changed])
    numbers = dict(latest.values_list("document", "number"))
    copier.models(
        [documents.draft_next(d, IMPORTER, contents[d.pk], numbers[d.pk] + 1) for d in changed]
    )
    Document.objects.bulk_create(
        changed,
        update_conflicts=True,
        unique_fields=["id"],
        update_fields=["latest", "updated_at", *vars(Index())],
    )
    return [Mention(document.pk, document.record_id, document.type) for document in changed]
