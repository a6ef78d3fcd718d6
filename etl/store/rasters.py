"""Writing and reading whole rasters, a strip at a time. Plain SQL, because tiles move in bulk and in binary."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
import psycopg

from ...core.grid import Grid
from ...core.values import TILE, Lazy, Values, strips
from ...models import raster
from ...models.database import Connection, Database
from .grids import store_grid

_BATCH = 256  # tiles a statement: at most 8 MiB

_STORE_TILES = """
WITH given AS (SELECT * FROM unnest(%b::bytea[], %b::float8[], %b::int[], %b::bytea[]) AS t (digest, total, cells, wkb))
INSERT INTO emicat.tile (digest, total, cells, rast)
SELECT digest, total, cells, ST_RastFromWKB(wkb) FROM given RETURNING digest, id
"""
_READ_TILES = """
SELECT p.tile_row, p.tile_column, ST_AsBinary(t.rast) FROM emicat.raster_tile AS p
JOIN emicat.tile AS t ON t.id = p.tile_id WHERE p.raster_id = %s AND p.tile_row BETWEEN %s AND %s
"""


@dataclass(eq=False, kw_only=True)
class Stored(Lazy):
    """Values that are in the catalog. Storing them again costs nothing."""

    id: int
    digest: str
    dtype: str


def stored(database: Database, grid: Grid, id: int, digest: str, dtype: str, total: float) -> Stored:
    return Stored(
        grid.shape, partial(_read, database, id, grid.shape[1], dtype), total, id=id, digest=digest, dtype=dtype
    )


def _read(database: Database, raster_id: int, columns: int, dtype: str, rows: slice) -> np.ndarray:
    with database.errors():
        return read_rows(database.connection, raster_id, columns, dtype, rows)


def read_rows(connection: Connection, raster_id: int, columns: int, dtype: str, rows: slice) -> np.ndarray:
    first, last = rows.start // TILE, (rows.stop - 1) // TILE
    array = np.zeros(((last - first + 1) * TILE, columns), dtype)
    with connection.cursor(binary=True) as cursor:
        for row, column, wkb in cursor.stream(_READ_TILES, [raster_id, first, last]):
            tile = raster.decode(wkb)
            south, west = (row - first) * TILE, column * TILE
            array[south : south + tile.shape[0], west : west + tile.shape[1]] = tile
        # With no tiles, a raster is all zero, unless a purge has just taken it.
        cursor.execute("SELECT emicat.require_raster(%s)", [raster_id])
    return array[rows.start - first * TILE : rows.stop - first * TILE]


def unstored(grid: Grid, values: Values) -> Stored:
    """`values` with the digest that storing them would give, and no id."""
    if isinstance(values, Stored):
        return values
    keys, dtype = [], ""
    for rows, strip in typed_strips(grid, values):
        dtype = strip.dtype.name
        keys += [tile.key for tile in raster.encode(grid, strip, rows.start)]
    return Stored(grid.shape, values.__getitem__, id=0, digest=raster.raster_digest(grid, keys), dtype=dtype)


def typed_strips(grid: Grid, values: Values) -> Iterator[tuple[slice, np.ndarray]]:
    """Each strip in the type that the raster is stored in, which the first one decides."""
    dtype = None
    for rows in strips(grid.shape):
        strip = values[rows]
        dtype = dtype or raster.storage_type(strip)
        yield rows, strip.astype(dtype, copy=False)


class _StoredBatch(NamedTuple):
    tile_ids: list[int]
    any_new: bool


class RasterWriter:
    """Stores rasters in `connection`'s transaction, sharing every tile that the catalog already has."""

    def __init__(self, database: Database, connection: Connection) -> None:
        self.database, self.connection = database, connection
        self._grids: dict[Grid, int] = {}
        # Plans are kept for the session. One made while the tables were tiny would scan them as they grow.
        connection.execute("SET enable_seqscan = off")

    def grid_id(self, grid: Grid) -> int:
        if grid not in self._grids:
            self._grids[grid] = store_grid(self.connection, grid)
        return self._grids[grid]

    def put(self, grid: Grid, values: Values, on_strip: Callable[[np.ndarray, slice], None] | None = None) -> Stored:
        """Store `values`, reading each strip once and passing it to `on_strip`."""
        if isinstance(values, Stored):
            return values
        keys: list[raster.TileKey] = []
        sent: list[Future[_StoredBatch]] = []
        total, dtype = 0.0, ""
        # The server stores tiles while this thread encodes more, and while `on_strip` works.
        with self._sender() as sender:
            for rows, strip in typed_strips(grid, values):
                dtype = strip.dtype.name
                if sent:
                    sent[-1].result()  # no more than one strip waits in memory
                for tiles in _batches(raster.encode(grid, strip, rows.start)):
                    sent.append(sender.submit(self._put_tiles, tiles))
                    keys += [tile.key for tile in tiles]
                    total += sum(tile.total for tile in tiles)
                if on_strip:
                    on_strip(strip, rows)
            batches = [future.result() for future in sent]

        digest = raster.raster_digest(grid, keys)
        # Only a raster whose tiles were all in the catalog can be there itself.
        if not any(batch.any_new for batch in batches):
            query = "SELECT id, dtype, total FROM emicat.tiled_raster WHERE digest = %s ORDER BY id"
            if known := self.connection.execute(query, [digest]).fetchone():
                return stored(self.database, grid, digest=digest, **known)
        [added] = self.connection.execute(
            "INSERT INTO emicat.tiled_raster (digest, grid_id, dtype, total) "
            "VALUES (%s, %s, %s, %s) RETURNING id, dtype, total",
            [digest, self.grid_id(grid), dtype, total],
        )
        tile_ids = [id for batch in batches for id in batch.tile_ids]
        self.connection.execute(
            "INSERT INTO emicat.raster_tile (raster_id, tile_row, tile_column, tile_id) "
            "SELECT %s, * FROM unnest(%b::int[], %b::int[], %b::bigint[])",
            [added["id"], [key.row for key in keys], [key.column for key in keys], tile_ids],
        )
        return stored(self.database, grid, digest=digest, **added)

    @contextmanager
    def _sender(self) -> Iterator[ThreadPoolExecutor]:
        """A thread that sends tiles. On an error or Ctrl-C, the statement that it is running is cancelled."""
        with ThreadPoolExecutor(1) as sender:
            try:
                yield sender
            except BaseException:
                sender.shutdown(wait=False, cancel_futures=True)
                with suppress(psycopg.Error):
                    self.connection.cancel_safe()
                raise

    def _put_tiles(self, tiles: list[raster.Tile]) -> _StoredBatch:
        """Store the tiles that the catalog lacks."""
        with self.connection.cursor(binary=True) as cursor:
            digests = [tile.digest for tile in tiles]
            query = "SELECT (SELECT id FROM emicat.tile WHERE digest = d LIMIT 1), d FROM unnest(%b::bytea[]) AS d"
            ids = {digest: id for id, digest in cursor.execute(query, [digests], prepare=False)}
            new = [(tile.digest, tile.total, tile.cells, tile.wkb) for tile in tiles if ids[tile.digest] is None]
            if new:
                columns = [list(column) for column in zip(*new, strict=True)]
                ids.update(cursor.execute(_STORE_TILES, columns))
        return _StoredBatch([ids[digest] for digest in digests], any_new=bool(new))


def _batches(tiles: Iterator[raster.Tile]) -> Iterator[list[raster.Tile]]:
    while batch := list(islice(tiles, _BATCH)):
        yield batch
