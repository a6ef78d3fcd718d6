"""A step's table, from a file or from the recipe itself, as checked rows of plain data."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from ...core.bbox import check_bbox
from ...core.errors import EmicatError, naming
from ...core.species import species_name
from ..formats import tables
from ..formats.numbers import parse_number
from .operation import Row, Rows
from .periods import months_of

MAX_ROWS = 100_000
SCOPE_COLUMNS = ("species", "sector", "region", "bbox", "year", "month")
_ALIASES = {
    "region": ("country", "iso3", "iso", "code"),
    "species": ("pollutant",),
    "month": ("months", "season"),
    "activity": ("fuel", "vehicle"),
    "unit": ("units",),
    "note": ("notes", "comment", "comments", "remark", "remarks"),
    "source": ("reference",),
}


@dataclass(frozen=True)
class Columns:
    """What a table may hold. In a parameter's `Annotated` metadata, it makes that key a table."""

    numbers: tuple[str, ...]
    required: tuple[str, ...] = ()
    texts: tuple[str, ...] = ()
    scope: tuple[str, ...] = SCOPE_COLUMNS
    short_form: str | None = None  # what the keys of `{ a = 1.0, b = 2.0 }` are
    signed: bool = False  # numbers may be negative
    national: bool = False  # the file may be a national table as it is published
    free_columns: bool = False  # every other column holds numbers too, under its own heading

    @property
    def data(self) -> tuple[str, ...]:
        return *self.scope, *self.texts, *self.numbers

    @property
    def known(self) -> tuple[str, ...]:
        return *self.data, "source", "note"

    def is_numeric(self, name: str) -> bool:
        return name == "year" or name in self.numbers or name not in self.known

    def name_of(self, heading: str) -> str | None:
        """The known column that a heading stands for, whatever its spelling and its unit in brackets."""
        title, _unit = tables.split_heading(heading)
        word = tables.key(title)
        for name in self.known:
            if word in map(tables.key, _spellings(name)):
                return name
        return None


def _spellings(name: str) -> tuple[str, ...]:
    return name, *_ALIASES.get(name, ())


def inline_rows(value: Any, columns: Columns) -> Rows:
    """From a list of rows, or from the short form of a table with two columns."""
    if isinstance(value, dict) and columns.short_form:
        value = [{columns.short_form: name, columns.numbers[0]: number} for name, number in value.items()]
    if not isinstance(value, list) or not all(isinstance(row, dict) for row in value):
        raise EmicatError("it should be the path of a CSV file, or a list of rows such as [{ ... }, { ... }]")
    rows = []
    for number, given in enumerate(value, 1):
        with naming(f"row {number}"):
            row = {name: given[heading] for heading, name in _match_headings(list(given), columns)}
            rows.append(_checked_row(row, columns))
    return _check_length(rows)


def file_rows(path: Path, columns: Columns, column: str | None) -> Rows:
    """From a CSV file or a workbook. `column` picks the numbers from among several columns."""
    table = tables.read_table(path, [column] if column else _header_words(columns))
    names = _file_columns(table, columns, column)
    rows = []
    for line in table:
        row: Row = {}
        for heading, name in names:
            if not columns.is_numeric(name):
                row[name] = line[heading]
                continue
            row[name] = line.optional_number(heading)
            _title, unit = tables.split_heading(heading)
            if not unit or name == "year" or row[name] is None:
                continue
            if "unit" in columns.texts:  # a row's own unit outranks the heading's
                row["unit"] = line.get(table.find("unit", "units"), unit)
            elif unit == "%":
                row[name] /= 100
        with naming(f"line {line.line}"):
            rows.append(_checked_row(row, columns))
        if len(rows) > MAX_ROWS:
            break
    return _check_length(rows)


def _header_words(columns: Columns) -> list[tuple[str, ...]]:
    """The headings by which a file's header is found, each with its other spellings."""
    required = [_spellings(name) for name in columns.required if name not in columns.numbers]
    if required or columns.free_columns:
        return required
    # Any known heading will do. The first entry is what a message calls them.
    return [(" or ".join(columns.data), *columns.known, *chain(*_ALIASES.values()))]


