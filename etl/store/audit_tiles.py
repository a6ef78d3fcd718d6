"""Checking a raster's tiles against their digests and sums. Plain SQL, because tiles move in bulk and in binary."""

from __future__ import annotations

import hashlib
import struct
from operator import itemgetter

import numpy as np

from ...core.grid import Grid
from ...core.summation import grouped
from ...core.values import TILE, zero_filled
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
        placed = {}
        for _, row, column, total, cells, digest, wkb in tiles:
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
        sums = magnitudes = _tile_sums(strip)
        missing = np.zeros_like(sums)
        if not strip.min() >= 0:  # some cells are negative or missing
            filled = zero_filled(strip)
            sums, magnitudes, missing = _tile_sums(filled), _tile_sums(np.abs(filled)), _tile_sums(np.isnan(strip))
        self.total += float(sums.sum())
        self.magnitude += float(magnitudes.sum())
        for (row, column), (total, cells) in placed.items():
            place = row - first_row, column
            size = min(TILE, self._shape[0] - row * TILE) * min(TILE, self._shape[1] - column * TILE)
            found = float(sums[place])
            if not abs(found - total) <= ROUNDING * magnitudes[place] or cells != size - missing[place]:
                self._note(
                    "tile sum", row, column, f"adds up to {found!r}, but is stored as {total!r} in {cells} cells"
                )

    def _note(self, check: str, row: int, column: int, fault: str) -> None:
        self.problems.append((check, f"the tile at row {row}, column {column} {fault}"))


def _tile_sums(strip: np.ndarray) -> np.ndarray:
    bands = [strip[south : south + TILE].sum(axis=0, dtype=np.float64) for south in range(0, len(strip), TILE)]
    return np.add.reduceat(bands, np.arange(0, strip.shape[1], TILE), axis=1)
