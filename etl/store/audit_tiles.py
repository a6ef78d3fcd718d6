"""Checking a raster's tiles against their digests and sums. Plain SQL, because tiles move in bulk and in binary."""

from __future__ import annotations

import hashlib
import struct
from collections.abc import Iterable
from itertools import groupby
from operator import itemgetter

import numpy as np

from ...core.grid import Grid
from ...core.summation import grouped
from ...core.values import TILE
from ...models import bulk, raster
from ...models.database import Connection

Problem = tuple[str, str]  # the check, and what it found
ROUNDING = 1e-9

_TILES = """
SELECT p.raster_id, p.tile_row, p.tile_column, t.total, t.cells, t.digest, ST_AsBinary(t.rast)
FROM emicat.raster_tile AS p
LEFT JOIN LATERAL (SELECT * FROM emicat.tile WHERE id = p.tile_id OFFSET 0) AS t ON true
WHERE p.raster_id = ANY (ARRAY{}) AND p.tile_row BETWEEN {:d} AND {:d}
"""
StoredTile = tuple[int, int, int, float, int, bytes | None, bytes | None]  # a row of that
_Placed = tuple[int, int, float, int, int]  # a tile's row and column, its stored total and cells, and its size


def stored_tiles(connection: Connection, raster_ids: list[int], grid: Grid, rows: slice) -> dict[int, list[StoredTile]]:
    """By the id of their raster. The first and last strips also take in tiles that were moved off the grid."""
    first, last = rows.start // TILE, (rows.stop - 1) // TILE
    if rows.start == 0:
        first = -(2**31)
    if rows.stop >= grid.shape[0]:
        last = 2**31 - 1
    tiles = bulk.fetch(connection, _TILES.format(raster_ids, first, last))
    return grouped(sorted(tiles, key=itemgetter(1, 2)), itemgetter(0))


class TileAudit:
    """Takes a raster strip by strip, and notes what its tiles really hold."""

    def __init__(self, grid: Grid, dtype: str) -> None:
        self._shape = grid.shape
        self._dtype = np.dtype(np.float32 if dtype == "float32" else np.float64)
        self.keys: list[raster.TileKey] = []
        self.problems: list[Problem] = []
        self.total = 0.0
        self.magnitude = 0.0  # the sum of absolute values, which sets how much rounding to allow

    def strip(self, tiles: list[StoredTile], rows: slice) -> np.ndarray:
        strip = np.zeros((rows.stop - rows.start, self._shape[1]), self._dtype)
        placed = []
        for _, row, column, total, cells, digest, wkb in tiles:
            true_digest = hashlib.sha256(wkb or b"").digest()
            self.keys.append(raster.TileKey(row, column, true_digest))
            if wkb is None or true_digest != digest:
                self._note("tile", row, column, "does not hold the values that were stored")
            elif size := self._place(wkb, strip, row * TILE - rows.start, column):
                placed.append((row, column, total, cells, size))
            else:
                self._note("tile", row, column, "does not fit its raster")
        for row, in_row in groupby(placed, itemgetter(0)):
            south = row * TILE - rows.start
            self._check_sums(in_row, raster.tile_sums(strip[south : south + TILE]))
        return strip

    def _place(self, wkb: bytes, strip: np.ndarray, south: int, column: int) -> int:
        """Copy a tile into the strip. Returns its size, or 0 if it is off the grid or of another size or type."""
        target = strip[south : south + TILE, column * TILE : (column + 1) * TILE]
        if south < 0 or column < 0:
            return 0
        try:
            values = raster.decode(wkb)
        except (TypeError, struct.error):  # it is cut short
            return 0
        if values.shape != target.shape or values.dtype != self._dtype:
            return 0
        target[:] = values
        return target.size

    def _check_sums(self, tiles: Iterable[_Placed], found: raster.TileSums) -> None:
        """Of one row of tiles."""
        totals, magnitudes, missing = found
        self.total += sum(totals)
        self.magnitude += sum(magnitudes)
        for row, column, total, cells, size in tiles:
            if not abs(totals[column] - total) <= ROUNDING * magnitudes[column] or cells != size - missing[column]:
                fault = f"adds up to {totals[column]!r}, but is stored as {total!r} in {cells} cells"
                self._note("tile sum", row, column, fault)

    def _note(self, check: str, row: int, column: int, fault: str) -> None:
        self.problems.append((check, f"the tile at row {row}, column {column} {fault}"))
