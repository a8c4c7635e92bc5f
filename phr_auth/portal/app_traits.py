"""What the portal needs to know of an app's protocols."""

from dataclasses import dataclass
from uuid import UUID

from django.utils.translation import gettext as _

from apps_registry.models import App
from records.refusals import NotFound


@dataclass(frozen=True)
class Ceiling:
    """The most that an app's registration lets it do, whatever a patient agrees to."""

    types: frozenset[str] | None
    writes: bool


def find(app_id: str, *, connectable: bool = True) -> App:
    apps = App.objects.for_patients() if connectable else App.objects.all()
    app = apps.filter(pk=app_id).first()
    if not app:
        raise NotFound(_("This app does not exist, or it has been switched off."))
    return app


def opens(app: App) -> bool:
    """Whether the portal can launch it. It then asks for consent by itself."""
    return app.enabled and app.has_ui and bool(app.start_url)


def is_service(app: App) -> bool:
    """Whether it never sends a patient to a consent page, so that she enables it here."""
    return not app.has_ui or app.all_records


def may_enable(app: App, record_id: UUID) -> bool:
    """A service; or a hospital that she once disconnected, since its sign-on cannot ask again."""
    returning = app.sso_keys.filter(app__consents__record=record_id)
    return is_service(app) or returning.exists()


def ceiling(app: App) -> Ceiling:
    types = None if app.data_types is None else frozenset(app.data_types)
    return Ceiling(types, writes=True)
