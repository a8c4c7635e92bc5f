"""Finding the references in a resource, and reading what they point at."""

import re
from typing import Any, NamedTuple

from django.conf import settings

from phr_auth.fhir.codec import Resource

_LITERAL = re.compile(
    r"(?P<base>https?://.*/)?(?P<type>[A-Z][A-Za-z]+)/(?P<id>[A-Za-z0-9.-]{1,64})(/_history/[^/]+)?"
)
_PATIENT = ("Patient", "http://hl7.org/fhir/StructureDefinition/Patient")
_HOLD_ATTACHMENTS = {"content", "photo", "presentedForm"}
_CONDITIONAL = re.compile(r"(?P<type>[A-Z][A-Za-z]+)\?")


class Key(NamedTuple):
    type: str
    id: str

    def __str__(self) -> str:
        return f"{self.type}/{self.id}"


def base_url() -> str:
    return f"{settings.PHR_BASE_URL}/fhir"


def local_key(text: str) -> Key | None:
    """The resource on this server that a relative or an absolute reference names."""
    match = _LITERAL.fullmatch(text)
    if match and (not match["base"] or match["base"] == f"{base_url()}/"):
        return Key(match["type"], match["id"])
    return None


def any_key(text: str) -> Key | None:
    """The type and id at the end of a reference, whichever server it names."""
    match = _LITERAL.fullmatch(text)
    return Key(match["type"], match["id"]) if match else None


def text_of(reference: object) -> str:
    text = reference.get("reference") if isinstance(reference, dict) else None
    return text if isinstance(text, str) else ""


def target_type(reference: Resource) -> str:
    """Empty where the reference does not tell."""
    text = text_of(reference)
    match = _LITERAL.fullmatch(text) or _CONDITIONAL.match(text)
    return match["type"] if match else str(reference.get("type", "")).rpartition("/")[2]


def find_all(resource: Resource) -> list[Resource]:
    """Every Reference with a target, at any depth, and each that only describes a patient."""
    found: list[Resource] = []
    elements: list[Any] = [resource]
    for element in elements:  # It grows as we go.
        if type(element) is dict:
            if type(element.get("reference")) is str or (
                element.get("type") in _PATIENT
                and ("identifier" in element or "display" in element)
            ):
                found.append(element)
            element = element.values()
        for item in element:
            if type(item) is dict or type(item) is list:
                elements.append(item)
    return found


def attachments(resource: Resource) -> list[Resource]:
    """The attachments that point at their content, which may be a Binary."""
    if _HOLD_ATTACHMENTS.isdisjoint(resource):
        return []
    contents = listed(resource.get("content"))
    candidates = [
        *listed(resource.get("presentedForm")),
        *listed(resource.get("photo")),
        *(item.get("attachment", item) for item in contents if isinstance(item, dict)),
    ]
    return [c for c in candidates if isinstance(c, dict) and isinstance(c.get("url"), str)]


def listed(element: Any) -> list[Any]:
    if element is None:
        return []
    return element if isinstance(element, list) else [element]
