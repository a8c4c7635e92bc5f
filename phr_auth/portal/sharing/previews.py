"""The record as one person, or anybody in one carenet, sees it.

A preview takes the other's grants to the real access rule and renders the pages that she gets.
Its actor stays the person who is looking, so the history never says that the other looked.
"""

from dataclasses import dataclass, replace
from typing import Any
from uuid import UUID

from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe

from phr_auth.portal import links
from phr_auth.portal.reading import browsing
from phr_auth.portal.reading.lines import Links
from phr_auth.portal.sharing import controls
from phr_auth.web import people
from records.access import Access, Grant, grants_of
from records.models import Account, Carenet, Record
from records.refusals import NotFound


@dataclass(frozen=True)
class Viewer:
    heading: str
    access: Access
    links: Links


@require_safe
@controls.controlling
def index(request: HttpRequest, record: Record, **whose: Any) -> HttpResponse:
    viewer = _viewer(request, record, **whose)
    listing = browsing.listing(viewer.access, record.pk, viewer.links, request.GET.dict())
    return controls.show(request, "preview", record, heading=viewer.heading, listing=listing)


@require_safe
@controls.controlling
def document(request: HttpRequest, record: Record, document_id: UUID, **whose: Any) -> HttpResponse:
    viewer = _viewer(request, record, **whose)
    detail = browsing.detail(viewer.access, record.pk, document_id, viewer.links)
    return controls.show(request, "preview", record, heading=viewer.heading, detail=detail)


def _viewer(
    request: HttpRequest, record: Record, carenet: Carenet | None = None, account_id: int = 0
) -> Viewer:
    if carenet:
        heading = _("You are seeing what is shared in “%(carenet)s”.") % {"carenet": carenet.name}
        grants: tuple[Grant, ...] = (Grant(record.pk, carenet.pk),)
    else:
        account = _person(record, account_id)
        heading = _("You are seeing this record as %(name)s sees it.") % {"name": account.name}
        grants = grants_of(account, record.pk)
    where = [record.pk, carenet.pk if carenet else account_id]
    own_links = replace(
        links.to_documents(record.pk),
        index=reverse("portal:preview", args=where),
        document=lambda pk: reverse("portal:preview_document", args=[*where, pk]),
    )
    return Viewer(heading, Access(people.actor(request), grants), own_links)


def _person(record: Record, account_id: int) -> Account:
    known = Q(memberships__carenet__record=record) | Q(shares__record=record)
    account = Account.objects.filter(known, pk=account_id).first()
    if not account:
        raise NotFound(_("This record is not shared with that person."))
    return account
