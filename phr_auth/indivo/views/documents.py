"""A record's documents, read whole or through a carenet."""

from django.db import IntegrityError, transaction
from django.http import HttpResponse

from phr_auth.indivo import contents, document_shapes, finding, paging, replies, writing
from phr_auth.indivo.calls import Call
from phr_auth.indivo.models import DocumentName
from phr_auth.indivo.replies import element, leaf
from records import access as rule
from records import documents
from records.audit import Action
from records.models import Document
from records.refusals import Conflict

_ORDERS = {
    "created_at": "latest__created_at",
    "id": "latest",
    "label": "label",
    "size": "latest__size",
    "type": "type",
}
_VERSION_ORDERS = {"created_at": "number", "id": "pk", "size": "size", "type": "type"}


def document_list(call: Call) -> HttpResponse:
    """`Documents`: the latest version of each. Takes `type` and paging."""
    page = paging.page(call, _ORDERS)
    matching = rule.documents(call.access, "s").filter(status=paging.status(call))
    if type := call.optional("type"):
        matching = matching.filter(type__in=contents.spellings(type))
    rows = matching.select_related("latest")
    listed = list(page.of(rows.defer("latest__content", "categories", "codes", "identifiers")))
    entries = document_shapes.of_versions([(document, document.latest) for document in listed])
    finding.disclose(call, Action.LIST, *listed)
    return replies.xml(document_shapes.documents(entries, call.record_id, matching.count()))


def document_read(call: Call) -> HttpResponse:
    """The bytes and the Content-Type that were stored."""
    return replies.stored(*finding.content(call))


def document_meta(call: Call) -> HttpResponse:
    """`Document`."""
    version = finding.version(call)
    finding.disclose(call, Action.LIST, version.document)
    return replies.xml(document_shapes.of_version(version.document, version))


def document_versions(call: Call) -> HttpResponse:
    """`Documents`: every version. Takes paging."""
    page, document = paging.page(call, _VERSION_ORDERS), finding.document(call)
    chain = rule.versions(call.access).filter(
        document=document, document__status=paging.status(call)
    )
    entries = document_shapes.of_versions([(document, v) for v in page.of(chain.defer("content"))])
    finding.disclose(call, Action.LIST, document)
    return replies.xml(document_shapes.documents(entries, call.record_id, chain.count()))


def document_create(call: Call) -> HttpResponse:
    """Stores the body. `Document`. An external id that is in use: 400."""
    access = call.admin_access() if call.is_admin else call.access
    content = writing.checked(call)
    with transaction.atomic():
        document = documents.create(access, call.record.pk, content)
        _name(call, document)
    return replies.xml(document_shapes.of_version(document, document.latest))


def document_replace(call: Call) -> HttpResponse:
    """Stores the body as the next version, under a new id. `Document`. Already replaced: 400."""
    access = call.admin_access() if call.is_admin else call.access
    replaced = finding.version(call, access)
    content = writing.checked(call, replaced.document)
    with transaction.atomic():
        document = documents.replace(access, replaced.document_id, content, expected=replaced.pk)
        _name(call, document)
    return replies.xml(document_shapes.of_version(document, document.latest))


def document_label(call: Call) -> HttpResponse:
    """Sets the label to the body, at most 100 characters. `Documents` with one entry."""
    version = finding.version(call)
    document = documents.set_label(call.access, version.document_id, contents.line(call))
    entry = document_shapes.of_version(document, version)
    return replies.xml(document_shapes.documents([entry], call.record_id, 1))


def document_set_status(call: Call) -> HttpResponse:
    """Takes `status` (`active`, `void` or `archived`) and `reason`."""
    document, status = finding.document(call), call.required("status")
    writing.require_patient_stays(document, status)
    documents.set_status(call.access, document.pk, status, call.required("reason"))
    return replies.ok()


def document_status_history(call: Call) -> HttpResponse:
    """`DocumentStatusHistory`, newest first."""
    version = finding.version(call)
    changes = [
        element(
            "DocumentStatus", {"by": c.by, "at": c.at, "status": c.status}, leaf("reason", c.reason)
        )
        for c in version.document.status_changes.order_by("-pk")
    ]
    finding.disclose(call, Action.LIST, version.document)
    return replies.xml(element("DocumentStatusHistory", {"document_id": version.pk}, *changes))


def _name(call: Call, document: Document) -> None:
    """Give the new version the external id that the path holds, if any."""
    if not call.external_id:
        return
    try:
        DocumentName.objects.create(
            app=call.caller.app,
            record=call.record,
            external_id=call.external_id,
            version=document.latest,
        )
    except IntegrityError:
        raise Conflict("The app already uses this external id in this record.") from None
