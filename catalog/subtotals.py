"""One version's kg by region, species and time. The database does the sums.

This is raw SQL, because `emicat totals` must start without loading SQLAlchemy or numpy.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, groupby
from operator import itemgetter

from psycopg import sql
from psycopg.rows import dict_row

from ..etl.store.region_lookup import find_regions, warn_of_edges
from ..etl.store.selection import Selection
from ..models.database import Database, Row
from ..models.periods import to_multirange

_BATCH = 5000  # rows that are fetched at once

# What `by` can add to the keys that every row has.
KEYS = {
    "sector": sql.SQL("f.sector"),
    "layer": sql.SQL("f.layer"),
    "mode": sql.SQL("f.mode"),
    "month": sql.SQL("extract(month FROM slice.start)::int"),
    "day": sql.SQL("to_char(slice.start, CASE WHEN f.climatology IS NULL THEN 'YYYY-MM-DD' ELSE 'MM-DD' END)"),
}

# Each joins a field to the split that is `used`, and to its amounts in each region, by the region's index in the
# output, from 1. The columns are those of `emicat.stored_totals`.
_WORLD = sql.SQL("""
    CROSS JOIN LATERAL (SELECT f.split) AS used
    CROSS JOIN LATERAL (SELECT 1, f.total, f.total, f.total, f.total, 'Infinity'::real, 0::real)
        AS amount (region_index, kg, low, high, on_land, cells, missing)
""")
_POLYGON = sql.SQL("""
    CROSS JOIN LATERAL (SELECT f.split) AS used
    JOIN (SELECT 1 AS region_index, *, kg AS on_land
          FROM emicat.field_bounds_in(%(ids)s, ST_GeomFromText(%(wkt)s, 4326), %(split)s)) AS amount ON field_id = f.id
""")
_REGISTERED = sql.SQL("""
    CROSS JOIN unnest(%(sets)s::bigint[], %(indexes)s::text[]) AS wanted (set_id, indexes)
    CROSS JOIN LATERAL emicat.stored_totals(f.raster_id, f.attribution_id, f.surface, wanted.set_id, %(split)s) AS used
    CROSS JOIN LATERAL (SELECT unnest(wanted.indexes::int[]), unnest(kg), unnest(low), unnest(high), unnest(on_land),
                               unnest(cells), unnest(missing))
        AS amount (region_index, kg, low, high, on_land, cells, missing)
""")
# Missing cells are no gap in a source at sea: they are the land.
# The fields are ranked first, so that the rows, which are hundreds of times as many, are sorted by one number.
_TOTALS = sql.SQL("""
    WITH timed AS (
        SELECT f.id, f.raster_id, f.attribution_id, f.total, f.species, f.basis, f.om_oc_ratio, f.climatology,
               slice.share, CASE WHEN f.climatology IS NULL THEN extract(year FROM slice.start)::int END AS year,
               f.surface, emicat.split_for(f.surface, %(split)s) AS split,
               f.surface = 'any' AND %(split)s = 'auto' AS may_be_on_land, f.surface = 'sea' AS at_sea {columns}
        FROM emicat.field AS f, emicat.time_shares(f.period, f.calendar, %(during)s, %(step)s) AS slice
        WHERE f.id = ANY (%(ids)s)
    ), ranked AS MATERIALIZED (
        SELECT *, rank() OVER (ORDER BY species, year, climatology {keys}) FROM timed
    )
    SELECT region_index, species, basis, year, climatology, om_oc_ratio, used.split {keys},
           sum(amount.kg * share) AS value, sum(amount.low * share) AS low, sum(amount.high * share) AS high,
           coalesce(sum((amount.on_land - amount.kg) * share) FILTER (WHERE may_be_on_land), 0) AS coastal,
           coalesce(min(amount.cells), 'Infinity') AS cells, bool_or(share < 1) AS prorated,
           max(CASE WHEN amount.missing > 0 AND amount.kg IS NOT NULL AND NOT at_sea
                    THEN amount.missing / amount.cells ELSE 0 END) AS missing
    FROM ranked AS f {amounts}
    CROSS JOIN LATERAL (SELECT (region_index::bigint << 32) + rank) AS output (place)
    WHERE region_index IS NOT NULL
    GROUP BY place, region_index, species, basis, year, climatology, om_oc_ratio, used.split {keys}
    ORDER BY place
