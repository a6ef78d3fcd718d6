"""The rows of xlsx workbooks, for `tables`."""

from __future__ import annotations

import warnings
import zipfile
import zlib
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from datetime import date
from pathlib import Path
from typing import Any

from ...core import limits
from ...core.errors import EmicatError

Cell = str | float
Records = Generator[tuple[int, list[Cell]], None, None]  # rows that are not empty, with their line numbers

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, LookupError, SyntaxError, TypeError, ValueError, OSError)


def is_workbook(path: Path) -> bool:
    """Whether the file is a spreadsheet rather than text. One in a format that is not read is refused."""
    with path.open("rb") as file:
        head = file.read(128)
    if head.startswith(b"\xd0\xcf\x11\xe0") or b"opendocument.spreadsheet" in head:
        raise EmicatError("it is an xls, ods or password-protected spreadsheet: save it as plain xlsx or CSV")
    return head.startswith(b"PK\x03\x04")


def sheets(path: Path, wanted: str | None = None) -> list[str]:
    """The names of the visible sheets, or that of the `wanted` one."""
    with _opened(path) as book:
        visible = {sheet.title: sheet.sheet_state == "visible" for sheet in book.worksheets}
    if wanted is None:
        return [name for name in visible if visible[name]]
    for name in visible:
        if name.strip().casefold() == wanted.strip().casefold():
            return [name]
    raise EmicatError(f"it has no sheet {wanted}; its sheets are {', '.join(visible)}")


def records(path: Path, sheet: str) -> Records:
    """A formula gives the value that was saved with it, or else its own text, which is no number."""
    with _opened(path) as values, _opened(path, formulas=True) as formulas:
        value_sheet, formula_sheet = values[sheet], formulas[sheet]
        value_sheet.reset_dimensions()  # some programs state them wrongly
        formula_sheet.reset_dimensions()
        rows = zip(value_sheet.iter_rows(), formula_sheet.values, strict=True)
        for line, (value_row, formula_row) in enumerate(rows, 1):
            cells = [_cell(cell, formula) for cell, formula in zip(value_row, formula_row, strict=True)]
            while cells and cells[-1] == "":
                cells.pop()
            if cells:
                yield line, cells


def _cell(cell: Any, formula: Any) -> Cell:
    value = cell.value
    if value is None and cell.data_type == "n":  # empty, or a formula that was saved without its value
        value = formula
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, date):
        return value.isoformat().removesuffix("T00:00:00")
    return str(value).strip()


@contextmanager
def _opened(path: Path, formulas: bool = False) -> Iterator[Any]:
    import openpyxl

    warnings.filterwarnings("ignore", module="openpyxl")
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(item.file_size for item in archive.infolist()) > limits.WORKBOOK_BYTES:
                raise EmicatError(f"it unpacks past the limit of {limits.WORKBOOK_BYTES // 2**30} GiB: save it as CSV")
        with path.open("rb") as file, closing(openpyxl.load_workbook(file, True, data_only=not formulas)) as book:
            yield book
    except _DAMAGE as error:
        raise EmicatError(f"it is not an xlsx workbook, or is damaged or cut short ({error})") from error
