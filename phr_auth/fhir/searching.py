"""Search within one type."""

from dataclasses import dataclass, replace
from urllib.parse import urlencode

from django.http import HttpResponse

from phr_auth.fhir import callers, criteria, outcomes, selections
from phr_auth.fhir.codec import Resource
from phr_auth.fhir.endpoints import Call, Parameters, without_format
from phr_auth.fhir.outcomes import Unsupported, WrongMediaType
from phr_auth.fhir.references import base_url
from phr_auth.fhir.selections import Selection
from phr_auth.web import inputs
from records.audit import Action
from records.refusals import Malformed

DEFAULT_COUNT = 100
MAX_COUNT = 1000
MAX_PAGE_BYTES = 8 * 2**20
MAX_FREE_TOTAL = 10_000  # A larger total is counted only on request.

_CHOICES = {
    "_total": ("none", "estimate", "accurate"),
    "_summary": ("count", "false"),
    "_sort": ("_id",),
}
_CONTROLS = ("_count", "_after", *_CHOICES)


@dataclass(frozen=True)
class Query:
    filters: Parameters
    controls: dict[str, str]
    ignored: list[str]

    @property
    def count(self) -> int:
        text = self.controls.get("_count", str(DEFAULT_COUNT))
        if (count := inputs.number_or_none(text, most_digits=19)) is None:
            raise Malformed("_count must be a whole number, 0 or more.")
        return 0 if self.controls.get("_summary") == "count" else min(count, MAX_COUNT)

    def url(self, type: str, **controls: str) -> str:
        query = urlencode([*self.filters, *(self.controls | controls).items()])
        return f"{base_url()}/{type}{'?' * bool(query)}{query}"


def search(call: Call, type: str) -> HttpResponse:
    callers.require_scope(call.access, type, "s")
    query = _query(call)
    selection = Selection(call.access, type, criteria.parse(query.filters))
    after, count = query.controls.get("_after", ""), query.count
    found = selection.rows(after=after, limit=count + 1) if count else []
    page = selections.within(found[:count], MAX_PAGE_BYTES)
    links = [{"relation": "self", "url": query.url(type)}]
    if more := len(found) > len(page):
        links.append({"relation": "next", "url": query.url(type, _after=page[-1].fhir_id)})
    total = len(page) if count and not after and not more else _total(selection, query)
    if total and total > len(page) and (selection.criteria.named or not page):
        selection.disclose_count(page)
    entries = [*map(_match, selection.disclose(page, Action.LIST)), *_warnings(query)]
    bundle = {"resourceType": "Bundle", "type": "searchset", "total": total, "link": links}
    bundle["entry"] = entries or None  # FHIR's JSON has no empty arrays.
    return outcomes.reply({name: value for name, value in bundle.items() if value is not None})


def search_by_form(call: Call, type: str) -> HttpResponse:
    body = inputs.body(call.request)
    if body and call.request.content_type != inputs.FORM:
        raise WrongMediaType(f"Send the search parameters as {inputs.FORM}.")
    parameters = [*call.parameters, *without_format(inputs.pairs(body))]
    return search(replace(call, parameters=parameters), type)


def _query(call: Call) -> Query:
    filters, controls, ignored = [], [], []
    for name, value in call.parameters:
        if name in criteria.PARAMETERS:
            filters.append((name, value))
        elif name in _CHOICES and value not in _CHOICES[name]:
            ignored.append(f"{name} can only be {' or '.join(_CHOICES[name])}.")
        elif name in _CONTROLS:
            controls.append((name, value))
        else:
            criteria.require_ignorable(name)
            ignored.append(criteria.unsupported(name))
    if ignored and not call.prefers("handling=lenient"):
        raise Unsupported(ignored[0])
    return Query(filters, inputs.unique(controls), ignored)


def _total(selection: Selection, query: Query) -> int | None:
    if query.controls.get("_total") == "accurate" or not query.count:
        return selection.count()
    if query.controls.get("_total") == "none":
        return None
    total = selection.count(at_most=MAX_FREE_TOTAL + 1)
    return total if total <= MAX_FREE_TOTAL else None


def _match(resource: Resource) -> Resource:
    url = f"{base_url()}/{resource['resourceType']}/{resource['id']}"
    return {"fullUrl": url, "resource": resource, "search": {"mode": "match"}}


def _warnings(query: Query) -> list[Resource]:
    if not query.ignored:
        return []
    warning = outcomes.outcome("warning", "not-supported", *query.ignored)
    return [{"resource": warning, "search": {"mode": "outcome"}}]
