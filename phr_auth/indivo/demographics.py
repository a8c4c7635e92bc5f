"""A patient's demographics as Indivo's flat fields, from Demographics XML or a FHIR Patient."""

import json
import re
from collections.abc import Iterator
from datetime import date
from typing import Any
from xml.etree.ElementTree import Element

from defusedxml import ElementTree
from django.db.models import F, Q, QuerySet

from phr_auth.indivo.contents import NAMESPACE
from records import access as rule
from records import decoding
from records.access import Access
from records.documents import Content
from records.models import Document, Version
from records.refusals import Malformed, TooLarge

TYPE = f"{NAMESPACE}Demographics"
PATIENT = "Patient"
TYPES = frozenset({TYPE, PATIENT})
MAX_BYTES = 64 * 1024

Fields = dict[str, str | bool | None]

_PERSON = {
    "dateOfBirth": "bday",
    "gender": "gender",
    "email": "email",
    "ethnicity": "ethnicity",
    "preferredLanguage": "preferred_language",
    "race": "race",
}
_NAME = {
    "familyName": "name_family",
    "givenName": "name_given",
    "middleName": "name_middle",
    "prefix": "name_prefix",
    "suffix": "name_suffix",
}
_TELEPHONE = {"type": "type", "number": "number", "preferred": "preferred_p"}
_ADDRESS = {
    "country": "adr_country",
    "city": "adr_city",
    "postalCode": "adr_postalcode",
    "region": "adr_region",
    "street": "adr_street",
}
_REQUIRED = {"dateOfBirth", "gender", "familyName", "givenName", "number"}
_CHOICES = {
    "gender": ("female", "male"),
    "type": ("h", "w", "c"),
    "preferred": ("true", "false", "1", "0"),
}
_PHONE_TYPES = {"home": "h", "work": "w", "mobile": "c"}
FIELDS = (
    *_PERSON.values(),
    *_NAME.values(),
    *(f"tel_{number}_{name}" for number in (1, 2) for name in _TELEPHONE.values()),
    *_ADDRESS.values(),
)


def sources(access: Access) -> QuerySet[Document]:
    """The documents that hold the demographics, the one written last first."""
    own = Q(type=TYPE) | Q(type=PATIENT, fhir_id=F("record__fhir_id"))
    active = rule.documents(access).filter(own, status=Document.Status.ACTIVE)
    return active.order_by("-latest__created_at")


def of(version: Version) -> Fields:
    data = bytes(version.content)
    if version.type == PATIENT:
        found = _from_patient(json.loads(data))
    else:
        found = parse(Content(data, version.content_type, version.type))
    return {name: None if found.get(name) in (None, "") else found[name] for name in FIELDS}


def parse(content: Content) -> Fields:
    """The fields of a Demographics document, or a refusal that names what is wrong with it."""
    if content.type != TYPE:
        raise Malformed(f"Send XML whose root is Demographics, in the namespace {NAMESPACE}")
    if len(content.data) > MAX_BYTES:
        raise TooLarge(f"Demographics may be at most {MAX_BYTES // 1024} KiB.")
    try:
        root = ElementTree.fromstring(decoding.text(content.data, content.content_type))
    except (ElementTree.ParseError, ValueError) as error:
        raise Malformed(f"Demographics is not valid XML: {error}") from None
    fields = _leaves(root, _PERSON, groups=("Name", "Telephone", "Address"))
    if not (names := _children(root, "Name", most=1)):
        raise Malformed("Demographics needs a Name.")
    fields |= _leaves(names[0], _NAME)
    for number, telephone in enumerate(_children(root, "Telephone", most=2), 1):
        fields |= {f"tel_{number}_{k}": v for k, v in _leaves(telephone, _TELEPHONE).items()}
    for address in _children(root, "Address", most=1):
        fields |= _leaves(address, _ADDRESS)
    return fields


def _leaves(parent: Element, names: dict[str, str], groups: tuple[str, ...] = ()) -> Fields:
    known = [f"{{{NAMESPACE}}}{name}" for name in (*names, *groups)]
    for child in parent:
        if child.tag not in known:
            raise Malformed(f"{_local(parent)} may not hold {_local(child)[:80]}.")
    return {field: _value(parent, name) for name, field in names.items()}