def _file_columns(table: tables.Table, columns: Columns, column: str | None) -> list[tuple[str, str]]:
    """Each heading of a file that is used, with the column that it stands for."""
    remedy = ", or pick one with `column`"
    headings = [heading for heading in table.columns if heading]
    unknown = [heading for heading in headings if not columns.name_of(heading)]
    value_name = columns.numbers[0]
    lacks_values = len(columns.numbers) == 1 and value_name not in map(columns.name_of, headings)
    if column:  # the other columns of numbers are ignored
        value_heading = table.find(column)
        headings = [heading for heading in headings if columns.name_of(heading) not in (None, value_name)]
    elif lacks_values and len(unknown) == 1 and not columns.free_columns:  # a lone column may have any heading
        value_heading = unknown[0]
    else:
        value_heading = None
    names = _match_headings([heading for heading in headings if heading != value_heading], columns, remedy)
    if value_heading:
        names.append((value_heading, value_name))
    return names


def _match_headings(headings: list[str], columns: Columns, remedy: str = "") -> list[tuple[str, str]]:
    """Each heading with the column that it stands for. An unknown one is refused: it could be a filter."""
    found: dict[str, str] = {}
    for heading in headings:
        name = columns.name_of(heading)
        if name is None and columns.free_columns:
            name = heading.strip()
        if name is None:
            raise EmicatError(f"the column {heading!r} is not one of {', '.join(columns.known)}: rename it{remedy}")
        if name in found:
            raise EmicatError(f"the columns {found[name]!r} and {heading!r} both give the {name}: keep one")
        found[name] = heading
    return [(heading, name) for name, heading in found.items()]


def _check_length(rows: Rows) -> Rows:
    rule = f"a table has from 1 to {MAX_ROWS:,} rows"
    if not rows:
        raise EmicatError(f"{rule}, and this has none")
    if len(rows) > MAX_ROWS:
        raise EmicatError(f"{rule}, and this has more")
    return rows


def _checked_row(given: Row, columns: Columns) -> Row:
    row = {}
    for name, value in given.items():
        if value is not None and value != "":
            with naming(f"column {name}"):
                row[name] = _cell(name, value, columns)
    for name in columns.required:
        if name not in row:
            raise EmicatError(f"it has no {name}")
    if not columns.required and not any(isinstance(value, float) for value in row.values()):
        raise EmicatError("it has no figures")
    if "region" in row and "bbox" in row:
        raise EmicatError("give a region or a bbox, not both")
    return row


def _cell(name: str, value: Any, columns: Columns) -> Any:
    if name == "month":
        return months_of(value)
    if name == "bbox":
        return box_of(value)
    if name == "year":
        return _year(value)
    if name == "region" and columns.national and isinstance(value, list) and value:  # one total for several
        return [_cell(name, str(item), columns) for item in value]
    if columns.is_numeric(name):
        number = _number(value)
        if number < 0 and not columns.signed:
            raise EmicatError(f"{number:g} is negative")
        return float(number)
    if not isinstance(value, str) or "\0" in value:
        raise EmicatError(f"{value!r} should be text")
    if name == "species":
        return species_name(value)
    return value.strip()


def _number(value: Any) -> float:
    number = value
    if isinstance(value, str):
        number = parse_number(value)
    if isinstance(number, bool) or not isinstance(number, int | float) or not math.isfinite(number):
        raise EmicatError(f"{value!r} is not a number")
    return number


def _year(value: Any) -> int:
    number = _number(value)
    if number != int(number) or not 1 <= number <= 9998:
        raise EmicatError(f"{value!r} is not a year")
    return int(number)


def box_of(value: Any) -> list[float]:
    """A checked box, from four numbers or from text with commas or spaces between them."""
    parts: Any = value
    if isinstance(value, str):
        parts = value.replace(",", " ").split()
    if not isinstance(parts, list) or not all(isinstance(part, int | float | str) for part in parts):
        raise EmicatError(f"the box {value!r} is not four numbers W,S,E,N")
    return list(check_bbox(parts))
