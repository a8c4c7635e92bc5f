"""What shows in which carenet. It holds for all the versions of a document."""

from itertools import groupby

from django.db import transaction
from django.http import HttpResponse

from phr_auth.indivo import contents, finding, replies, shapes
from phr_auth.indivo.calls import Call
from phr_auth.indivo.replies import element
from records import access as rule
from records import sharing
from records.access import Access, Grant
from records.audit import Action
from records.models import Carenet, CarenetType, Document
from records.refusals import NotFound


def nevershare_set(call: Call) -> HttpResponse:
    """Hides the document from every carenet."""
    sharing.set_never_share(call.actor, finding.document(call), True)
    return replies.ok()


def nevershare_clear(call: Call) -> HttpResponse:
    """Lets it show again where it did before."""
    sharing.set_never_share(call.actor, finding.document(call), False)
    return replies.ok()


def document_carenets(call: Call) -> HttpResponse:
    """`Carenets`: where the document shows."""
    document = finding.document(call)
    showing = [net for net in call.record.carenets.all() if _shows(call, document, net)]
    finding.disclose(call, Action.LIST, document)
    return replies.xml(shapes.carenets(showing, call.record_id))


def placement_add(call: Call) -> HttpResponse:
    """Places the document in the carenet. Marked as never to share: 404."""
    document = finding.document(call)
    if document.never_share:
        raise NotFound("The document is marked as never to be shared.")
    sharing.place(call.actor, call.carenet, document, True)
    return replies.ok()


def placement_exclude(call: Call) -> HttpResponse:
    """Keeps the document out of the carenet, even if its type is shared there."""
    sharing.place(call.actor, call.carenet, finding.document(call), False)
    return replies.ok()


def placement_revert(call: Call) -> HttpResponse:
    """Lets the document's type decide again."""
    sharing.place(call.actor, call.carenet, finding.document(call), None)
    return replies.ok()


def autoshare_list(call: Call) -> HttpResponse:
    """`Carenets` that share `type`."""
    types = contents.spellings(call.required("type"))
    sharing_it = call.record.carenets.filter(types__type__in=types).distinct()
    return replies.xml(shapes.carenets(sharing_it, call.record_id))


def autoshare_list_all(call: Call) -> HttpResponse:
    """`DocumentSchemas`: each shared type with its carenets."""
    shared = CarenetType.objects.filter(carenet__record=call.record).select_related("carenet")
    schemas = [
        element("DocumentSchema", {"type": type}, *(shapes.carenet(row.carenet) for row in rows))
        for type, rows in groupby(shared.order_by("type", "carenet__name"), lambda row: row.type)
    ]
    return replies.xml(element("DocumentSchemas", None, *schemas))


@transaction.atomic
def autoshare_set(call: Call) -> HttpResponse:
    """Shares every document of `type` with the carenet, future ones too."""
    likeliest, *others = contents.spellings(call.required("type"))
    in_use = [type for type in others if rule.documents(call.access).filter(type=type).exists()]
    for type in (likeliest, *in_use):
        sharing.share_type(call.actor, call.carenet, type)
    return replies.ok()


@transaction.atomic
def autoshare_unset(call: Call) -> HttpResponse:
    """Stops sharing `type` with the carenet."""
    for type in contents.spellings(call.required("type")):
        sharing.share_type(call.actor, call.carenet, type, shared=False)
    return replies.ok()


def _shows(call: Call, document: Document, carenet: Carenet) -> bool:
    as_guest = Access(call.actor, (Grant(carenet.record_id, carenet.pk),))
    return rule.documents(as_guest).filter(pk=document.pk).exists()
