"""Writing and reading whole rasters, a strip at a time. Plain SQL, because tiles move in bulk and in binary."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ...core.grid import Grid
from ...core.values import Lazy, Values, strips
from ...models import raster
from ...models.database import Connection, Database
from .grids import store_grid
from .pipeline import Pipeline
from .reuse import sound_rasters, sound_tiles
from .tiles import read_rows

_BATCH = 96  # tiles a statement: more are slower, because they no longer fit the processor's cache

_STORE_TILES = """
INSERT INTO emicat.tile (digest, total, cells, rast)
SELECT unnest(%b::bytea[]), unnest(%b::float8[]), unnest(%b::int[]), ST_RastFromWKB(unnest(%b::bytea[]))
RETURNING digest, id
"""
_STORE_RASTER = """
WITH added AS (INSERT INTO emicat.tiled_raster (digest, grid_id, dtype, total) VALUES (%s, %s, %s, %s) RETURNING id),
placed AS (INSERT INTO emicat.raster_tile (raster_id, tile_row, tile_column, tile_id)
           SELECT id, unnest(%b::int[]), unnest(%b::int[]), unnest(%b::bigint[]) FROM added)
SELECT id FROM added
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
        return read_rows(database.connection, raster_id, columns, dtype, rows, checked=True)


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


@dataclass
class SentRaster:
    """A raster whose tiles are on their way to the catalog. `RasterWriter.finish` completes it."""

    grid: Grid
    dtype: str = ""
    jobs: list[Future[None]] = field(default_factory=list)
    keys: list[raster.TileKey] = field(default_factory=list)
    tile_ids: list[int] = field(default_factory=list)
    total: float = 0.0
    has_new_tiles: bool = False


class RasterWriter:
    """Stores rasters in `connection`'s transaction, sharing every sound tile that the catalog already has."""

    def __init__(self, database: Database, connection: Connection) -> None:
        self.database, self.connection = database, connection
        self._grids: dict[Grid, int] = {}
        # Plans are kept for the session. One made while the tables were tiny would scan them as they grow.
        connection.execute("SET enable_seqscan = off")

    def grid_id(self, grid: Grid) -> int:
        if grid not in self._grids:
            self._grids[grid] = store_grid(self.connection, grid)
        return self._grids[grid]

    def send(
        self,
        threads: Pipeline,
        grid: Grid,
        values: Values,
        on_strip: Callable[[np.ndarray, slice], Future[None]] | None = None,
    ) -> SentRaster | Stored:
        """Read each strip once, now, and hand it to `threads`, and to `on_strip`, which starts a job of its own."""
        if isinstance(values, Stored):
            return values
        sent = SentRaster(grid)
        for rows, strip in typed_strips(grid, values):
            sent.dtype = strip.dtype.name
            tiles = threads.encoder.submit(list, raster.encode(grid, strip, rows.start))
            jobs = [threads.send(partial(self._put_tiles, sent, tiles))]
            if on_strip:
                jobs.append(on_strip(strip, rows))
            threads.hold(strip.nbytes, jobs)
            for job in sent.jobs:
                if job.done():
                    job.result()  # an error stops the reading
            sent.jobs += jobs
        return sent

    def _put_tiles(self, sent: SentRaster, encoded: Future[list[raster.Tile]]) -> None:
        """Store those of a strip's tiles that the catalog lacks."""
        tiles = encoded.result()
        for start in range(0, len(tiles), _BATCH):
            batch = tiles[start : start + _BATCH]
            ids = sound_tiles(self.connection, batch)
            new = [(tile.digest, tile.total, tile.cells, tile.wkb) for tile in batch if tile.digest not in ids]
            if new:
                sent.has_new_tiles = True
                with self.connection.cursor(binary=True) as cursor:
                    ids.update(cursor.execute(_STORE_TILES, [list(column) for column in zip(*new, strict=True)]))
            sent.keys += [tile.key for tile in batch]
            sent.tile_ids += [ids[tile.digest] for tile in batch]
        # Recipes scale by this total, so content hashes depend on the order in which it is added up.
        for start in range(0, len(tiles), 256):
            sent.total += sum(tile.total for tile in tiles[start : start + 256])

    def finish(self, sent: SentRaster | Stored, is_usable: Callable[[int], bool] | None = None) -> Stored:
        """Once its jobs are done, store the raster, unless the catalog has a sound one whose id `is_usable`."""
        if isinstance(sent, Stored):
            return sent
        for job in sent.jobs:
            job.result()
        grid, digest = sent.grid, raster.raster_digest(sent.grid, sent.keys)
        rows, columns = [key.row for key in sent.keys], [key.column for key in sent.keys]
        if not sent.has_new_tiles:
            places = list(zip(rows, columns, sent.tile_ids, strict=True))
            for known in sound_rasters(self.connection, grid, digest, sent.dtype, sent.total, places):
                if is_usable is None or is_usable(known["id"]):
                    return stored(self.database, grid, digest=digest, **known)
        [added] = self.connection.execute(
            _STORE_RASTER, [digest, self.grid_id(grid), sent.dtype, sent.total, rows, columns, sent.tile_ids]
        )
        return stored(self.database, grid, added["id"], digest, sent.dtype, sent.total)
