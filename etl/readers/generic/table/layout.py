"""What the columns of a table of points or cells mean, from their headings and from what the user says."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from .....core.errors import EmicatError
from .....core.options import option, setting
from .....core.units import is_emission_units
from ....formats.headings import RequiredColumn, key, split_heading, synonyms
from ....formats.labels import NUMERIC_TAGS
from ....formats.netcdf.species_and_sectors import words
from ....formats.numbers import Mark, readings
from ....formats.tables import Table, find_tables, read_table
from ....sources.source import Options, Source
from .value_columns import ValueColumn, chosen_columns, parse_heading, recognised_columns

LON = ("lon", "longitude", "long", "lng", "longitude deg", "lon deg", "lon center", "lon centre")
LAT = ("lat", "latitude", "latitude deg", "lat deg", "lat center", "lat centre")
_PROJECTED = (("x", "easting"), ("y", "northing"))
_EDGES = (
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
_OTHER_ROLES = (
    "basis",
    "surface",
    "day",
    "start",
    "end",
    "calendar",
    "layer",
    "layer_reference",
    "mode",
    *NUMERIC_TAGS,
)
# Rows that differ in one of these must not be added up.
NOT_ADDITIVE = ("scenario", "model", "version", "season", "quarter", "week", "hour")
# Words which suggest that an unread column has a role.
_ROLE_HINTS = {
    "species": {"species", "pollutant", "substance"},
    "units": {"units", "uom"},
    "year": {"year"},
    "month": {"month"},
    "date": {"date", "time", "timestamp"},
}
_SHORT_CODE = re.compile(r"(?!(?i:id|no|name|type|code|note|city|site|iso3?)$)[A-Z][\w.]{1,3}")  # Hg, VOC, TSP, Okt
_HEMISPHERES = ("ns", "ew", "hemisphere", "latdir", "londir")
_DECIMAL_MARKS: dict[str, Mark] = {".": ".", "point": ".", ",": ",", "comma": ","}


@dataclass(frozen=True)
class Layout:
    """The table, and the headings of its columns by what they hold."""

    table: Table
    coordinates: tuple[str, ...]  # x and y, or west, south, east and north
    labels: dict[str, str]  # the heading of each role
    values: list[ValueColumn]
    unread: list[str]  # the other headings, except those that the user has named to ignore


def find_layout(path: Path, options: Options) -> Layout:
    table, coordinates = _find_table(path, options.extra)
    units = _take_units_row(table)
    labels = _label_columns(table, options.extra)
    ignored = {table.heading(name.strip()) for name in options.extra.get("ignore", "").split(",") if name}
    labels = {role: heading for role, heading in labels.items() if heading not in {*coordinates, *ignored}}
    taken = {*coordinates, *labels.values(), *ignored}
    rest = [heading for heading in table.columns if heading and heading not in taken]
    values = chosen_columns(table, options.variables) if options.variables else recognised_columns(rest)
    values = [replace(column, units=column.units or units.get(column.heading)) for column in values]
    read = {column.heading for column in values}
    return Layout(table, coordinates, labels, values, [heading for heading in rest if heading not in read])


def check_unread_columns(source: Source, layout: Layout, options: Options) -> None:
    """Warn of columns that are not read, and whose headings suggest that they matter."""
    known_roles = _known_roles(layout)
    headings = layout.table.columns
    first_values = min(headings.index(column.heading) for column in layout.values)
    is_wide = not options.variables and any(column.species or column.month for column in layout.values)
    for heading in layout.unread:
        name = split_heading(heading)[0]
        if key(name) in _HEMISPHERES:
            raise EmicatError(
                f"its column {heading} gives hemispheres: write south and west as negative, and give "
                f"{setting('ignore', heading)}"
            )
        if parse_heading(heading).kind:
            continue
        roles = [role for role, hints in _ROLE_HINTS.items() if role not in known_roles and words(name) & hints]
        if roles:
            source.warn(
                f"its column {heading} is passed over; see {setting(roles[0], heading)} and {setting('ignore')}"
            )
        elif is_wide and _SHORT_CODE.fullmatch(name) and headings.index(heading) > first_values:
            source.warn(
                f"its column {heading} is left out, as no known species or month; "
                f"see {option('variables', flag='--variable')} and {setting('ignore')}"
            )


def _known_roles(layout: Layout) -> set[str]:
    """The roles that a column or a heading already fills."""
    roles = set(layout.labels)
    for role in ("species", "units", "year", "month"):
        if any(getattr(column, role) for column in layout.values):
            roles.add(role)
    if "date" in roles or "start" in roles:
        roles.update(("year", "month", "date"))
    if "year" in roles:
        roles.add("date")
    return roles


def _label_columns(table: Table, settings: Mapping[str, str]) -> dict[str, str]:
    labels = {}
    for role in (*ROLES, *_OTHER_ROLES, *NOT_ADDITIVE):
        if settings.get(role):
            labels[role] = table.heading(settings[role])
        elif heading := table.find(*ROLES.get(role, (role,))):
            labels[role] = heading
    return labels


def _take_units_row(table: Table) -> dict[str, str]:
    """The units in a row of them below the header, which then counts as a part of the header."""
    first = next(iter(table), None)
    if first is None:
        return {}
    cells = [str(cell).strip("()[]") for cell in first.cells]
    if any(map(readings, cells)) or not all(map(_may_be_units, cells)):
        return {}
    table.header_line = first.line
    return {heading: cell for heading, cell in zip(table.columns, cells, strict=True) if cell.strip("-")}


def _may_be_units(cell: str) -> bool:
    return is_emission_units(cell) or bool(re.fullmatch(r"-?|°.?|deg\w*\.?( ?\w+)?|k?m|years?", cell, re.I))


def _find_table(path: Path, settings: Mapping[str, str]) -> tuple[Table, tuple[str, ...]]:
    """The table that has coordinates, and their headings."""
    decimal = settings.get("decimal", "").lower()
    if decimal and decimal not in _DECIMAL_MARKS:
        raise EmicatError(f"{setting('decimal')} takes point or comma")
    for required in _coordinate_choices(settings):
        tables = find_tables(path, required, sheet=settings.get("sheet"))
        if len(tables) > 1:
            sheets = ", ".join(table.sheet or "" for table in tables)
            raise EmicatError(f"several of its sheets list places ({sheets}): give {setting('sheet', 'NAME')}")
        if tables:
            remedy = f"give {setting('decimal', 'point', 'comma')}"
            table = replace(tables[0], decimal=_DECIMAL_MARKS.get(decimal), remedy=remedy)
            return table, tuple(table.heading(synonyms(column)[0]) for column in required)
    columns = ", ".join(read_table(path, sheet=settings.get("sheet")).columns)[:120]
    raise EmicatError(
        f"no header names a longitude and a latitude (it has {columns!r}): "
        f"give {setting('x', 'COLUMN')} {setting('y', 'COLUMN')}"
    )


def _coordinate_choices(settings: Mapping[str, str]) -> list[tuple[RequiredColumn, ...]]:
    """The sets of coordinate columns to look for, the best first."""
    if "x" in settings or "y" in settings:
        return [(settings.get("x", LON), settings.get("y", LAT))]
    if "crs" in settings:
        return [_EDGES, _PROJECTED, (LON, LAT)]
    return [_EDGES, (LON, LAT), _PROJECTED]
