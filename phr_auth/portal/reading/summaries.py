"""What a stored document says, whatever its format. Nothing in it is ever treated as markup."""

import codecs
import re
from dataclasses import dataclass, field
from itertools import islice
from xml.etree.ElementTree import ParseError

from defusedxml import ElementTree

from phr_auth.portal.reading import elements, fhir, media
from records import decoding, resources, safe_xml, strict_json
from records.refusals import Malformed

MAX_LINE = 200
MAX_FACT = 2000
MAX_FACTS = 60
MAX_TEXT = 50_000
XML_TITLES = ("title", "name", "drugName", "testName", "chiefComplaint")


@dataclass(frozen=True)
class Summary:
    title: str = ""
    detail: str = ""
    date: str = ""
    state: str = ""
    facts: list[tuple[str, str]] = field(default_factory=list)
    text: str = ""


def summarise(data: bytes, content_type: str, *, in_full: bool = False) -> Summary:
    """The line for a list; `in_full` adds the facts and the text. Unreadable data gives nothing."""
    if media.is_json(content_type):
        return _resource(data, in_full)
    if media.is_xml(content_type):
        return _xml(data, content_type)
    if media.bare(content_type) in ("text/plain", "text/csv", "text/markdown") and in_full:
        return Summary(text=_cut(_decoded(data), MAX_TEXT))
    return Summary()


def _resource(data: bytes, in_full: bool) -> Summary:
    try:
        resource = strict_json.loads(data)
        resources.type_of(resource)
    except Malformed:
        return Summary()
    facts = islice(fhir.facts(resource), MAX_FACTS if in_full else 0)
    return Summary(
        title=_cut(fhir.title(resource), MAX_LINE),
        detail=_cut(fhir.detail(resource), MAX_LINE),
        date=elements.day(resources.moment_of(resource)),
        state=fhir.state(resource),
        facts=[(_cut(name, MAX_LINE), _cut(value, MAX_FACT)) for name, value in facts],
        text=_cut(fhir.attached_text(resource), MAX_TEXT) if in_full else "",
    )


def _xml(data: bytes, content_type: str) -> Summary:
    """Each element with text is a fact. Indivo's data models name theirs in an attribute."""
    try:
        markup = decoding.text(data, content_type)
        safe_xml.root_type(markup)  # An uploaded file has not been through this.
        root = ElementTree.fromstring(markup)
    except (Malformed, ParseError, ValueError):
        return Summary()
    named = (
        (node.get("name") or node.tag.rpartition("}")[2], text)
        for node in root.iter()
        if (text := (node.text or "").strip())
    )
    values = list(islice(named, MAX_FACTS))
    titles = (text for name, text in values if name in XML_TITLES or name.endswith("_title"))
    return Summary(
        title=_cut(next(titles, ""), MAX_LINE),
        facts=[(_label(name), _cut(elements.words(text), MAX_FACT)) for name, text in values],
    )


def _label(name: str) -> str:
    return re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", name[:MAX_LINE]).capitalize()


def _decoded(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def _cut(text: str, limit: int) -> str:
    return text if len(text) <= limit else f"{text[: limit - 1]}…"
