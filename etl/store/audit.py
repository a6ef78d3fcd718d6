"""Checking a stored raster against itself: its tiles' bytes, their sums, its digest and its regional totals.

Plain SQL, because it streams tiles, on connections that hold the snapshot of `emicat verify`.
"""

from __future__ import annotations

import hashlib
import struct
import threading
import zlib
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from queue import SimpleQueue
from typing import NamedTuple

import numpy as np
import psycopg

from ...core.geometry import footprint
from ...core.grid import Grid
from ...core.region_fractions import SPLITS, Summary
from ...core.values import TILE, strips, zero_filled
from ...models import parts, raster
from ...models.database import Connection
from .attributions import ATTRIBUTIONS
from .grids import load_grid
from .regions import RegionalTotals, RegionSet
from .tiles import fetch

Problem = tuple[str, str]  # the check, and what it found
_MAX_TILE_PROBLEMS = 5  # reported for one raster
_ROUNDING = 1e-9
_FLOAT32 = 1e-6

# What the rows of each stored array are.
_TOTALS = [f"{split} split" for split in SPLITS]
_BOUNDS = [f"{bound} bound, {split} split" for bound in ("low", "high") for split in SPLITS]
_SIZES = ["size in cells", "missing cells"]
_ATTRIBUTED = ["attributed", "attributed, low bound", "attributed, high bound", "attributed, land split"]

