"""Many rows into a table with COPY, in its text format, at a fraction of INSERT's cost.

No text holds NUL, which the JSON parser refuses and Postgres cannot store. So it can stand between
values while they are escaped together.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from operator import attrgetter
from types import NoneType
from typing import Any
from uuid import UUID

from django.db import connection
from django.db.models import Model

from phr_auth.fhir.importing.background import Background

_NULL = "\\N"
_ESCAPES = {"\\": "\\\\", "\t": "\\t", "\n": "\\n", "\r": "\\r"}


@dataclass
class Copier:
    background: Background

    def rows(self, table: str, rows: Iterable[Iterable[Any]], ending: str = "") -> None:
        if columns := list(map(_column, zip(*rows, strict=True))):
            lines = [*map("\t".join, zip(*columns, strict=True)), ""]
            self.background.copy(table, f"{ending}\n".join(lines).encode())

    def models(self, instances: Sequence[Model]) -> None:
        """New instances of one model, whose fields are all plain values."""
        if instances:
            names = list(_columns(instances[0]))
            self.like(instances[0], names, map(attrgetter(*names), instances))

    def like(self, pattern: Model, names: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
        """Rows that give these attributes, and are like `pattern` in all others."""
        columns = _columns(pattern)
        others = [name for name in columns if name not in names]
        listed = ", ".join(connection.ops.quote_name(columns[name]) for name in [*names, *others])
        ending = "".join("\t" + _field(getattr(pattern, name)) for name in others)
        self.rows(f"{pattern._meta.db_table} ({listed})", rows, ending)

    def check_constraints(self) -> None:
        """Or Postgres holds every deferred check in memory until the commit."""
        self.background.execute("SET CONSTRAINTS ALL IMMEDIATE; SET CONSTRAINTS ALL DEFERRED")


def _columns(instance: Model) -> dict[str, str]:
    meta = instance._meta
    return {f.attname: str(f.column) for f in meta.concrete_fields if f is not meta.auto_field}


def _column(values: Sequence[Any]) -> Iterable[str]:
    """As `_field` writes each. Most columns are of one kind, which spares a call for each value."""
    kinds = set(map(type, values))
    if kinds == {str}:
        whole = "\x00".join(values)
        return values if (escaped := _escaped(whole)) == whole else escaped.split("\x00")
    if kinds == {list}:
        return _column(list(map(_array, values)))
    if kinds == {NoneType}:
        return [_NULL] * len(values)
    return map(str if kinds <= {int, date} else _field, values)


def _field(value: Any) -> str:
    kind = type(value)
    if value is None:
        return _NULL
    if kind is UUID:
        return f"{value.int:032x}"
    if kind is bytes:
        return f"\\\\x{value.hex()}"
    return _escaped(_array(value) if kind is list else str(value))


def _escaped(text: str) -> str:
    for character, escape in _ESCAPES.items():
        if character in text:  # Far quicker than a replace that finds nothing.
            text = text.replace(character, escape)
    return text


def _array(items: list[str] | list[UUID]) -> str:
    if not items:
        return "{}"
    escaped = "\x00".join(map(str, items)).replace("\\", "\\\\").replace('"', '\\"')
    return '{"' + escaped.replace("\x00", '","') + '"}'
