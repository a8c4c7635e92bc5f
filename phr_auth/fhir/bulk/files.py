"""Cuts an export into files, and reads one file a batch at a time."""

from collections.abc import Callable, Iterator
from functools import reduce
from operator import or_

from django.db.models import Q

from phr_auth.fhir import codec, criteria, selections
from phr_auth.fhir.criteria import EVERYTHING, Criteria
from phr_auth.fhir.models import Export
from phr_auth.fhir.selections import Selection
from records.access import Access
from records.audit import Action

# A file is small enough to arrive within the five minutes that a service's token lives.
FILE_RESOURCES = 10_000
FILE_BYTES = 32 * 2**20
FILES_PER_POLL = 25
BATCH_RESOURCES = 500
BATCH_BYTES = 2 * 2**20


def plan_more(export: Export, access: Access) -> None:
    """Each status request does a bounded share of the work, so no background job is needed."""
    planned = len(export.files)
    while export.unplanned and len(export.files) < planned + FILES_PER_POLL:
        type, in_records, after = part = export.unplanned[0]
        selection = _selection(export, access, type, in_records)
        rows = selection.rows(after=after, limit=FILE_RESOURCES + 1)
        fitting = selections.within(rows[:FILE_RESOURCES], FILE_BYTES)
        if len(fitting) < len(rows):
            last = selection.position(fitting[-1])
            export.files.append([*part, last])
            export.unplanned[0] = [type, in_records, last]
            continue
        if rows:
            export.files.append([*part, ""])
        export.unplanned.pop(0)


def batches(
    export: Export, number: int, access: Access, current_access: Callable[[], Access]
) -> Iterator[bytes]:
    """Each batch is audited before it is given, under the access that the caller has by then."""
    type, in_records, after, last = export.files[number]
    while True:
        selection = _selection(export, access, type, in_records)
        rows = selection.rows(after=after, last=last, limit=BATCH_RESOURCES + 1)
        batch = selections.within(rows[:BATCH_RESOURCES], BATCH_BYTES)
        resources = selection.disclose(batch, Action.EXPORT)
        yield "".join(codec.dump(resource) + "\n" for resource in resources).encode()
        if len(batch) == len(rows):
            return
        after, access = selection.position(batch[-1]), current_access()


def _selection(export: Export, access: Access, type: str, in_records: bool) -> Selection:
    """Going by record gives each patient one event in her history, and not one for each batch."""
    wanted = reduce(or_, map(criteria.parse, export.filters.get(type, [[]])))
    existed = Q(created_at__lte=export.started_at)
    wanted &= Criteria(existed, existed)
    if export.since:
        wanted &= Criteria(Q(updated_at__gte=export.since), Q(created_at__gte=export.since))
    wanted &= Criteria(Q(record__isnull=not in_records), EVERYTHING.records)
    return Selection(access, type, wanted, ("s", "r"), by_record=in_records and type != "Patient")