_TILES = """
SELECT int4send(p.tile_row) || int4send(p.tile_column)
       || float8send(coalesce(t.total, 0)) || int4send(coalesce(t.cells, 0)),
       t.digest, ST_AsBinary(t.rast)
FROM emicat.raster_tile AS p
LEFT JOIN LATERAL (SELECT * FROM emicat.tile WHERE id = p.tile_id OFFSET 0) AS t ON true
WHERE p.raster_id = {:d} AND p.tile_row BETWEEN {:d} AND {:d} ORDER BY 1, 2
"""
_TILE_NUMBERS = struct.Struct(">iidi")
_STORED_TOTALS = """
SELECT region_set_id, array_send(by_area) AS area, array_send(by_land) AS land, array_send(by_sea) AS sea,
       array_send(bounds) AS bounds, array_send(cells::float8[]) AS cells, array_send(missing::float8[]) AS missing
FROM emicat.regional_total LEFT JOIN emicat.regional_bounds USING (raster_id, region_set_id) WHERE raster_id = %s
"""
_ATTRIBUTED_TOTALS = """
SELECT region_set_id, array_send(totals) AS totals FROM emicat.attributed_total
WHERE attribution_id = %s AND region_set_id IN (SELECT id FROM emicat.region_sets)
"""
_ARRAY_HEADER = struct.Struct(">5i")  # dimensions, whether it has NULLs, type, length, first index
_NULL_ITEM = struct.pack(">i", -1)
_ARRAY_ITEM = np.dtype([("length", ">i4"), ("value", ">f8")])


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
        for held in new:
            self._grid(held.grid_id)
        if on_grid := next((held.grid_id for held in new if held.regional), None):
            self.totals.fractions(self._grid(on_grid)[0])
        pool = ThreadPoolExecutor(self._threads)
        try:
            self._found.update(zip(new, pool.map(self._list_problems, new), strict=True))
        finally:
            pool.shutdown(cancel_futures=True)
        return self._found

    def _list_problems(self, held: Held) -> list[Problem]:
        connection = self._idle.get()
        try:
            with connection.transaction():  # a savepoint, so that an error does not end the snapshot
                return list(self._problems(connection, *held))
        except (psycopg.errors.InternalError, psycopg.errors.DataCorrupted) as error:
            return [("tile", f"the server cannot read its raster: {error.diag.message_primary}")]
        finally:
            self._idle.put(connection)

    def _load_grid(self, grid_id: int) -> tuple[Grid, bool]:
        """The grid, and whether all that is stored with its edges agrees with them."""
        grid = load_grid(self.connection, grid_id)
        [row] = self.connection.execute(
            "SELECT digest = %s AND is_angular = %s AND x_edges = %b AND y_edges = %b "
            "AND ST_Area(ST_SymDifference(footprint, ST_GeomFromWKB(%b, 4326))) < 1e-3 * ST_Area(footprint) AS intact "
            "FROM emicat.grid WHERE id = %s",
            [grid.digest, grid.is_angular, grid.x_edges.tolist(), grid.y_edges.tolist(), footprint(grid).wkb, grid_id],
        )
        return grid, row["intact"]

    def _problems(self, connection: Connection, raster_id: int, grid_id: int, regional: bool) -> Iterator[Problem]:
        grid, intact = self._grid(grid_id)
        if not intact:
            yield "grid", f"its grid ({grid_id}) was changed"
            return
        [stored] = connection.execute(
            "SELECT *, (SELECT digest FROM emicat.grid WHERE id = grid_id) AS grid FROM emicat.tiled_raster "
            "WHERE id = %s",
            [raster_id],
            binary=True,
        )
        if stored["grid"] != grid.digest:
            yield "raster", "its raster is said to be on another grid"
        tiles = _Tiles(connection, raster_id, grid, stored["dtype"])
        summary = None
        for rows in strips(grid.shape):
            strip = tiles.strip(rows)
            if regional:
                with self._fractions_lock:
                    summary = self.totals.fractions(grid).summary(strip, rows).plus(summary)
        yield from tiles.problems[:_MAX_TILE_PROBLEMS]
        if raster.raster_digest(grid, tiles.keys) != stored["digest"]:
            yield "raster", "its tiles do not give its raster's digest: one was changed, moved, added or removed"
        elif not abs(tiles.total - stored["total"]) <= _ROUNDING * tiles.magnitude:
            message = f"its cells add up to {tiles.total!r}, but its raster's total is stored as {stored['total']!r}"
            yield "raster", message
        elif summary is not None:
            yield from self._regional_problems(connection, raster_id, summary, tiles.magnitude)

    def _regional_problems(
        self, connection: Connection, raster_id: int, summary: Summary, magnitude: float
    ) -> Iterator[Problem]:
        by_set = {row["region_set_id"]: row for row in connection.execute(_STORED_TOTALS, [raster_id], binary=True)}
        for region_set, found in self.totals.by_set(summary):
            row = by_set.get(region_set.id, {})
            totals, bounds = [row.get(split) for split in SPLITS], [row.get("bounds")]
            sizes = [row.get("cells"), row.get("missing")]
            yield from (
                _difference(region_set, totals, found.totals, _TOTALS, magnitude)
                or _difference(region_set, bounds, np.vstack([found.low, found.high]), _BOUNDS, magnitude)
                or _difference(region_set, sizes, np.array([found.cells, found.missing]), _SIZES, 1, _FLOAT32)
            )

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
            magnitude = float(np.nansum(np.abs(found)))
            problems += _difference(region_set, [stored.pop(region_set.id, None)], found, _ATTRIBUTED, magnitude)
        if stored:
            problems.append(("regional total", "it has attributed totals in a set that does not follow them"))
        return problems


