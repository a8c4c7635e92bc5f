"""The pages of the sample app. Everything that comes from a record is escaped."""

import base64
import hashlib
from dataclasses import dataclass
from datetime import date
from html import escape
from typing import Any
from urllib.parse import urlsplit

Resource = dict[str, Any]

TITLES = {
    "AllergyIntolerance": "Allergies",
    "Condition": "Conditions",
    "MedicationRequest": "Medicines",
    "Observation": "Measurements and results",
    "Immunization": "Vaccinations",
    "Procedure": "Procedures",
    "Encounter": "Visits",
}
NAME_FIELDS = ("code", "medicationCodeableConcept", "vaccineCode", "type")
DATE_FIELDS = (
    "effectiveDateTime",
    "onsetDateTime",
    "occurrenceDateTime",
    "performedDateTime",
    "authoredOn",
    "recordedDate",
)

STYLE = """
* { box-sizing: border-box }
body { margin: 0; font: 1rem/1.5 system-ui, sans-serif; color: #241f33; background: #f6f4fb }
header { padding: .8rem 1.25rem; color: #fff; background: #46308f; font-weight: 700 }
header span { margin-left: .5rem; font-weight: 400; color: #ded6fa }
main { max-width: 66rem; margin: auto; padding: 1.25rem }
h1 { margin: 0; font-size: 1.6rem; line-height: 1.25 }
h2 { display: flex; justify-content: space-between; margin: 0 0 .4rem; font-size: 1.05rem }
h2 span { align-self: start; padding: 0 .6rem; border-radius: 1rem; color: #46308f;
  background: #ece7fb }
.sections { columns: 19rem; gap: 1rem }
section, .notice { padding: 1rem 1.15rem; border: 1px solid #ddd8ea; border-radius: .75rem;
  background: #fff }
section { margin-bottom: 1rem; break-inside: avoid }
.notice { max-width: 34rem; margin: 2rem auto; padding: 1.75rem }
ul { margin: 0; padding: 0; list-style: none }
li { padding: .5rem 0; border-top: 1px solid #eeebf5; overflow-wrap: anywhere }
li small { display: block }
small, .quiet { color: #5d5670 }
section p { margin: .4rem 0 0 }
details { margin-top: 1.25rem }
pre { white-space: pre-wrap; overflow-wrap: anywhere; font-size: .85rem }
.button { display: inline-block; padding: .65rem 1.2rem; border-radius: .5rem; color: #fff;
  background: #46308f; font-weight: 600; text-decoration: none }
"""
_STYLE_HASH = base64.b64encode(hashlib.sha256(STYLE.encode()).digest()).decode()


@dataclass
class Section:
    kind: str
    total: int
    resources: list[Resource]


def headers(server_url: str) -> list[tuple[str, str]]:
    server = urlsplit(server_url)
    policy = (
        f"default-src 'none'; style-src 'sha256-{_STYLE_HASH}'; "
        f"frame-ancestors {server.scheme}://{server.netloc}"
    )
    return [
        ("Content-Type", "text/html; charset=utf-8"),
        ("Content-Security-Policy", policy),
        ("Cache-Control", "no-store"),
        ("Referrer-Policy", "no-referrer"),
    ]


def summary(name: str, sections: list[Section], *, whole_record: bool) -> str:
    reach = "the whole record" if whole_record else "the part of the record that is shared with you"
    cards = "".join(_card(section) for section in sections if section.total)
    return _page(
        name,
        f'<h1>{escape(name)}</h1><p class="quiet">Read just now from {reach}.</p>'
        f'<div class="sections">{cards or "<p>There is nothing to show yet.</p>"}</div>',
    )


def welcome() -> str:
    text = "Connect your health record to see your conditions, medicines and results together."
    return _notice("Your health on one page", text, "Connect my record")


def refused(status: int, reason: str) -> str:
    return _notice(
        "This app no longer has access",
        "The server refused to show the record. Access was taken back, or you signed out.",
        "Ask for access again",
        f"<details><summary>What the server said ({status})</summary>"
        f"<pre>{escape(reason)}</pre></details>",
    )


def start_again() -> str:
    text = "This browser did not start this connection, or it did not keep the app’s cookie."
    return _notice("Please start again", text, "Connect my record")


def unavailable() -> str:
    return _notice("The record server does not answer", "Please wait a moment.", "Try again")


def not_found() -> str:
    return _notice("There is no such page", "Check the address.", "Connect my record")


def _notice(title: str, text: str, action: str, details: str = "") -> str:
    return _page(
        title,
        f'<div class="notice"><h1>{title}</h1><p>{text}</p>'
        f'<a class="button" href="/start">{action}</a>{details}</div>',
    )


def _page(title: str, content: str) -> str:
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)} · Health Summary</title><style>{STYLE}</style>"
        f"<header>Health Summary <span>a sample app</span></header><main>{content}</main></html>"
    )


def _card(section: Section) -> str:
    resources = sorted(section.resources, key=_date, reverse=True)
    rest = section.total - len(resources)
    return (
        f"<section><h2>{TITLES[section.kind]} <span>{section.total}</span></h2>"
        f"<ul>{''.join(map(_entry, resources))}</ul>"
        + (f'<p class="quiet">and {rest} more</p>' if rest else "")
        + "</section>"
    )


def _entry(resource: Resource) -> str:
    name = next(filter(None, (_words(resource.get(key)) for key in NAME_FIELDS)), "Unnamed entry")
    details = " · ".join(filter(None, (_detail(resource), _day(_date(resource)))))
    return f"<li>{escape(name)}<small>{escape(details)}</small></li>"


def _detail(resource: Resource) -> str:
    components = resource.get("component")
    parts = components if isinstance(components, list) else [resource]
    return (
        " / ".join(filter(None, map(_quantity, parts)))
        or _words(resource.get("valueCodeableConcept"))
        or _text(resource, "dosageInstruction", "text")
        or _words(_at(resource, "reaction", "manifestation"))
        or _text(resource, "clinicalStatus", "coding", "code").capitalize()
    )


def _quantity(part: Any) -> str:
    value = _at(part, "valueQuantity", "value")
    if not isinstance(value, int | float):
        return ""
    unit = _text(part, "valueQuantity", "unit").replace("[", "").replace("]", "")
    return f"{round(value, 2)} {unit}".strip()


def _words(concept: Any) -> str:
    return _text(concept, "text") or _text(concept, "coding", "display")


def _date(resource: Resource) -> str:
    dates = [_text(resource, key) for key in DATE_FIELDS]
    dates += [_text(resource, key, "start") for key in ("period", "performedPeriod")]
    return next(filter(None, dates), "")[:10]


def _day(text: str) -> str:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        return text  # FHIR also allows a year or a month alone.
    return f"{day.day} {day:%B %Y}"


def _text(value: Any, *path: str) -> str:
    found = _at(value, *path)
    return found if isinstance(found, str) else ""


def _at(value: Any, *path: str) -> Any:
    """Follow a path through JSON of any shape, taking the first item of each list."""
    for key in path:
        if isinstance(value, list):
            value = value[0] if value else None
        value = value.get(key) if isinstance(value, dict) else None
    return value
