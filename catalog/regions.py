"""Region sets: listing and adding them."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ..core.errors import EmicatError, warn
from ..core.names import check_name
from ..etl.store.region_lookup import find_set
from ..models.database import Database, Lock, Row

if TYPE_CHECKING:
    pass


def list_regions(database: Database, region_set: str | None = None) -> list[Row]:
    """The sets, or the regions of one."""
    if region_set:
        return database.rows(
            "SELECT code AS region, name AS region_name FROM emicat.region "
            "WHERE region_set_id = %(id)s ORDER BY position",
            find_set(database, region_set),
        )
    return database.rows(
        "SELECT name AS region_set, (SELECT count(*) FROM emicat.region WHERE region_set_id = s.id) AS regions, "
        "description FROM emicat.region_set AS s ORDER BY id"
    )


def add_regions(
    database: Database,
    path: str | Path,
    name: str | None = None,
    *,
    code_field: str | None = None,
    name_field: str | None = None,
    layer: str | None = None,
    crs: str | None = None,
) -> Row:
    """Register a file's polygons as a set, with the totals of every stored emission in them."""
    from ..core.geometry import overlapping
    from ..etl.formats.region_files import read_regions
    from ..etl.store.activity import Activity, log
    from ..etl.store.publish import SourceRecord, add_source
    from ..etl.store.regions import RegionalTotals, insert_set

    path = Path(path).absolute()
    name = check_name(name or path.stem, "--name")
    options = {"name": name, "code_field": code_field, "name_field": name_field, "layer": layer, "crs": crs}
    regions = read_regions(path, code_field, name_field, layer, crs)
    if pair := overlapping(regions):
        warn(
            f"{path}: {pair[0].code} and {pair[1].code} overlap, so adding up this set's totals counts some mass twice"
        )
    source = SourceRecord.of_file(path, "regions", options=options)
    with database.transaction() as transaction:
        connection = transaction.connection
        Lock.CONTENT.hold(connection, shared=True)
        Lock.NEW_SET.hold(connection)
        if connection.execute("SELECT FROM emicat.region_set WHERE lower(name) = lower(%s)", [name]).rowcount:
            raise EmicatError(f"{path}: there is a region set {name} already; give another --name")
        activity_id = log(connection, Activity("regions", options))
        add_source(transaction, activity_id, source)
        totals = RegionalTotals(connection, [insert_set(connection, name, f"From {path.name}", activity_id, regions)])
        totals.complete()
        # Once more with publishing held up, for the versions that appeared meanwhile.
        Lock.REGIONS.hold(connection)
        totals.complete()
    return {"region_set": name, "regions": len(regions)}
