"""Writing sound values over damaged ones, in place. Only what has the digest of the stored thing is written.

Plain SQL, because it writes tiles. It takes the tables' owner, who alone can lift the guards.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from psycopg import sql

from ...core.field import Field
from ...core.grid import Grid
from ...core.values import Values
from ...models import raster
from ...models.database import Connection
from .attributions import EncodedAttribution
from .rasters import typed_strips

_GUARDS = (
    ("tile", "immutable"),
    ("tiled_raster", "immutable"),
    ("attribution", "immutable"),
    ("raster_tile", "no_loss"),
    ("raster_tile", "no_late_rows"),
    ("regional_total", "no_loss"),
    ("regional_bounds", "no_loss"),
    ("attributed_total", "no_loss"),
)
# Every copy of a tile is mended, and so is every raster that shares it.
_WRITE_TILE = """
WITH mended AS (
    UPDATE emicat.tile SET total = %(total)s, cells = %(cells)s, rast = ST_RastFromWKB(%(wkb)b)
    WHERE digest = %(digest)b RETURNING id
), added AS (
    INSERT INTO emicat.tile (digest, total, cells, rast)
    SELECT %(digest)b, %(total)s, %(cells)s, ST_RastFromWKB(%(wkb)b) WHERE NOT EXISTS (TABLE mended) RETURNING id
)
SELECT min(id) AS id FROM (TABLE mended UNION ALL TABLE added) AS written
"""


@contextmanager
def guards_lifted(connection: Connection) -> Iterator[None]:
    """For the connection's transaction only. Others can read meanwhile, and never see the guards off."""
    alter = sql.SQL("ALTER TABLE emicat.{} {} TRIGGER {}")
    for table, guard in _GUARDS:
        connection.execute(alter.format(sql.Identifier(table), sql.SQL("DISABLE"), sql.Identifier(guard)))
    yield
    for table, guard in _GUARDS:
        connection.execute(alter.format(sql.Identifier(table), sql.SQL("ENABLE"), sql.Identifier(guard)))


def mend_raster(connection: Connection, raster_id: int, grid: Grid, values: Values) -> None:
    """`values` must have the raster's digest. Its regional totals are deleted, for the caller to work out again."""
    keys, tile_ids, dtype = [], [], ""
    for rows, strip in typed_strips(grid, values):
        dtype = strip.dtype.name
        for tile in raster.encode(grid, strip, rows.start):
            [written] = connection.execute(_WRITE_TILE, tile._asdict() | {"wkb": tile.wkb})
            keys.append(tile.key)
            tile_ids.append(written["id"])
    before = connection.execute("DELETE FROM emicat.raster_tile WHERE raster_id = %s RETURNING tile_id", [raster_id])
    former_ids = [row["tile_id"] for row in before]
    connection.execute(
        "INSERT INTO emicat.raster_tile (raster_id, tile_row, tile_column, tile_id) "
        "SELECT %s, * FROM unnest(%s::int[], %s::int[], %s::bigint[])",
        [raster_id, [key.row for key in keys], [key.column for key in keys], tile_ids],
    )
    connection.execute(
        "DELETE FROM emicat.tile WHERE id = ANY (%s) "
        "AND NOT EXISTS (SELECT FROM emicat.raster_tile WHERE tile_id = tile.id)",
        [former_ids],
    )
    # A field's total is sealed, and is its raster's to the last bit.
    connection.execute(
        "UPDATE emicat.tiled_raster AS r SET dtype = %s, total = coalesce("
        "(SELECT total FROM emicat.field WHERE raster_id = r.id ORDER BY id LIMIT 1), "
        "(SELECT sum(total) FROM emicat.raster_tile JOIN emicat.tile ON id = tile_id WHERE raster_id = r.id), 0) "
        "WHERE id = %s",
        [dtype, raster_id],
    )
    connection.execute("DELETE FROM emicat.regional_total WHERE raster_id = %s", [raster_id])
    connection.execute("DELETE FROM emicat.regional_bounds WHERE raster_id = %s", [raster_id])


def mend_attribution(connection: Connection, attribution_id: int, encoded: EncodedAttribution) -> None:
    """As `mend_raster`."""
    connection.execute(
        "UPDATE emicat.attribution SET bands = %b::bytea[] WHERE id = %s", [encoded.bands, attribution_id]
    )
    connection.execute("DELETE FROM emicat.attributed_total WHERE attribution_id = %s", [attribution_id])


def encoded_attribution(field: Field) -> EncodedAttribution:
    encoded = EncodedAttribution(field)
    for rows, strip in typed_strips(field.grid, field.values):
        encoded.add(strip, rows)
    return encoded
