"""What the columns of a table of points or cells mean, from their headings and from what the user says."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from .....core.errors import EmicatError
from .....core.species import known_species
from .....core.units import is_emission_units
from ....formats.dates import month_named
from ....formats.labels import NUMBERS
from ....formats.netcdf.species_and_sectors import words
from ....formats.numbers import readings
from ....formats.tables import Need, Table, find_tables, key, read_table, split_heading
from ....sources.source import Options

LON = ("lon", "longitude", "long", "lng", "longitude deg", "lon deg", "lon center", "lon centre")
LAT = ("lat", "latitude", "latitude deg", "lat deg", "lat center", "lat centre")
EDGES = (
    ("west", "lon min", "min lon", "lon west", "x min", "x from"),
    ("south", "lat min", "min lat", "lat south", "y min", "y from"),
    ("east", "lon max", "max lon", "lon east", "x max", "x to"),
    ("north", "lat max", "max lat", "lat north", "y max", "y to"),
)
# The columns that tell one field from another. `--option ROLE=COLUMN` names one that has another heading.
ROLES = {
    "species": ("species", "pollutant", "substance", "compound", "gas", "pollutant code", "pollutant name"),
    "sector": ("sector", "category", "source category"),
    "units": ("units", "unit", "uom"),
    "year": ("year", "yr", "reporting year", "inventory year", "emission year"),
    "month": ("month", "mon"),
    "date": ("date", "period", "time", "datetime"),
}
_MORE = ("basis", "surface", "day", "start", "end", "calendar", "layer", "layer_reference", "mode", *NUMBERS)
AXES = ("scenario", "model", "version", "season", "quarter", "week", "hour")  # rows that differ in these do not add up
_VALUES = ("value", "emission", "emissions", "amount", "flux", "mass", "total")
_HINTS = {
    "species": {"species", "pollutant", "substance"},
    "units": {"units", "uom"},
    "year": {"year"},
    "month": {"month"},
    "date": {"date", "time", "timestamp"},
}
_CODE = re.compile(r"(?!(?i:id|no|name|type|code|note|city|site|iso3?)$)[A-Z][\w.]{1,3}")  # Hg, VOC, TSP, Okt
_BASIS = re.compile(r"(.+?)(?:-|[\s_]+as[\s_]+)(N|S|C|NO2?|SO2)")
_YEAR = re.compile(r"(?:y|yr|year|x)?((?:1[6-9]|2[0-3])\d\d)")


@dataclass(frozen=True)
class Values:
    """A column of numbers, with what its heading says of them."""

    column: str
    species: str | None = None
    sector: str | None = None
    year: int | None = None
    month: int | None = None
    units: str | None = None
    basis: str | None = None


@dataclass(frozen=True)
class Layout:
    table: Table
    place: tuple[str, ...]  # x and y, or west, south, east and north
    labels: dict[str, str]  # the heading of each role
    values: list[Values]
    unread: list[str]  # the other headings, but for those that the user has named to ignore


def find_layout(path: Path, options: Options) -> Layout:
    extra = options.extra
    table, place = _find_table(path, options)
    notes = _units_row(table)
    labels = {}
    for role, names in (ROLES | {name: (name,) for name in _MORE + AXES}).items():
        heading = table.columns[table.position(extra[role])] if extra.get(role) else table.find(*names)
        if heading and heading not in place:
            labels[role] = heading
    ignored = {table.columns[table.position(name.strip())] for name in extra.get("ignore", "").split(",") if name}
    labels = {role: heading for role, heading in labels.items() if heading not in ignored}
    rest = [heading for heading in table.columns if heading and heading not in {*place, *labels.values(), *ignored}]
    values = _chosen(table, options) if options.variables else _usual(rest)
    values = [replace(one, units=one.units or notes.get(one.column)) for one in values]
    return Layout(table, place, labels, values, [name for name in rest if name not in {one.column for one in values}])


def doubts(layout: Layout, options: Options) -> Iterator[str]:
    """Warnings about columns that are passed over, and whose headings suggest that they matter."""
    given = {role for role in ("species", "units", "year", "month") if any(getattr(v, role) for v in layout.values)}
    given |= set(layout.labels)
    if given & {"date", "start"}:
        given |= {"year", "month", "date"}
    if "year" in given:
        given.add("date")
    first = min(layout.table.columns.index(one.column) for one in layout.values)
    in_a_row = not options.variables and any(one.species or one.month for one in layout.values)
    for heading in layout.unread:
        name = split_heading(heading)[0]
        if key(name) in ("ns", "ew", "hemisphere", "latdir", "londir"):
            raise EmicatError(
                f"its column {heading} gives hemispheres: write south and west as negative, and give "
                f"--option ignore={heading}"
            )
        if _understood(heading)[0]:
            continue
        if role := next((role for role in _HINTS if role not in given and words(name) & _HINTS[role]), None):
            yield f"its column {heading} is passed over; see --option {role}={heading} and --option ignore"
        elif in_a_row and _CODE.fullmatch(name) and layout.table.columns.index(heading) > first:
            yield f"its column {heading} is left out, as no known species or month; see --variable and --option ignore"


def _units_row(table: Table) -> dict[str, str]:
    """The units in a row of them below the header, which then counts as a part of the header."""
    first = next(iter(table), None)
    cells = [str(cell).strip("()[]") for cell in first.cells] if first else []
    if not first or any(map(readings, cells)) or not all(map(_may_be_units, cells)):
        return {}
    table.header_line = first.line
    return {heading: cell for heading, cell in zip(table.columns, cells, strict=True) if cell.strip("-")}


def _may_be_units(cell: str) -> bool:
    return is_emission_units(cell) or bool(re.fullmatch(r"-?|°.?|deg\w*\.?( ?\w+)?|k?m|years?", cell, re.I))


def _find_table(path: Path, options: Options) -> tuple[Table, tuple[str, ...]]:
    extra = options.extra
    mark = {"": None, ".": ".", "point": ".", ",": ",", "comma": ","}.get(extra.get("decimal", "").lower(), "?")
    if mark == "?":
        raise EmicatError("--option decimal takes point or comma")
    choices: list[tuple[Need, ...]] = [EDGES, (LON, LAT), (("x", "easting"), ("y", "northing"))]
    if "crs" in extra:
        choices[1:] = choices[:0:-1]
    if "x" in extra or "y" in extra:
        choices = [(extra.get("x", LON), extra.get("y", LAT))]
    for needs in choices:
        if tables := find_tables(path, needs, sheet=extra.get("sheet")):
            if len(tables) > 1:
                sheets = ", ".join(table.sheet or "" for table in tables)
                raise EmicatError(f"several of its sheets list places ({sheets}): give --option sheet=NAME")
            table = replace(tables[0], decimal=mark, remedy="give --option decimal=point or decimal=comma")
            return table, tuple(table.find(need if isinstance(need, str) else need[0]) or "" for need in needs)
    columns = ", ".join(read_table(path, sheet=extra.get("sheet")).columns)[:120]
    raise EmicatError(
        f"no header names a longitude and a latitude (it has {columns!r}): give --option x=COLUMN --option y=COLUMN"
    )


def _understood(heading: str) -> tuple[str, Values]:
    """Whether a heading such as `2005`, `NOx (t/yr)`, `SO2_kt` or `value` names years, species or plain values."""
    name, note = split_heading(heading)
    units = note
    if not note and (parts := re.fullmatch(r"(.+?)[\s_]+(.+)", name)) and is_emission_units(parts[2]):
        name, units = parts[1], parts[2]
    if dated := _YEAR.fullmatch(key(name.removesuffix(".0"))):
        return "years", Values(heading, year=int(dated[1]), units=units)
    if month := month_named(name):
        return "months", Values(heading, month=month, units=units)
    bare, year, basis = name, None, None
    if (parts := re.fullmatch(r"(.+?)[\s_]+(\d{4})", bare)) and _YEAR.fullmatch(parts[2]):
        bare, year = parts[1], int(parts[2])
    plain, bare = key(bare) in _VALUES, re.sub(r"(?i)^emissions?[\s_]+(of )?|[\s_]+emissions?$", "", bare)
    if (parts := _BASIS.fullmatch(bare)) and not known_species(bare):
        bare, basis = parts[1], parts[2]
    # "No." heads a column of row numbers far more often than one of nitric oxide.
    if (species := known_species(bare)) and (species != "NO" or bare == "NO" or units or len(bare) > 3):
        return "species", Values(heading, species=species, year=year, units=units, basis=basis)
    if not units and key(name) in ("kg", "t", "tonnes", "kt", "gg", "tg"):
        return "values", Values(heading, units=name)
    known = key(name) in _VALUES or (units and is_emission_units(units))
    if year and plain:
        return "years", Values(heading, year=year, units=units)
    return "values" if known else "", Values(heading, units=units)


def _usual(headings: list[str]) -> list[Values]:
    kinds: dict[str, list[Values]] = {}
    for kind, values in map(_understood, headings):
        if kind:
            kinds.setdefault(kind, []).append(values)
    if len(kinds) == 1 and len(kinds.get("values", [None])) == 1:
        return next(iter(kinds.values()))
    listed = ", ".join([values.column for found in kinds.values() for values in found] or headings)[:150]
    cause = (
        f"several columns may hold the emissions ({listed})"
        if kinds
        else f"no column is named as emissions are ({listed})"
    )
    raise EmicatError(f"{cause}: give --variable for each one to read")


def _chosen(table: Table, options: Options) -> list[Values]:
    """The columns that the user names. Several that are not years, months or species are sectors."""
    headings = dict.fromkeys(table.columns[table.position(name)] for name in options.variables)
    chosen = [_understood(heading)[1] for heading in headings]
    if len(chosen) == 1:
        return chosen
    return [
        one if one.year or one.month or one.species else replace(one, sector=split_heading(one.column)[0])
        for one in chosen
    ]
