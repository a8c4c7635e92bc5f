"""Querysets that are turned into SQL once, because that costs far more than running them.

Only the text of a query is kept here, never an answer.
"""

import uuid
from collections.abc import Callable, Sequence
from datetime import date
from functools import cache, lru_cache
from typing import Any, Generic, ParamSpec, TypeVar, cast
from uuid import UUID

from django.core.exceptions import EmptyResultSet
from django.db import DEFAULT_DB_ALIAS
from django.db.models import QuerySet
from django.db.models.query import ModelIterable, ValuesListIterable

from records.instances import Maker
from records.statements import Blank, Statement

Arguments = ParamSpec("Arguments")
Row = TypeVar("Row")

MOST_SHAPES = 256

_BASE = uuid.uuid4().int >> 66  # Random, so that no constant of a query is taken for a stand-in.


class Compiled(Generic[Arguments, Row]):
    """Decorates a function that returns a queryset of instances or of tuples.

    The function is called with stand-ins for its arguments, which are texts, numbers, UUIDs or
    values with a `shape`, such as an Access. So it may only compare columns with them, and must
    take the time from `Now()`. Each shape gets a query of its own, and so does a None.

    `frame` is SQL around the `{query}` that gives its columns, or the first of them. Each `%s` in
    it comes after the query, and takes its value from `framed`.
    """

    def __init__(
        self, build: Callable[Arguments, QuerySet[Any, Row]], frame: str = "{query}"
    ) -> None:
        self._build: Callable[..., QuerySet[Any, Row]] = build
        self._frame = frame
        self._query: Callable[..., Query[Row] | None] = lru_cache(MOST_SHAPES)(self._compile)

    def __call__(self, *arguments: Arguments.args, **named: Arguments.kwargs) -> list[Row]:
        return self.framed((), *arguments, **named)

    def first(self, *arguments: Arguments.args, **named: Arguments.kwargs) -> Row | None:
        rows = self.framed((), *arguments, **named)
        return rows[0] if rows else None

    def framed(
        self, for_frame: Sequence[Any], *arguments: Arguments.args, **named: Arguments.kwargs
    ) -> list[Row]:
        values: list[Any] = []
        shapes = [_shape(argument, values) for argument in arguments]
        query = self._query(tuple(map(type, values)), *shapes, **named)
        return list(map(query.result, query.rows(*values, *for_frame))) if query else []

    def _compile(self, kinds: tuple[type, ...], *shapes: Any) -> "Query[Row] | None":
        try:
            return Query(self._build(*shapes), kinds, self._frame)
        except EmptyResultSet:
            return None


def _shape(argument: Any, values: list[Any]) -> Any:
    """The argument with stand-ins. What they stand for is added to `values`."""
    if argument is None:
        return None
    if hasattr(argument, "shape"):
        return argument.shape(lambda value: _shape(value, values))
    values.append(argument)
    kind: type = type(argument)
    return stand_in(kind, len(values) - 1)


@cache
def stand_in(kind: type, position: int) -> Any:
    number = _BASE + position
    if issubclass(kind, UUID):
        return UUID(int=number)
    if issubclass(kind, str):
        return f"<{number}>"
    if kind is int:
        return number
    raise TypeError(f"A compiled query takes no {kind.__name__}.")


class Query(Generic[Row]):
    """Does with a row what Django's ModelIterable and ValuesListIterable do."""

    def __init__(self, rows: QuerySet[Any, Row], kinds: Sequence[type], frame: str) -> None:
        """`rows` has a `stand_in` for each of `kinds`."""
        blanks = {stand_in(kind, position): Blank(position) for position, kind in enumerate(kinds)}
        compiler: Any = rows.query.get_compiler(DEFAULT_DB_ALIAS)
        sql, parameters = compiler.as_sql()
        if any(isinstance(parameter, date) for parameter in parameters):
            raise TypeError("A compiled query would keep this moment for good. Use Now().")
        if rows._iterable_class not in (ModelIterable, ValuesListIterable):
            raise TypeError("A compiled query gives instances or tuples.")
        own = [blanks.get(p, p) if isinstance(p, UUID | str | int) else p for p in parameters]
        for_frame = [Blank(len(blanks) + position) for position in range(frame.count("%s"))]
        self._statement = Statement(frame.format(query=sql), own + for_frame)
        self._compiler = compiler
        self._converters = compiler.get_converters([column for column, *_ in compiler.select])
        of_models = rows._iterable_class is ModelIterable
        self._maker = Maker(compiler.klass_info, compiler.select) if of_models else None

    def rows(self, *values: Any) -> Sequence[Sequence[Any]]:
        rows = self._statement.run(*values)
        if self._converters:
            return list(self._compiler.apply_converters(rows, self._converters))
        return rows

    def result(self, row: Sequence[Any]) -> Row:
        if not self._maker:
            return cast(Row, tuple(row))
        instance: Row = self._maker.make(row)
        for name, position in self._compiler.annotation_col_map.items():
            setattr(instance, name, row[position])
        return instance
