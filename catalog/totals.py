"""Totals by region, species and time. The database does the sums.

This is raw SQL, because `emicat totals` must start without loading SQLAlchemy or numpy.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from operator import itemgetter

from psycopg import sql

from ..core.errors import EmicatError, EmicatWarning, warn
from ..core.names import listed
from ..core.options import option
from ..core.species import basis_name, conversion
from ..core.units import kg_in
from ..etl.store.region_lookup import find_regions, warn_of_edges
from ..etl.store.selection import Names, Selection, field_ids, resolve
from ..models.database import Database, Row
from ..models.periods import to_multirange
from .doubts import is_wide, warn_of_doubts

# What `by` can add to the keys that every row has.
_OPTIONAL_KEYS = {
    "sector": sql.SQL("f.sector"),
    "layer": sql.SQL("f.layer"),
    "mode": sql.SQL("f.mode"),
    "month": sql.SQL("extract(month FROM slice.start)::int"),
    "day": sql.SQL("to_char(slice.start, CASE WHEN f.climatology IS NULL THEN 'YYYY-MM-DD' ELSE 'MM-DD' END)"),
}
_FIXED_KEYS = ("region", "species", "basis", "year")

_AMOUNTS = ("value", "low", "high", "coastal")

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
    CROSS JOIN LATERAL unnest(wanted.indexes::int[], kg, low, high, on_land, cells, missing)
        AS amount (region_index, kg, low, high, on_land, cells, missing)
""")
# Missing cells are no gap in a source at sea: they are the land.
_TOTALS = sql.SQL("""
    WITH timed AS MATERIALIZED (
        SELECT f.id, f.raster_id, f.attribution_id, f.total, f.species, f.basis, f.om_oc_ratio, f.climatology,
               slice.share, CASE WHEN f.climatology IS NULL THEN extract(year FROM slice.start)::int END AS year,
               f.surface, emicat.split_for(f.surface, %(split)s) AS split,
               f.surface = 'any' AND %(split)s = 'auto' AS may_be_on_land, f.surface = 'sea' AS at_sea {columns}
        FROM emicat.field AS f, emicat.time_shares(f.period, f.calendar, %(during)s, %(step)s) AS slice
        WHERE f.id = ANY (%(ids)s)
    )
    SELECT region_index, species, basis, year, climatology, om_oc_ratio, used.split {keys},
           sum(amount.kg * share) AS value, sum(amount.low * share) AS low, sum(amount.high * share) AS high,
           coalesce(sum((amount.on_land - amount.kg) * share) FILTER (WHERE may_be_on_land), 0) AS coastal,
           coalesce(min(amount.cells), 'Infinity') AS cells, bool_or(share < 1) AS prorated,
           max(CASE WHEN amount.missing > 0 AND amount.kg IS NOT NULL AND NOT at_sea
                    THEN amount.missing / amount.cells ELSE 0 END) AS missing
    FROM timed AS f {amounts}
    WHERE region_index IS NOT NULL
    GROUP BY region_index, species, basis, year, climatology, om_oc_ratio, used.split {keys}
    ORDER BY region_index, species, year, climatology {keys}
""")


@dataclass(frozen=True)
class _Regions:
    """The regions that were asked for: their names in output order, and the SQL that finds a field's kg in them."""

    names: list[str]
    join: sql.SQL
    parameters: Row


def totals(
    database: Database,
    ref: str,
    selection: Selection,
    by: Names = None,
    basis: str | None = None,
    unit: str = "kg",
    bounds: bool = False,
) -> list[Row]:
    """A row for each region, species, basis, year and value of the `by` keys. No data gives a value of None.

    `bounds` adds `low` and `high`, the range that the grid allows.
    """
    keys = _optional_keys(by)
    kg_per_unit = kg_in(unit)
    version = resolve(database, ref)
    ids = field_ids(database, version, selection)
    step = _time_step(keys)
    if selection.during is None and step == "year":  # with a range of time, `field_ids` has warned already
        database.rows("SELECT emicat.warn_of_gaps(%s, NULL)", [ids])
    regions = _regions(database, selection, ids)
    parameters = {"ids": ids, "during": to_multirange(selection.during), "step": step} | regions.parameters

    def under(split: str) -> dict[tuple, Row]:
        subtotals = database.rows(_query(keys, regions), parameters | {"split": split})
        return _merged([_as_printed(subtotal, regions, basis, kg_per_unit) for subtotal in subtotals], keys)

    rows = under(selection.split)
    if regions.join is _POLYGON and selection.split == "auto":
        _compare_with_land(rows, under)
    if any(row["prorated"] for row in rows.values()):
        warn("some fields are longer than the periods asked for, and are shared out evenly by time")
    warn_of_doubts(list(rows.values()))

    columns = [*_FIXED_KEYS, *keys]
    if any(row["climatology"] for row in rows.values()):
        columns.append("climatology")
    columns += ["split", "value"]
    if bounds:
        columns += ["low", "high"]
    names = {"dataset": version["dataset"], "version": version["version"]}
    return [names | {column: row[column] for column in columns} | {"unit": unit} for row in rows.values()]


def _compare_with_land(rows: dict[tuple, Row], under: Callable[[str], dict[tuple, Row]]) -> None:
    """Fill in `coastal` for a polygon. That takes a second sum, so it is done only where the bounds leave room."""
    unsure = [key for key, row in rows.items() if row["split"] == "area" and row["value"] is not None and is_wide(row)]
    if not unsure:
        return
    with warnings.catch_warnings(action="ignore", category=EmicatWarning):  # they have been given once
        on_land = under("land")
    for key in unsure:
        rows[key]["coastal"] = on_land[key]["value"] - rows[key]["value"]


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


def _as_printed(row: Row, regions: _Regions, basis: str | None, kg_per_unit: float) -> Row:
    """A row of the query, with its region's name and with its amounts in the unit and basis that were asked for."""
    row["region"] = regions.names[row["region_index"] - 1]
    factor = 1 / kg_per_unit
    if basis:
        factor *= conversion(row["species"], row["basis"], basis, row["om_oc_ratio"])
        row["basis"] = basis_name(row["species"], basis)
    for name in _AMOUNTS:
        if row[name] is not None:
            row[name] *= factor
    if row["climatology"]:
        first_year, last_year = row["climatology"]
        row["climatology"] = f"{first_year}-{last_year}"
    return row


def _merged(subtotals: Iterable[Row], keys: list[str]) -> dict[tuple, Row]:
    """Subtotals that differ only in their split, their OM/OC ratio or their stored basis make one row."""
    key_of = itemgetter("region_index", "climatology", *_FIXED_KEYS, *keys)
    rows: dict[tuple, Row] = {}
    for subtotal in subtotals:
        row = rows.setdefault(key_of(subtotal), subtotal)
        if row is not subtotal:
            _add(row, subtotal)
    return rows


def _add(row: Row, more: Row) -> None:
    """The sum names every split that went into it."""
    row["split"] = "+".join(sorted({*row["split"].split("+"), more["split"]}))
    for name in _AMOUNTS:
        if more[name] is not None:
            row[name] = (row[name] or 0.0) + more[name]
    row["cells"] = min(row["cells"], more["cells"])
    row["missing"] = max(row["missing"], more["missing"])
    row["prorated"] |= more["prorated"]
