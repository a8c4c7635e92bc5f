"""Saves a busy request a round trip: a worker recalls a row, and the next statement confirms it.

A recalled row proves nothing. It may only be used to build a statement that has `unchanged` among
its conditions, and that does nothing otherwise. So the database still decides on every request.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

from django.db.models import Model, Q, QuerySet, Subquery, TextField
from django.db.models.lookups import Exact

from records.compiled import Query, stand_in

Row = TypeVar("Row", bound=Model)

MOST_ROWS = 1000  # For each query and worker. One more, and it starts afresh.

_DIGEST = "encode(sha256(record_send(answer)), 'hex')"  # Of all columns, annotations included.
# Without the OFFSET, Postgres would run each subquery again for the digest.
_WITH_ITS_DIGEST = f"SELECT *, {_DIGEST} FROM ({{query}} OFFSET 0) answer"


class Memory(NamedTuple):
    """Names a recalled row. It can be an argument of a compiled query."""

    key: str
    digest: str

    def shape(self, stand_in: Callable[[str], str]) -> "Memory":
        return Memory(stand_in(self.key), stand_in(self.digest))


class Recalled(Generic[Row]):
    """Decorates a function like those of `records.compiled`, which finds one instance by a key."""

    def __init__(self, build: Callable[[str], QuerySet[Row]]) -> None:
        self._build = build
        self._rows: dict[str, Sequence[Any]] = {}

    def read(self, key: str) -> Row | None:
        """As the database has it now."""
        self._rows.pop(key, None)
        if not (rows := self._query.rows(key)):
            return None
        if len(self._rows) >= MOST_ROWS:
            self._rows.clear()
        self._rows[key] = rows[0]
        return self._query.result(rows[0])

    def recall(self, key: str) -> tuple[Row, Memory | None] | None:
        """As this worker last read it. A row that it has to read now needs no confirming.

        Either way the instance is new, but the lists of its array columns are shared.
        """
        if row := self._rows.get(key):
            return self._query.result(row), Memory(key, row[-1])
        instance = self.read(key)
        return (instance, None) if instance else None

    def unchanged(self, memory: Memory | None) -> Q:
        """Whether reading would give the very row that was recalled."""
        if memory is None:
            return Q()
        return Q(Exact(_Digest(self._build(memory.key), TextField()), memory.digest))

    @cached_property
    def _query(self) -> Query[Row]:
        return Query(self._build(stand_in(str, 0)), [str], _WITH_ITS_DIGEST)


class _Digest(Subquery):
    template = f"(SELECT {_DIGEST} FROM (%(subquery)s) answer)"
