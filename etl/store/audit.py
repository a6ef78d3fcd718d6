"""Checking a stored raster against itself: its tiles' bytes, their sums, its digest and its regional totals.

Plain SQL, because it streams tiles, on a connection that holds the snapshot of `emicat verify`.
"""

from __future__ import annotations

import math
import zlib
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import Future
from contextlib import closing
from functools import cache, partial
from itertools import groupby, product
from operator import attrgetter
from typing import NamedTuple

import numpy as np
import psycopg

from ...core.geometry import footprint
from ...core.grid import Grid
from ...core.region_summary import Summary
from ...core.summation import grouped
from ...core.values import strips
from ...models import bulk, parts, raster
from ...models.database import Connection, Row
from ..background import Background
from .attributions import ATTRIBUTIONS
from .audit_tiles import ROUNDING, Problem, StoredTile, TileAudit, stored_tiles
from .audit_totals import Arrays, attributed_problems, regional_problems, stored_arrays
from .grids import load_grid
from .regions import RegionalTotals
from .tiles import CELLS_AT_ONCE

_MAX_TILE_PROBLEMS = 5  # reported for one raster
_BATCHES_AHEAD = 2
_MOST_IN_A_BATCH = 32  # rasters
_BYTES_TO_ADD_UP = 128 * 2**20
_BYTES_OF_TOTALS = 2**16  # about what is stored for a raster

_RASTERS = """
SELECT *, (SELECT digest FROM emicat.grid WHERE id = grid_id) AS grid FROM emicat.tiled_raster WHERE id = ANY (%s)
"""
_ATTRIBUTED_TOTALS = """
SELECT region_set_id, array_send(totals) AS totals FROM emicat.attributed_total
WHERE attribution_id = %s AND region_set_id IN (SELECT id FROM emicat.region_sets)
"""


class Held(NamedTuple):
    """A raster as a field holds it."""

    raster_id: int
    grid_id: int
    regional: bool  # whether it has regional totals


class _Strip(NamedTuple):
    """What is stored for some rows of a raster."""

    held: Held
    rows: slice
    raster: Row
    tiles: list[StoredTile]
    arrays: Arrays  # its regional totals, with the last strip
    error: str | None = None  # of a server that cannot read it


