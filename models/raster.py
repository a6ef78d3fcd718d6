"""Arrays to PostGIS raster tiles and back, through raster WKB."""

from __future__ import annotations

import hashlib
import math
import struct
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..core.errors import EmicatError
from ..core.grid import Grid
from ..core.values import TILE

# Little-endian, version 0, one band, scale, corner, skew, SRID, width, height, and the band's flags.
_HEADER = struct.Struct("<BHHddddddiHHB")
_END_OF_HEADER = struct.Struct("<HHB")
_HAS_NODATA = 0x40
_PIXEL_TYPE_BITS = 0x0F
_PIXEL_TYPES = {"float32": 10, "float64": 11}
_SINGLE, _DOUBLE = np.dtype("<f4"), np.dtype("<f8")


class TileKey(NamedTuple):
    """What one tile adds to its raster's digest."""

    row: int
    column: int
    digest: bytes


class Tile(NamedTuple):
    row: int
    column: int
    digest: bytes
    total: float
    cells: int
    header: bytes  # of its WKB
    values: np.ndarray  # the rest of it

    @property
    def wkb(self) -> bytes:
        return self.header + self.values.tobytes()

    @property
    def key(self) -> TileKey:
        return TileKey(self.row, self.column, self.digest)


def storage_type(array: np.ndarray) -> str:
    if array.dtype.kind == "f" and array.dtype.itemsize <= 4:
        return "float32"
    return "float64"


def _srid(grid: Grid) -> int:
    """The grid's EPSG code, or 0, which PostGIS takes for unknown."""
    if grid.crs.startswith("EPSG:"):
        return int(grid.crs.removeprefix("EPSG:"))
    return 0


class TileSums(NamedTuple):
    """Of each place for a tile in one row, from the west."""

    totals: list[float]
    magnitudes: list[float]  # the sums of absolute values
    missing: list[int]  # counts of cells


def tile_sums(band: np.ndarray) -> TileSums:
    """For the cells of one row of tiles."""
    lowest = band.min()
    missing = [0] * math.ceil(band.shape[1] / TILE)
    if np.isnan(lowest):
        is_missing = np.isnan(band)
        missing = _add_up(is_missing, np.uint16)
        band = np.where(is_missing, band.dtype.type(0), band)
        lowest = band.min()
    totals = _add_up(band, np.float64)
    if lowest >= 0:
        return TileSums(totals, totals, missing)
    return TileSums(totals, _add_up(np.abs(band), np.float64), missing)


def _add_up(band: np.ndarray, dtype: type) -> list[Any]:
    """Each column from the north, then the columns. Recipes scale by totals, so content hashes depend on this order."""
    with np.errstate(invalid="ignore", over="ignore"):
        columns = np.add.reduce(np.ascontiguousarray(band)[::-1], axis=0, dtype=dtype, initial=0)
        return np.add.reduceat(columns, np.arange(0, len(columns), TILE), dtype=dtype).tolist()


def encode(grid: Grid, strip: np.ndarray, first_row: int) -> Iterator[Tile]:
    """The tiles of a strip that starts on a tile's edge, without those that are all zero."""
    name = storage_type(strip)
    dtype = np.dtype(name).newbyteorder("<")
    nodata = np.array(np.nan, dtype).tobytes()
    flags = _PIXEL_TYPES[name] | _HAS_NODATA
    srid = _srid(grid)
    x_lattice, y_lattice = _lattices(grid)
    for south in range(0, len(strip), TILE):
        row = (first_row + south) // TILE
        band = np.ascontiguousarray(strip[south : south + TILE], dtype)
        totals, magnitudes, missing = tile_sums(band)
        if not all(map(math.isfinite, totals)):
            raise EmicatError("a cell is infinite, or too large to store: check the units and the fill value")
        columns = [column for column in range(len(totals)) if magnitudes[column] or missing[column]]
        bottom, dy = y_lattice[row]
        for column, block in zip(columns, _cut_out(band[::-1], columns, any(missing)), strict=True):
            west, dx = x_lattice[column]
            height, width = block.shape
            header = _HEADER.pack(1, 0, 1, dx, -dy, west, bottom + dy * height, 0, 0, srid, width, height, flags)
            header += nodata
            digest = hashlib.sha256(header)
            digest.update(block.data)
            yield Tile(row, column, digest.digest(), totals[column], block.size - missing[column], header, block)


def _cut_out(band: np.ndarray, columns: list[int], has_missing: bool) -> Iterator[np.ndarray]:
    """Copies of some tiles of a row. Zero and NaN get one bit pattern each, so that equal values hash alike."""
    whole_count = band.shape[1] // TILE
    side_by_side = band[:, : whole_count * TILE].reshape(len(band), whole_count, TILE).swapaxes(0, 1)
    stacks = [np.ascontiguousarray(side_by_side[[column for column in columns if column < whole_count]])]
    if whole_count in columns:  # the narrow one in the east
        stacks.append(band[np.newaxis, :, whole_count * TILE :].copy())
    for stack in stacks:
        stack += 0  # it turns -0.0 into 0.0
        if has_missing:
            np.copyto(stack, np.nan, where=np.isnan(stack))
        yield from stack


def decode(wkb: bytes) -> np.ndarray:
    """A tile's values, south row first."""
    width, height, flags = _END_OF_HEADER.unpack_from(wkb, _HEADER.size - _END_OF_HEADER.size)
    is_single = flags & _PIXEL_TYPE_BITS == _PIXEL_TYPES["float32"]
    dtype = _SINGLE if is_single else _DOUBLE
    offset = _HEADER.size + dtype.itemsize  # the NODATA value comes first
    return np.ndarray((height, width), dtype, wkb, offset)[::-1]


def raster_digest(grid: Grid, tiles: Iterable[TileKey]) -> str:
    """The identity of a raster, from its tiles in order of row and column."""
    digest = hashlib.sha256(grid.digest.encode())
    for row, column, tile in tiles:
        digest.update(struct.pack("<ii", row, column) + tile)
    return digest.hexdigest()


@lru_cache(maxsize=32)
def _lattices(grid: Grid) -> tuple[list[tuple[float, float]], list[tuple[float, float]]]:
    return _lattice(grid.x_edges), _lattice(grid.y_edges)


def _lattice(edges: np.ndarray) -> list[tuple[float, float]]:
    """Each tile's first edge and step along one axis.

    A PostGIS raster has equal cells. Where only the outermost differ, as half-height polar rows do, they are
    drawn at full size, so that every point still falls in its own cell. On an uneven axis each tile gets its
    mean step. Totals never depend on this: they use the grid's edges.
    """
    count = len(edges) - 1
    starts = range(0, count, TILE)
    if count > 2:
        step = float(edges[-2] - edges[1]) / (count - 2)
        widths = np.diff(edges)
        if np.allclose(widths[1:-1], step, rtol=1e-6, atol=0) and widths.max() < step * (1 + 1e-6):
            return [(float(edges[1]) + (start - 1) * step, step) for start in starts]
    return [(float(edges[start]), float(np.diff(edges[start : start + TILE + 1]).mean())) for start in starts]
