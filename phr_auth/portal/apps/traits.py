"""What the portal needs to know of an app's protocols."""

from collections.abc import Collection
from dataclasses import dataclass
from uuid import UUID

from django.db.models import Prefetch, QuerySet
from django.utils.translation import gettext as _

from apps_registry import scopes
from apps_registry.models import App, Consent, SsoKey
from records.access import READING
from records.models import Record
from records.refusals import NotFound


@dataclass(frozen=True)
class Ceiling:
    """The most that an app's registration lets it do, whatever a patient agrees to."""

    types: frozenset[str] | None
    writes: bool


def connectable() -> QuerySet[App]:
    return with_protocols(App.objects.for_patients())


def with_protocols(apps: QuerySet[App]) -> QuerySet[App]:
    """Loads at once all that the functions here ask of each app."""
    keys = Prefetch("sso_keys", SsoKey.objects.only("app"))
    return apps.select_related("oauth1", "smart", "nuts").prefetch_related(keys)


def find(app_id: str, *, disabled_too: bool = False) -> App:
    app = (App.objects.all() if disabled_too else connectable()).filter(pk=app_id).first()
    if not app:
        raise NotFound(_("This app does not exist, or it has been switched off."))
    return app


def opens(app: App) -> bool:
    """Whether the portal can launch it."""
    return app.enabled and app.has_ui and bool(app.start_url)


def is_service(app: App) -> bool:
    """Whether it never sends a patient to a consent page, so that she enables it here."""
    if not app.has_ui:
        return True
    smart = getattr(app, "smart", None)
    if hasattr(app, "oauth1") or (smart and smart.redirect_uris):
        return False
    return hasattr(app, "nuts") or bool(smart and scopes.parse_all(smart.scopes, "system"))


def is_organisation(app: App) -> bool:
    """A care provider that comes in by Nuts or by sign-on. To a patient that is no app."""
    return hasattr(app, "nuts") or app.sso_keys.exists()


def former_hospitals(records: Collection[Record]) -> set[tuple[UUID, str]]:
    """Record and app ids of sign-on consents that ended. Only the patient can renew those."""
    consents = Consent.objects.filter(record__in=records, app__sso_keys__isnull=False)
    return set(consents.exclude(revoked_at=None).values_list("record", "app"))


def may_enable(app: App, record: Record) -> bool:
    return is_service(app) or (record.pk, app.pk) in former_hospitals([record])


def ceiling(app: App) -> Ceiling:
    """OAuth 1 reaches everything, SMART what its scopes say; Nuts and sign-on only read."""
    types = None if app.data_types is None else frozenset(app.data_types)
    if hasattr(app, "oauth1"):
        return Ceiling(types, writes=True)
    reads_everything = is_organisation(app)
    if not hasattr(app, "smart"):
        return Ceiling(types, writes=not reads_everything)
    held = scopes.parse_all(app.smart.scopes)
    named = frozenset(scope.type for scope in held)
    if not reads_everything and "*" not in named:
        types = named if types is None else named & types
    return Ceiling(types, writes=any(set(scope.actions) - set(READING) for scope in held))
