"""Decides the record of each staged resource, and has it stored."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from uuid import UUID

from phr_auth.fhir import references, subjects
from phr_auth.fhir.importing.problems import Problems, Report
from phr_auth.fhir.importing.resolving import resolve
from phr_auth.fhir.importing.staging import Staged, Staging
from phr_auth.fhir.importing.store import Placed, Store, find_records, find_stored, is_other_person
from phr_auth.fhir.references import Key
from phr_auth.fhir.subjects import Unplaceable

MAX_HOPS = 10  # From a resource that names no patient to one that does.
_SKIP_HINT = " Pass --skip-unplaced to import the rest without it."


@dataclass
class Placer:
    staging: Staging
    report: Report
    problems: Problems
    skip_unplaced: bool
    advance: Callable[[int], object]

    def __post_init__(self) -> None:
        self.store = Store(self.report, self.problems)

    def place_all(self) -> None:
        for batch in self.staging.batches("patient"):
            self.report.patients += len(batch)
            self.store.add_records(batch)
            self._place_by_subject(batch)
        for batch in self.staging.batches("other"):
            self._place_by_subject(batch)
        for _ in range(MAX_HOPS):
            if not sum(map(self._place_by_neighbours, self.staging.batches("waiting"))):
                break
        for batch in self.staging.batches("waiting"):
            for item in batch:
                self._unplaced(item, "It may be about a patient, but nothing tells which.")
        for batch in self.staging.batches("superseded"):
            self._require_same_patient(batch)

    def _place_by_subject(self, batch: list[Staged]) -> None:
        unresolved = resolve(batch, self.staging)
        named, unnamed = self._split(batch)
        record_ids = find_records(patient for _, patient in named)
        placed: list[Placed] = []
        for item, patient in named:
            if patient in record_ids:
                placed.append((item, record_ids[patient]))
            else:
                self._unplaced(item, f"Patient/{patient} is neither in this input nor stored.")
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
                self._unplaced(item, error.reason)
        return named, unnamed

    def _place_by_neighbours(self, batch: list[Staged]) -> int:
        """A Provenance goes with what it refers to, and a Binary with what it is attached to."""
        unresolved = resolve(batch, self.staging)
        stored = find_stored({key for item in batch for key in _neighbours(item)})
        impersonal = {key for key, found in stored.items() if found.record_id is None}
        attached: dict[Key, set[UUID]] = defaultdict(set)
        for binary, record_id in self.staging.attached_to([item.key.id for item in batch]):
            attached[Key("Binary", binary)].add(record_id)
        placed: list[Placed] = []
        for item in batch:
            owners = {stored[key].record_id for key in _neighbours(item) if key in stored}
            owners = (owners | attached[item.key]) - {None}
            if len(owners) == 1:
                placed.append((item, owners.pop()))
            elif not owners and subjects.is_reference_data(
                item.resource, item.references, impersonal
            ):
                placed.append((item, None))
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

    def _unplaced(self, item: Staged, reason: str) -> None:
        if self.skip_unplaced:
            self.report.left_out += 1
            self.report.notes.add(item.place, f"Left out {item.key}. {reason}")
        else:
            self.problems.add(item.place, f"{item.key} fits no record. {reason}{_SKIP_HINT}")
        self.advance(1)

    def _require_same_patient(self, superseded: list[Staged]) -> None:
        """Two files may each have an Observation/1. One must not silently replace the other."""
        resolve(superseded, self.staging)
        stored = find_stored({item.key for item in superseded})
        named, _ = self._split(superseded)
        record_ids = find_records(patient for _, patient in named)
        for item, patient in named:
            if (winner := stored.get(item.key)) is None:
                continue
            if winner.record_id != record_ids.get(patient) or is_other_person(item, winner):
                self.problems.add(item.place, f"The input uses {item.key} for another patient too.")


def _neighbours(item: Staged) -> set[Key]:
    keys = (references.local_key(references.text_of(r)) for r in item.references)
    return {key for key in keys if key}


def _binaries(item: Staged) -> list[str]:
    keys = (references.local_key(a["url"]) for a in references.attachments(item.resource))
    return [key.id for key in keys if key and key.type == "Binary"]
