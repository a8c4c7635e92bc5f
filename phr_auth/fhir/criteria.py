"""Search parameters as filters. They only ever narrow what `records.access` allows."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial, reduce
from operator import and_, or_

from django.db.models import Q

from phr_auth.fhir import periods, references
from phr_auth.fhir.outcomes import Unsupported
from records.access import NOTHING
from records.models import RecordIdentifier
from records.refusals import Malformed

MAX_VALUES = 500  # In one search, over all its parameters.


@dataclass(frozen=True)
class Criteria:
    """One condition, as it applies to documents and to the records that stand in for a Patient."""

    documents: Q
    records: Q
    named: bool = False  # Asks for particular patients.

    def __and__(self, other: "Criteria") -> "Criteria":
        named = self.named or other.named
        return Criteria(self.documents & other.documents, self.records & other.records, named)

    def __or__(self, other: "Criteria") -> "Criteria":
        return Criteria(self.documents | other.documents, self.records | other.records)


EVERYTHING = Criteria(~NOTHING, ~NOTHING)  # An empty Q would vanish from an OR.


def parse(parameters: Iterable[tuple[str, str]]) -> Criteria:
    """Commas are OR, and a repeated parameter is AND."""
    asked = [(name, _split(name, value)) for name, value in parameters]
    if sum(len(values) for _, values in asked) > MAX_VALUES:
        raise Malformed(f"A search may have at most {MAX_VALUES} values.")
    return reduce(and_, (_builder(name)(values) for name, values in asked), EVERYTHING)


def by_id(ids: list[str]) -> Criteria:
    return Criteria(Q(fhir_id__in=ids), Q(fhir_id__in=ids), named=True)


def _builder(name: str) -> Callable[[list[str]], Criteria]:
    if name not in PARAMETERS:
        raise Unsupported(unsupported(name))
    return PARAMETERS[name][1]


def unsupported(name: str) -> str:
    return f"The search parameter {name[:80]} is not supported. These are: {', '.join(PARAMETERS)}."


def require_ignorable(name: str) -> None:
    """R4 search: even a lenient server refuses a modifier or a named query that it lacks."""
    parameter, colon, modifier = name.partition(":")
    if parameter == "_query":
        raise Unsupported("Named queries (_query) are not supported.")
    if colon and parameter in PARAMETERS:
        raise Unsupported(f"The modifier in {parameter}:{modifier[:80]} is not supported.")


def _split(name: str, text: str) -> list[str]:
    values = [""]
    for piece in re.split(r"(\\[,|$\\]|,)", text):
        if piece == ",":
            values.append("")
        else:
            values[-1] += piece[1] if re.fullmatch(r"\\[,|$\\]", piece) else piece
    if name in PARAMETERS and not all(values):
        # FHIR would ignore it, and so answer an unfilled `patient=` with every patient.
        raise Malformed(f"The search parameter {name} has an empty value.")
    return values


def _by_patient(values: list[str]) -> Criteria:
    ids = []
    for value in values:
        key = references.local_key(value if "/" in value else f"Patient/{value}")
        if not key or key.type != "Patient":
            raise Unsupported(f"Name a Patient on this server, as Patient/<id>, not {value[:80]}.")
        ids.append(key.id)
    return Criteria(Q(record__fhir_id__in=ids), Q(fhir_id__in=ids), named=True)


def _by_token(column: str, tokens: list[str]) -> Criteria:
    return Criteria(Q(**{f"{column}__overlap": tokens}), NOTHING)


def _by_identifier(tokens: list[str]) -> Criteria:
    held = RecordIdentifier.objects.filter(reduce(or_, map(_identifier, tokens)))
    return Criteria(Q(identifiers__overlap=tokens), Q(pk__in=held.values("record")), named=True)


def _identifier(token: str) -> Q:
    system, bar, value = token.partition("|")
    if not bar:
        return Q(value=token)
    return Q(system=system, value=value) if value else Q(system=system)


def _by_last_updated(values: list[str]) -> Criteria:
    return Criteria(
        reduce(or_, (_in_time("updated_at", value) for value in values)),
        reduce(or_, (_in_time("created_at", value) for value in values)),
    )


def _in_time(column: str, value: str) -> Q:
    prefix, moment = (value[:2], value[2:]) if value[:2].isalpha() else ("eq", value)
    start, end = periods.period_of("_lastUpdated", moment)
    before, after = Q(**{f"{column}__lt": start}), Q(**{f"{column}__gte": end})
    from_start, until_end = Q(**{f"{column}__gte": start}), Q(**{f"{column}__lt": end})
    rules = {
        **{"eq": from_start & until_end, "ne": before | after, "ge": from_start, "le": until_end},
        **{"gt": after, "sa": after, "lt": before, "eb": before},
    }
    if prefix not in rules:
        raise Unsupported(f"The prefix {prefix} is not supported. These are: {', '.join(rules)}.")
    return rules[prefix]


# Each with its type, for the capability statement.
PARAMETERS: dict[str, tuple[str, Callable[[list[str]], Criteria]]] = {
    "_id": ("token", by_id),
    "patient": ("reference", _by_patient),
    "subject": ("reference", _by_patient),
    "identifier": ("token", _by_identifier),
    "category": ("token", partial(_by_token, "categories")),
    "code": ("token", partial(_by_token, "codes")),
    "_lastUpdated": ("date", _by_last_updated),
}
