"""An app's own documents. The same views serve its storage for one record and for none."""

from django.http import HttpResponse

from phr_auth.indivo import contents, document_shapes, paging, replies
from phr_auth.indivo.app_storage import Storage
from phr_auth.indivo.calls import Call
from phr_auth.indivo.models import AppDocument
from phr_auth.web import inputs
from records.audit import Action
from records.models import Document
from records.refusals import NotFound

_ORDERS = {name: name for name in ("created_at", "id", "label", "size", "type")}


def storage_list(call: Call) -> HttpResponse:
    """`Documents`. Takes `type` and paging."""
    page, storage = paging.page(call, _ORDERS), _storage(call)
    active = paging.status(call) == Document.Status.ACTIVE
    matching = storage.documents if active else storage.documents.none()
    if type := call.optional("type"):
        matching = matching.filter(type__in=contents.spellings(type))
    storage.note(Action.LIST)
    return _list(call, list(page.of(matching.defer("content"))), matching.count())


def storage_read(call: Call) -> HttpResponse:
    """The bytes and the Content-Type that were stored."""
    document = _named(call, with_content=True)
    _storage(call).note(Action.READ)
    return replies.stored(document.content, document.content_type)


def storage_meta(call: Call) -> HttpResponse:
    """`Document`."""
    document = _named(call)
    _storage(call).note(Action.LIST)
    return _meta(document)


def storage_create(call: Call) -> HttpResponse:
    """Stores the body. `Document`."""
    return _meta(_storage(call).add(contents.of(call)))


def storage_put(call: Call) -> HttpResponse:
    """Stores the body under the external id, over what was there. `Document`."""
    return _meta(_storage(call).put(call.external_id, contents.of(call)))


def storage_overwrite(call: Call) -> HttpResponse:
    """Overwrites the document with the body; an unknown id makes a new one. `Document`."""
    try:
        document = _named(call)
    except NotFound:
        return storage_create(call)
    _storage(call).overwrite(document, contents.of(call))
    return _meta(document)


def storage_label(call: Call) -> HttpResponse:
    """Sets the label to the body. `Documents` with one entry."""
    document = _named(call)
    _storage(call).set_label(document, contents.line(call))
    return _list(call, [document], 1)


def storage_delete(call: Call) -> HttpResponse:
    """Deletes the document for good."""
    _storage(call).delete(_named(call))
    return replies.ok()


def _storage(call: Call) -> Storage:
    return Storage(call.actor, call.caller.app.pk, call.record_id)


def _named(call: Call, with_content: bool = False) -> AppDocument:
    own = _storage(call).documents
    if "document" in call.ids:
        named = own.filter(pk=inputs.uuid_or_none(call.ids["document"]))  # type: ignore[misc]
    else:
        named = own.filter(external_id=call.external_id)
    if document := (named if with_content else named.defer("content")).first():
        return document
    raise NotFound("The app has no such document here.")


def _meta(document: AppDocument) -> HttpResponse:
    return replies.xml(document_shapes.of_app_document(document))


def _list(call: Call, listed: list[AppDocument], total: int) -> HttpResponse:
    entries = map(document_shapes.of_app_document, listed)
    return replies.xml(document_shapes.documents(entries, call.record_id, total, call.ids["app"]))
