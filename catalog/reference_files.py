"""Reading a user's table of published totals."""

from __future__ import annotations

import re
from decimal import Decimal
from pathlib import Path

from ..core.bbox import check_bbox
from ..core.errors import EmicatError, naming
from ..core.options import option
from ..core.period import Period
from ..core.species import basis_name, species_name
from ..core.units import parse_units
from ..etl.formats import tables
from ..etl.formats.national_tables import NationalTotal, is_national_table, read_national_table
from ..etl.store.region_lookup import find_regions
from ..etl.store.selection import Selection
from ..models.database import Database, Row

BBOX = "bbox"  # the region set of a reference whose region is W,S,E,N
# The locators of a national table's figures.
NATIONAL_TOTAL, MEMO_ITEM, SECTOR = "national total", "memo item", "national total of a sector"

_REQUIRED_COLUMNS = [("species", "pollutant"), "year", ("value", "total", "kg")]
_WORLD = ("", "world", "global")


def read_references(database: Database, path: Path, defaults: Row, years: list[int], by_sector: bool) -> list[Row]:
    """Rows for `emicat.reference_total`, of `years` or of all.

    `defaults` has the dataset, citation and unit of rows that give none. `by_sector` is for national tables.
    """
    if not path.is_file():
        raise EmicatError(f"{path}: there is no such file")
    references = []
    with naming(path.name):
        if is_national_table(path):
            return _national_references(path, defaults, years, by_sector)
        if by_sector:
            raise EmicatError(f"{option('by_sector')} is for national tables, and this is none")
        for row in tables.read_table(path, _REQUIRED_COLUMNS):
            with naming(f"line {row.line}"):
                references.append(_reference(database, row, path, defaults))
        if not references:
            raise EmicatError("it has no rows below its header")
        references = [reference for reference in references if not years or reference["year"] in years]
        if not references:
            raise EmicatError(f"it has no figures for {', '.join(map(str, years))}")
    return references


def _national_references(path: Path, defaults: Row, years: list[int], by_sector: bool) -> list[Row]:
    """The table's sectors, or else its national totals with the memo items beside them: no mass is there twice."""
    if not defaults["dataset"]:
        raise EmicatError(f"a national table names no dataset: give {option('dataset')}")
    if defaults["unit"]:
        raise EmicatError(f"a national table states its units: leave out {option('unit')}")
    table = read_national_table(path, years or None, by_sector)
    if not by_sector:
        totals = table.totals + [memo for memo in table.sectors if memo.kg]
    elif table.sectors:
        totals = table.sectors
    else:
        raise EmicatError(f"it has no sectors: leave out {option('by_sector')}")
    return [
        {
            "inventory": defaults["dataset"],
            "citation": defaults["citation"] or table.citation,
            "locator": _locator(total),
            "species": total.species,
            "basis": total.basis,
            "sectors": [total.sector] if total.sector else None,
            "region_set": "countries",
            "region": "+".join(total.countries),
            "year": total.year,
            "period": None,
            "kg": total.kg,
            "precision_kg": total.precision_kg,
            "printed": f"{total.kg / 1e6:.8g} kt {total.basis}",
            "note": None,
        }
        for total in totals
    ]


def _locator(total: NationalTotal) -> str:
    if total.memo:
        return MEMO_ITEM
    return SECTOR if total.sector else NATIONAL_TOTAL


def _reference(database: Database, row: tables.Row, path: Path, defaults: Row) -> Row:
    dataset = _required("dataset", _cell(row, "dataset", "inventory") or defaults["dataset"])
    unit = _required("unit", _stated_unit(row) or defaults["unit"])
    units = parse_units(unit)
    species = species_name(row["species"])
    year = row.integer("year")
    if units.per_area:
        raise EmicatError(f"{unit!r} is per area, and a total is not")
    if species == "NOx" and not (row.get("basis") or units.basis):
        raise EmicatError("NOx may be counted as N, NO or NO2: say which in a column basis")
    basis = basis_name(species, units.resolve_basis(species, row.get("basis") or None))
    period = _months(year, _cell(row, "months", "month"))
    kg_per_unit = units.to_kg(species, basis, period or Period.year(year))
    figure = row.number("value")
    precision = _precision(row, figure)
    region_set, region = _region(database, row.get("region_set"), _cell(row, "region", "country"))
    return {
        "inventory": dataset,
        "citation": _cell(row, "citation", "source", "reference") or defaults["citation"] or path.name,
        "locator": row.get("locator"),
        "species": species,
        "basis": basis,
        "sectors": _sectors(_cell(row, "sector", "sectors")),
        "region_set": region_set,
        "region": region,
        "year": year,
        "period": period,
        "kg": figure * kg_per_unit,
        "precision_kg": precision * kg_per_unit,
        "printed": f"{row['value']} {unit}",
        "note": row.get("note") or None,
    }


def _cell(row: tables.Row, *headings: str) -> str:
    """The text under the first of these headings that the table has. Empty if it has none of them."""
    return row.get(row.table.find(*headings))


def _required(name: str, value: str | None) -> str:
    if not value:
        raise EmicatError(f"it names no {name}: add a column {name}, or give {option(name)}")
    return value


def _stated_unit(row: tables.Row) -> str | None:
    """A column called kg is in kg. Otherwise a column of units outranks a unit in the heading, as in `value (Tg)`."""
    heading = row.table.find("value") or ""
    if heading.lower() == "kg":
        return "kg"
    _, unit_in_heading = tables.split_heading(heading)
    return _cell(row, "unit", "units") or unit_in_heading


def _sectors(text: str) -> list[str] | None:
    """The names in `a + b`, or None for all sectors."""
    sectors = [name.strip() for name in text.split("+") if name.strip()]
    if [name.lower() for name in sectors] in ([], ["all"], ["total"]):
        return None
    return sectors


def _precision(row: tables.Row, figure: float) -> float:
    """The stated precision, else the unit of the figure's last digit, whatever its decimal mark and separators."""
    if row.table.find("precision"):
        stated = row.optional_number("precision")
        if stated is not None:
            return abs(stated)
    mantissa = re.split(r"[eEdD]", row["value"])[0]
    if figure == 0:  # it has no significant digits to count
        decimals = re.sub(r"^[^.,]*.?", "", mantissa)
        return 10.0 ** -len(decimals)
    significant_digits = re.sub(r"\D", "", mantissa).lstrip("0")
    first_digit_exponent = Decimal(repr(figure)).adjusted()
    return 10.0 ** (first_digit_exponent + 1 - len(significant_digits))


def _months(year: int, text: str) -> Period | None:
    """A range such as 10-3 is both ends of the one year."""
    if not text:
        return None
    if match := re.fullmatch(r"(\d\d?)(?:\s*[-–]\s*(\d\d?))?", text):
        first = int(match[1])
        last = int(match[2] or first)
        if 1 <= first <= last <= 12:
            return Period.months(year, [*range(first, last + 1)])
        if 1 <= last < first <= 12:
            return Period.months(year, [*range(first, 13), *range(1, last + 1)])
    raise EmicatError(f"the months {text!r} are not like 7, 3-5 or 10-3")


def _region(database: Database, region_set: str, region: str) -> tuple[str | None, str | None]:
    """The set and code to store, for the world, a box, or a registered region's code or name."""
    if region.lower() in _WORLD:
        return None, None
    if re.fullmatch(r"[-+\d.\s]+(,[-+\d.\s]+){3}", region):
        return BBOX, ",".join(f"{edge:.10g}" for edge in check_bbox(region))
    [found] = find_regions(database, Selection(regions=region_set or None, region=region))
    return found["set_name"], found["code"]
