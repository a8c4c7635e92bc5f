"""Saves a busy request a round trip: a worker recalls a row, and the next statement confirms it.

A recalled row proves nothing. It may only be used to build a statement that has `unchanged` among
its conditions, and that does nothing otherwise. So the database still decides on every request.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Generic, TypeVar

from django.db.models import Model, Q, QuerySet, Subquery, TextField
from django.db.models.lookups import Exact

from records.compiled import Query, stand_in

Row = TypeVar("Row", bound=Model)

MOST_ROWS = 1000  # For each query and worker. One more, and it starts afresh.

_DIGEST = "encode(sha256(record_send(answer)), 'hex')"  # Of all columns, annotations included.
# Without the OFFSET, Postgres would run each subquery again for the digest.
_WITH_ITS_DIGEST = f"SELECT *, {_DIGEST} FROM ({{query}} OFFSET 0) answer"


class Recalled(Generic[Row]):
    """Decorates a function like those of `records.compiled`, which finds one instance by a key."""

    def __init__(self, build: Callable[[str], QuerySet[Row]]) -> None:
        self._build = build
        self._rows: dict[str, Sequence[Any]] = {}

    def read(self, key: str) -> Row | None:
        """As the database has it now."""
        row = self._read(key)
        return self._query.result(row) if row else None

    def recall(self, key: str) -> tuple[Row, str] | None:
        """As this worker last read it, with its digest. The instance is the caller's own."""
        row = self._rows.get(key) or self._read(key)
        return (self._query.result(row), row[-1]) if row else None

    def unchanged(self, key: str, digest: str) -> Q:
        """Whether reading would give the very row that has this digest."""
        return Q(Exact(_Digest(self._build(key), TextField()), digest))

    @cached_property
    def _query(self) -> Query[Row]:
        return Query(self._build(stand_in(str, 0)), [str], _WITH_ITS_DIGEST)

    def _read(self, key: str) -> Sequence[Any] | None:
        self._rows.pop(key, None)
        if not (rows := self._query.rows(key)):
            return None
        if len(self._rows) >= MOST_ROWS:
            self._rows.clear()
        self._rows[key] = rows[0]
        return rows[0]


class _Digest(Subquery):
    template = f"(SELECT {_DIGEST} FROM (%(subquery)s) answer)"
