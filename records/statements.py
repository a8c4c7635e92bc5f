"""SQL that Postgres plans once for each connection, for the busiest requests.

Through a pool such as PgBouncer, the next transaction may get another of Postgres' processes, which
knows nothing of what was prepared. There the whole statement is sent each time.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any
from weakref import WeakKeyDictionary

from django.db import DEFAULT_DB_ALIAS, NotSupportedError, connections
from psycopg2.extensions import AsIs

MOST_PREPARED = 100  # For each connection, because each plan takes some of Postgres' memory.

_serial = count()
_prepared: WeakKeyDictionary[Any, set[str] | None] = WeakKeyDictionary()  # None behind a pool.


@dataclass(frozen=True)
class Blank:
    """A parameter that differs from run to run: the value at this position."""

    position: int


class Statement:
    """`sql` has a `%s` for each of `parameters`. By default each is a blank, in order."""

    def __init__(self, sql: str, parameters: Sequence[Any] | None = None) -> None:
        if parameters is None:
            parameters = [Blank(position) for position in range(sql.count("%s"))]
        self._sql, self._parameters = sql, parameters
        self._positions = [p.position for p in parameters if isinstance(p, Blank)]
        self._name = f"phr_{next(_serial)}"
        arguments = f"({', '.join(['%s'] * len(self._positions))})" if self._positions else ""
        gist = " ".join(sql.split()[:3]).partition("%")[0]  # For whoever watches the database.
        self._execute = f"EXECUTE {self._name}{arguments} -- {gist}"

    def run(self, *values: Any) -> list[tuple[Any, ...]]:
        database = connections[DEFAULT_DB_ALIAS]
        if database.connection is None:
            database.ensure_connection()
        # `database.cursor()` does the same, with checks that cost as much as a short statement.
        wrap = database.make_debug_cursor if database.queries_logged else database.make_cursor
        with database.wrap_database_errors, database.connection.cursor() as cursor:
            if self._prepare(database.connection):
                self._run_prepared(wrap(cursor), values)
            else:
                wrap(cursor).execute(self._sql, self._filled(values))
            rows: list[tuple[Any, ...]] = cursor.fetchall() if cursor.description else []
        return rows

    def _filled(self, values: Sequence[Any]) -> list[Any]:
        return [values[p.position] if isinstance(p, Blank) else p for p in self._parameters]

    def _run_prepared(self, cursor: Any, values: Sequence[Any]) -> None:
        try:
            cursor.execute(self._execute, [values[position] for position in self._positions])
        except NotSupportedError:  # A migration changed the type of one of its columns.
            cursor.db.close()
            raise

    def _prepare(self, connection: Any) -> bool:
        if connection not in _prepared:
            _prepared[connection] = set() if _is_direct(connection) else None
        names = _prepared[connection]
        if names is not None and self._name not in names and len(names) < MOST_PREPARED:
            numbers = (AsIs(f"${number}") for number in count(1))
            numbered = [next(numbers) if isinstance(p, Blank) else p for p in self._parameters]
            with connection.cursor() as cursor:
                cursor.execute(f"PREPARE {self._name} AS {self._sql}", numbered)
            names.add(self._name)  # A rollback does not undo PREPARE.
        return names is not None and self._name in names


def _is_direct(connection: Any) -> bool:
    """A pool makes up the process id that it announces."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_backend_pid()")
        return bool(cursor.fetchone()[0] == connection.get_backend_pid())
