"""An app as an Indivo manifest."""

from typing import Any

from django.db.models import QuerySet

from apps_registry.models import App, IndivoManifest

INDIVO_VERSION = "2.0.0"
SMART_VERSION = "0.4"  # The one that goes with that version of Indivo.


def listed(apps: QuerySet[App]) -> QuerySet[App]:
    return apps.select_related("indivo_manifest").defer("logo")


def smart(app: App) -> dict[str, Any]:
    """The fields that SMART 0.4 knows."""
    loaded = _loaded(app)
    current = loaded.indivo_version in ("", INDIVO_VERSION)
    smart_version = loaded.smart_version or (SMART_VERSION if current else "")
    return {
        "id": app.pk,
        "name": app.name,
        "description": app.description,
        "author": app.author,
        "version": app.version,
        "icon": loaded.icon,
        "mode": "background" if app.autonomous else "ui",
        "scope": "record",
        "index": app.start_url.replace("{indivo_record_id}", "{record_id}"),
        "requires": loaded.requires,
        **({"smart_version": smart_version} if smart_version else {}),
    }


def full(app: App) -> dict[str, Any]:
    return {
        **smart(app),
        "oauth_callback_url": app.callback_url,
        "indivo_version": _loaded(app).indivo_version or INDIVO_VERSION,
        "has_ui": app.has_ui,
        "frameable": app.frameable,
        **({"autonomous_reason": app.autonomous_reason} if app.autonomous else {}),
    }


def _loaded(app: App) -> IndivoManifest:
    return getattr(app, "indivo_manifest", None) or IndivoManifest()
