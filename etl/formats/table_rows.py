"""A table and its rows, as `tables.read_table` gives them."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

import numpy as np

from ...core.errors import EmicatError
from . import delimited, text
from .headings import heading_keys, key
from .numbers import Mark, parse_number, readings
from .workbooks import Cell, Records

_SAMPLE_ROWS = 2000  # searched for signs of the decimal mark
_BATCH_ROWS = 2000
_BLANK = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–"}
# What reports under the air convention and the climate convention have in place of a number, and if that means none.
NOTATION_KEYS = {"NO": True, "NE": False, "IE": False, "NR": False, "C": False}
_NOT_IN_PLAIN_NUMBER = re.compile(r"[^-+.0-9eE]")
_UNAMBIGUOUS_NUMBER = re.compile(r"-?(?:\d+|\d+\.(?:\d\d?|\d{4,})|0\.\d+)(?:[eE][-+]?\d\d?)?", re.A)


@dataclass(eq=False)
class Table:
    """A header and the rows below it, which are read from the file each time they are gone through."""

    columns: list[str]  # as the file spells them
    header_line: int
    title: list[str]  # the lines above the header
    records: Callable[[], Records] = field(repr=False)
    separator: str | None = None
    sheet: str | None = None
    decimal: Mark | None = None
    remedy: str = ""  # for a number that can be read two ways
    row_noun: str = "line"
    takes_notation_keys: bool = False  # as blanks
    notation_keys_met: set[str] = field(default_factory=set, repr=False)  # those that may hide a number
    _indexes: dict[str, int | None] = field(default_factory=dict, repr=False)

    def __iter__(self) -> Iterator[Row]:
        """The rows, without empty ones, comments and repeats of the header."""
        width = len(self.columns)
        for line, cells in self.records():
            if line <= self.header_line or _is_comment(cells, width) or cells[:width] == self.columns:
                continue
            if self.separator == "\t" and len(cells) != width:
                cells = delimited.split_at_blanks_too(cells, width)
            # Between spaces, there is no telling which cell of a short row is the empty one.
            if len(cells) > width or (len(cells) < width and self.separator == " "):
                message = f"line {line} has {len(cells)} values under {width} headings"
                if self.separator == ",":
                    message += "; a number with a comma in it needs quotes"
                raise EmicatError(message)
            yield Row(self, line, cells + [""] * (width - len(cells)))

    def row_name(self, line: int) -> str:
        """What a message calls a row."""
        return f"{self.row_noun} {line}"

    def batches(self) -> Iterator[list[Row]]:
        """The rows, some thousands at a time, for `numbers`."""
        rows = iter(self)
        while batch := list(islice(rows, _BATCH_ROWS)):
            yield batch

    def numbers(self, rows: list[Row], column: str) -> np.ndarray:
        """`Row.optional_number` of many rows, with NaN for None. It is quick where the numbers are plain."""
        index = self.position(column)
        cells = [row.cells[index] for row in rows]
        with suppress(TypeError, ValueError):  # a workbook's own numbers, or text that `float` does not take
            joined = "".join(cells)  # pyright: ignore
            if "D" in joined:  # Fortran's exponent
                cells = [str(cell).replace("D", "E") for cell in cells]
            is_plain = not _NOT_IN_PLAIN_NUMBER.search(joined.replace("D", "E"))
            if is_plain and (self.decimal or self.decimal_mark("1.000", index)) == ".":
                values = np.array(list(map(float, cells)))
                if np.isfinite(values).all():
                    return values
        return np.array([row.optional_number(column) for row in rows], dtype=np.float64)

    def find(self, *names: str) -> str | None:
        """The heading of the column with the first of these names that the table has, in any spelling."""
        for name in names:
            index = self._index(name)
            if index is not None:
                return self.columns[index]
        return None

    def position(self, name: str) -> int:
        """The index of a column that the table must have."""
        index = self._index(name)
        if index is None:
            raise EmicatError(f"it has no column {name}; its columns are {listed_cells(self.columns)}")
        return index

    def heading(self, name: str) -> str:
        """The file's own spelling of a column that the table must have."""
        return self.columns[self.position(name)]

    def _index(self, name: str) -> int | None:
        if name not in self._indexes:
            found = [i for i, heading in enumerate(self.columns) if heading.casefold() == name.casefold()]
            if {self.columns[i][:2] for i in found} == {"CO", "Co"}:  # carbon monoxide and cobalt
                found = [i for i in found if self.columns[i] == name] or found
            if not found:
                found = [i for i, heading in enumerate(self.columns) if key(name) in heading_keys(heading)]
            if len(found) > 1:
                raise EmicatError(f"line {self.header_line} has {len(found)} columns named {name}: rename all but one")
            self._indexes[name] = next(iter(found), None)
        return self._indexes[name]

    @cached_property
    def _marks(self) -> dict[int, set[Mark]]:
        """For each column, the decimal marks of those of its numbers that can be read in one way only."""
        marks = defaultdict(set)
        for row in islice(self, _SAMPLE_ROWS):
            for index, cell in enumerate(row.cells):
                if not isinstance(cell, str):
                    continue
                possible = readings(cell)
                if len(possible) == 1:
                    marks[index].update(possible)
        return marks

    def decimal_mark(self, cell: str, index: int) -> Mark | None:
        """The decimal mark of an ambiguous cell such as `1,234` in column `index`, if the table settles it."""
        in_column = self._marks.get(index, set())
        if len(in_column) == 1:
            return next(iter(in_column))
        in_table = set().union(*self._marks.values())
        in_cell: Mark = "," if "," in cell else "."
        if in_table == {in_cell}:
            return in_cell
        # With no evidence a point is decimal, except between semicolons, which go with decimal commas.
        if not in_table and in_cell == "." and self.separator != ";":
            return "."
        # In a comma-separated file with decimal points, a quoted comma groups thousands.
        if in_table == {"."} and self.separator == ",":
            return "."
        return None


