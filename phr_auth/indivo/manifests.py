"""An app as an Indivo manifest."""

from typing import Any

from apps_registry.models import App

INDIVO_VERSION = "2.0.0"
SMART_VERSIONS = {INDIVO_VERSION: "0.4"}


def smart(app: App) -> dict[str, Any]:
    """The fields that SMART 0.4 knows."""
    return {
        "id": app.pk,
        "name": app.name,
        "description": app.description,
        "author": app.author,
        "version": app.version,
        "icon": "",
        "mode": "background" if app.autonomous else "ui",
        "scope": "record",
        "index": app.start_url.replace("{indivo_record_id}", "{record_id}"),
        "requires": {},
        "smart_version": SMART_VERSIONS[INDIVO_VERSION],
    }


def full(app: App) -> dict[str, Any]:
    manifest = smart(app) | {
        "oauth_callback_url": app.callback_url,
        "indivo_version": INDIVO_VERSION,
        "has_ui": app.has_ui,
        "frameable": app.frameable,
    }
    return manifest | ({"autonomous_reason": app.autonomous_reason} if app.autonomous else {})
