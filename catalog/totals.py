"""Totals by region, species and time. The database does the sums.

This is raw SQL, because `emicat totals` must start without loading SQLAlchemy or numpy.
"""

from __future__ import annotations

from dataclasses import dataclass

from psycopg import sql

from ..core.errors import EmicatError, warn
from ..core.names import listed
from ..core.options import option
from ..core.species import basis_name, conversion
from ..core.units import kg_in
from ..etl.store.region_lookup import find_regions, warn_of_edges
from ..etl.store.selection import Names, Selection, field_ids, resolve
from ..models.database import Database, Row
from ..models.periods import to_multirange

# What `by` can add to the keys that every row has.
_OPTIONAL_KEYS = {
    "sector": sql.SQL("f.sector"),
    "layer": sql.SQL("f.layer"),
    "mode": sql.SQL("f.mode"),
    "month": sql.SQL("extract(month FROM slice.start)::int"),
    "day": sql.SQL("to_char(slice.start, CASE WHEN f.climatology IS NULL THEN 'YYYY-MM-DD' ELSE 'MM-DD' END)"),
}
_FIXED_KEYS = ("region", "species", "basis", "year")

# Each joins a field to its kg in each region, and to the region's index in the output, from 1.
_WORLD = sql.SQL("CROSS JOIN LATERAL (SELECT 1 AS region_index, f.total AS kg) AS amount")
_POLYGON = sql.SQL("""
    JOIN emicat.field_totals_in(%(ids)s, ST_GeomFromText(%(wkt)s, 4326), %(split)s) AS amount ON amount.field_id = f.id
    CROSS JOIN (SELECT 1 AS region_index) AS only_region
""")
_REGISTERED = sql.SQL("""
    CROSS JOIN unnest(%(sets)s::bigint[], %(indexes)s::text[]) AS wanted (set_id, indexes)
    CROSS JOIN LATERAL (  -- OFFSET keeps this a look-up, however many rows the planner expects
        SELECT * FROM emicat.regional_total WHERE (raster_id, region_set_id) = (f.raster_id, wanted.set_id) OFFSET 0
    ) AS t
    CROSS JOIN LATERAL unnest(
        wanted.indexes::int[], CASE f.split WHEN 'land' THEN by_land WHEN 'sea' THEN by_sea ELSE by_area END
    ) AS amount (region_index, kg)
""")
_TOTALS = sql.SQL("""
    WITH timed AS MATERIALIZED (
        SELECT f.id, f.raster_id, f.total, f.species, f.basis, f.om_oc_ratio, f.climatology, slice.share,
               CASE WHEN f.climatology IS NULL THEN extract(year FROM slice.start)::int END AS year,
               emicat.split_for(f.surface, %(split)s) AS split {columns}
        FROM emicat.field AS f, emicat.time_shares(f.period, f.calendar, %(during)s, %(step)s) AS slice
        WHERE f.id = ANY (%(ids)s)
    )
    SELECT region_index, species, basis, year, climatology, om_oc_ratio, split {keys}, sum(kg * share) AS kg,
           bool_or(share < 1) AS prorated
    FROM timed AS f {amounts}
    WHERE region_index IS NOT NULL
    GROUP BY region_index, species, basis, year, climatology, om_oc_ratio, split {keys}
    ORDER BY region_index, species, year, climatology {keys}
""")


@dataclass(frozen=True)
class _Regions:
    """The regions that were asked for: their names in output order, and the SQL that finds a field's kg in them."""

    names: list[str]
    join: sql.SQL
    parameters: Row


def totals(
    database: Database, ref: str, selection: Selection, by: Names = None, basis: str | None = None, unit: str = "kg"
) -> list[Row]:
    """A row for each region, species, basis, year and value of the `by` keys. No data gives a value of None."""
    keys = _optional_keys(by)
    kg_per_unit = kg_in(unit)
    version = resolve(database, ref)
    ids = field_ids(database, version, selection)
    step = _time_step(keys)
    if selection.during is None and step == "year":  # with a range of time, `field_ids` has warned already
        database.rows("SELECT emicat.warn_of_gaps(%s, NULL)", [ids])
    regions = _regions(database, selection, ids)

    parameters = {"ids": ids, "split": selection.split, "during": to_multirange(selection.during), "step": step}
    subtotals = database.rows(_query(keys, regions), parameters | regions.parameters)
    if any(subtotal["prorated"] for subtotal in subtotals):
        warn("some fields are longer than the periods asked for, and are shared out evenly by time")
    if any(subtotal["climatology"] for subtotal in subtotals):
        keys.append("climatology")

    # Subtotals that differ only in their split, their OM/OC ratio or the basis that they are stored in make one row.
    groups: dict[tuple, list[Row]] = {}
    for subtotal in subtotals:
        row = _as_printed(subtotal, regions, basis, kg_per_unit)
        group = (row["region_index"], *(row[key] for key in (*_FIXED_KEYS, *keys)))
        groups.setdefault(group, []).append(row)
    names = {"dataset": version["dataset"], "version": version["version"]}
    return [names | _merged(rows, keys) | {"unit": unit} for rows in groups.values()]


def _optional_keys(by: Names) -> list[str]:
    keys = []
    for text in listed(by):
        keys += [key.strip().lower() for key in text.split(",")]
    for key in keys:
        if key not in _OPTIONAL_KEYS and key not in _FIXED_KEYS:
            raise EmicatError(f"{option('by')} takes {', '.join(_OPTIONAL_KEYS)}, not {key!r}")
    return [key for key in dict.fromkeys(keys) if key in _OPTIONAL_KEYS]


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
    names = [region["code"] for region in regions]
    if len(set(names)) < len(names):  # two sets use the same code
        names = [f"{region['set_name']}:{region['code']}" for region in regions]
    return _Regions(names, _REGISTERED, _output_indexes(regions))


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
    columns = [sql.SQL(", {} AS {}").format(_OPTIONAL_KEYS[key], sql.Identifier(key)) for key in keys]
    names = [sql.SQL(", {}").format(sql.Identifier(key)) for key in keys]
    return _TOTALS.format(amounts=regions.join, columns=sql.Composed(columns), keys=sql.Composed(names))


def _as_printed(subtotal: Row, regions: _Regions, basis: str | None, kg_per_unit: float) -> Row:
    """A row of the query, with its region's name and with a `value` in the unit and basis that were asked for."""
    row = subtotal | {"region": regions.names[subtotal["region_index"] - 1], "value": None}
    factor = 1 / kg_per_unit
    if basis:
        factor *= conversion(row["species"], row["basis"], basis, row["om_oc_ratio"])
        row["basis"] = basis_name(row["species"], basis)
    if row["kg"] is not None:
        row["value"] = row["kg"] * factor
    if row["climatology"]:
        first_year, last_year = row["climatology"]
        row["climatology"] = f"{first_year}-{last_year}"
    return row


def _merged(rows: list[Row], keys: list[str]) -> Row:
    """The sum of rows that have the same keys. It names every split that went into it."""
    merged = {key: rows[0][key] for key in (*_FIXED_KEYS, *keys)}
    merged["split"] = "+".join(sorted({row["split"] for row in rows}))
    merged["value"] = None
    for row in rows:
        if row["value"] is not None:
            merged["value"] = (merged["value"] or 0.0) + row["value"]
    return merged
