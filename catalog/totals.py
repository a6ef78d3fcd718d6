"""Totals by region, species and time. The database does the sums."""

from __future__ import annotations

from psycopg import sql

from ..core.errors import EmicatError, warn
from ..core.species import basis_name, conversion
from ..core.units import kg_in
from ..etl.store.region_lookup import find_regions, warn_of_edges
from ..etl.store.selection import Names, Selection, field_ids, listed, resolve
from ..models.database import Database, Row
from ..models.periods import to_multirange

_KEYS = {
    "sector": sql.SQL("f.sector"),
    "layer": sql.SQL("f.layer"),
    "mode": sql.SQL("f.mode"),
    "month": sql.SQL("extract(month FROM part.start)::int"),
    "day": sql.SQL("to_char(part.start, CASE WHEN f.climatology IS NULL THEN 'YYYY-MM-DD' ELSE 'MM-DD' END)"),
}
_ALWAYS = ("region", "species", "basis", "year")

# Each joins a field to its kg in each region, and the region's place in the output.
_WORLD = sql.SQL("CROSS JOIN LATERAL (SELECT 1 AS place, f.total AS kg) AS amount")
_POLYGON = sql.SQL("""
    JOIN emicat.field_totals_in(%(ids)s, ST_GeomFromText(%(wkt)s, 4326), %(split)s) AS amount ON amount.field_id = f.id
    CROSS JOIN (SELECT 1 AS place) AS one
""")
_REGISTERED = sql.SQL("""
    CROSS JOIN unnest(%(sets)s::bigint[], %(places)s::text[]) AS wanted (set_id, places)
    CROSS JOIN LATERAL (  -- OFFSET keeps this a look-up, however many rows the planner expects
        SELECT * FROM emicat.regional_total WHERE (raster_id, region_set_id) = (f.raster_id, wanted.set_id) OFFSET 0
    ) AS t
    CROSS JOIN LATERAL unnest(
        wanted.places::int[], CASE f.split WHEN 'land' THEN by_land WHEN 'sea' THEN by_sea ELSE by_area END
    ) AS amount (place, kg)
""")
_TOTALS = sql.SQL("""
    WITH timed AS MATERIALIZED (
        SELECT f.id, f.raster_id, f.total, f.species, f.basis, f.om_oc_ratio, f.climatology, part.share,
               CASE WHEN f.climatology IS NULL THEN extract(year FROM part.start)::int END AS year,
               emicat.split_for(f.surface, %(split)s) AS split {columns}
        FROM emicat.field AS f, emicat.time_shares(f.period, f.calendar, %(during)s, %(step)s) AS part
        WHERE f.id = ANY (%(ids)s)
    )
    SELECT place, species, basis, year, climatology, om_oc_ratio, split {keys}, sum(kg * share) AS kg,
           bool_or(share < 1) AS spread
    FROM timed AS f {amounts}
    WHERE place IS NOT NULL
    GROUP BY place, species, basis, year, climatology, om_oc_ratio, split {keys}
    ORDER BY place, species, year, climatology {keys}
""")


def totals(
    database: Database, ref: str, selection: Selection, by: Names = None, basis: str | None = None, unit: str = "kg"
) -> list[Row]:
    """A row for each region, species, basis, year and value of the `by` keys. No data gives a value of None."""
    keys = _keys(by)
    kg = kg_in(unit)
    version = resolve(database, ref)
    asked = {"ids": field_ids(database, version, selection), "split": selection.split}
    asked |= {
        "during": to_multirange(selection.during),
        "step": next((k for k in ("day", "month") if k in keys), "year"),
    }
    if selection.during is None and asked["step"] == "year":
        database.rows("SELECT emicat.warn_of_gaps(%(ids)s, NULL)", asked)
    amounts, names = _WORLD, ["world"]
    if polygon := selection.polygon():
        amounts, names, asked["wkt"] = _POLYGON, [polygon[0]], polygon[1]
    elif regions := find_regions(database, selection):
        amounts, names = _REGISTERED, [region["code"] for region in regions]
        if len(set(names)) < len(names):
            names = [f"{region['set_name']}:{region['code']}" for region in regions]
        warn_of_edges(database, asked["ids"], regions)
        asked |= _places(regions)
    query = _TOTALS.format(
        amounts=amounts,
        columns=sql.Composed([sql.SQL(", {} AS {}").format(_KEYS[key], sql.Identifier(key)) for key in keys]),
        keys=sql.Composed([sql.SQL(", {}").format(sql.Identifier(key)) for key in keys]),
    )
    parts = database.rows(query, asked)
    if any(part["spread"] for part in parts):
        warn("some fields are longer than the periods asked for, and are shared out evenly by time")

    if any(part["climatology"] for part in parts):
        keys.append("climatology")
    rows: dict[tuple, Row] = {}
    for part in parts:
        factor = 1 / kg
        if basis:
            factor *= conversion(part["species"], part["basis"], basis, part["om_oc_ratio"])
            part["basis"] = basis_name(part["species"], basis)
        part["region"] = names[part["place"] - 1]
        part["climatology"] = part["climatology"] and "-".join(map(str, part["climatology"]))
        named = {key: part[key] for key in (*_ALWAYS, *keys)}
        head = {"dataset": version["dataset"], "version": version["version"]}
        row = rows.setdefault(
            (part["place"], *named.values()), head | named | {"split": part["split"], "value": None, "unit": unit}
        )
        row["split"] = "+".join(sorted({*row["split"].split("+"), part["split"]}))
        if part["kg"] is not None:
            row["value"] = (row["value"] or 0.0) + part["kg"] * factor
    return list(rows.values())


def _places(regions: list[Row]) -> Row:
    """For each set, an array that gives each of its regions a place in the output, or NULL."""
    sets: dict[int, dict[int, int]] = {}
    for place, region in enumerate(regions, 1):
        sets.setdefault(region["region_set_id"], {})[region["position"]] = place
    arrays = [",".join(str(places.get(n + 1, "NULL")) for n in range(max(places))) for places in sets.values()]
    return {"sets": list(sets), "places": [f"{{{array}}}" for array in arrays]}


def _keys(by: Names) -> list[str]:
    keys = [key.strip().lower() for text in listed(by) for key in text.split(",")]
    if unknown := [key for key in keys if key not in _KEYS and key not in _ALWAYS]:
        raise EmicatError(f"--by takes {', '.join(_KEYS)}, not {unknown[0]!r}")
    return [key for key in dict.fromkeys(keys) if key in _KEYS]
