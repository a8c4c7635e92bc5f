"""Audit events as Indivo's `AuditEntry`.

The trail stores no URLs, which can hold secrets. An entry's URL is its route, filled in with the
ids that the event names.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from urllib.parse import urlsplit
from uuid import UUID

from django.conf import settings

from phr_auth.indivo import audit_filters, document_shapes
from phr_auth.indivo.calls import Call
from phr_auth.indivo.replies import Xml, element, leaf
from phr_auth.indivo.routes import Route
from records.audit import Action, Protocol
from records.models import AuditEvent

Names = Mapping[tuple[str, UUID], str]


def reports(call: Call, events: Sequence[AuditEvent]) -> list[Xml]:
    named = {document for event in events if (document := _only_document(event))}
    rows = audit_filters.visible_names(call).filter(version__document__in=named).order_by("pk")
    names = {(a, d): x for a, d, x in rows.values_list("app", "version__document", "external_id")}
    meta = leaf("Meta", document_shapes.blank())
    return [element("Report", None, meta, leaf("Item", _entry(e, names))) for e in events]


def _entry(event: AuditEvent, names: Names) -> Xml:
    document = _only_document(event)
    ids = {
        "carenet": event.carenet_id,
        "record": event.record_id,
        "app": (event.detail or {}).get("app") or event.app,
        "document": document,
        "external": document and names.get((event.app, document)),
    }
    basic = {
        "datetime": event.at,
        "view_func": event.operation or event.action,
        "request_successful": event.allowed,
    }
    principals = {
        "effective_principal": event.principal or event.app,
        "proxied_principal": event.app if event.principal else "",
    }
    resources = {f"{'pha' if name == 'app' else name}_id": id or "" for name, id in ids.items()}
    return element(
        "AuditEntry",
        None,
        element("BasicInfo", basic),
        element("PrincipalInfo", principals),
        element("Resources", resources | {"message_id": ""}),
        element("RequestInfo", _request(event, ids)),
        element("ResponseInfo", {"resp_code": _status(event)}),
    )


def _request(event: AuditEvent, ids: Mapping[str, object]) -> dict[str, object]:
    ours = event.protocol in (Protocol.INDIVO, Protocol.DOSSIA)
    route = _routes().get(event.operation) if ours else None
    url = route.path if route else ""
    for name, value in ids.items():
        url = url.replace(f"{{{name}}}", str(value)) if value else url
    return {
        "req_url": url,
        "req_ip_address": event.address,
        "req_domain": urlsplit(settings.PHR_BASE_URL).hostname,
        "req_method": route.method if route else "",
    }


def _status(event: AuditEvent) -> int:
    if event.allowed:
        return 200
    usual = 401 if event.action == Action.AUTHENTICATE else 403
    return int((event.detail or {}).get("status", usual))


def _only_document(event: AuditEvent) -> UUID | None:
    return event.documents[0] if len(event.documents) == 1 else None


@cache
def _routes() -> dict[str, Route]:
    from phr_auth.indivo.table import ROUTES  # The table imports every view, and so this module.

    return {route.name: route for route in reversed(ROUTES)}
