"""Reading a raster's tiles into an array. Plain SQL, because tiles move in bulk and in binary."""

from __future__ import annotations

import hashlib
import threading
from collections.abc import Iterator
from typing import cast

import numpy as np
from psycopg import errors, pq

from ...core.errors import EmicatError
from ...core.values import TILE
from ...models import raster
from ...models.database import Connection

_TILES_AT_ONCE = 512  # at most 16 MiB, unless one row of tiles has more
# With a plain join, a planner that has no statistics yet may scan all the tiles for each raster.
_TILES = """
SELECT tile_row, tile_column, digest, ST_AsBinary(rast)
FROM emicat.raster_tile, LATERAL (SELECT digest, rast FROM emicat.tile WHERE id = tile_id LIMIT 1) AS tile
WHERE raster_id = {:d} AND tile_row BETWEEN {:d} AND {:d} AND tile_column BETWEEN {:d} AND {:d}
"""


def read_rows(
    connection: Connection,
    raster_id: int,
    columns: int,
    dtype: str,
    rows: slice,
    needed: slice | None = None,
    *,
    checked: bool = False,
) -> np.ndarray:
    """Whole rows, each of `columns` cells. Where only some columns are `needed`, the others may be left at 0.

    If `checked`, a tile that does not match its digest is an error.
    """
    needed = needed or slice(0, columns)
    west, east = needed.start // TILE, (needed.stop - 1) // TILE
    first, last = rows.start // TILE, (rows.stop - 1) // TILE
    array = np.zeros(((last - first + 1) * TILE, columns), dtype)
    step = max(1, _TILES_AT_ONCE // (east - west + 1))
    for start in range(first, last + 1, step):
        for row, column, digest, wkb in _tiles(connection, raster_id, start, min(start + step - 1, last), west, east):
            if checked and hashlib.sha256(wkb).digest() != digest:
                raise EmicatError("a stored tile is damaged: `emicat verify` names it, and `emicat repair` mends it")
            tile = raster.decode(wkb)
            y, x = (row - first) * TILE, column * TILE
            array[y : y + tile.shape[0], x : x + tile.shape[1]] = tile
    return array[rows.start - first * TILE : rows.stop - first * TILE]


def _tiles(connection: Connection, raster_id: int, *bounds: int) -> Iterator[tuple[int, int, bytes, bytes]]:
    """The row, column, digest and WKB of the tiles within the first and last row, and the first and last column."""
    result = fetch(connection, _TILES.format(raster_id, *bounds))
    if not result.ntuples:  # so the cells are zero, unless a purge has just taken the raster
        connection.execute("SELECT emicat.require_raster(%s)", [raster_id])
    for index in range(result.ntuples):
        row, column, digest, wkb = (cast(bytes, result.get_value(index, value)) for value in range(4))
        yield int.from_bytes(row), int.from_bytes(column), digest, wkb


def fetch(connection: Connection, query: str) -> pq.abc.PGresult:
    """The whole result of a query with no parameters, in binary.

    psycopg takes the interpreter's lock for every few kilobytes that arrive, so that it can answer Ctrl-C. Only the
    main thread gets that signal. Any other waits in libpq, and so runs truly beside the main one.
    """
    if threading.current_thread() is threading.main_thread():
        return cast(pq.abc.PGresult, connection.execute(query, binary=True, prepare=False).pgresult)
    with connection.lock:
        result = connection.pgconn.exec_params(query.encode(), None, result_format=pq.Format.BINARY)
    if result.status != pq.ExecStatus.TUPLES_OK:
        raise errors.error_from_result(result)
    return result
