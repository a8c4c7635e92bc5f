"""Writes XML, JSON and text. Text is escaped unless it is already `Xml`."""

import json
import re
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from html import escape

from django.http import HttpResponse

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_SPACES = str.maketrans({"\t": "&#9;", "\n": "&#10;", "\r": "&#13;"})


class Xml(str):
    __slots__ = ()


def element(name: str, attributes: Mapping[str, object] | None = None, *children: object) -> Xml:
    """An attribute or a child that is None is left out."""
    given = (attributes or {}).items()
    tag = name + "".join(f' {key}="{_escaped(value)}"' for key, value in given if value is not None)
    inner = "".join(_escaped(child) for child in children if child is not None)
    return Xml(f"<{tag}>{inner}</{name}>" if inner else f"<{tag}/>")


def leaf(name: str, value: object) -> Xml:
    return element(name, None, value)


def joined(elements: Iterable[Xml]) -> Xml:
    return Xml("".join(elements))


def timestamp(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat().replace("+00:00", "Z")


def xml(root: Xml) -> HttpResponse:
    body = f'<?xml version="1.0" encoding="utf-8" ?>\n{root}\n'
    return HttpResponse(body.encode(), content_type="application/xml")


def ok() -> HttpResponse:
    return xml(element("ok"))


def text(body: str, status: int = 200) -> HttpResponse:
    return HttpResponse(body.encode(), "text/plain; charset=utf-8", status)


def as_json(value: object) -> HttpResponse:
    return HttpResponse(json.dumps(value), content_type="application/json")


def stored(content: bytes | memoryview, content_type: str) -> HttpResponse:
    return HttpResponse(bytes(content), content_type=content_type)


def _escaped(value: object) -> str:
    if isinstance(value, Xml):
        return value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, datetime):
        return timestamp(value)
    safe = escape(str(value))
    return safe if safe.isprintable() else _NOT_IN_XML.sub("\ufffd", safe).translate(_SPACES)