def _value(parent: Element, name: str) -> str | bool | None:
    text = "".join("".join(child.itertext()) for child in _children(parent, name, most=1)).strip()
    if not text:
        if name in _REQUIRED:
            raise Malformed(f"{_local(parent)} needs a {name}.")
        return None
    if name in _CHOICES and text not in _CHOICES[name]:
        raise Malformed(f"{name} must be one of: {', '.join(_CHOICES[name])}.")
    if name == "dateOfBirth":
        return _date(text)
    return text in ("true", "1") if name == "preferred" else text


def _date(text: str) -> str:
    """XML Schema's date, which may have a time zone."""
    written = re.fullmatch(r"(\d{4}-\d\d-\d\d)(?:Z|[+-]\d\d:\d\d)?", text)
    try:
        return date.fromisoformat(written[1] if written else "").isoformat()
    except ValueError:
        raise Malformed("dateOfBirth must be a date, such as 1980-12-31.") from None


def _children(parent: Element, name: str, most: int) -> list[Element]:
    found = [child for child in parent if child.tag == f"{{{NAMESPACE}}}{name}"]
    if len(found) > most:
        raise Malformed(f"{_local(parent)} may hold at most {most} {name}.")
    return found


def _local(element: Element) -> str:
    return element.tag.removeprefix(f"{{{NAMESPACE}}}")


def _from_patient(patient: dict[str, Any]) -> Fields:
    """Stored resources are not checked against FHIR's schema, so any element may be anything."""
    name = _preferred(patient.get("name"), "official")
    given = list(_texts(name.get("given"))) or ([] if name.get("family") else [_text(name, "text")])
    address = _preferred(patient.get("address"), "home")
    contacts = list(_objects(patient.get("telecom")))
    emails = [contact for contact in contacts if contact.get("system") == "email"]
    phones = [contact for contact in contacts if contact.get("system") == "phone"]
    fields: Fields = {
        "bday": _text(patient, "birthDate"),
        "gender": _text(patient, "gender"),
        "email": _text(emails[0], "value") if emails else None,
        "ethnicity": _us_core(patient, "ethnicity"),
        "race": _us_core(patient, "race"),
        "preferred_language": _language(patient),
        "name_given": given[0] if given else None,
        "name_middle": " ".join(given[1:]),
        **{f"name_{part}": _text(name, part) for part in ("family", "prefix", "suffix")},
        "adr_street": ", ".join(_texts(address.get("line"))),
        "adr_region": _text(address, "state"),
        **{f"adr_{p.lower()}": _text(address, p) for p in ("city", "postalCode", "country")},
    }
    for number, phone in enumerate(phones[:2], 1):
        fields[f"tel_{number}_type"] = _PHONE_TYPES.get(_text(phone, "use"))
        fields[f"tel_{number}_number"] = _text(phone, "value")
        fields[f"tel_{number}_preferred_p"] = phone["rank"] == 1 if "rank" in phone else None
    return fields


def _us_core(patient: dict[str, Any], name: str) -> str:
    url = f"http://hl7.org/fhir/us/core/StructureDefinition/us-core-{name}"
    extensions = (e for e in _objects(patient.get("extension")) if e.get("url") == url)
    parts = (part for extension in extensions for part in _objects(extension.get("extension")))
    return next((_text(part, "valueString") for part in parts if part.get("url") == "text"), "")


def _language(patient: dict[str, Any]) -> str:
    spoken = sorted(_objects(patient.get("communication")), key=lambda c: not c.get("preferred"))
    concepts = (concept for entry in spoken for concept in _objects(entry.get("language")))
    concept = next(concepts, {})
    return _text(next(_objects(concept.get("coding")), {}), "code") or _text(concept, "text")


def _preferred(value: object, use: str) -> dict[str, Any]:
    entries = sorted(_objects(value), key=lambda e: (e.get("use") != use, e.get("use") == "old"))
    return entries[0] if entries else {}


def _objects(value: object) -> Iterator[dict[str, Any]]:
    return (item for item in _items(value) if isinstance(item, dict))


def _texts(value: object) -> Iterator[str]:
    return (item for item in _items(value) if isinstance(item, str))


def _text(parent: dict[str, Any], name: str) -> str:
    return " ".join(_texts(parent.get(name)))


def _items(value: object) -> list[object]:
    return value if isinstance(value, list) else [value]
