"""The one reader of tables that people type or save: CSV in any dialect and encoding, and xlsx.

    with naming(path):
        for row in read_table(path, ["year", ("total", "value")]):
            totals[row.integer("year")] = row.number("total")

Errors name the line and the column, and leave naming the file to the caller.
"""

from __future__ import annotations

import csv
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial
from itertools import islice
from pathlib import Path

import numpy as np

from ...core.errors import EmicatError
from . import text, workbooks
from .numbers import Mark, parse_number, readings
from .workbooks import Cell, Records

Need = str | Sequence[str]  # a column's name, or its name and then the other names that it may have

_SEPARATORS = ",;\t| "
_HEADER_WITHIN = 200  # rows
_SAMPLE = 2000  # rows that are searched for signs of the decimal mark
_BLANK = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–"}
_NOTE = re.compile(r"(.+?)\s*(?:\((.*)\)|\[(.*)\])", re.S)
_UNUSUAL = re.compile(r"[^-+.0-9eE]")
_PLAIN = re.compile(r"-?(?:\d+|\d+\.(?:\d\d?|\d{4,})|0\.\d+)(?:[eE][-+]?\d\d?)?", re.A)  # needs no second thought


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """What two spellings of a name have in common: `Sector_Name ` and `sector name` give `sectorname`."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name)).casefold()


def split_heading(heading: str) -> tuple[str, str | None]:
    """A heading's name, and the note in brackets after it: `NOx (t/yr)` gives `NOx` and `t/yr`."""
    match = _NOTE.fullmatch(heading[:300].replace("（", "(").replace("）", ")"))
    return (match[1], (match[2] or match[3] or "").strip() or None) if match else (heading, None)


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
    _found: dict[str, int | None] = field(default_factory=dict, repr=False)

    def __iter__(self) -> Iterator[Row]:
        """The rows, without empty ones, comments and repeats of the header."""
        width = len(self.columns)
        for line, cells in self.records():
            if line <= self.header_line or _is_comment(cells, width) or cells[:width] == self.columns:
                continue
            if len(cells) > width or (len(cells) < width and self.separator == " "):
                hint = "; a number with a comma in it needs quotes" if self.separator == "," else ""
                raise EmicatError(f"line {line} has {len(cells)} values under {width} headings{hint}")
            yield Row(self, line, cells + [""] * (width - len(cells)))

    def batches(self) -> Iterator[list[Row]]:
        """The rows, some thousands at a time, for `numbers`."""
        rows = iter(self)
        while batch := list(islice(rows, _SAMPLE)):
            yield batch

    def numbers(self, rows: list[Row], column: str) -> np.ndarray:
        """`Row.optional_number` of many rows, with NaN for None. It is quick where the numbers are plain."""
        index = self.position(column)
        cells = [row.cells[index] for row in rows]
        with suppress(TypeError, ValueError):
            if not _UNUSUAL.search("".join(cells)) and (self.decimal or self.mark_of("1.000", index)) == ".":  # pyright: ignore
                values = np.array(list(map(float, cells)))
                if np.isfinite(values).all():
                    return values
        return np.array([row.optional_number(column) for row in rows], dtype=np.float64)

    def find(self, *names: str) -> str | None:
        """The heading of the column with the first of these names that the table has, in any spelling."""
        return next((self.columns[index] for name in names if (index := self._index(name)) is not None), None)

    def position(self, name: str) -> int:
        if (index := self._index(name)) is None:
            raise EmicatError(f"it has no column {name}; its columns are {_listed(self.columns)}")
        return index

    def _index(self, name: str) -> int | None:
        if name not in self._found:
            spelled = [i for i, heading in enumerate(self.columns) if heading.casefold() == name.casefold()]
            found = spelled or [i for i, heading in enumerate(self.columns) if key(name) in _keys(heading)]
            if len(found) > 1:
                raise EmicatError(f"line {self.header_line} has {len(found)} columns named {name}: rename all but one")
            self._found[name] = found[0] if found else None
        return self._found[name]

    @cached_property
    def _marks(self) -> dict[int, set[Mark]]:
        """For each column, the decimal marks of those of its numbers that can be read in one way only."""
        marks = defaultdict(set)
        for row in islice(self, _SAMPLE):
            for index, cell in enumerate(row.cells):
                if isinstance(cell, str) and len(found := readings(cell)) == 1:
                    marks[index] |= found.keys()
        return marks

    def mark_of(self, cell: str, index: int) -> Mark | None:
        """The decimal mark that settles a cell such as `1,234`, if the table shows it beyond doubt."""
        if len(own := self._marks.get(index, set())) == 1:
            return next(iter(own))
        everywhere = set().union(*self._marks.values())
        written: Mark = "," if "," in cell else "."
        if everywhere == {written} or (not everywhere and written == "." and self.separator != ";"):
            return written
        return "." if everywhere == {"."} and self.separator == "," else None