""")


@dataclass(frozen=True)
class _Regions:
    """The regions that were asked for, in output order, and the SQL that finds a field's kg in them."""

    codes: list[str]
    join: sql.SQL
    parameters: Row
    names: dict[str, str] = field(default_factory=dict)  # of registered regions, by code


class Subtotals:
    """The sums of some fields in the selection's regions and time, by `keys` from `KEYS`."""

    def __init__(self, database: Database, ids: list[int], selection: Selection, keys: list[str]) -> None:
        step = _time_step(keys)
        if selection.during is None and step == "year":  # with a range of time, choosing the fields has warned
            database.rows("SELECT emicat.warn_of_gaps(%s, NULL)", [ids])
        self._database = database
        self._regions = _regions(database, selection, ids)
        self._query = _query(keys, self._regions)
        self._parameters = {"ids": ids, "during": to_multirange(selection.during), "step": step}
        self.region_names = self._regions.names
        self.in_polygon = self._regions.join is _POLYGON

    def under(self, split: str) -> Iterator[list[Row]]:
        """The rows of `_TOTALS`, for one region at a time, each with its region's code."""
        rows = chain.from_iterable(self._batches(split))
        for index, group in groupby(rows, itemgetter("region_index")):
            code, own = self._regions.codes[index - 1], list(group)
            for row in own:
                row["region"] = code
                if row["climatology"]:
                    first_year, last_year = row["climatology"]
                    row["climatology"] = f"{first_year}-{last_year}"
            yield own

    def _batches(self, split: str) -> Iterator[list[Row]]:
        parameters = self._parameters | self._regions.parameters | {"split": split}
        if len(self._regions.codes) == 1:  # it is held whole in any case
            yield self._database.rows(self._query, parameters)
            return
        with self._database.errors():
            connection = self._database.connection
            with connection.cursor(f"subtotals_{id(self)}", row_factory=dict_row, binary=True, withhold=True) as cursor:
                cursor.execute(self._query, parameters)
                while batch := cursor.fetchmany(_BATCH):
                    yield batch


def _time_step(keys: list[str]) -> str:
    if "day" in keys:
        return "day"
    if "month" in keys:
        return "month"
    return "year"


def _regions(database: Database, selection: Selection, ids: list[int]) -> _Regions:
    """The selection's polygon, else its registered regions, else the world."""
    if polygon := selection.polygon():
        name, wkt = polygon
        return _Regions([name], _POLYGON, {"wkt": wkt})
    regions = find_regions(database, selection)
    if not regions:
        return _Regions(["world"], _WORLD, {})
    warn_of_edges(database, ids, regions)
    codes = [region["code"] for region in regions]
    if len(set(codes)) < len(codes):  # two sets use the same code
        codes = [f"{region['set_name']}:{region['code']}" for region in regions]
    names = {code: region["name"] for code, region in zip(codes, regions, strict=True)}
    return _Regions(codes, _REGISTERED, _output_indexes(regions), names)


def _output_indexes(regions: list[Row]) -> Row:
    """For each set, an array that runs beside its stored totals: each region's index in the output, or NULL.

    The arrays go as text, because they differ in length and PostgreSQL has no ragged arrays.
    """
    sets: dict[int, dict[int, int]] = {}
    for index, region in enumerate(regions, 1):
        sets.setdefault(region["region_set_id"], {})[region["position"]] = index
    arrays = []
    for index_at in sets.values():
        items = [str(index_at.get(position, "NULL")) for position in range(1, max(index_at) + 1)]
        arrays.append("{" + ",".join(items) + "}")
    return {"sets": list(sets), "indexes": arrays}


def _query(keys: list[str], regions: _Regions) -> sql.Composed:
    columns = [sql.SQL(", {} AS {}").format(KEYS[key], sql.Identifier(key)) for key in keys]
    names = [sql.SQL(", {}").format(sql.Identifier(key)) for key in keys]
    return _TOTALS.format(amounts=regions.join, columns=sql.Composed(columns), keys=sql.Composed(names))