class RasterAudit:
    """Reads each raster once, however many fields share it.

    Meanwhile one thread fetches the next ones, and another adds up the regions of the last.
    """

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.totals = RegionalTotals(connection)
        self.attribution_problems = cache(self._list_attribution_problems)
        self._grid = cache(self._load_grid)
        self._found: dict[Held, list[Problem]] = {}

    def problems(self, rasters: Iterable[Held]) -> dict[Held, list[Problem]]:
        """Those of `rasters`, among those of all that were asked for before."""
        new = sorted({held for held in rasters if held not in self._found})
        for grid_id, on_grid in grouped(new, attrgetter("grid_id")).items():
            grid, intact = self._grid(grid_id)
            if not intact:
                self._found |= {held: [("grid", f"its grid ({grid_id}) was changed")] for held in on_grid}
                continue
            if any(held.regional for held in on_grid):
                self.totals.load()  # before the thread uses the connection
            with Background(_BYTES_TO_ADD_UP) as adder, closing(self._strips(on_grid, grid)) as fetched:
                checks = {
                    held: self._check(held, grid, own, adder) for held, own in groupby(fetched, attrgetter("held"))
                }
            self._found |= {held: check.result() for held, check in checks.items()}
        return self._found

    def _strips(self, rasters: list[Held], grid: Grid) -> Generator[_Strip]:
        """Raster by raster. Those that are small enough to have one strip are fetched several at once."""
        size = min(max(1, CELLS_AT_ONCE // math.prod(grid.shape)), _MOST_IN_A_BATCH)
        thread = bulk.fetching_thread()
        started: deque[Future[list[_Strip]]] = deque()
        try:
            for first, rows in product(range(0, len(rasters), size), strips(grid.shape)):
                started.append(thread.submit(self._fetch, rasters[first : first + size], grid, rows))
                if len(started) > _BATCHES_AHEAD:
                    yield from started.popleft().result()
            while started:
                yield from started.popleft().result()
        finally:
            thread.shutdown(cancel_futures=True)

    def _fetch(self, batch: list[Held], grid: Grid, rows: slice) -> list[_Strip]:
        ids = [held.raster_id for held in batch]
        try:
            with self.connection.transaction():  # a savepoint, so that an error does not end the snapshot
                rasters = {row["id"]: row for row in self.connection.execute(_RASTERS, [ids], binary=True)}
                tiles = stored_tiles(self.connection, ids, grid, rows)
                arrays = stored_arrays(self.connection, ids) if rows.stop == grid.shape[0] else {}
        except (psycopg.errors.InternalError_, psycopg.errors.DataCorrupted) as error:
            if len(batch) == 1:
                return [_Strip(batch[0], rows, {}, [], {}, error.diag.message_primary or str(error))]
            return [strip for held in batch for strip in self._fetch([held], grid, rows)]
        return [
            _Strip(held, rows, rasters[id], tiles.get(id, []), arrays.get(id, {}))
            for held, id in zip(batch, ids, strict=True)
        ]

    def _load_grid(self, grid_id: int) -> tuple[Grid, bool]:
        """The grid, and whether all that is stored with its edges agrees with them."""
        grid = load_grid(self.connection, grid_id)
        [stored] = self.connection.execute("SELECT digest FROM emicat.grid WHERE id = %s", [grid_id])
        if stored["digest"] != grid.digest:  # its coordinate system may be nonsense, so nothing more is asked of it
            return grid, False
        [row] = self.connection.execute(
            "SELECT is_angular = %s AND x_edges = %b AND y_edges = %b "
            "AND ST_Area(ST_SymDifference(footprint, ST_GeomFromWKB(%b, 4326))) < 1e-3 * ST_Area(footprint) AS intact "
            "FROM emicat.grid WHERE id = %s",
            [grid.is_angular, grid.x_edges.tolist(), grid.y_edges.tolist(), footprint(grid).wkb, grid_id],
        )
        return grid, row["intact"]

    def _check(self, held: Held, grid: Grid, fetched: Iterable[_Strip], adder: Background) -> Future[list[Problem]]:
        """The tiles are checked at once, and the regional totals by `adder`."""
        tiles = summary = last = None

        def add_up(strip: np.ndarray, rows: slice) -> None:
            nonlocal summary
            summary = self.totals.on(grid).summary(strip, rows).plus(summary)

        for one in fetched:
            last = one._replace(tiles=[])  # so that they are not kept while `adder` is behind
            if one.error:
                break
            tiles = tiles or TileAudit(grid, one.raster["dtype"])
            strip = tiles.strip(one.tiles, one.rows)
            if held.regional:
                adder.start(partial(add_up, strip, one.rows), strip.nbytes)
        assert last is not None
        return adder.start(lambda: self._problems(grid, last, tiles, summary), _BYTES_OF_TOTALS)

    def _problems(self, grid: Grid, last: _Strip, tiles: TileAudit | None, summary: Summary | None) -> list[Problem]:
        if last.error or tiles is None:
            return [("tile", f"the server cannot read its raster: {last.error}")]
        stored = last.raster
        problems = tiles.problems[:_MAX_TILE_PROBLEMS]
        if stored["grid"] != grid.digest:
            problems.insert(0, ("raster", "its raster is said to be on another grid"))
        if raster.raster_digest(grid, tiles.keys) != stored["digest"]:
            message = "its tiles do not give its raster's digest: one was changed, moved, added or removed"
            problems.append(("raster", message))
        elif not abs(tiles.total - stored["total"]) <= ROUNDING * tiles.magnitude:
            message = f"its cells add up to {tiles.total!r}, but its raster's total is stored as {stored['total']!r}"
            problems.append(("raster", message))
        elif summary is not None:
            problems += regional_problems(self.totals.sets, last.arrays, summary, tiles.magnitude)
        return problems

    def _list_attribution_problems(self, attribution_id: int, regional: bool) -> list[Problem]:
        [row] = self.connection.execute(f"{ATTRIBUTIONS} WHERE a.id = %s", [attribution_id])
        [held] = self.connection.execute("SELECT bands FROM emicat.attribution WHERE id = %s", [attribution_id])
        try:
            intact = parts.attribution_digest(row["region_set"], held["bands"]) == row["digest"]
        except zlib.error:
            intact = False
        if not intact:
            return [("attribution", "its attribution does not hold the parts that were stored")]
        if not regional:
            return []
        rows = self.connection.execute(_ATTRIBUTED_TOTALS, [attribution_id])
        stored = {own["region_set_id"]: own["totals"] for own in rows}
        problems = []
        for region_set, found in self.totals.of_stored(row, self._grid(row["grid_id"])[0]).by_set():
            problems += attributed_problems(region_set, stored.pop(region_set.id, None), found)
        if stored:
            problems.append(("regional total", "it has attributed totals in a set that does not follow them"))
        return problems
