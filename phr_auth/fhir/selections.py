"""The resources of one type that a caller may list, in a stable order."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, NamedTuple
from uuid import UUID

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet, UUIDField, Value
from django.db.models.functions import Cast

from phr_auth.fhir import codec, patients, periods
from phr_auth.fhir.codec import Resource
from phr_auth.fhir.criteria import Criteria
from records import access as rule
from records import audit
from records.access import Access
from records.audit import Action, Mention
from records.models import Document, Record, Version

STAND_IN_SIZE = 300
MAX_COUNTED_RECORDS = 500  # A count over more patients is a statistic. No search names more.


class Row(NamedTuple):
    """Without a document it is a stand-in: the Patient of a record that has none stored."""

    fhir_id: str
    record_id: UUID | None
    updated_at: datetime
    document_id: UUID | None
    version_id: UUID | None
    size: int


@dataclass(frozen=True)
class Selection:
    access: Access
    type: str
    criteria: Criteria
    actions: tuple[rule.Action, ...] = ("s",)  # The scopes must allow each.
    by_record: bool = False  # Keeps a patient's resources together. Not for reference data.

    def rows(self, *, after: str, last: str = "", limit: int) -> list[Row]:
        """Paging by position never repeats or skips a resource, whatever is written meanwhile."""
        span = self._beyond(after, "gt") & self._beyond(last, "lte")
        order = ("record_id", "fhir_id") if self.by_record else ("fhir_id",)
        return [Row(*row) for row in self._query(span).order_by(*order)[:limit]]

    def position(self, row: Row) -> str:
        return f"{row.record_id}/{row.fhir_id}" if self.by_record else row.fhir_id

    def count(self, at_most: int | None = None) -> int:
        parts = [self._documents(), *([self._stand_ins()] if self.type == "Patient" else [])]
        return sum(part.values("pk")[:at_most].count() for part in parts)

    def disclose(self, rows: list[Row], action: Action) -> list[Resource]:
        """The resources themselves, once each record's history says who got them."""
        stored = [
            Mention(row.document_id, row.record_id, self.type) for row in rows if row.document_id
        ]
        stand_ins = Record.objects.in_bulk([row.record_id for row in rows if not row.document_id])
        if stored or not stand_ins:
            audit.disclosed(self.access.actor, action, stored)
        if stand_ins:
            with transaction.atomic():
                for record_id in stand_ins:
                    audit.allowed(self.access.actor, action, record_id)
        return list(_resources(rows, stand_ins))

    def disclose_count(self, shown: list[Row]) -> None:
        """How many results a patient has for one code is health data, even with none of them."""
        counted = self._documents().exclude(record=None).values_list("record", flat=True)
        records = set(counted.distinct()[: MAX_COUNTED_RECORDS + 1])
        if len(records) <= MAX_COUNTED_RECORDS:
            with transaction.atomic():
                for record_id in records - {row.record_id for row in shown}:
                    audit.allowed(self.access.actor, Action.LIST, record_id)

    def _beyond(self, position: str, lookup: Literal["gt", "lte"]) -> Q:
        if not position:
            return Q()
        if not self.by_record:
            return Q(**{f"fhir_id__{lookup}": position})
        record, id = position.split("/")
        records = Q(record__gte=record) if lookup == "gt" else Q(record__lte=record)
        return records & (~Q(record=record) | Q(**{f"fhir_id__{lookup}": id}))

    def _query(self, span: Q) -> QuerySet[Any, Any]:
        columns = ("fhir_id", "record", "updated_at", "pk", "latest", "latest__size")
        stored = self._documents().filter(span).values_list(*columns)
        if self.type != "Patient":
            return stored
        absent = (Cast(Value(None), UUIDField()) for _ in range(2))
        stand_ins = self._stand_ins().filter(span)
        return stored.union(
            stand_ins.values_list("fhir_id", "pk", "created_at", *absent, Value(STAND_IN_SIZE)),
            all=True,
        )

    def _documents(self) -> QuerySet[Document]:
        allowed = rule.documents(self.access, self.actions[0])
        for action in self._stricter_actions():
            allowed &= rule.documents(self.access, action)
        active = allowed.filter(type=self.type, status=Document.Status.ACTIVE).exclude(fhir_id="")
        return active.filter(self.criteria.documents)

    def _stand_ins(self) -> QuerySet[Record]:
        shown = rule.records_showing(self.access, "Patient", self.actions[0])
        for action in self._stricter_actions():
            shown &= rule.records_showing(self.access, "Patient", action)
        resources = Document.objects.filter(record=OuterRef("pk")).exclude(fhir_id="")
        # A list of the whole server has no use for a patient to whom nothing refers.
        if self.access.preauthorised and not self.criteria.named:
            shown = shown.filter(Exists(resources))
        return shown.filter(~Exists(resources.filter(type="Patient")), self.criteria.records)

    def _stricter_actions(self) -> list[rule.Action]:
        first, *others = self.actions
        scopes = [p.actions for p in self.access.permissions if first in p.actions]
        return [action for action in others if not all(action in scope for scope in scopes)]


def within(rows: list[Row], size: int) -> list[Row]:
    """The first rows that fit in this many bytes, and at least one."""
    for count, row in enumerate(rows):
        size -= row.size
        if size < 0:
            return rows[: max(count, 1)]
    return rows


def served(content: bytes, number: int, updated_at: datetime) -> Resource:
    resource = codec.load(content)
    given = resource.get("meta")
    ours = {"versionId": str(number), "lastUpdated": periods.instant(updated_at)}
    resource["meta"] = {**given, **ours} if isinstance(given, dict) else ours
    return resource


def _resources(rows: list[Row], stand_ins: dict[Any, Record]) -> Iterator[Resource]:
    wanted = Version.objects.filter(pk__in=[row.version_id for row in rows if row.version_id])
    versions = {row[0]: row for row in wanted.values_list("pk", "content", "number")}
    for row in rows:
        if row.version_id:
            _, content, number = versions[row.version_id]
            yield served(bytes(content), number, row.updated_at)
        else:
            yield patients.stand_in(stand_ins[row.record_id])