@dataclass(slots=True)
class Row:
    """One row. A column goes by its name in any spelling, with or without the note in brackets."""

    table: Table
    line: int
    cells: list[Cell]

    def __getitem__(self, column: str) -> str:
        """The cell as text, trimmed."""
        return text.tidy(_as_text(self.cells[self.table.position(column)]))

    def get(self, column: str | None, default: str = "") -> str:
        """The cell as text, or `default` if it is empty or the table has no such column."""
        return (self[column] if column and self.table.find(column) else "") or default

    def optional_number(self, column: str) -> float | None:
        """The cell as a finite number; None if it is empty, or says so as `NA` does."""
        table = self.table
        cell = self.cells[index := table.position(column)]
        if not isinstance(cell, str) or (table.decimal != "," and _PLAIN.fullmatch(cell) and len(cell) < 99):
            return float(cell)
        if cell.casefold() in _BLANK:
            return None
        twofold = not table.decimal and len(set(readings(cell).values())) > 1
        try:
            return parse_number(cell, table.mark_of(cell, index) if twofold else table.decimal, table.remedy)
        except EmicatError as error:
            raise self.error(column, str(error)) from None

    def number(self, column: str) -> float:
        if (value := self.optional_number(column)) is None:
            raise self.error(column, "a number is missing")
        return value

    def integer(self, column: str) -> int:
        if not (value := self.number(column)).is_integer():
            raise self.error(column, f"{self[column]!r} is not a whole number")
        return int(value)

    def error(self, column: str, cause: str) -> EmicatError:
        """An error to raise about one cell."""
        return EmicatError(f"line {self.line}, column {self.table.find(column)}: {cause}")


def read_table(
    path: Path, needs: Sequence[Need] = (), *, sheet: str | None = None, decimal: Mark | None = None, remedy: str = ""
) -> Table:
    """The table whose header has all the columns in `needs`. Each then goes by the first of its names.

    `remedy` says how the user can give `decimal`, if there is a way.
    """
    tables = find_tables(path, needs, sheet=sheet)
    if not tables:
        wanted = " and ".join(_names(need)[0] for need in needs)
        first = next((cells for _, records in _dialects(path, sheet) for _, cells in records()), None)
        if first is None:
            raise EmicatError("it is empty")
        raise EmicatError(
            f"no line is a header{f' with the columns {wanted}' if needs else ''}; it starts {_listed(first)!r}"
        )
    if len(tables) > 1:
        raise EmicatError(f"it has tables on several sheets ({_listed([t.sheet or '' for t in tables])}): choose one")
    tables[0].decimal, tables[0].remedy = decimal, remedy
    return tables[0]


def find_tables(path: Path, needs: Sequence[Need] = (), *, sheet: str | None = None) -> list[Table]:
    """The table of a text file, or that of each sheet of a workbook, that has the columns in `needs`."""
    found = [table for name, records in _dialects(path, sheet) if (table := _with_header(records, name, needs))]
    if workbooks.is_workbook(path):
        return [Table(t.columns, t.header_line, t.title, t.records, None, t.separator, _found=t._found) for t in found]
    # Blanks part the columns only where no other separator does.
    return sorted(found, key=lambda table: (table.separator == " ", -len(table.columns)))[:1]