@dataclass(slots=True)
class Row:
    """One row. A column goes by its name in any spelling, with or without the note in brackets."""

    table: Table
    line: int
    cells: list[Cell]

    def __getitem__(self, column: str) -> str:
        """The cell as text, trimmed."""
        return text.tidy(as_text(self.cells[self.table.position(column)]))

    def get(self, column: str | None, default: str = "") -> str:
        """The cell as text, or `default` if it is empty or the table has no such column."""
        if column and self.table.find(column):
            return self[column] or default
        return default

    def optional_number(self, column: str) -> float | None:
        """The cell as a finite number; None if it is empty, or says so as `NA` does."""
        table = self.table
        index = table.position(column)
        cell = self.cells[index]
        if not isinstance(cell, str):
            return float(cell)
        if table.decimal != "," and _UNAMBIGUOUS_NUMBER.fullmatch(cell) and len(cell) < 99:  # so it cannot overflow
            return float(cell)
        if is_blank(cell):
            return None
        if table.takes_notation_keys and cell in NOTATION_KEYS:
            if not NOTATION_KEYS[cell]:
                table.notation_keys_met.add(cell)
            return None
        mark = table.decimal
        is_ambiguous = not mark and len(set(readings(cell).values())) > 1
        try:
            if is_ambiguous:
                mark = table.decimal_mark(cell, index)
            return parse_number(cell, mark, table.remedy)
        except EmicatError as error:
            raise self.error(column, str(error)) from None

    def number(self, column: str) -> float:
        value = self.optional_number(column)
        if value is None:
            raise self.error(column, "a number is missing")
        return value

    def integer(self, column: str) -> int:
        value = self.number(column)
        if not value.is_integer():
            raise self.error(column, f"{self[column]!r} is not a whole number")
        return int(value)

    def error(self, column: str, cause: str) -> EmicatError:
        """An error to raise about one cell."""
        return EmicatError(f"{self.table.row_name(self.line)}, column {self.table.find(column)}: {cause}")


def is_blank(cell: str) -> bool:
    """Whether a cell is empty, or says so as `NA` does."""
    return cell.casefold() in _BLANK


def _is_comment(cells: list[Cell], width: int) -> bool:
    """Whether a row is a comment, rather than one whose first cell is `#3` or `#N/A`."""
    first = cells[0]
    if not isinstance(first, str) or not first.startswith("#"):
        return False
    return first == "#" or first.startswith(("# ", "##")) or (len(cells) == 1 and width > 1)


def as_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    return repr(cell).removesuffix(".0")


def listed_cells(cells: Sequence[Cell]) -> str:
    listed = " ".join(", ".join(map(as_text, cells)).split())
    if len(listed) > 120:
        return listed[:117] + "..."
    return listed
