"""Deleting rasters that no field holds: those of a purged version, or left by workers of a failed run.

Plain SQL, because it deletes tiles in bulk.
"""

from ...models.database import Connection, Database, Lock

_UNUSED = """
SELECT id FROM emicat.tiled_raster
EXCEPT SELECT unnest(ARRAY[raster_id, bottom_raster_id, top_raster_id, radius_raster_id]) FROM emicat.field
"""
_UNUSED_ATTRIBUTIONS = "SELECT id FROM emicat.attribution EXCEPT SELECT attribution_id FROM emicat.field"


# Ids are drawn outside transactions, so one past the last tile's shows that a write was rolled back.
_ROLLED_BACK = """
SELECT last_value > (SELECT coalesce(max(id), 0) FROM emicat.tile) AND is_called AS found FROM emicat.tile_id_seq
"""


def sweep(database: Database) -> None:
    """Free what failed runs left, unless someone is storing rasters now: theirs may not be held yet."""
    connection = database.connection
    with database.errors():
        with connection.transaction():
            if not Lock.CONTENT.hold(connection, wait=False):
                return
            delete_unused(connection)
        [rolled_back] = connection.execute(_ROLLED_BACK)
        if rolled_back["found"]:
            vacuum(connection)


def vacuum(connection: Connection) -> None:
    """Make dead tiles' space usable at once. For anyone but the tables' owner, this is left to autovacuum."""
    connection.execute(
        "VACUUM (SKIP_LOCKED) emicat.tile, emicat.raster_tile, emicat.regional_total, emicat.regional_bounds, "
        "emicat.attribution, emicat.attributed_total"
    )


def delete_unused(connection: Connection) -> int:
    """Returns how many tiles went. The caller holds `Lock.CONTENT` alone."""
    unused = [row["id"] for row in connection.execute(_UNUSED_ATTRIBUTIONS)]
    if unused:
        connection.execute("DELETE FROM emicat.attributed_total WHERE attribution_id = ANY (%s)", [unused])
        connection.execute("DELETE FROM emicat.attribution WHERE id = ANY (%s)", [unused])
    freed = 0
    for row in connection.execute(_UNUSED).fetchall():
        connection.execute("DELETE FROM emicat.regional_total WHERE raster_id = %(id)s", row)
        connection.execute("DELETE FROM emicat.regional_bounds WHERE raster_id = %(id)s", row)
        tiles = connection.execute("DELETE FROM emicat.raster_tile WHERE raster_id = %(id)s RETURNING tile_id", row)
        freed += connection.execute(
            "DELETE FROM emicat.tile WHERE id = ANY (%s) "
            "AND NOT EXISTS (SELECT FROM emicat.raster_tile WHERE tile_id = tile.id)",
            [[tile["tile_id"] for tile in tiles]],
        ).rowcount
        connection.execute("DELETE FROM emicat.tiled_raster WHERE id = %(id)s", row)
    return freed
