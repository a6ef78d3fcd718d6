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
_OTHER_NAMES = {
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
    """What a table may hold. As a note on a parameter's annotation, it makes that key a table."""

    numbers: tuple[str, ...]
    required: tuple[str, ...] = ()
    texts: tuple[str, ...] = ()
    scope: tuple[str, ...] = SCOPE_COLUMNS
    short: str | None = None  # what the keys of `{ a = 1.0, b = 2.0 }` are
    signed: bool = False
    open: bool = False  # every other column holds numbers too, under its own heading

    @property
    def known(self) -> tuple[str, ...]:
        return *self.scope, *self.texts, *self.numbers, "source", "note"

    def name_of(self, heading: str) -> str | None:
        word = tables.key(tables.split_heading(heading)[0])
        return next((n for n in self.known if word in map(tables.key, (n, *_OTHER_NAMES.get(n, ())))), None)


def inline_rows(value: Any, columns: Columns) -> Rows:
    """From a list of rows, or from the short form of a table with two columns."""
    if isinstance(value, dict) and columns.short:
        value = [{columns.short: name, columns.numbers[0]: number} for name, number in value.items()]
    if not isinstance(value, list) or not all(isinstance(row, dict) for row in value):
        raise EmicatError("it should be the path of a CSV file, or a list of rows such as [{ ... }, { ... }]")
    rows = []
    for number, given in enumerate(value, 1):
        with naming(f"row {number}"):
            rows.append(_checked({name: given[heading] for heading, name in _names(list(given), columns)}, columns))
    return _counted(rows)


def file_rows(path: Path, columns: Columns, column: str | None) -> Rows:
    """From a CSV file or a workbook. `column` picks the numbers from among several columns."""
    needs = [(name, *_OTHER_NAMES.get(name, ())) for name in columns.required if name not in columns.numbers]
    if not needs and not columns.open:  # any heading that is known marks the header
        needs = [(" or ".join(columns.known[:-2]), *columns.known, *chain(*_OTHER_NAMES.values()))]
    table = tables.read_table(path, [column] if column else needs)
    headings = [heading for heading in table.columns if heading]
    unknown = [heading for heading in headings if not columns.name_of(heading)]
    value = columns.numbers[0]
    if column:
        chosen = table.find(column)
        headings = [h for h in headings if h != chosen and columns.name_of(h) not in (None, value)]
    elif not columns.open and len(unknown) == len(columns.numbers) == 1 and value not in map(columns.name_of, headings):
        chosen = unknown[0]
        headings.remove(chosen)
    else:
        chosen = None
    names = _names(headings, columns, ", or pick one with `column`") + ([(chosen, value)] if chosen else [])
    rows = []
    for line in table:
        row: Row = {}
        for heading, name in names:
            numeric = name in (*columns.numbers, "year") or name not in columns.known
            row[name] = line.optional_number(heading) if numeric else line[heading]
            if numeric and name != "year" and row[name] is not None and (note := tables.split_heading(heading)[1]):
                if "unit" in columns.texts:
                    row["unit"] = line.get(table.find("unit", "units"), note)
                elif note == "%":
                    row[name] /= 100
        with naming(f"line {line.line}"):
            rows.append(_checked(row, columns))
        if len(rows) > MAX_ROWS:
            break
    return _counted(rows)


def _names(headings: list[str], columns: Columns, remedy: str = "") -> list[tuple[str, str]]:
    """Each heading with the column that it stands for. One that is not understood could be a limit."""
    found: dict[str, str] = {}
    for heading in headings:
        name = columns.name_of(heading) or (heading.strip() if columns.open else None)
        if name is None:
            raise EmicatError(f"the column {heading!r} is not one of {', '.join(columns.known)}: rename it{remedy}")
        if name in found:
            raise EmicatError(f"the columns {found[name]!r} and {heading!r} both give the {name}: keep one")
        found[name] = heading
    return [(heading, name) for name, heading in found.items()]


def _counted(rows: Rows) -> Rows:
    if not 0 < len(rows) <= MAX_ROWS:
        raise EmicatError(f"a table has from 1 to {MAX_ROWS:,} rows, and this has {'more' if rows else 'none'}")
    return rows


def _checked(given: Row, columns: Columns) -> Row:
    row = {}
    for name, value in given.items():
        if value is not None and value != "":
            with naming(f"column {name}"):
                row[name] = _cell(name, value, columns)
    if absent := [name for name in columns.required if name not in row]:
        raise EmicatError(f"it has no {absent[0]}")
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
    if name in columns.known and name not in (*columns.numbers, "year"):
        if not isinstance(value, str) or "\0" in value:
            raise EmicatError(f"{value!r} should be text")
        return species_name(value) if name == "species" else value.strip()
    number = parse_number(value) if isinstance(value, str) else value
    if isinstance(number, bool) or not isinstance(number, int | float) or not math.isfinite(number):
        raise EmicatError(f"{value!r} is not a number")
    if name == "year":
        if number != int(number) or not 1 <= number <= 9998:
            raise EmicatError(f"{value!r} is not a year")
        return int(number)
    if number < 0 and not columns.signed:
        raise EmicatError(f"{number:g} is negative")
    return float(number)


def box_of(value: Any) -> list[float]:
    """A checked box, from four numbers or from text with commas or blanks between them."""
    parts: Any = value.replace(",", " ").split() if isinstance(value, str) else value
    if not isinstance(parts, list) or not all(isinstance(part, int | float | str) for part in parts):
        raise EmicatError(f"the box {value!r} is not four numbers W,S,E,N")
    return list(check_bbox(parts))