def _dialects(path: Path, sheet: str | None) -> list[tuple[str, Callable[[], Records]]]:
    """Each way to get rows from the file, under the name of its sheet or its separator."""
    if workbooks.is_workbook(path):
        return [(name, partial(workbooks.records, path, name)) for name in workbooks.sheets(path, sheet)]
    return [(separator, partial(_text_records, path, separator)) for separator in _SEPARATORS]


def _text_records(path: Path, separator: str) -> Records:
    ended = False

    def prepared() -> Iterator[str]:
        nonlocal ended
        for _, line in text.lines(path):
            line = line.replace("\t", " ").strip() if separator == " " else line
            # A comment's quotes are its own text, and open no cell.
            yield (re.sub(f'(?<=[{separator}])( *)"', r"\1'", line) if line.startswith("# ") else line) + "\n"
        ended = True

    reader = csv.reader(prepared(), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for record in reader:
            # A cell may hold line ends, but a stray quote must not swallow the rows below it.
            if ended or (reader.line_num > line and _holds_a_row(record, separator)):
                raise EmicatError(f"line {line} opens a quote that takes in the rows below it: close or remove it")
            cells: list[Cell] = [cell.strip() for cell in record]
            while cells and cells[-1] == "":
                cells.pop()
            if cells and not (len(cells) == 1 and str(cells[0]).startswith("```")):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise EmicatError(f"line {line} is not a row of a table, or opens a quote that is never closed") from None


def _holds_a_row(record: list[str], separator: str) -> bool:
    return any("\n" in cell and cell.count(separator) >= len(record) - 1 and re.search(r"\d", cell) for cell in record)


def _with_header(records: Callable[[], Records], dialect: str, needs: Sequence[Need]) -> Table | None:
    top: list[tuple[int, list[str]]] = []
    with closing(records()) as rows:
        try:
            for line, cells in islice(rows, _HEADER_WITHIN):
                top.append((line, [_as_text(cell) for cell in cells]))
        except EmicatError:  # not this dialect; or else the fault is met again when the rows are read
            pass
    plain = [row for row in top if not row[1][0].startswith("#")]
    commented = [(line, _uncommented(cells, dialect)) for line, cells in top if cells[0].startswith("#")]
    widest = max((len(cells) for _, cells in plain), default=0)
    fitting = []
    for line, cells in plain + commented[::-1]:
        keys = {name for cell in cells for name in _keys(cell)}
        if all(any(key(name) in keys for name in _names(need)) for need in needs):
            fitting.append((line, cells))
    # A title may hold the same words as the header, but has fewer cells than the rows.
    header = next((row for row in fitting if len(row[1]) >= widest), fitting[0] if fitting and needs else None)
    if header is None:
        return None
    title = [(dialect if dialect in _SEPARATORS else " ").join(cells) for line, cells in top if line < header[0]]
    table = Table(header[1], header[0], title, records, dialect)
    for need in needs:
        table._found[_names(need)[0]] = table.position(table.find(*_names(need)) or "")
    return table


def _uncommented(cells: list[str], dialect: str) -> list[str]:
    return cells[1:] if dialect == " " and not cells[0].strip("#") else [cells[0].lstrip("# "), *cells[1:]]


def _is_comment(cells: list[Cell], width: int) -> bool:
    """Whether a row is a comment, rather than one whose first cell is `#3` or `#N/A`."""
    first = cells[0]
    return isinstance(first, str) and first[:1] == "#" and (first[1:2] in " #" or (len(cells) == 1 and width > 1))


def _keys(heading: str) -> tuple[str, ...]:
    return (key(heading), key(split_heading(heading)[0])) if key(heading) else ()


def _names(need: Need) -> Sequence[str]:
    return [need] if isinstance(need, str) else need


def _as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def _listed(cells: Sequence[Cell]) -> str:
    listed = " ".join(", ".join(map(_as_text, cells)).split())
    return listed if len(listed) <= 120 else listed[:117] + "..."
