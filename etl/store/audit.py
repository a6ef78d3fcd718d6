"""Checking a stored raster against itself: its tiles' bytes, their sums, its digest and its regional totals.

Plain SQL, because it streams tiles, on connections that hold the snapshot of `emicat verify`.
"""

from __future__ import annotations

import threading
import zlib
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from queue import SimpleQueue
from typing import NamedTuple

import psycopg

from ...core.geometry import footprint
from ...core.grid import Grid
from ...core.values import strips
from ...models import parts, raster
from ...models.database import Connection, Row
from .attributions import ATTRIBUTIONS
from .audit_tiles import ROUNDING, Problem, TileAudit
from .audit_totals import Arrays, attributed_problems, regional_problems, stored_arrays
from .grids import load_grid
from .regions import RegionalTotals

_MAX_TILE_PROBLEMS = 5  # reported for one raster
_BATCH = 16  # rasters whose rows and totals are fetched at once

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


class RasterAudit:
    """Reads each raster once, however many fields share it, in a thread for each of `connections`."""

    def __init__(self, connections: Sequence[Connection]) -> None:
        self.connection, self._threads = connections[0], len(connections)
        self.totals = RegionalTotals(self.connection)
        self.attribution_problems = cache(self._list_attribution_problems)
        self._grid = cache(self._load_grid)
        self._found: dict[Held, list[Problem]] = {}
        self._idle: SimpleQueue[Connection] = SimpleQueue()
        for connection in connections:
            self._idle.put(connection)
        self._fractions_lock = threading.Lock()  # they are worked out when first needed, and shared

    def problems(self, rasters: Iterable[Held]) -> dict[Held, list[Problem]]:
        """Those of `rasters`, among those of all that were asked for before."""
        new = sorted(set(rasters) - set(self._found), key=lambda held: (held.grid_id, held.raster_id))
        # These are loaded here, while no thread is using the connection.
        grids = [(held, *self._grid(held.grid_id)) for held in new]
        for held, grid, intact in grids:
            if held.regional and intact:
                self.totals.on(grid)
                break
        pool = ThreadPoolExecutor(self._threads)
        try:
            size = min(_BATCH, len(new) // self._threads + 1)
            for found in pool.map(self._on_idle_connection, [new[at : at + size] for at in range(0, len(new), size)]):
                self._found.update(found)
        finally:
            pool.shutdown(cancel_futures=True)
        return self._found

    def _on_idle_connection(self, batch: list[Held]) -> dict[Held, list[Problem]]:
        connection = self._idle.get()
        try:
            return self._batch_problems(connection, batch)
        finally:
            self._idle.put(connection)

    def _batch_problems(self, connection: Connection, batch: list[Held]) -> dict[Held, list[Problem]]:
        ids = [held.raster_id for held in batch]
        found = {}
        try:
            with connection.transaction():  # a savepoint, so that an error does not end the snapshot
                rows = {row["id"]: row for row in connection.execute(_RASTERS, [ids], binary=True)}
                arrays = stored_arrays(connection, ids)
                for held in batch:
                    found[held] = list(self._problems(connection, held, rows[held.raster_id], arrays[held.raster_id]))
        except (psycopg.errors.InternalError_, psycopg.errors.DataCorrupted) as error:
            if len(batch) == 1:
                return {batch[0]: [("tile", f"the server cannot read its raster: {error.diag.message_primary}")]}
            for held in batch:
                found |= self._batch_problems(connection, [held])
        return found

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

    def _problems(self, connection: Connection, held: Held, stored: Row, arrays: Arrays) -> Iterator[Problem]:
        raster_id, grid_id, regional = held
        grid, intact = self._grid(grid_id)
        if not intact:
            yield "grid", f"its grid ({grid_id}) was changed"
            return
        if stored["grid"] != grid.digest:
            yield "raster", "its raster is said to be on another grid"
        tiles = TileAudit(connection, raster_id, grid, stored["dtype"])
        summary = None
        for rows in strips(grid.shape):
            strip = tiles.strip(rows)
            if regional:
                with self._fractions_lock:
                    summary = self.totals.on(grid).summary(strip, rows).plus(summary)
        yield from tiles.problems[:_MAX_TILE_PROBLEMS]
        if raster.raster_digest(grid, tiles.keys) != stored["digest"]:
            yield "raster", "its tiles do not give its raster's digest: one was changed, moved, added or removed"
        elif not abs(tiles.total - stored["total"]) <= ROUNDING * tiles.magnitude:
            message = f"its cells add up to {tiles.total!r}, but its raster's total is stored as {stored['total']!r}"
            yield "raster", message
        elif summary is not None:
            yield from regional_problems(self.totals.sets, arrays, summary, tiles.magnitude)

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
