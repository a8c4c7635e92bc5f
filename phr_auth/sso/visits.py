"""Opening, resuming and ending a professional's session in a dossier."""

from dataclasses import dataclass, replace
from datetime import timedelta
from uuid import UUID

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from apps_registry import consents, single_use
from apps_registry.models import SsoKey
from phr_auth.sso import dossiers
from phr_auth.sso.models import Dossier, Visit
from phr_auth.sso.signatures import SignedQuery
from records import audit, tokens
from records.access import Access, Actor, Grant
from records.refusals import Forbidden

SINGLE_USE = timedelta(hours=24)
IDLE = timedelta(minutes=30)
LONGEST = timedelta(hours=8)
TICKET_LIFE = timedelta(minutes=5)
USED = gettext_noop("This link has been used. Open the dossier again from your own system.")


@dataclass(frozen=True)
class Entry:
    """The secrets of a new visit. Only the browser keeps them."""

    visit: Visit
    cookie: str
    ticket: str = ""


def single_use_values(query: SignedQuery, key: SsoKey) -> list[tuple[str, str, str]]:
    """The MAC too, because a relabelled URL can show another nonce under the same MAC."""
    return [("sso mac", "", query.mac), ("sso nonce", key.key, query.values["nonce"])]


def begin(actor: Actor, query: SignedQuery, key: SsoKey, browser: str, *, framed: bool) -> Entry:
    with transaction.atomic():
        _spend(query, key)
        professional = dossiers.professional_for(key.app, query.values)
        actor = dossiers.acting_as(actor, key.app, professional)
        dossier = dossiers.dossier_for(actor, key.app, query.values["clientid"])
        if consents.grants(key.app_id, dossier.record_id):
            visit = Visit(key=key, professional=professional, dossier=dossier)
            entry = _seat(visit, browser, ticket=tokens.generate() if framed else "")
            audit.allowed(actor, audit.Action.OPEN, dossier.record_id)
            return entry
    raise _withdrawn(dossier)  # Outside the transaction: the URL stays spent.


def find(dossier_id: UUID, cookies: list[str]) -> Visit | None:
    digests = [tokens.digest(cookie) for cookie in cookies]
    return _in(dossier_id).filter(digest__in=digests).first()


def resume(actor: Actor, visit: Visit) -> Access:
    """What the visit may read now. Each page puts its idle time-out off."""
    grants = consents.grants(visit.key.app_id, visit.dossier.record_id)
    if not grants:
        raise _withdrawn(visit.dossier)
    expires_at = min(timezone.now() + IDLE, visit.started_at + LONGEST)
    Visit.objects.filter(pk=visit.pk).update(expires_at=expires_at, ticket="")
    return Access(actor, tuple(replace(grant, writes=False) for grant in grants))


def sees_all(access: Access) -> bool:
    return any(grant == Grant(grant.record_id, writes=False) for grant in access.grants)


def awaiting_window(dossier_id: UUID, ticket: str) -> QuerySet[Visit]:
    recent = _in(dossier_id).filter(started_at__gt=timezone.now() - TICKET_LIFE)
    return recent.filter(ticket=tokens.digest(ticket))


@transaction.atomic
def move_to_window(dossier_id: UUID, ticket: str, browser: str) -> Entry:
    """A frame that could keep no cookie hands its visit, once, to a window of its own."""
    visit = awaiting_window(dossier_id, ticket).select_for_update(of=["self"]).first()
    if not visit:
        raise Forbidden(_(USED), private="The ticket is unknown, used or too old.")
    return _seat(visit, browser)


def _in(dossier_id: UUID) -> QuerySet[Visit]:
    visits = Visit.objects.live().filter(dossier=dossier_id)
    return visits.select_related("key__app", "professional", "dossier__record")


def _spend(query: SignedQuery, key: SsoKey) -> None:
    until = timezone.now() + SINGLE_USE
    for purpose, issuer, value in single_use_values(query, key):
        if not single_use.spend(purpose, issuer, value, until):
            raise Forbidden(_(USED), private=f"The link's {purpose.split()[1]} was used before.")


def _seat(visit: Visit, browser: str, ticket: str = "") -> Entry:
    cookie = tokens.generate()
    visit.digest, visit.browser = tokens.digest(cookie), tokens.digest(browser)
    visit.ticket = tokens.digest(ticket) if ticket else ""
    visit.expires_at = timezone.now() + IDLE
    visit.save()
    # On a shared computer, the next colleague must not find the last one's dossiers open.
    same_desk = Visit.objects.filter(browser=visit.browser, key__app=visit.key.app_id)
    same_desk.exclude(professional=visit.professional).delete()
    return Entry(visit, cookie, ticket)


def _withdrawn(dossier: Dossier) -> Forbidden:
    return Forbidden(
        _("The patient does not share this dossier with your organisation now."),
        record_id=dossier.record_id,
    )
