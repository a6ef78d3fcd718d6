"""Arrays to PostGIS raster tiles and back, through raster WKB."""

from __future__ import annotations

import hashlib
import struct
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..core.errors import EmicatError
from ..core.grid import Grid
from ..core.values import TILE, zero_filled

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
    wkb: bytes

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


def encode(grid: Grid, strip: np.ndarray, first_row: int) -> Iterator[Tile]:
    """The tiles of a strip that starts on a tile's edge, without those that are all zero."""
    name = storage_type(strip)
    dtype = np.dtype(name).newbyteorder("<")
    nodata = np.array(np.nan, dtype).tobytes()
    flags = _PIXEL_TYPES[name] | _HAS_NODATA
    srid = _srid(grid)
    x_lattice, y_lattice = _lattices(grid)
    starts = np.arange(0, strip.shape[1], TILE)
    for south in range(0, len(strip), TILE):
        row = (first_row + south) // TILE
        # Adding zero turns -0.0 into 0.0. With one bit pattern for NaN too, equal values hash alike.
        band = np.add(strip[south : south + TILE][::-1], 0, dtype=dtype, order="C")
        totals = _tile_sums(band, starts)
        present = np.full(band.shape[1], len(band))
        if np.isnan(totals).any():  # some cells are missing
            totals = _tile_sums(zero_filled(band), starts)
            missing = np.isnan(band)
            band[missing] = np.nan
            present -= missing.sum(axis=0)
        if not np.isfinite(totals).all():
            raise EmicatError("a cell is infinite, or too large to store: check the units and the fill value")
        cells = np.add.reduceat(present, starts)
        any_bits = np.bitwise_or.reduceat(np.bitwise_or.reduce(band.view(f"u{dtype.itemsize}")), starts)
        bottom, dy = y_lattice[row]
        for column in np.flatnonzero(any_bits).tolist():
            west, dx = x_lattice[column]
            block = band[:, column * TILE : (column + 1) * TILE]
            height, width = block.shape
            header = _HEADER.pack(1, 0, 1, dx, -dy, west, bottom + dy * height, 0, 0, srid, width, height, flags)
            wkb = b"".join((header, nodata, block.tobytes()))
            yield Tile(row, column, hashlib.sha256(wkb).digest(), float(totals[column]), int(cells[column]), wkb)


def _tile_sums(band: np.ndarray, starts: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore", over="ignore"):
        return np.add.reduceat(band.sum(axis=0, dtype=np.float64), starts)


def decode(wkb: bytes) -> np.ndarray:
    """A tile's values, south row first."""
    width, height, flags = _END_OF_HEADER.unpack_from(wkb, _HEADER.size - _END_OF_HEADER.size)
    is_single = flags & _PIXEL_TYPE_BITS == _PIXEL_TYPES["float32"]
    dtype = _SINGLE if is_single else _DOUBLE
    offset = _HEADER.size + dtype.itemsize  # the NODATA value comes first
    north_first = np.frombuffer(wkb, dtype, width * height, offset).reshape(height, width)
    return north_first[::-1]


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
