"""The rows of xlsx workbooks, for `tables`."""

from __future__ import annotations

import html
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ...core import limits
from ...core.errors import EmicatError

Cell = str | float
Records = Generator[tuple[int, list[Cell]], None, None]  # rows that are not empty, with their line numbers

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, LookupError, SyntaxError, TypeError, ValueError, OSError)
_MOST_CELLS = 50_000_000  # in the rectangle around a sheet's values, which the library holds whole
_FILLED_CELL = rb'<(?:\w+:)?c\s[^>]*?\br="%s"[^>/]*>'
_ERROR = re.compile(rb'\st="e"[^>/]*>(?:[^<]|<(?!/?(?:\w+:)?[cv]\b))*<(?:\w+:)?v>([^<]*)')
_UNSAVED_FORMULA = re.compile(
    rb"<(?:\w+:)?f\b[^>]*?(?:/>|>([^<]*)</(?:\w+:)?f>)\s*(?:<(?:\w+:)?v\s*(?:/>|></(?:\w+:)?v>))?\s*</(?:\w+:)?c>"
)


def is_workbook(path: Path) -> bool:
    """Whether the file is a spreadsheet rather than text. One in a format that is not read is refused."""
    with path.open("rb") as file:
        head = file.read(128)
    if head.startswith(b"\xd0\xcf\x11\xe0") or b"opendocument.spreadsheet" in head:
        raise EmicatError("it is an xls, ods or password-protected spreadsheet: save it as plain xlsx or CSV")
    return head.startswith(b"PK\x03\x04")


def sheets(path: Path, wanted: str | None = None) -> list[str]:
    """The names of the visible sheets, or that of the `wanted` one."""
    visible = _workbook(path).visible
    if wanted is None:
        return [name for name in visible if visible[name]]
    for name in visible:
        if name.strip().casefold() == wanted.strip().casefold():
            return [name]
    raise EmicatError(f"it has no sheet {wanted}; its sheets are {', '.join(visible)}")


def records(path: Path, sheet: str) -> Records:
    """A formula gives the value that was saved with it, or else its own text, which is no number."""
    values, faults = _workbook(path).sheet(sheet)
    rows = iter(())
    margin: list[Cell] = []
    if values.start is not None:
        rows = values.iter_rows()  # from the first row, but from the first column that has a value
        margin = [""] * values.start[1]
    last_line = max([values.end[0] + 1 if values.end else 0, *faults])
    for line in range(1, last_line + 1):
        cells = margin + [_cell(value) for value in next(rows, ())]
        for column, fault in faults.get(line, ()):
            cells += [""] * (column + 1 - len(cells))
            cells[column] = fault
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            yield line, cells


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, date):
        return value.isoformat().removesuffix("T00:00:00")
    return str(value).strip()


class _Workbook:
    """A workbook whose sheets are each parsed once, however often their rows are gone through."""

    def __init__(self, path: Path) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self._path = path
        self._sheets: dict[str, tuple[Any, dict[int, list[tuple[int, str]]]]] = {}
        with _reporting_damage(), zipfile.ZipFile(path) as archive, path.open("rb") as file:
            if sum(item.file_size for item in archive.infolist()) > limits.WORKBOOK_BYTES:
                raise EmicatError(f"it unpacks past the limit of {limits.WORKBOOK_BYTES // 2**30} GiB: save it as CSV")
            self._members = _sheet_members(archive)
            self._book = CalamineWorkbook.from_filelike(file)
        worksheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.visible = {sheet.name: sheet.visible == SheetVisibleEnum.Visible for sheet in worksheets}

    def sheet(self, name: str) -> tuple[Any, dict[int, list[tuple[int, str]]]]:
        """The sheet's values, and its `_faults`."""
        if name not in self._sheets:
            with _reporting_damage(), zipfile.ZipFile(self._path) as archive:
                xml = archive.read(self._members[name])
                _check_extent(xml, name)
                self._sheets[name] = self._book.get_sheet_by_name(name), _faults(xml)
        return self._sheets[name]


def _workbook(path: Path) -> _Workbook:
    status = path.stat()
    return _last_workbook(path, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=1)
def _last_workbook(path: Path, modified: int, size: int) -> _Workbook:
    return _Workbook(path)


def _sheet_members(archive: zipfile.ZipFile) -> dict[str, str]:
    """For each sheet, the member of the archive that holds it."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    members = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        [link] = [value for key, value in sheet.items() if key.endswith("}id")]
        members[sheet.attrib["name"]] = "xl/" + targets[link].removeprefix("/").removeprefix("xl/")
    return members


def _check_extent(xml: bytes, name: str) -> None:
    letters = {match[1] for match in re.finditer(_FILLED_CELL % rb"([A-Z]+)\d+", xml)}
    columns = max(map(_column_index, letters), default=0) + 1
    if columns * 2**20 <= _MOST_CELLS:  # no sheet has more rows
        return
    rows = max(int(match[1]) for match in re.finditer(_FILLED_CELL % rb"[A-Z]+(\d+)", xml))
    if rows * columns > _MOST_CELLS:
        raise EmicatError(f"its sheet {name} spans more than the limit of {_MOST_CELLS:,} cells: save it as CSV")


def _faults(xml: bytes) -> dict[int, list[tuple[int, str]]]:
    """By line, the column and text of errors and of formulas with no saved value. The library gives them as empty."""
    faults = defaultdict(list)
    for pattern, prefix in ((_ERROR, ""), (_UNSAVED_FORMULA, "=")):
        for match in pattern.finditer(xml):
            start = xml.rfind(b"<", 0, match.start())
            tag = xml[start : xml.index(b">", start)]
            place = re.search(rb'\br="([A-Z]{1,3})(\d{1,7})"', tag)
            if place and b't="str"' not in tag:  # a formula may well give empty text
                fault = prefix + html.unescape((match[1] or b"").decode())
                faults[int(place[2])].append((_column_index(place[1]), fault))
    return faults


def _column_index(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + letter - ord("A") + 1
    return number - 1


@contextmanager
def _reporting_damage() -> Iterator[None]:
    from python_calamine import CalamineError

    try:
        yield
    except (*_DAMAGE, CalamineError) as error:
        raise EmicatError(f"it is not an xlsx workbook, or is damaged or cut short ({error})") from error
