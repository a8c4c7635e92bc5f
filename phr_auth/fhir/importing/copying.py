"""Many rows into a table with COPY, which costs a fraction of what INSERT does."""

import io
from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import Any

from django.db import connection
from django.db.models import Model


def copy_rows(table: str, rows: Iterable[Iterable[Any]], columns: Sequence[str] = ()) -> None:
    data = "".join(",".join(map(_field, row)) + "\n" for row in rows)
    names = f"({', '.join(map(connection.ops.quote_name, columns))})" if columns else ""
    with connection.cursor() as cursor, connection.wrap_database_errors:
        cursor.copy_expert(f"COPY {table} {names} FROM STDIN CSV", io.BytesIO(data.encode()), 2**18)


def copy_models(instances: Sequence[Model]) -> None:
    """New instances of one model, whose fields are all plain values."""
    if instances:
        meta = instances[0]._meta
        fields = [field for field in meta.concrete_fields if field is not meta.auto_field]
        values = attrgetter(*(field.attname for field in fields))
        copy_rows(meta.db_table, map(values, instances), [str(field.column) for field in fields])


def _field(value: Any) -> str:
    if value is None:
        return ""
    if type(value) is bytes:
        return "\\x" + value.hex()
    if type(value) is list:
        items = (item.replace("\\", "\\\\").replace('"', '\\"') for item in value)
        value = "{" + ",".join(f'"{item}"' for item in items) + "}"
    return '"' + str(value).replace('"', '""') + '"'