class _Tiles:
    """Reads a raster strip by strip, and notes what its tiles really hold."""

    def __init__(self, connection: Connection, raster_id: int, grid: Grid, dtype: str) -> None:
        self._connection, self._raster_id, self._grid, self._dtype = connection, raster_id, grid, dtype
        self.keys: list[raster.TileKey] = []
        self.problems: list[Problem] = []
        self.total = 0.0
        self.magnitude = 0.0  # the sum of absolute values, which sets how much rounding to allow

    def strip(self, rows: slice) -> np.ndarray:
        strip = np.zeros((rows.stop - rows.start, self._grid.shape[1]))
        first, last = rows.start // TILE, (rows.stop - 1) // TILE
        # The first and last strips also take in tiles that were moved off the grid.
        if rows.start == 0:
            first = -(2**31)
        if rows.stop >= self._grid.shape[0]:
            last = 2**31 - 1
        stored = fetch(self._connection, _TILES.format(self._raster_id, first, last))
        placed = {}
        for index in range(stored.ntuples):
            numbers, digest, wkb = (stored.get_value(index, value) for value in range(3))
            row, column, total, cells = _TILE_NUMBERS.unpack(numbers or b"")
            true_digest = hashlib.sha256(wkb or b"").digest()
            self.keys.append(raster.TileKey(row, column, true_digest))
            if wkb is None or true_digest != digest:
                self._note("tile", row, column, "does not hold the values that were stored")
            elif self._place(wkb, strip, row * TILE - rows.start, column):
                placed[row, column] = total, cells
            else:
                self._note("tile", row, column, "does not fit its raster")
        self._add_up(strip, rows.start // TILE, placed)
        return strip

    def _place(self, wkb: bytes, strip: np.ndarray, south: int, column: int) -> bool:
        """Copy a tile into the strip, if it is on the grid, and of the right size and type."""
        target = strip[south : south + TILE, column * TILE : (column + 1) * TILE]
        if min(south, column) < 0 or not target.size:
            return False
        try:
            values = raster.decode(wkb)
        except (ValueError, struct.error):
            return False
        if values.shape != target.shape or values.dtype != self._dtype:
            return False
        target[:] = values
        return True

    def _add_up(self, strip: np.ndarray, first_row: int, placed: dict[tuple[int, int], tuple[float, int]]) -> None:
        filled = zero_filled(strip)
        sums = magnitudes = _tile_sums(filled)
        if filled.min() < 0:
            magnitudes = _tile_sums(np.abs(filled))
        missing = np.zeros_like(sums) if filled is strip else _tile_sums(np.isnan(strip))
        self.total += float(sums.sum())
        self.magnitude += float(magnitudes.sum())
        for (row, column), (total, cells) in placed.items():
            place = row - first_row, column
            size = min(TILE, self._grid.shape[0] - row * TILE) * min(TILE, self._grid.shape[1] - column * TILE)
            found = float(sums[place])
            if not abs(found - total) <= _ROUNDING * magnitudes[place] or cells != size - missing[place]:
                self._note(
                    "tile sum", row, column, f"adds up to {found!r}, but is stored as {total!r} in {cells} cells"
                )

    def _note(self, check: str, row: int, column: int, fault: str) -> None:
        self.problems.append((check, f"the tile at row {row}, column {column} {fault}"))


def _tile_sums(strip: np.ndarray) -> np.ndarray:
    bands = [strip[south : south + TILE].sum(axis=0, dtype=np.float64) for south in range(0, len(strip), TILE)]
    return np.add.reduceat(bands, np.arange(0, strip.shape[1], TILE), axis=1)


def _numbers(array: bytes | None, size: int) -> np.ndarray | None:
    """A float8[] from `array_send`, with NaN for NULL. None unless it is indexed from 1 to `size`, as views assume."""
    if array is None or len(array) < _ARRAY_HEADER.size:
        return None
    dimensions, has_nulls, _, length, first = _ARRAY_HEADER.unpack_from(array)
    if (dimensions, length, first) != (1, size, 1):
        return None
    if not has_nulls:
        return np.frombuffer(array, _ARRAY_ITEM, offset=_ARRAY_HEADER.size)["value"]
    items, offset = [], _ARRAY_HEADER.size
    while offset < len(array):
        if array.startswith(_NULL_ITEM, offset):
            items.append(np.nan)
            offset += len(_NULL_ITEM)
        else:
            items += struct.unpack_from(">4xd", array, offset)
            offset += _ARRAY_ITEM.itemsize
    return np.array(items)


def _difference(
    region_set: RegionSet,
    arrays: Sequence[bytes | None],
    found: np.ndarray,
    names: Sequence[str],
    magnitude: float,
    rounding: float = _ROUNDING,
) -> list[Problem]:
    """The first number in the stored `arrays` that is not the one `found`, which has a row for each of `names`."""
    stored = []
    for array in arrays:
        own = _numbers(array, found.size // len(arrays))
        if own is None:
            return [("regional total", f"its totals for the set {region_set.name} are missing")]
        stored.append(own)
    numbers = np.concatenate(stored).reshape(found.shape)
    agrees = np.abs(numbers - found) <= rounding * np.abs(found) + 1e-13 * magnitude
    agrees |= np.isnan(numbers) & np.isnan(found)
    if agrees.all():
        return []
    row, position = np.argwhere(~agrees)[0]
    where = f"{region_set.regions[position].code} ({region_set.name}, {names[row]})"
    message = f"{where} is stored as {numbers[row, position]:.10g}, but its cells give {found[row, position]:.10g}"
    return [("regional total", message)]
