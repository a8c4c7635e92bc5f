"""The sharing tab: the carenets, the grid, the exceptions and the guardians."""

from django.db.models import Prefetch
from django.http import HttpRequest, HttpResponse
from django.views.decorators.http import require_safe

from apps_registry.models import Consent
from phr_auth.accounts import invitations
from phr_auth.portal.sharing import controls, exceptions, grid
from phr_auth.web import people
from records.models import Record


@require_safe
@controls.controlling
def page(request: HttpRequest, record: Record) -> HttpResponse:
    access = people.access_to(request, record.pk)
    standing = Prefetch("consents", Consent.objects.standing().select_related("app"))
    carenets = list(record.carenets.prefetch_related("members__account", "types", standing))
    return controls.show(
        request,
        "overview",
        record,
        carenets=carenets,
        grid=grid.build(access, carenets),
        exceptions=exceptions.page_of(access, record, request.GET.get("page")),
        shares=record.shares.select_related("account").order_by("created_at"),
        invitations=invitations.pending(record, None),
        owns=record.owner_id == request.user.pk,
    )
