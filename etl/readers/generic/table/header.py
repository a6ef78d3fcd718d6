"""Finding the table that has coordinates, and the row of units below its header."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from .....core.errors import EmicatError
from .....core.options import setting
from .....core.units import is_emission_units
from ....formats.headings import RequiredColumn, synonyms
from ....formats.national_tables import refuse_national_table
from ....formats.numbers import Mark, readings
from ....formats.tables import Table, find_tables, read_table
from ....sources.missing_options import MissingOptionError

LON = ("lon", "longitude", "long", "lng", "longitude deg", "lon deg", "lon center", "lon centre")
LAT = ("lat", "latitude", "latitude deg", "lat deg", "lat center", "lat centre")
_PROJECTED = (("x", "easting"), ("y", "northing"))
_EDGES = (
    ("west", "lon min", "min lon", "lon west", "x min", "x from"),
    ("south", "lat min", "min lat", "lat south", "y min", "y from"),
    ("east", "lon max", "max lon", "lon east", "x max", "x to"),
    ("north", "lat max", "max lat", "lat north", "y max", "y to"),
)
_DECIMAL_MARKS: dict[str, Mark] = {".": ".", "point": ".", ",": ",", "comma": ","}


def take_units_row(table: Table) -> dict[str, str]:
    """The units in a row of them below the header, which then counts as a part of the header."""
    first = next(iter(table), None)
    if first is None:
        return {}
    cells = [str(cell).strip("()[]") for cell in first.cells]
    if any(map(readings, cells)) or not (all(map(_may_be_units, cells)) or sum(map(is_emission_units, cells)) > 1):
        return {}
    table.header_line = first.line
    return {heading: cell for heading, cell in zip(table.columns, cells, strict=True) if cell.strip("-")}


def _may_be_units(cell: str) -> bool:
    return is_emission_units(cell) or bool(re.fullmatch(r"-?|°.?|deg\w*\.?( ?\w+)?|k?m|ft|years?", cell, re.I))


def with_decimal_mark(table: Table, settings: Mapping[str, str]) -> Table:
    decimal = settings.get("decimal", "").lower()
    if decimal and decimal not in _DECIMAL_MARKS:
        raise EmicatError(f"{setting('decimal')} takes point or comma")
    return replace(table, decimal=_DECIMAL_MARKS.get(decimal), remedy=f"give {setting('decimal', 'point', 'comma')}")


def find_table(path: Path, settings: Mapping[str, str]) -> tuple[Table, tuple[str, ...]]:
    """The table that has coordinates, and their headings."""
    for required in _coordinate_choices(settings):
        tables = find_tables(path, required, sheet=settings.get("sheet"))
        if len(tables) > 1:
            sheets = ", ".join(table.sheet or "" for table in tables)
            raise EmicatError(f"several of its sheets list places ({sheets}): give {setting('sheet', 'NAME')}")
        if tables:
            table = with_decimal_mark(tables[0], settings)
            return table, tuple(table.heading(synonyms(column)[0]) for column in required)
    refuse_national_table(path)
    tables = find_tables(path, sheet=settings.get("sheet")) or [read_table(path, sheet=settings.get("sheet"))]
    if len(tables) > 1:
        sheets = ", ".join(table.sheet or "" for table in tables)[:200]
        raise EmicatError(
            f"no sheet's header names a longitude and a latitude (it has {sheets}): "
            f"give {setting('sheet', 'NAME')} {setting('x', 'COLUMN')} {setting('y', 'COLUMN')}"
        )
    pair = _named_like_x_and_y(tables[0])
    if pair and not {"x", "y"} & set(settings):
        return with_decimal_mark(tables[0], settings), pair
    columns = ", ".join(tables[0].columns)[:120]
    remedies = [setting("x", "COLUMN"), setting("y", "COLUMN")]
    raise MissingOptionError(
        f"no header names a longitude and a latitude (it has {columns!r}): give {' '.join(remedies)}", remedies=remedies
    )


def _named_like_x_and_y(table: Table) -> tuple[str, str] | None:
    """The only two headings that differ in nothing but an x and a y, as `x_lambert` and `y_lambert` do."""
    by_lower_case = {heading.lower(): heading for heading in table.columns}
    pairs = []
    for lower, heading in by_lower_case.items():
        other = re.sub(r"(?<![^\W_])x(?![^\W_])", "y", lower)
        if other != lower and other in by_lower_case:
            pairs.append((heading, by_lower_case[other]))
    return pairs[0] if len(pairs) == 1 else None


def _coordinate_choices(settings: Mapping[str, str]) -> list[tuple[RequiredColumn, ...]]:
    """The sets of coordinate columns to look for, the best first."""
    if "x" in settings or "y" in settings:
        return [(settings.get("x", LON), settings.get("y", LAT))]
    if "crs" in settings:
        return [_EDGES, _PROJECTED, (LON, LAT)]
    return [_EDGES, (LON, LAT), _PROJECTED]
