"""A record's audit trail as Indivo's `Reports`."""

from django.http import HttpResponse

from phr_auth.indivo import audit_entries, audit_filters, finding, paging, replies
from phr_auth.indivo.calls import Call
from phr_auth.indivo.replies import element, leaf
from records import audit
from records.audit import Action
from records.refusals import Malformed

_PAGING = ("limit", "offset", "order_by", "status")
_AGGREGATION = ("group_by", "date_group", "aggregate_by")
_ORDERS = {
    "request_date": "pk",
    "created_at": "pk",
    "function_name": "function_name",
    "principal_email": "principal_email",
    "proxied_by_email": "proxied_by_email",
}


def audit_list(call: Call) -> HttpResponse:
    """`Reports` with an `AuditEntry` for each event, newest first. Takes paging."""
    call.require_every_type("the audit trail")
    filters = {}
    if "document" in call.ids:
        filters["document_id"] = str(finding.version(call).pk)
    if "function" in call.ids:
        filters["function_name"] = call.ids["function"]
    return _report(call, filters)


def audit_query(call: Call) -> HttpResponse:
    """The same, filtered by `document_id`, `external_id`, `function_name`, `principal_email`,
    `proxied_by_email`, `request_date` or `date_range=request_date*start*end`."""
    call.require_every_type("the audit trail")
    given = {name: value for name, value in call.parameters.items() if value}
    if given.keys() & _AGGREGATION:
        raise Malformed(f"This server does not aggregate: leave out {', '.join(_AGGREGATION)}.")
    return _report(call, {name: value for name, value in given.items() if name not in _PAGING})


def _report(call: Call, filters: dict[str, str]) -> HttpResponse:
    page = paging.page(call, _ORDERS, "-request_date")
    events = audit_filters.matching(call, filters)
    summary = {
        "total_document_count": events.count(),
        "limit": page.limit,
        "offset": page.offset,
        "order_by": page.order_by,
    }
    reports = audit_entries.reports(call, list(page.of(events)))
    audit.allowed(call.actor, Action.LIST, call.record_id, detail={"history": True})
    applied = [element("Filter", {"name": name, "value": value}) for name, value in filters.items()]
    query = leaf("QueryParams", element("Filters", None, *applied))
    return replies.xml(element("Reports", None, element("Summary", summary), query, *reports))
