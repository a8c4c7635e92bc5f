"""FHIR's data types in words. Whatever an element holds, the answer is text, at worst empty."""

import re
from collections.abc import Iterable
from typing import Any

from django.utils.formats import date_format, get_format
from django.utils.translation import gettext as _

from records import resources

Element = dict[str, Any]

MAX_ITEMS = 50
MOMENT = re.compile(r"\d{4}-\d\d-\d\d(T[\d:.]+(Z|[+-][\d:]+)?)?")
UNITS = {"mm[Hg]": "mmHg", "Cel": "°C", "[degF]": "°F", "kg/m2": "kg/m²", "{score}": "", "1": ""}


def find(value: object, path: str) -> list[Any]:
    """All that stands at a dotted path, through lists. `value[x]` is any one of its forms."""
    name, *steps = path.split(".")
    found = _items(_member(value, name))
    for step in steps if found else ():
        found = [child for parent in found for child in _items(_member(parent, step))][:MAX_ITEMS]
    return found


def at(value: object, path: str) -> str:
    """The words for all that stands at a path."""
    found = find(value, path)
    return joined(map(words, found)) if found else ""


def first(value: object, *paths: str) -> str:
    """The words for the first thing, at the first of these paths, that has any."""
    return next((text for p in paths for item in find(value, p) if (text := words(item))), "")


def joined(texts: Iterable[str], separator: str = ", ") -> str:
    return separator.join(dict.fromkeys(filter(None, texts)))


def words(value: object) -> str:
    if isinstance(value, bool):
        return _("Yes") if value else _("No")
    if isinstance(value, float):
        return _number(value)
    if isinstance(value, int):
        return str(value)
    if isinstance(value, str):
        return day(value) if MOMENT.fullmatch(value) else value.strip()
    return _composite(value) if isinstance(value, dict) else ""


def day(moment: str) -> str:
    """A date as exact as it was given: a year, a month or a day."""
    start = resources.first_day(moment)
    if not start or len(moment) == len("2000"):
        return moment
    return date_format(start, "F Y" if len(moment) == len("2000-01") else "j F Y")


def _composite(element: Element) -> str:
    if label := first(element, "text", "display", "coding.display", "title"):
        return label
    if "value" in element:
        return _quantity(element)
    if "low" in element or "high" in element:
        return _span(first(element, "low"), first(element, "high"))
    if "start" in element or "end" in element:
        return _span(first(element, "start"), first(element, "end"))
    if "numerator" in element:
        return f"{first(element, 'numerator')} / {first(element, 'denominator')}"
    if "family" in element or "given" in element:
        return _each(element, ("prefix", "given", "family"), " ")
    if "line" in element or "city" in element:
        return _each(element, ("line", "postalCode", "city", "state", "country"), ", ")
    return first(element, "coding.code", "code")


def _quantity(element: Element) -> str:
    unit = first(element, "unit", "currency", "code")
    parts = [first(element, "comparator"), first(element, "value"), UNITS.get(unit, unit)]
    return " ".join(filter(None, parts))


def _number(value: float) -> str:
    """Six significant digits, but a large amount keeps its cents."""
    text = f"{value:.2f}".removesuffix(".00") if 1e4 <= abs(value) < 1e15 else f"{value:g}"
    return text.replace(".", get_format("DECIMAL_SEPARATOR"))  # In Dutch, 1.125 is over a thousand.


def _span(start: str, end: str) -> str:
    if start and end:
        return start if start == end else f"{start} – {end}"
    if start:
        return _("from %(start)s") % {"start": start}
    return _("up to %(end)s") % {"end": end} if end else ""


def _each(element: Element, names: tuple[str, ...], separator: str) -> str:
    parts = (words(item) for name in names for item in find(element, name))
    return separator.join(filter(None, parts))


def _member(parent: object, name: str) -> object:
    if not isinstance(parent, dict):
        return None
    if not name.endswith("[x]"):
        return parent.get(name)
    stem = name.removesuffix("[x]")
    forms = (key for key in parent if key.startswith(stem) and key[len(stem) :][:1].isupper())
    return parent.get(next(forms, stem))


def _items(value: object) -> list[Any]:
    if isinstance(value, list):
        return value[:MAX_ITEMS]
    return [] if value is None else [value]
