"""Reading rasters' tiles into arrays. Plain SQL, because tiles move in bulk and in binary."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ...core.errors import EmicatError
from ...core.values import TILE
from ...models import bulk, raster
from ...models.database import Connection

CELLS_AT_ONCE = 2**21  # that one statement fetches, unless one row of tiles has more
FetchedTile = tuple[int, int, int, bytes, bytes]  # its raster's id, its row and column, its digest and its WKB

# With a plain join, a planner that has no statistics yet may scan all the tiles for each raster.
_TILES = """
SELECT raster_id, tile_row, tile_column, digest, ST_AsBinary(rast)
FROM emicat.raster_tile, LATERAL (SELECT digest, rast FROM emicat.tile WHERE id = tile_id LIMIT 1) AS tile
WHERE raster_id = ANY (ARRAY{}) AND tile_row BETWEEN {:d} AND {:d} AND tile_column BETWEEN {:d} AND {:d}
"""


def read_rows(connection: Connection, raster_id: int, width: int, dtype: str, rows: slice) -> np.ndarray:
    """Whole rows, each of `width` cells."""
    return assembled(fetch_tiles(connection, [raster_id], rows, slice(0, width)), width, dtype, rows)


def fetch_tiles(
    connection: Connection, raster_ids: Sequence[int], rows: slice, columns: slice
) -> Iterator[FetchedTile]:
    """The tiles that hold these cells, of rasters on one grid."""
    ids = sorted(set(raster_ids))
    west, east = columns.start // TILE, (columns.stop - 1) // TILE
    first, last = rows.start // TILE, (rows.stop - 1) // TILE
    step = max(1, CELLS_AT_ONCE // TILE**2 // (east - west + 1))
    for start in range(first, last + 1, step):
        tiles = bulk.fetch(connection, _TILES.format(ids, start, min(start + step - 1, last), west, east))
        if empty := set(ids) - {tile[0] for tile in tiles}:  # so the cells are zero, unless a purge has just taken them
            connection.execute("SELECT emicat.require_raster(id) FROM unnest(%s::bigint[]) AS id", [list(empty)])
        yield from tiles


def assembled(tiles: Iterable[FetchedTile], width: int, dtype: str, rows: slice) -> np.ndarray:
    """One raster's `rows`, with 0 where there is no tile. A tile that does not match its digest is an error."""
    first, last = rows.start // TILE, (rows.stop - 1) // TILE
    array = np.zeros(((last - first + 1) * TILE, width), dtype)
    for _, row, column, digest, wkb in tiles:
        if hashlib.sha256(wkb).digest() != digest:
            raise EmicatError("a stored tile is damaged: `emicat verify` names it, and `emicat repair` mends it")
        tile = raster.decode(wkb)
        y, x = (row - first) * TILE, column * TILE
        array[y : y + tile.shape[0], x : x + tile.shape[1]] = tile
    return array[rows.start - first * TILE : rows.stop - first * TILE]
