"""The one reader of tables that people type or save: CSV in any dialect and encoding, and xlsx.

    with naming(path):
        for row in read_table(path, ["year", ("total", "value")]):
            totals[row.integer("year")] = row.number("total")

Errors name the line and the column, and leave naming the file to the caller.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ...core.errors import EmicatError
from . import delimited, workbooks
from .headings import RequiredColumn, find_header, key, split_heading, synonyms
from .numbers import Mark
from .table_rows import Row, Table, as_text, listed_cells
from .workbooks import Cell, Records

__all__ = ["Row", "Table", "find_tables", "key", "read_table", "split_heading"]

_HEADER_WITHIN_ROWS = 200


def read_table(
    path: Path,
    required: Sequence[RequiredColumn] = (),
    *,
    sheet: str | None = None,
    decimal: Mark | None = None,
    remedy: str = "",
) -> Table:
    """The table whose header has all the `required` columns. Each then goes by the first of its names.

    `remedy` says how the user can give `decimal`, if there is a way.
    """
    tables = find_tables(path, required, sheet=sheet)
    if not tables:
        raise _no_header(path, required, sheet)
    if len(tables) > 1:
        sheets = listed_cells([table.sheet or "" for table in tables])
        raise EmicatError(f"it has tables on several sheets ({sheets}): choose one")
    return replace(tables[0], decimal=decimal, remedy=remedy)


def find_tables(path: Path, required: Sequence[RequiredColumn] = (), *, sheet: str | None = None) -> list[Table]:
    """The table of a text file, or that of each sheet of a workbook, that has the `required` columns."""
    attempts = [_table_in(dialect, required) for dialect in _dialects(path, sheet)]
    tables = [table for table in attempts if table is not None]
    if workbooks.is_workbook(path):
        return tables
    # The separator that gives the most columns wins. Spaces count only where no other does.
    tables.sort(key=lambda table: (table.separator == " ", -len(table.columns)))
    if len(tables) > 1 and tables[0].separator == "\t" and _has_blanks_between_headings(tables[0], tables[-1]):
        return tables[-1:]
    return tables[:1]


def _has_blanks_between_headings(by_tabs: Table, by_blanks: Table) -> bool:
    """Whether tabs and blanks are mixed in the header too: only then does every row fit its words."""
    if by_blanks.separator != " " or len(by_blanks.columns) <= len(by_tabs.columns):
        return False
    with suppress(EmicatError):
        first_rows = islice(by_blanks, _HEADER_WITHIN_ROWS)
        return any(list(first_rows)) and any(map(delimited.holds_several_cells, _first_cells(by_tabs)))
    return False


def _first_cells(table: Table) -> list[Cell]:
    with closing(table.records()) as rows:
        return [cell for line, cells in islice(rows, _HEADER_WITHIN_ROWS) if line > table.header_line for cell in cells]


class _Dialect(NamedTuple):
    """One way to get rows from a file: by a separator, or from a sheet."""

    records: Callable[[], Records]
    separator: str | None = None
    sheet: str | None = None


def _dialects(path: Path, sheet: str | None) -> list[_Dialect]:
    if workbooks.is_workbook(path):
        return [_Dialect(partial(workbooks.records, path, name), sheet=name) for name in workbooks.sheets(path, sheet)]
    return [_Dialect(partial(delimited.records, path, separator), separator) for separator in delimited.SEPARATORS]


def _table_in(dialect: _Dialect, required: Sequence[RequiredColumn]) -> Table | None:
    first_rows = []
    # An error means that it is not this dialect; or else the fault is met again when the rows are read.
    with closing(dialect.records()) as rows, suppress(EmicatError):
        for line, cells in islice(rows, _HEADER_WITHIN_ROWS):
            first_rows.append((line, [as_text(cell) for cell in cells]))
    header = find_header(first_rows, required, dialect.separator)
    if header is None:
        return None
    header_line, columns = header
    title = [(dialect.separator or " ").join(cells) for line, cells in first_rows if line < header_line]
    table = Table(columns, header_line, title, dialect.records, dialect.separator, dialect.sheet)
    for names in map(synonyms, required):
        table._indexes[names[0]] = table.position(table.find(*names) or "")
    return table


def _no_header(path: Path, required: Sequence[RequiredColumn], sheet: str | None) -> EmicatError:
    cause = "no line is a header"
    if required:
        cause += " with the columns " + " and ".join(synonyms(column)[0] for column in required)
    for dialect in _dialects(path, sheet):
        for _, cells in dialect.records():
            return EmicatError(f"{cause}; it starts {listed_cells(cells)!r}")
    return EmicatError("it is empty")
