"""Writing and reading whole rasters, a strip at a time. Plain SQL, because tiles move in bulk and in binary."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ...core.grid import Grid
from ...core.values import Lazy, Values, strips
from ...models import bulk, raster
from ...models.database import Connection, Database
from .grids import store_grid
from .reuse import sound_rasters, sound_tiles
from .tiles import read_rows

_BYTES_AT_ONCE = 2**20  # of tiles in one statement: more are slower, because they no longer fit the processor's cache

_ADD_TILES = """
INSERT INTO emicat.tile (digest, total, cells, rast)
SELECT unnest($1::bytea[]), unnest($2::float8[]), unnest($3::int[]), ST_RastFromWKB(unnest($4::bytea[]))
RETURNING digest, id
"""
_ADD_RASTERS = """
INSERT INTO emicat.tiled_raster (digest, grid_id, dtype, total)
SELECT * FROM unnest(%b::text[], %b::bigint[], %b::text[], %b::float8[]) RETURNING digest, id
"""
_PLACE_TILES = """
INSERT INTO emicat.raster_tile (raster_id, tile_row, tile_column, tile_id)
SELECT unnest($1::bigint[]), unnest($2::int[]), unnest($3::int[]), unnest($4::bigint[])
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


@dataclass(eq=False)
class SentRaster:
    """A raster whose tiles are on their way to the catalog. `RasterWriter.finish` completes it."""

    grid: Grid
    dtype: str = ""
    total: float = 0.0
    keys: list[raster.TileKey] = field(default_factory=list)
    places: list[tuple[int, int, int]] = field(default_factory=list)  # the row, column and id of each tile so far
    has_new_tiles: bool = False
    id: int | None = None

    def tiles(self, strip: np.ndarray, rows: slice) -> SentTiles:
        """Encode the next of `typed_strips`."""
        self.dtype = strip.dtype.name
        tiles = list(raster.encode(self.grid, strip, rows.start))
        self.keys += [tile.key for tile in tiles]
        # Recipes scale by this total, so content hashes depend on the order in which it is added up.
        for start in range(0, len(tiles), 256):
            self.total += sum(tile.total for tile in tiles[start : start + 256])
        return SentTiles(self, tiles)

    @cached_property
    def digest(self) -> str:
        """Once every strip is encoded."""
        return raster.raster_digest(self.grid, self.keys)


class SentTiles(NamedTuple):
    raster: SentRaster
    tiles: list[raster.Tile]  # of one strip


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

    def put_tiles(self, strips: Sequence[SentTiles]) -> None:
        """Store those tiles that the catalog lacks, and note where each one lies."""
        ids = sound_tiles(self.connection, [tile for strip in strips for tile in strip.tiles])
        new: dict[bytes, raster.Tile] = {}
        for sent, tiles in strips:
            lacking = {tile.digest: tile for tile in tiles if tile.digest not in ids and tile.digest not in new}
            sent.has_new_tiles |= bool(lacking)
            new |= lacking
        if new:
            ids.update(bulk.execute(self.connection, _ADD_TILES, _in_columns(list(new.values()))))
        for sent, tiles in strips:
            sent.places += [(tile.row, tile.column, ids[tile.digest]) for tile in tiles]

    def add_new(self, rasters: Iterable[SentRaster | Stored]) -> None:
        """Store at once all those that brought a tile of their own, since the catalog cannot have them."""
        self._add([sent for sent in rasters if isinstance(sent, SentRaster) and sent.has_new_tiles])

    def finish(self, sent: SentRaster | Stored, is_usable: Callable[[int], bool] | None = None) -> Stored:
        """Store the raster, unless that is done, or the catalog has a sound one whose id `is_usable`."""
        if isinstance(sent, Stored):
            return sent
        if sent.id is None:
            for known in sound_rasters(self.connection, sent.grid, sent.digest, sent.dtype, sent.total, sent.places):
                if is_usable is None or is_usable(known["id"]):
                    return stored(self.database, sent.grid, digest=sent.digest, **known)
            self._add([sent])
        assert sent.id is not None
        return stored(self.database, sent.grid, sent.id, sent.digest, sent.dtype, sent.total)

    def _add(self, rasters: Sequence[SentRaster]) -> None:
        """No two of them have one digest."""
        if not rasters:
            return
        rows = [(sent.digest, self.grid_id(sent.grid), sent.dtype, float(sent.total)) for sent in rasters]
        added = self.connection.execute(_ADD_RASTERS, [list(column) for column in zip(*rows, strict=True)])
        ids = {row["digest"]: row["id"] for row in added}
        for sent in rasters:
            sent.id = ids[sent.digest]
        if places := [(sent.id, *place) for sent in rasters for place in sent.places]:
            columns = map(bulk.array, np.array(places).T, ("int8", "int4", "int4", "int8"))
            bulk.execute(self.connection, _PLACE_TILES, [list(columns)])


def _in_columns(tiles: list[raster.Tile]) -> Iterator[list[bytes]]:
    """The parameters of `_ADD_TILES`, for as many statements as they need."""
    count = _BYTES_AT_ONCE // max(tile.values.nbytes for tile in tiles)
    for start in range(0, len(tiles), count):
        _, _, digests, totals, cells, headers, values = zip(*tiles[start : start + count], strict=True)
        yield [
            bulk.bytes_array(digests),
            bulk.array(totals, "float8"),
            bulk.array(cells, "int4"),
            bulk.bytes_array(headers, values),
        ]
