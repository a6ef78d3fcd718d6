"""Published figures: listing them, and adding the user's own."""

from __future__ import annotations

import re
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING

from ..core.bbox import check_bbox
from ..core.errors import EmicatError, naming
from ..core.period import Period
from ..core.species import basis_name, species_name
from ..etl.store.region_lookup import find_regions
from ..etl.store.selection import Names, Selection, listed
from ..models.database import Database, Row
from ..models.periods import period_of

if TYPE_CHECKING:
    from ..etl.formats import tables

BBOX = "bbox"  # the region set of a reference whose region is W,S,E,N

_NEEDS = [("species", "pollutant"), "year", ("value", "total", "kg")]
_FIGURE = ("inventory", "citation", "locator", "species", "basis", "sectors", "region_set", "region", "year", "kg")
_WORLD = ("", "world", "global")


def scope(reference: Row) -> Row:
    """What a row of `emicat.reference_total` covers, as `references` and `check` print it."""
    return {
        "species": reference["species"],
        "basis": reference["basis"],
        "sector": "+".join(reference["sectors"] or ["all"]),
        "region": reference["region"] or "world",
        "year": reference["year"],
        "period": str(period_of(reference)) if reference["period"] else None,
    }


def list_references(
    database: Database,
    inventory: str | None = None,
    *,
    species: Names = None,
    region: Names = None,
    year: int | None = None,
) -> list[Row]:
    """The reference totals, of every inventory or of one."""
    rows = database.rows("SELECT * FROM emicat.reference_total ORDER BY id")
    known = list(dict.fromkeys(row["inventory"] for row in rows))
    if inventory and inventory.casefold() not in map(str.casefold, known):
        raise EmicatError(f"there are no reference totals for {inventory!r}, only for {', '.join(known)}")
    wanted = {
        "inventory": listed(inventory),
        "species": [species_name(name) for name in listed(species)],
        "region": listed(region),
        "year": [] if year is None else [str(year)],
    }
    shown = (
        {"inventory": row["inventory"]}
        | scope(row)
        | {key: row[key] for key in ("printed", "kg", "precision_kg", "locator", "citation", "note")}
        for row in rows
    )
    return [
        row
        for row in shown
        if all(not names or _plain(row[key]) in map(_plain, names) for key, names in wanted.items())
    ]


def reference_data(database: Database, name: str | None = None) -> list[Row]:
    """The published tables that hold no totals, or the cells of one."""
    found = database.rows(
        "SELECT name, count(*) AS cells, locator, citation FROM emicat.reference_datum GROUP BY 1, 3, 4 ORDER BY 1"
    )
    if name is None:
        return found
    cells = database.rows(
        "SELECT row_key, column_key, value, unit, note FROM emicat.reference_datum "
        "WHERE lower(name) = lower(%s) ORDER BY id",
        [name],
    )
    if not cells:
        raise EmicatError(f"there is no table {name!r}, only {', '.join(row['name'] for row in found)}")
    return cells


def add_references(
    database: Database,
    path: str | Path,
    *,
    dataset: str | None = None,
    citation: str | None = None,
    unit: str | None = None,
) -> Row:
    """Add the totals in a table, all or none. The arguments stand in for its columns. Known rows are passed over."""
    from ..etl.formats.tables import read_table
    from ..etl.store.activity import Activity, add_rows, log
    from ..etl.store.publish import SourceRecord, add_source

    path, given = Path(path).absolute(), {"dataset": dataset, "citation": citation, "unit": unit}
    if not path.is_file():
        raise EmicatError(f"{path}: there is no such file")
    with naming(path.name):
        rows = []
        for row in read_table(path, _NEEDS):
            with naming(f"line {row.line}"):
                rows.append(_reference(database, row, path, given))
        if not rows:
            raise EmicatError("it has no rows below its header")
    held = database.rows("SELECT * FROM emicat.reference_total")
    known = {_identity(row | {"period": row["period"] and period_of(row)}) for row in held}
    new = list({_identity(row): row for row in rows if _identity(row) not in known}.values())
    if new:
        with database.transaction() as transaction:
            id = log(transaction.connection, Activity("references", given))
            add_source(transaction, id, SourceRecord.of_file(path, "references"))
            add_rows(transaction.connection, "reference_total", [row | {"activity_id": id} for row in new])
    return {"file": path.name, "added": len(new), "known": len(rows) - len(new)}


