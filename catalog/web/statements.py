"""The command and the SQL that give an answer's numbers. They are shown, and never run here."""

from __future__ import annotations

import shlex
from collections.abc import Sequence

from psycopg import sql

from ...core.bbox import check_bbox
from ...core.errors import EmicatError
from ...core.options import option
from ...core.species import conversion, species_name
from ...etl.store.region_lookup import find_regions
from ...etl.store.selection import Selection
from ...models.database import Database, Row
from .queries import Filters

_KEYS = {
    "sector": "sector",
    "category": "category",
    "layer": "layer",
    "mode": "mode",
    "month": "extract(month FROM t.start)::int AS month",
    "day": "to_char(t.start, CASE WHEN climatology IS NULL THEN 'YYYY-MM-DD' ELSE 'MM-DD' END) AS day",
}


def command(name: str, versions: Sequence[Row], filters: Filters | None = None, **more: str | bool | None) -> str:
    """`more` are further options, by their Python keywords."""
    words = ["emicat", name, *(version["ref"] for version in versions)]
    given = filters.given() if filters else {}
    for keyword, value in (given | more).items():
        if value is True:
            words.append(option(keyword))
        elif value and value.startswith("-"):
            words.append(f"{option(keyword)}={value}")
        elif value:
            words += [option(keyword), value]
    return shlex.join(words)


def totals_sql(
    database: Database, versions: Sequence[Row], selection: Selection, by: Sequence[str], rows: Sequence[Row]
) -> str:
    """The query counts each species in the basis that it has in `rows`."""
    step = next((key for key in ("day", "month") if key in by), "year")
    basis, factor = _conversion(database, versions, rows)
    keys = ["dataset", "version", "region", "species", basis]
    keys += ["CASE WHEN climatology IS NULL THEN extract(year FROM t.start)::int END AS year", "climatology"]
    keys += [_KEYS[key] for key in by]
    sums = [f"sum(a.{name} * t.share{factor}) AS {name}" for name in ("kg", "low", "high")]
    positions = ", ".join(str(position) for position in range(1, len(keys) + 1))
    lines = [
        f"WITH f AS (\n  {_fields(versions, selection, 'category' in by)}",
        f"), a AS (\n  {_amounts(database, selection)}\n)",
        "SELECT " + ",\n  ".join([", ".join(keys[:5]), *keys[5:], *sums]),
        "FROM f JOIN a USING (field_id),",
        f"  emicat.time_shares(period, calendar, {_during(selection)}, '{step}') AS t",
        f"GROUP BY {positions} ORDER BY {positions}",
    ]
    return "\n".join(lines)


def map_sql(versions: Sequence[Row], selection: Selection) -> str:
    return (
        "-- Tiles of kg per cell over each field's period. The map is their sum, per area and time.\n"
        f"WITH f AS (\n  {_fields(versions, selection)}\n)\n"
        "SELECT f.dataset, f.version, f.basis, f.sector, f.period, r.rast\n"
        "FROM f JOIN emicat.rasters AS r USING (field_id)"
    )


def lineage_sql(records: Sequence[Row]) -> str:
    versions = _one_of(records)
    return (
        f"SELECT dataset, version, name, size, sha256 FROM emicat.sources\nWHERE {versions};\n\n"
        f"SELECT dataset, version, step, op, factor, species, sector, region, period\n"
        f"FROM emicat.scaling_factors WHERE {versions}"
    )


def _fields(versions: Sequence[Row], selection: Selection, with_category: bool = False) -> str:
    source = "emicat.fields"
    if with_category or selection.category:
        source += " LEFT JOIN (SELECT version_id, sector, category FROM emicat.sectors) AS s USING (version_id, sector)"
    conditions = ["kind = 'emission'", _one_of(versions)]
    if isinstance(selection.species, str):
        conditions.append(f"lower(species) = lower({_literal(species_name(selection.species))})")
    if isinstance(selection.sector, str):
        conditions.append(f"lower(sector) = lower({_literal(selection.sector)})")
    if selection.category:
        conditions.append(f"category = {_literal(selection.category[0])}")
    if selection.during:
        conditions.append(f"climatology IS NULL AND period && {_during(selection)}")
    return f"SELECT * FROM {source}\n  WHERE " + "\n    AND ".join(conditions)


def _amounts(database: Database, selection: Selection) -> str:
    if selection.bbox:
        box = ", ".join(map(str, check_bbox(selection.bbox)))
        return (
            "SELECT 'bbox' AS region, * FROM emicat.field_bounds_in(\n"
            f"    ARRAY(SELECT field_id FROM f), ST_MakeEnvelope({box}, 4326))"
        )
    regions = find_regions(database, selection)
    if not regions:
        return "SELECT 'world' AS region, field_id, kg, kg AS low, kg AS high FROM f"
    where = f"region_set = {_literal(regions[0]['set_name'])}"
    if selection.region:
        where += f" AND region = {_literal(regions[0]['code'])}"
    return (
        "SELECT region, field_id, sum(kg) AS kg, sum(low) AS low, sum(high) AS high\n"
        f"  FROM emicat.regional_totals WHERE {where}\n"
        "    AND field_id IN (SELECT field_id FROM f) GROUP BY 1, 2"
    )


def _conversion(database: Database, versions: Sequence[Row], rows: Sequence[Row]) -> tuple[str, str]:
    """The `basis` column, and a factor for the fields that are stored in another basis than `rows` have."""
    shown = {(row["species"], row["basis"]) for row in rows}
    stored = database.rows(
        "SELECT DISTINCT species, basis, om_oc_ratio FROM emicat.field "
        "WHERE version_id = ANY (%s) AND kind = 'emission' AND species = ANY (%s) ORDER BY 1, 2, 3",
        [[version["version_id"] for version in versions], [species for species, _ in shown]],
    )
    bases, factors = [], []
    for field in stored:
        targets = [basis for species, basis in shown if species == field["species"]]
        if field["basis"] in targets or len(targets) > 1:
            continue
        try:
            factor = conversion(field["species"], field["basis"], targets[0], field["om_oc_ratio"])
        except EmicatError:  # then it is not among the rows
            continue
        case = f"WHEN species = {_literal(field['species'])} AND basis = {_literal(field['basis'])}"
        if field["om_oc_ratio"] is not None:
            case += f" AND om_oc_ratio = {field['om_oc_ratio']!r}"
        bases.append(f"{case} THEN {_literal(targets[0])}")
        factors.append(f"{case} THEN {factor!r}")
    if not factors:
        return "basis", ""
    return f"CASE {' '.join(bases)} ELSE basis END AS basis", f" * CASE {' '.join(factors)} ELSE 1 END"


def _one_of(versions: Sequence[Row]) -> str:
    pairs = [f"({_literal(version['dataset'])}, {_literal(version['version'])})" for version in versions]
    return f"(dataset, version) IN ({', '.join(pairs)})"


def _during(selection: Selection) -> str:
    if selection.during is None:
        return "NULL"
    span = f"[{selection.during.start}, {selection.during.end})".replace(" 00:00:00", "")
    return f"'{{{span}}}'::tsmultirange"


def _literal(text: str) -> str:
    return sql.Literal(text).as_string().strip()
