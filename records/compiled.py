"""Querysets that are turned into SQL once, because that costs far more than running them.

Only the text of a query is kept, never an answer: the database decides on every request.
"""

import uuid
from collections.abc import Callable, Iterable
from datetime import date
from functools import cache, lru_cache
from typing import Any, Generic, ParamSpec, TypeVar
from uuid import UUID

from django.core.exceptions import EmptyResultSet
from django.db import DEFAULT_DB_ALIAS
from django.db.models import QuerySet
from django.db.models.query import (
    ModelIterable,
    ValuesListIterable,
    get_related_populators,
)

from records.statements import Blank, Statement

Arguments = ParamSpec("Arguments")
Row = TypeVar("Row")

MOST_SHAPES = 256

_BASE = uuid.uuid4().int >> 66  # Random, so that no constant of a query is taken for a stand-in.


class Compiled(Generic[Arguments, Row]):
    """Decorates a function that returns a queryset of instances or of tuples.

    The function is called with stand-ins for its arguments, which are texts, numbers, UUIDs or an
    Access. So it may only compare columns with them, and must take the time from `Now()`.
    Each shape of Access (see `Access.shape`) gets a query of its own, and so does a None.
    """

    def __init__(self, build: Callable[Arguments, QuerySet[Any, Row]]) -> None:
        self._build: Callable[..., QuerySet[Any, Row]] = build
        self._query: Callable[..., _Query | None] = lru_cache(MOST_SHAPES)(self._compile)

    def __call__(self, *arguments: Arguments.args, **named: Arguments.kwargs) -> list[Row]:
        values: list[Any] = []
        shapes = [_shape(argument, values) for argument in arguments]
        query = self._query(tuple(map(type, values)), *shapes, **named)
        return query.rows(values) if query else []

    def first(self, *arguments: Arguments.args, **named: Arguments.kwargs) -> Row | None:
        return next(iter(self(*arguments, **named)), None)

    def _compile(self, kinds: tuple[type, ...], *shapes: Any) -> "_Query | None":
        blanks = {_stand_in(kind, position): Blank(position) for position, kind in enumerate(kinds)}
        try:
            return _Query(self._build(*shapes), blanks)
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
    return _stand_in(kind, len(values) - 1)


@cache
def _stand_in(kind: type, position: int) -> Any:
    number = _BASE + position
    if issubclass(kind, UUID):
        return UUID(int=number)
    if issubclass(kind, str):
        return f"<{number}>"
    if kind is int:
        return number
    raise TypeError(f"A compiled query takes no {kind.__name__}.")


class _Query:
    """Does with a row what Django's ModelIterable and ValuesListIterable do."""

    def __init__(self, rows: QuerySet[Any, Any], blanks: dict[Any, Blank]) -> None:
        compiler: Any = rows.query.get_compiler(DEFAULT_DB_ALIAS)
        sql, parameters = compiler.as_sql()
        if any(isinstance(parameter, date) for parameter in parameters):
            raise TypeError("A compiled query would keep this moment for good. Use Now().")
        if rows._iterable_class not in (ModelIterable, ValuesListIterable):
            raise TypeError("A compiled query gives instances or tuples.")
        self._statement = Statement(
            sql, [blanks.get(p, p) if isinstance(p, UUID | str | int) else p for p in parameters]
        )
        self._compiler = compiler
        self._converters = compiler.get_converters([column for column, *_ in compiler.select])
        self._model = rows.model if rows._iterable_class is ModelIterable else None
        if self._model:
            own = compiler.klass_info["select_fields"]
            self._own = slice(own[0], own[-1] + 1)
            self._names = [column.target.attname for column, *_ in compiler.select[self._own]]
            self._related = get_related_populators(  # type: ignore[call-arg]  # Django 6's stubs.
                compiler.klass_info, compiler.select, DEFAULT_DB_ALIAS
            )

    def rows(self, values: list[Any]) -> list[Any]:
        rows: Iterable[Any] = self._statement.run(*values)
        if self._converters:
            rows = self._compiler.apply_converters(rows, self._converters)
        return list(map(self._instance if self._model else tuple, rows))

    def _instance(self, row: Any) -> Any:
        assert self._model
        instance = self._model.from_db(DEFAULT_DB_ALIAS, self._names, row[self._own])
        for related in self._related:
            related.populate(row, instance)
        for name, position in self._compiler.annotation_col_map.items():
            setattr(instance, name, row[position])
        return instance
