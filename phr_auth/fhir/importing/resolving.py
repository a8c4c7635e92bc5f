"""Rewrites `urn:uuid:`, absolute and conditional references to `Type/id`, where one fits."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple
from urllib.parse import unquote

from phr_auth.fhir import references, subjects
from phr_auth.fhir.codec import Resource
from phr_auth.fhir.importing.staging import Staged, Staging
from records.models import Document, RecordIdentifier

_BY_IDENTIFIER = re.compile(r"([A-Z][A-Za-z]+)\?identifier=([^&]+)")
_BY_ID = re.compile(r"([A-Z][A-Za-z]+)\?_id=([A-Za-z0-9.-]{1,64})")


class _Link(NamedTuple):
    item: Staged
    holder: Resource
    member: str
    names: list[str]  # What the target may be called in the input, best first.


def resolve(batch: list[Staged], staging: Staging) -> dict[int, int]:
    """Returns how many references stay as written, by the position of their resource."""
    links = [link for item in batch for link in _links(item)]
    names = {name for link in links for name in link.names}
    targets = staging.targets(names)
    for name, stored in _stored_by_identifier(names).items():
        candidates: set[str | None] = {*stored, *([targets[name]] if name in targets else [])}
        targets[name] = candidates.pop() if len(candidates) == 1 else None
    unresolved: dict[int, int] = defaultdict(int)
    for item, holder, member, candidate_names in links:
        if target := next((targets[name] for name in candidate_names if name in targets), None):
            item.rewrite(holder, member, target)
        elif member in holder and not str(holder[member]).startswith(("http:", "https:")):
            unresolved[item.position] += 1
    return unresolved


def _links(item: Staged) -> Iterator[_Link]:
    for reference in item.references:
        text = references.text_of(reference)
        if not text or text[0] == "#" or references.local_key(text):
            continue
        if by_id := _BY_ID.fullmatch(text):
            item.rewrite(reference, "reference", "/".join(by_id.groups()))
        else:
            yield _Link(item, reference, "reference", _names(text, item.bundle))
    for attachment in references.attachments(item.resource):
        if not references.local_key(attachment["url"]):
            yield _Link(item, attachment, "url", _names(attachment["url"], item.bundle))
    for subject in subjects.subjects_of(item.resource):
        if token := _logical_patient(subject):
            yield _Link(item, subject, "reference", [f"Patient?identifier={token}"])


def _names(text: str, bundle: str) -> list[str]:
    if conditional := _BY_IDENTIFIER.fullmatch(text):
        token = unquote(conditional[2]).replace("\x00", "%00")
        return [f"{conditional[1]}?identifier={token}"]
    text = text.partition("/_history/")[0]
    # Some servers export NDJSON in which the patient's URL is absolute.
    key = references.any_key(text)
    return [f"{bundle} {text}", text, *([str(key)] if key and not bundle else [])]


def _logical_patient(subject: object) -> str:
    """The `system|value` of a subject that is given by its identifier alone."""
    if not isinstance(subject, dict) or "reference" in subject:
        return ""
    identifier = subject.get("identifier")
    if references.target_type(subject) not in ("", "Patient") or not isinstance(identifier, dict):
        return ""
    system, value = identifier.get("system"), identifier.get("value")
    return f"{system}|{value}" if system and value else ""


def _stored_by_identifier(names: set[str]) -> dict[str, set[str]]:
    """What conditional references match among the resources and records that are stored."""
    tokens = {name.partition("?identifier=")[2] for name in names} - {""}
    tokens = {token for token in tokens if not token.endswith("|")}
    found: dict[str, set[str]] = defaultdict(set)
    if not tokens:
        return found
    matching = Document.objects.filter(identifiers__overlap=list(tokens))
    for type, fhir_id, held in matching.values_list("type", "fhir_id", "identifiers"):
        for token in held:
            found[f"{type}?identifier={token}"].add(f"{type}/{fhir_id}")
    pairs = [token.partition("|") for token in tokens if f"Patient?identifier={token}" in names]
    for system, value, fhir_id in RecordIdentifier.objects.filter(
        system__in={pair[0] for pair in pairs}, value__in={pair[2] for pair in pairs}
    ).values_list("system", "value", "record__fhir_id"):
        found[f"Patient?identifier={system}|{value}"].add(f"Patient/{fhir_id}")
    return found
