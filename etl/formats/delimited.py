"""The rows of CSV and other delimited text, for `tables`."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from pathlib import Path

from ...core.errors import EmicatError
from . import text
from .workbooks import Cell, Records

SEPARATORS = ",;\t| "
_BLANKS_AS_TABS = re.compile(r"\d\.\d+ +-?\d| -?\d+\.\d+$|\d {2,}\S|\S {2,}-?\d")


def records(path: Path, separator: str) -> Records:
    """The rows that are not empty, with their line numbers and without trailing empty cells."""
    at_end_of_file = False

    def lines() -> Iterator[str]:
        nonlocal at_end_of_file
        for _, line in text.lines(path):
            yield _for_csv_reader(line, separator)
        at_end_of_file = True

    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for record in reader:
            # A cell may hold line ends, but a stray quote must not swallow the rows below it.
            spans_lines = reader.line_num > line
            if at_end_of_file or (spans_lines and _holds_a_row(record, separator)):
                raise EmicatError(f"line {line} opens a quote that takes in the rows below it: close or remove it")
            cells: list[Cell] = [cell.strip() for cell in record]
            while cells and cells[-1] == "":
                cells.pop()
            is_markdown_fence = len(cells) == 1 and str(cells[0]).startswith("```")
            if cells and not is_markdown_fence:
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise EmicatError(f"line {line} is not a row of a table, or opens a quote that is never closed") from None


def holds_several_cells(cell: Cell) -> bool:
    """Whether blanks in a cell stand for tabs: they lie beside a decimal number, or there are several beside any."""
    return bool(_BLANKS_AS_TABS.search(str(cell)))


def split_at_blanks_too(cells: list[Cell], width: int) -> list[Cell]:
    """A row of a tab-separated file that someone has lined up with blanks, if that gives it `width` cells."""
    words: list[Cell] = [word for cell in cells for word in str(cell).split()]
    if len(words) == width and (len(cells) > width or any(map(holds_several_cells, cells))):
        return words
    return cells


def _for_csv_reader(line: str, separator: str) -> str:
    if separator == " ":
        line = line.replace("\t", " ").strip()
    if line.startswith("# "):  # a comment's quotes are its own text, and open no cell
        line = re.sub(f'(?<=[{separator}])( *)"', r"\1'", line)
    return line + "\n"


def _holds_a_row(record: list[str], separator: str) -> bool:
    """Whether a cell has a line end, a digit and as many separators as a whole row."""
    return any("\n" in cell and cell.count(separator) >= len(record) - 1 and re.search(r"\d", cell) for cell in record)
