"""The answers that are rows. Their numbers come from the functions behind `Catalog`."""

from __future__ import annotations

from collections.abc import Sequence

from ...core.errors import EmicatError
from ...etl.store.sectors import common_sectors
from ...etl.store.selection import Selection, resolve, resolve_each
from ...models.database import Database, Row
from .. import browse
from ..audit.lineage import lineage as lineage_records
from ..diff import diff as diff_rows
from ..plot.subject import Subject
from ..selected_area import Area
from ..selected_fields import select_fields
from ..serialise import for_json
from ..totals import totals as total_rows
from . import limits
from .queries import Contents, Description, DiffQuery, RegionsQuery, Table, TotalsQuery, VersionQuery
from .statements import command, lineage_sql, totals_sql

_EMITTED = """
    SELECT dataset, version, species FROM emicat.versions JOIN (
        SELECT version_id, array_agg(DISTINCT species) AS species FROM emicat.field WHERE kind = 'emission' GROUP BY 1
    ) AS held USING (version_id) WHERE NOT purged
"""
_CONTENTS = """
    SELECT species, array_agg(DISTINCT sector ORDER BY sector) AS sectors,
           array_remove(array_agg(DISTINCT year ORDER BY year), NULL) AS years,
           CASE WHEN min(upper(period) - lower(period)) < '27 days' THEN 'day'
                WHEN min(upper(period) - lower(period)) < '360 days' THEN 'month' ELSE 'year' END AS step
    FROM emicat.field, unnest(years) AS year WHERE version_id = %s AND kind = 'emission'
    GROUP BY species ORDER BY min(id)
"""
_BORDERS = """
    SELECT region, region_name, ST_AsGeoJSON(ST_Simplify(geom, %(tolerance)s, true), 3)::json AS geometry
    FROM emicat.regions WHERE lower(region_set) = lower(%(name)s) ORDER BY region_name, region
"""
_SET_SIZE = """
    SELECT count(*) AS regions, sum(ST_NPoints(geom)) AS vertices, sum(ST_Perimeter(geom)) AS degrees
    FROM emicat.regions WHERE lower(region_set) = lower(%s)
"""


def versions(database: Database) -> Table:
    rows = browse.versions(database)
    emitted = {(row["dataset"], row["version"]): row["species"] for row in database.rows(_EMITTED)}
    for row in rows:
        row["emitted"] = emitted.get((row["dataset"], row["version"]), [])
    return _table(rows, command("list", []), "SELECT * FROM emicat.versions")


def describe(database: Database, query: VersionQuery) -> Description:
    version = resolve(database, query.ref, needs_values=False)
    common = common_sectors(database, version["version_id"])
    contents = []
    for row in database.rows(_CONTENTS, [version["version_id"]]):
        categories = {common[sector].category for sector in row["sectors"]}
        contents.append(Contents(**row, categories=sorted(filter(None, categories))))
    return Description(version=for_json(version), contents=contents, cautions=cautions(database, [version]))


def cautions(database: Database, versions: Sequence[Row]) -> dict[str, str]:
    return Subject(database, versions, Area(database, Selection())).cautions()


def totals(database: Database, query: TotalsQuery) -> Table:
    selection, keys = query.selection(), list(dict.fromkeys(query.by))
    if query.regions and not query.region and keys:
        raise EmicatError("a whole set of regions is not broken down here: ask for one region, or use the command line")
    found = resolve_each(database, query.ref)
    rows = total_rows(database, [version["ref"] for version in found], selection, by=keys, bounds=True)
    same = command("totals", found, query, by=",".join(keys), bounds=True)
    return _table(rows, same, totals_sql(database, found, selection, keys, rows))


def diff(database: Database, query: DiffQuery) -> Table:
    found = [resolve(database, query.base), resolve(database, query.ref)]
    selection = query.selection()
    limits.check_cells(select_fields(database, found, selection), limits.MAP_CELLS_READ)
    rows = diff_rows(database, found[0]["ref"], found[1]["ref"], selection)
    masses = [row for row in rows if row["part"] == "species"]
    sql = totals_sql(database, found, selection, ["sector"], masses)
    return _table(rows, command("diff", found, query), f"-- The totals of both versions, to subtract.\n{sql}")


def lineage(database: Database, query: VersionQuery) -> Table:
    """Not through `provenance`, which would take `ref` for the path of a file."""
    version = resolve(database, query.ref, needs_values=False)
    records = lineage_records(database, version["version_id"])
    return _table(records, command("provenance", [version]), lineage_sql(records))


def region_sets(database: Database) -> Table:
    query = "SELECT region_set, count(*) AS regions FROM emicat.regions GROUP BY 1 ORDER BY 1"
    return _table(database.rows(query), command("regions", []) + " list", query)


def borders(database: Database, query: RegionsQuery) -> Row:
    """A set as GeoJSON. A detailed one is simplified for drawing; totals never are."""
    [size] = database.rows(_SET_SIZE, [query.regions])
    if not size["regions"]:
        raise EmicatError(f"there is no region set {query.regions!r}")
    if size["regions"] > limits.REGIONS:
        raise EmicatError(f"{query.regions} has {size['regions']:,} regions, and the page draws {limits.REGIONS:,}")
    tolerance = 0.0
    if size["vertices"] > limits.VERTICES:
        tolerance = size["degrees"] / limits.VERTICES
    features = [
        {"type": "Feature", "geometry": row.pop("geometry"), "properties": row}
        for row in database.rows(_BORDERS, {"name": query.regions, "tolerance": tolerance})
    ]
    return {"type": "FeatureCollection", "features": features}


def _table(rows: list[Row], command: str, sql: str) -> Table:
    if len(rows) > limits.ROWS:
        raise EmicatError(f"that is {len(rows):,} rows, past the limit of {limits.ROWS:,} here; run: {command}")
    return Table(rows=for_json(rows), command=command, sql=sql)
