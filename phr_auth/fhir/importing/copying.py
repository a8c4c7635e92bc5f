"""Many rows into a table with COPY, which costs a fraction of what INSERT does."""

import io
from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import Any

from django.db import connection
from django.db.models import Model


def copy_rows(table: str, rows: Iterable[Iterable[Any]]) -> None:
    _copy(table, rows, ending="")


def copy_models(instances: Sequence[Model]) -> None:
    """New instances of one model, whose fields are all plain values."""
    if instances:
        names = list(_columns(instances[0]))
        copy_like(instances[0], names, map(attrgetter(*names), instances))


def copy_like(pattern: Model, names: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    """Rows that give these attributes, and are like `pattern` in all others."""
    columns = _columns(pattern)
    others = [name for name in columns if name not in names]
    listed = ", ".join(connection.ops.quote_name(columns[name]) for name in [*names, *others])
    ending = "".join("," + _field(getattr(pattern, name)) for name in others)
    _copy(f"{pattern._meta.db_table} ({listed})", rows, ending)


def _columns(instance: Model) -> dict[str, str]:
    meta = instance._meta
    return {f.attname: str(f.column) for f in meta.concrete_fields if f is not meta.auto_field}


def _copy(target: str, rows: Iterable[Iterable[Any]], ending: str) -> None:
    if data := "".join([f"{','.join(map(_field, row))}{ending}\n" for row in rows]):
        with connection.cursor() as cursor, connection.wrap_database_errors:
            cursor.copy_expert(f"COPY {target} FROM STDIN CSV", io.BytesIO(data.encode()), 2**18)


def _field(value: Any) -> str:
    if type(value) is not str:
        if value is None:
            return ""
        if type(value) is bytes:
            return "\\x" + value.hex()
        value = _array(value) if type(value) is list else str(value)
    return '"' + str.replace(value, '"', '""') + '"'


def _array(items: list[str]) -> str:
    escaped = "\x00".join(items).replace("\\", "\\\\").replace('"', '\\"')
    return '{"' + escaped.replace("\x00", '","') + '"}' if items else "{}"
