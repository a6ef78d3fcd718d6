"""Stored fields that are fetched on other threads, while the ones before them are regridded and written."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import psycopg

from ...core.field import Field
from ...core.summation import grouped
from ...core.values import Lazy, Values
from ...models.database import Database
from ..store.rasters import Stored
from ..store.tiles import read_rows

_THREADS = 2  # one waits for the server while the other decodes
_AHEAD = 2  # fields, of one strip each


class _Request(NamedTuple):
    field: int  # its index
    rows: slice
    columns: slice | None


@dataclass(eq=False, kw_only=True)
class _Fetched(Stored):
    read_columns: Callable[[slice | None, slice], np.ndarray]


def in_columns(values: Values, columns: slice | None) -> Values:
    """For a reader that looks only at these columns: the others may be left at 0."""
    if isinstance(values, _Fetched) and columns:
        return Lazy(values.shape, partial(values.read_columns, columns))
    return values


class ReadAhead:
    """A writer takes one series after another, or one period after another.

    When two reads in a row follow one of those orders, the next fields in that order are fetched.
    """

    def __init__(self, database: Database) -> None:
        self._database, self._connection = database, database.connection
        self._pool = ThreadPoolExecutor(_THREADS)
        self._fields: Sequence[Field] = ()
        self._orders: list[dict[int, int]] = []  # each gives the field that follows a field
        self._last: _Request | None = None
        self._started: list[tuple[_Request, Future[np.ndarray]]] = []

    def __enter__(self) -> ReadAhead:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)
        if error_type and any(future.running() for _, future in self._started):
            with suppress(psycopg.Error):
                self._connection.cancel_safe()
        self._pool.shutdown()

    def over(self, fields: Sequence[Field]) -> list[Field]:
        """The same fields, for one thread to read."""
        self._fields = fields
        stored = [index for index, field in enumerate(fields) if isinstance(field.values, Stored)]
        self._orders = [self._order(stored, _series), self._order(stored, lambda field: field.species)]
        return [replace(field, values=self._fetched(index)) for index, field in enumerate(fields)]

    def _order(self, indices: list[int], group_of: Callable[[Field], object]) -> dict[int, int]:
        groups = grouped(indices, lambda index: group_of(self._fields[index])).values()
        order = [index for group in groups for index in sorted(group, key=self._start)]
        return dict(pairwise(order))

    def _start(self, index: int) -> datetime:
        return self._fields[index].period.start

    def _fetched(self, index: int) -> Values:
        values = self._fields[index].values
        if not isinstance(values, Stored):
            return values
        read = partial(self._read, index)
        fetched = _Fetched(**vars(values), read_columns=read)
        fetched.read = partial(read, None)
        return fetched

    def _read(self, index: int, columns: slice | None, rows: slice) -> np.ndarray:
        request, started = _Request(index, rows, columns), self._started
        expected = self._expected_after(request)
        self._last = request
        ready = _future_for(request, started)
        self._started = [(one, _future_for(one, started) or self._pool.submit(self._fetch, one)) for one in expected]
        with self._database.errors():
            return ready.result() if ready else self._fetch(request)

    def _expected_after(self, request: _Request) -> list[_Request]:
        last, grid = self._last, self._fields[request.field].grid
        if last is None or last.rows != request.rows:
            return []
        following = next((order for order in self._orders if order.get(last.field) == request.field), {})
        expected, index = [], following.get(request.field)
        while index is not None and len(expected) < _AHEAD and self._fields[index].grid == grid:
            expected.append(request._replace(field=index))
            index = following.get(index)
        return expected

    def _fetch(self, request: _Request) -> np.ndarray:
        values = self._fields[request.field].values
        assert isinstance(values, Stored)
        width = values.shape[1]
        return read_rows(self._connection, values.id, width, values.dtype, request.rows, request.columns, checked=True)


def _series(field: Field) -> object:
    layer, mode = field.layer and field.layer.name, field.mode and field.mode.name
    return field.species, field.sector, field.surface, layer, mode


def _future_for(request: _Request, started: Sequence[tuple[_Request, Future[np.ndarray]]]) -> Future[np.ndarray] | None:
    return next((future for other, future in started if other == request), None)
