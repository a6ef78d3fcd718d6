"""Stored fields that are fetched on another thread, while the ones before them are regridded and written."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from itertools import pairwise
from operator import itemgetter
from typing import NamedTuple, cast

import numpy as np
import psycopg

from ...core.field import Field
from ...core.summation import grouped
from ...core.values import TILE, Lazy, Values
from ...models import bulk
from ...models.database import Database
from ..store.rasters import Stored
from ..store.tiles import CELLS_AT_ONCE, FetchedTile, assembled, fetch_tiles

_BATCHES_AHEAD = 3
_MOST_IN_A_BATCH = 32  # fields, of one strip each

Batch = Future[dict[int, list[FetchedTile]]]  # by the id of their raster


class _Request(NamedTuple):
    field: int  # its index
    rows: slice
    columns: slice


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
        self._pool = bulk.fetching_thread()
        self._fields: Sequence[Field] = ()
        self._orders: list[dict[int, int]] = []  # each gives the field that follows a field
        self._last: _Request | None = None
        self._started: dict[int, Batch] = {}  # by the field's index, for the cells of the last request

    def __enter__(self) -> ReadAhead:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)
        if error_type and any(batch.running() for batch in self._started.values()):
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
        values = self._stored(index)
        request = _Request(index, rows, columns or slice(0, values.shape[1]))
        if self._last and self._last._replace(field=index) != request:
            self._keep([])
        batch = self._started.pop(index, None)
        self._start_after(request)
        self._last = request
        with self._database.errors():
            if batch:
                tiles = batch.result().get(values.id, [])
            else:
                tiles = fetch_tiles(self._connection, [values.id], rows, request.columns)
            return assembled(tiles, values.shape[1], values.dtype, rows)

    def _start_after(self, request: _Request) -> None:
        """Small fields are fetched several at once."""
        _, rows, columns = request
        cells = (rows.stop - rows.start + TILE) * (columns.stop - columns.start + TILE)
        size = min(max(1, CELLS_AT_ONCE // cells), _MOST_IN_A_BATCH)
        expected = self._expected_after(request, _BATCHES_AHEAD * size)
        self._keep(expected)
        unstarted = [index for index in expected if index not in self._started]
        is_last = len(expected) < _BATCHES_AHEAD * size
        while len(unstarted) >= size or (unstarted and is_last):
            indexes, unstarted = unstarted[:size], unstarted[size:]
            self._started |= dict.fromkeys(indexes, self._pool.submit(self._fetch, indexes, rows, columns))

    def _expected_after(self, request: _Request, count: int) -> list[int]:
        last, grid = self._last, self._fields[request.field].grid
        if last is None or last.rows != request.rows:
            return []
        following = next((order for order in self._orders if order.get(last.field) == request.field), {})
        expected, index = [], following.get(request.field)
        while index is not None and len(expected) < count and self._fields[index].grid == grid:
            expected.append(index)
            index = following.get(index)
        return expected

    def _keep(self, indexes: list[int]) -> None:
        """Let go of all other fields that were started."""
        self._started = {index: self._started[index] for index in indexes if index in self._started}

    def _fetch(self, indexes: list[int], rows: slice, columns: slice) -> dict[int, list[FetchedTile]]:
        ids = [self._stored(index).id for index in indexes]
        return grouped(fetch_tiles(self._connection, ids, rows, columns), itemgetter(0))

    def _stored(self, index: int) -> Stored:
        return cast(Stored, self._fields[index].values)


def _series(field: Field) -> object:
    layer, mode = field.layer and field.layer.name, field.mode and field.mode.name
    return field.species, field.sector, field.surface, layer, mode
