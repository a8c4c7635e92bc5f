from typing import Any
from uuid import UUID

from django.http import HttpResponse
from django.urls import reverse
from django.utils import translation
from django.utils.translation import gettext as _

from apps_registry.models import SsoKey
from phr_auth.portal.reading import browsing, downloads
from phr_auth.portal.reading.lines import Links
from phr_auth.sso import cookies, dossiers, replies, visits
from phr_auth.sso.models import Dossier, Visit
from phr_auth.sso.replies import Scene
from phr_auth.web import inputs
from records.access import Access
from records.audit import Action
from records.refusals import Forbidden


@replies.route(Action.LIST, "GET")
def index(scene: Scene, dossier_id: UUID) -> HttpResponse:
    visit, access = _resume(scene, dossier_id)
    query = dict(inputs.query_pairs(scene.request))
    listing = browsing.listing(access, visit.dossier.record_id, _links(dossier_id), query)
    return _page(visit, access, listing=listing)


@replies.route(Action.READ, "GET")
def document(scene: Scene, dossier_id: UUID, document_id: UUID) -> HttpResponse:
    visit, access = _resume(scene, dossier_id)
    detail = browsing.detail(access, visit.dossier.record_id, document_id, _links(dossier_id))
    return _page(visit, access, detail=detail)


@replies.route(Action.READ, "GET")
def download(scene: Scene, dossier_id: UUID, version_id: UUID) -> HttpResponse:
    visit, access = _resume(scene, dossier_id)
    return downloads.download(access, visit.dossier.record_id, version_id)


@replies.route(Action.OPEN, "POST")
def close(scene: Scene, dossier_id: UUID) -> HttpResponse:
    """Needs no CSRF token: a forger must know the dossier's id, and could only close it."""
    _visit(scene, dossier_id).delete()
    text = _("To see it again, open it from your own system.")
    return replies.page("web/message.html", {"title": _("The dossier is closed"), "text": text})


def _resume(scene: Scene, dossier_id: UUID) -> tuple[Visit, Access]:
    visit = _visit(scene, dossier_id)
    return visit, visits.resume(scene.actor, visit)


def _visit(scene: Scene, dossier_id: UUID) -> Visit:
    visit = visits.find(dossier_id, cookies.read(scene.request, cookies.VISIT))
    if not visit:
        hospital = Dossier.objects.filter(pk=dossier_id).values("app")
        keys = SsoKey.objects.filter(app__in=hospital, revoked_at=None)
        scene.frame_ancestors = [
            site for sites in keys.values_list("frame_ancestors", flat=True) for site in sites
        ]
        raise Forbidden(
            _("You have no open session for it. Open the dossier again from your own system."),
            private=f"The browser has no live session for dossier {dossier_id}.",
        )
    scene.frame_ancestors = visit.key.frame_ancestors
    scene.actor = dossiers.acting_as(scene.actor, visit.key.app, visit.professional)
    if visit.professional.locale:
        translation.activate(visit.professional.locale)
    return visit


def _links(dossier_id: UUID) -> Links:
    return Links(
        index=reverse("sso:dossier", args=[dossier_id]),
        document=lambda pk: reverse("sso:document", args=[dossier_id, pk]),
        download=lambda pk: reverse("sso:download", args=[dossier_id, pk]),
    )


def _page(visit: Visit, access: Access, **content: Any) -> HttpResponse:
    context = {"visit": visit, "partial": not visits.sees_all(access), **content}
    return replies.page("sso/dossier.html", context)