def _plain(name: object) -> str:
    return re.sub(r"[ _]", "-", str(name).casefold())


def _identity(row: Row) -> tuple:
    return (*(str(row[key]).casefold() for key in _FIGURE), row["period"])


def _reference(database: Database, row: tables.Row, path: Path, given: Row) -> Row:
    from ..core.units import parse_units
    from ..etl.formats.tables import split_heading

    heading = row.table.find("value") or ""
    dataset = row.get(row.table.find("dataset", "inventory")) or given["dataset"]
    unit = row.get(row.table.find("unit", "units")) or split_heading(heading)[1] or given["unit"]
    unit = "kg" if heading.lower() == "kg" else unit
    for name, value in (("dataset", dataset), ("unit", unit)):
        if not value:
            raise EmicatError(f"it names no {name}: add a column {name}, or give --{name}")
    units, species, year = parse_units(str(unit)), species_name(row["species"]), row.integer("year")
    if units.per_area:
        raise EmicatError(f"{unit!r} is per area, and a total is not")
    if species == "NOx" and not (row.get("basis") or units.basis):
        raise EmicatError("NOx may be counted as N, NO or NO2: say which in a column basis")
    basis = basis_name(species, units.resolve_basis(species, row.get("basis") or None))
    period = _months(year, row.get(row.table.find("months", "month")))
    kg, figure = units.to_kg(species, basis, period or Period.year(year)), row.number("value")
    precision = row.optional_number("precision") if row.table.find("precision") else None
    sectors = [name.strip() for name in row.get(row.table.find("sector", "sectors")).split("+") if name.strip()]
    region_set, region = _region(database, row.get("region_set"), row.get(row.table.find("region", "country")))
    return {
        "inventory": dataset,
        "citation": row.get(row.table.find("citation", "source", "reference")) or given["citation"] or path.name,
        "locator": row.get("locator"),
        "species": species,
        "basis": basis,
        "sectors": None if [name.lower() for name in sectors] in ([], ["all"], ["total"]) else sectors,
        "region_set": region_set,
        "region": region,
        "year": year,
        "period": period,
        "kg": figure * kg,
        "precision_kg": (_last_digit(row["value"], figure) if precision is None else abs(precision)) * kg,
        "printed": f"{row['value']} {unit}",
        "note": row.get("note") or None,
    }


def _last_digit(printed: str, figure: float) -> float:
    """The unit of a figure's last digit, whatever its decimal mark and separators."""
    mantissa = re.split(r"[eEdD]", printed)[0]
    if figure:
        return 10.0 ** (Decimal(repr(figure)).adjusted() + 1 - len(re.sub(r"\D", "", mantissa).lstrip("0")))
    return 10.0 ** -len(re.sub(r"^[^.,]*.?", "", mantissa))


def _months(year: int, text: str) -> Period | None:
    if not text:
        return None
    found = re.fullmatch(r"(\d\d?)(?:\s*[-–]\s*(\d\d?))?", text)
    first, last = (int(found[1]), int(found[2] or found[1])) if found else (0, 0)
    if not (1 <= first <= 12 and 1 <= last <= 12):
        raise EmicatError(f"the months {text!r} are not like 7, 3-5 or 10-3")
    return Period.months(year, [(first - 1 + step) % 12 + 1 for step in range((last - first) % 12 + 1)])


def _region(database: Database, region_set: str, region: str) -> tuple[str | None, str | None]:
    if region.lower() in _WORLD:
        return None, None
    if re.fullmatch(r"[-+\d.\s]+(,[-+\d.\s]+){3}", region):
        return BBOX, ",".join(f"{edge:.10g}" for edge in check_bbox(region))
    [found] = find_regions(database, Selection(regions=region_set or None, region=region))
    return found["set_name"], found["code"]
