"""A submission laid out for reading: for its developer, and for the admin who decides."""

import json
from dataclasses import dataclass
from typing import Any

from django.db.models import Q

from apps_registry import scopes
from apps_registry.models import App
from phr_auth.directory import items
from phr_auth.directory.items import Items
from phr_auth.directory.models import Protocol, Submission
from phr_auth.web import kinds

SESSION_FIXATION = (
    "Dossia's profile is open to session fixation: somebody who gets a patient to approve their "
    "link can take the token. Approve it only for an app that cannot use OAuth 1.0a."
)


@dataclass(frozen=True)
class Row:
    name: str
    label: str
    asked: Any
    present: Any


def rows(asked: Items, present: Items | None = None) -> list[Row]:
    """Every item that was asked, so that nothing is approved unseen."""
    return [
        Row(name, label, _shown(name, asked[name]), _shown(name, (present or {}).get(name)))
        for name, label in items.LABELS.items()
        if name in asked
    ]


def cautions(submission: Submission) -> list[str]:
    """What an admin should weigh before she approves."""
    registration = submission.registration
    app = registration.app
    after = (items.of(app) if app else {}) | submission.asked
    namesakes = App.objects.filter(Q(name__iexact=after["name"]) & ~Q(pk=registration.app_id))
    addresses = [after.get("callback_url", ""), after["start_url"], *after.get("redirect_uris", [])]
    checks = {
        "Another app has this name, and patients could confuse the two.": namesakes.exists(),
        SESSION_FIXATION: registration.protocol == Protocol.DOSSIA,
        "It asks for every kind of data.": _asks_everything(after, registration.protocol),
        "It keeps its access while the patient is away.": after["autonomous"],
        "Patients are sent to an http address, which is not encrypted.": any(
            address.lower().startswith("http:") for address in addresses
        ),
    }
    return [text for text, applies in (checks | (_powers(app) if app else {})).items() if applies]


def _asks_everything(after: Items, protocol: str) -> bool:
    if protocol == Protocol.SMART:
        return any(scope.type == "*" for scope in scopes.parse_all(after["scopes"]))
    return not after["data_types"]


def _powers(app: App) -> dict[str, bool]:
    return {
        "The app is disabled, and approving does not enable it.": not app.enabled,
        "The app is pre-authorised: new scopes and keys reach every record.": app.all_records,
        "The app has an admin or chrome role.": hasattr(app, "oauth1")
        and app.oauth1.role != "user",
        "The app may introspect tokens.": hasattr(app, "smart") and app.smart.introspect,
    }


def _shown(name: str, value: Any) -> Any:
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if name == "data_types":
        return ", ".join(kinds.summary(value)) if value else "The whole record"
    if name == "redirect_uris":
        return "\n".join(value or [])
    return json.dumps(value, indent=1) if name == "jwks" and value else value
