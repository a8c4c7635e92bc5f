"""Decides the record of each staged resource, and has it stored."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from uuid import UUID

from phr_auth.fhir import references, subjects
from phr_auth.fhir.importing import identifiers
from phr_auth.fhir.importing.resolving import resolve
from phr_auth.fhir.importing.staging import Staged, Staging
from phr_auth.fhir.importing.store import Placed, Store, is_other_person
from phr_auth.fhir.importing.stored import find_records, find_stored
from phr_auth.fhir.references import Key
from phr_auth.fhir.subjects import Shared, Unplaceable

MAX_HOPS = 10  # From a resource that names no patient to one that does.
_SKIP_HINT = " Pass --skip-unplaced to import the rest without it."


@dataclass
class Placer:
    staging: Staging
    store: Store
    skip_unplaced: bool
    advance: Callable[[int], object]

    def __post_init__(self) -> None:
        self.report, self.problems = self.store.report, self.store.problems

    def place_all(self) -> None:
        for batch in self.staging.batches("patient"):  # First: another Patient may have them now.
            identifiers.release(batch, self.report.notes)
        for batch in self.staging.batches("patient"):
            self.report.patients += len(batch)
            record_ids = self.store.add_records(batch)
            identifiers.claim(batch, record_ids, self.report.notes, self.store.copier)
            self._place_by_subject(batch)
        for batch in self.staging.batches("other"):
            self._place_by_subject(batch)
        for _ in range(MAX_HOPS):
            if not sum(map(self._place_by_neighbours, self.staging.batches("waiting"))):
                break
        for batch in self.staging.batches("waiting"):
            self._give_up_on(batch)
        for batch in self.staging.batches("superseded"):
            self._require_same_patient(batch)

    def _place_by_subject(self, batch: list[Staged]) -> None:
        unresolved = resolve(batch, self.staging)
        named, unnamed = self._split(self.store.prepare(batch))
        record_ids = _records_of(named)
        placed: list[Placed] = []
        for item, patient in named:
            if patient in record_ids:
                placed.append((item, record_ids[patient]))
            else:
                reason = f"Patient/{patient} is neither in this input nor stored."
                self._unplaced(item, Unplaceable(reason))
        waiting = []
        for item in unnamed:
            if subjects.is_reference_data(item.resource, item.references):
                placed.append((item, None))
            else:
                waiting.append(item)
        self.staging.move(waiting, "other", "waiting")
        self._save(placed, unresolved)

    def _split(self, batch: list[Staged]) -> tuple[list[tuple[Staged, str]], list[Staged]]:
        named, unnamed = [], []
        for item in batch:
            try:
                if patient := subjects.patient_of(item.resource, item.references):
                    named.append((item, patient))
                else:
                    unnamed.append(item)
            except Unplaceable as error:
                self._unplaced(item, error)
        return named, unnamed

    def _place_by_neighbours(self, batch: list[Staged]) -> int:
        """A Provenance goes with what it refers to, and a Binary with what it is attached to."""
        unresolved = resolve(batch, self.staging)
        batch = self.store.prepare(batch)
        stored = find_stored({key for item in batch for key in _neighbours(item)})
        impersonal = {key for key, found in stored.items() if found.record_id is None}
        attached: dict[Key, set[UUID]] = defaultdict(set)
        for binary, record_id in self.staging.attached_to([item.key.id for item in batch]):
            attached[Key("Binary", binary)].add(record_id)
        placed: list[Placed] = []
        shared = []
        for item in batch:
            owners = {stored[key].record_id for key in _neighbours(item) if key in stored}
            owners = (owners | attached[item.key]) - {None}
            if len(owners) == 1:
                placed.append((item, owners.pop()))
            elif owners:
                shared.append(item)
                self._unplaced(item, Shared())
            elif subjects.is_reference_data(item.resource, item.references, impersonal):
                placed.append((item, None))
        self.staging.move(shared, "waiting", "left out")
        self.staging.move([item for item, _ in placed], "waiting", "placed")
        self._save(placed, unresolved)
        return len(placed)

    def _save(self, placed: list[Placed], unresolved: dict[int, int]) -> None:
        self.store.save(placed)
        self.staging.attach(
            [(id, record_id) for item, record_id in placed if record_id for id in _binaries(item)]
        )
        self.report.unresolved_references += sum(unresolved.get(i.position, 0) for i, _ in placed)
        self.advance(len(placed))

    def _give_up_on(self, batch: list[Staged]) -> None:
        resolve(batch, self.staging)
        unknown = Unplaceable("It may be about a patient, but nothing tells which.")
        for item in batch:
            of_a_group = any(key.type == "Group" for key in _neighbours(item))
            self._unplaced(item, Shared() if of_a_group else unknown)

    def _unplaced(self, item: Staged, error: Unplaceable) -> None:
        """What is shared is part of nobody's record. Anything else may be, and would be missed."""
        reason = error.reason
        if self.skip_unplaced or isinstance(error, Shared):
            self.report.left_out += 1
            self.report.notes.add(item.place, f"Left out {item.key}. {reason}")
        else:
            self.problems.add(item.place, f"{item.key} fits no record. {reason}{_SKIP_HINT}")
        self.advance(1)

    def _require_same_patient(self, superseded: list[Staged]) -> None:
        """Two files may each have an Observation/1. One must not silently replace the other."""
        resolve(superseded, self.staging)
        named, _ = self._split([item for item in superseded if item.stored])
        record_ids = _records_of(named)
        for item, patient in named:
            winner = item.stored
            assert winner
            if winner.record_id != record_ids.get(patient) or is_other_person(item, winner):
                self.problems.add(item.place, f"The input uses {item.key} for another patient too.")


def _records_of(named: list[tuple[Staged, str]]) -> dict[str, UUID]:
    """By patient id. A query waits for the last batch's writes, so it is the last resort."""
    fetched = {item.subject_record for item, _ in named}
    known = {patient: UUID(record) for patient, record in filter(None, fetched)}
    return known | find_records({patient for _, patient in named} - known.keys())


def _neighbours(item: Staged) -> set[Key]:
    keys = (references.local_key(references.text_of(r)) for r in item.references)
    return {key for key in keys if key}


def _binaries(item: Staged) -> list[str]:
    if not (attachments := references.attachments(item.resource)):
        return []
    keys = (references.local_key(attachment["url"]) for attachment in attachments)
    return [key.id for key in keys if key and key.type == "Binary"]
