"""The grid of document types against carenets.

The form says which boxes were ticked when it was shown, and only the difference is saved. A page
that was left open therefore never undoes what somebody changed meanwhile.
"""

from collections import Counter
from dataclasses import dataclass
from urllib.parse import quote, unquote

from django.contrib import messages
from django.db import transaction
from django.db.models import Count
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _

from phr_auth.portal.sharing import controls
from phr_auth.web import inputs, kinds, people
from records import access as rule
from records import sharing
from records.access import Access
from records.models import Carenet, Document, Record

# These can be shared before the record has any.
COMMON_TYPES = (
    *("Patient", "Condition", "AllergyIntolerance", "MedicationRequest", "Immunization"),
    *("Observation", "Encounter"),
)
MAX_TYPES = 200


@dataclass(frozen=True)
class Cell:
    carenet: Carenet
    value: str
    shared: bool


@dataclass(frozen=True)
class Row:
    name: str
    type: str  # Shown only where two types have one name.
    count: int
    cells: list[Cell]


@dataclass(frozen=True)
class Grid:
    rows: list[Row]

    @property
    def ticked(self) -> str:
        return " ".join(cell.value for row in self.rows for cell in row.cells if cell.shared)


def build(access: Access, carenets: list[Carenet]) -> Grid:
    active = rule.documents(access).filter(status=Document.Status.ACTIVE)
    counts = dict(active.values_list("type").annotate(n=Count("pk")).order_by("-n")[:MAX_TYPES])
    shared = {carenet: {row.type for row in carenet.types.all()} for carenet in carenets}
    groups = kinds.by_kind({*COMMON_TYPES, *counts}.union(*shared.values()))
    names = {type_: kinds.type_name(type_) for types in groups.values() for type_ in types}
    uses = Counter(names.values())
    rows = [
        Row(
            name,
            type_ if uses[name] > 1 else "",
            counts.get(type_, 0),
            [Cell(c, f"{c.pk}:{quote(type_)}", type_ in shared[c]) for c in carenets],
        )
        for type_, name in names.items()
    ]
    return Grid(rows)


@controls.change
def save(request: HttpRequest, record: Record) -> HttpResponse:
    before = set(request.POST.get("ticked", "").split(maxsplit=inputs.MAX_FIELDS))
    after = set(request.POST.getlist("share"))
    actor = people.actor(request)
    with transaction.atomic():
        for cell in sorted(before ^ after):
            carenet_id, _colon, type_ = cell.partition(":")
            carenet = controls.carenet_of(record, inputs.uuid_or_none(carenet_id))
            sharing.share_type(actor, carenet, unquote(type_), cell in after)
    messages.success(request, _("Your choices are saved."))
    return controls.back(record)
