"""SMART's management endpoint: a person ends her own use of an app, and nobody else's.

This is how a guest takes her answer back, because the consent is not hers to revoke.
"""

from django.contrib import messages
from django.db import transaction
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods

from apps_registry.models import Consent
from phr_auth.smart.launch import standing, tokens
from phr_auth.smart.launch.models import Answer, Authorization
from phr_auth.web import people
from records import access
from records.models import Account


@require_http_methods(["GET", "HEAD", "POST"])
@people.signed_in
def my_apps(request: HttpRequest) -> HttpResponse:
    account = people.account(request)
    in_use = _in_use(account)
    if request.method != "POST":
        return render(request, "smart/my_apps.html", {"consents": in_use})
    for consent in in_use:
        if str(consent.pk) == request.POST.get("consent"):
            _stop_using(request, account, consent)
            messages.success(request, _("%(app)s no longer acts for you.") % {"app": consent.app})
    return redirect("smart:my_apps")


def _in_use(account: Account) -> list[Consent]:
    used = Q(pk__in=Answer.objects.live().filter(account=account).values("consent"))
    used |= Q(pk__in=Authorization.objects.live().filter(account=account).values("consent"))
    records = [grant.record_id for grant in access.grants_of(account)]
    found = Consent.objects.filter(used, record__in=records)
    return list(found.select_related("app", "record", "carenet").order_by("app__name", "pk"))


@transaction.atomic
def _stop_using(request: HttpRequest, account: Account, consent: Consent) -> None:
    Answer.objects.filter(account=account, consent=consent).delete()
    own = standing.authorizations().filter(account=account, consent=consent, revoked_at=None)
    for authorization in own:
        tokens.end(people.actor(request), authorization)
