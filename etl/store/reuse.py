"""Finding stored tiles and rasters to share. A digest alone is not trusted, or damage would spread to new versions."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import psycopg

from ...core.grid import Grid
from ...models import bulk, raster
from ...models.database import Connection, Row

ROUNDING = 1e-9

_TILES_BY_DIGEST = """
SELECT t.* FROM unnest($1::bytea[]) AS wanted, LATERAL (
    SELECT id, digest, total, cells, xmin = pg_current_xact_id()::xid AS is_own FROM emicat.tile WHERE digest = wanted
    OFFSET 0) AS t
ORDER BY id
"""
_INTACT = """
SELECT wanted AS id FROM unnest(%b::bigint[]) AS wanted
WHERE (SELECT sha256(ST_AsBinary(rast)) = digest FROM emicat.tile WHERE id = wanted)
"""
_RASTERS_BY_DIGEST = """
SELECT r.id, r.dtype, r.total FROM emicat.tiled_raster AS r JOIN emicat.grid AS g ON g.id = r.grid_id
WHERE r.digest = %s AND g.digest = %s ORDER BY r.id
"""
_PLACES = "SELECT tile_row, tile_column, tile_id FROM emicat.raster_tile WHERE raster_id = %s ORDER BY 1, 2"


class _Found(NamedTuple):
    id: int
    digest: bytes
    total: float
    cells: int
    is_own: bool  # stored by this transaction


def sound_tiles(connection: Connection, tiles: Sequence[raster.Tile]) -> dict[bytes, int]:
    """By digest, the ids of stored tiles that really hold what `tiles` do."""
    if not tiles:
        return {}
    wanted = {tile.digest: tile for tile in tiles}
    rows = map(_Found._make, bulk.execute(connection, _TILES_BY_DIGEST, [[bulk.bytes_array(list(wanted))]]))
    found = [row for row in rows if _has_sums_of(row, wanted[row.digest])]
    intact = _intact(connection, [row.id for row in found if not row.is_own])
    ids: dict[bytes, int] = {}
    for row in found:
        if row.is_own or row.id in intact:
            ids.setdefault(row.digest, row.id)
    return ids


def _has_sums_of(row: _Found, tile: raster.Tile) -> bool:
    return row.cells == tile.cells and math.isclose(row.total, tile.total, rel_tol=ROUNDING)


def _intact(connection: Connection, tile_ids: list[int]) -> set[int]:
    """Those whose values give their digest. If the server cannot even read one, none is trusted."""
    if not tile_ids:
        return set()
    try:
        with connection.transaction():
            return {row["id"] for row in connection.execute(_INTACT, [tile_ids])}
    except (psycopg.errors.InternalError, psycopg.errors.DataCorrupted):
        return set()


def sound_rasters(
    connection: Connection, grid: Grid, digest: str, dtype: str, total: float, places: list[tuple[int, int, int]]
) -> Iterator[Row]:
    """The stored rasters of this digest that have just these `places`: each the row, column and id of a sound tile."""
    for row in connection.execute(_RASTERS_BY_DIGEST, [digest, grid.digest]).fetchall():
        if places and row["dtype"] != dtype:  # with no tiles, both types give one digest
            continue
        if not math.isclose(row["total"], total, rel_tol=ROUNDING):
            continue
        with connection.cursor(binary=True) as cursor:
            stored = cursor.execute(_PLACES, [row["id"]]).fetchall()
        if stored == places:
            yield row
