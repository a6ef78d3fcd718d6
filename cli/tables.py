"""Tables of text: plain and complete for a pipe, and fitted to its width for a terminal."""

from __future__ import annotations

import os
import re
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, zip_longest
from typing import Any

from ..catalog.serialise import NAME_TYPES, flat, formatted, in_batches, is_number_type

_GAP = "  "
_NARROWEST = 16  # a column of text is not wrapped to less
_HASH = re.compile("[0-9a-f]{64}")
_SHORT_HASH = 12
_digits = "{:.8g}".format


def text(value: Any) -> str:
    """A value on one line, with nothing in it that a terminal would obey."""
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return _digits(value)
    shown = f"{value:%Y-%m-%d %H:%M:%S}" if hasattr(value, "hour") and hasattr(value, "year") else flat(value)
    return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", shown).encode(errors="replace").decode()


def _for_the_eye(value: Any) -> str:
    """Four digits of a number, or all before the point of one under a million; the start of a hash; no midnight."""
    if isinstance(value, float):
        return f"{value:.0f}" if 1e3 <= abs(value) < 1e6 else f"{value:.4g}"
    if isinstance(value, str) and _HASH.fullmatch(value):
        return value[:_SHORT_HASH]
    if hasattr(value, "hour"):
        return text(value).removesuffix(" 00:00:00")
    return text(value)


@dataclass
class _Column:
    """What is shown of the values at `index` in the rows."""

    name: str
    index: int
    format: Callable[[Any], str]
    width: int = 0
    first: Any = None
    varies: bool = False
    is_numeric: bool = False
    is_amount: bool = False

    def cells(self, values: Sequence[Any]) -> Iterable[str]:
        return formatted(values, self.format, _digits if self.format is text else self.format)

    @property
    def placeholder(self) -> str:
        return f"%{self.width}s" if self.is_numeric else f"%-{self.width}s"


def print_table(names: Sequence[str], rows: Iterable[Sequence[Any]], region_names: Mapping[str, str]) -> None:
    width = terminal_width()
    columns = [_Column(text(name), index, _for_the_eye if width else text) for index, name in enumerate(names)]
    if width and any(code != name for code, name in region_names.items()):
        index = names.index("region")
        columns.insert(index + 1, _Column("name", index, lambda code: text(region_names[code])))
    count = _measure(columns, rows)
    if not width:
        _print_lines(columns, rows)
        return
    if count > 1:
        columns = _say_once(columns, width)
    if _width_of(columns) <= width:
        _print_lines(columns, rows)
    elif count > 1 and _narrow(columns, width):
        _print_wrapped(columns, rows)
    else:
        _print_records(columns, rows)


def terminal_width() -> int | None:
    """None for a pipe or a file, unless COLUMNS is set."""
    asked = os.environ.get("COLUMNS", "")
    if sys.stdout.isatty() or (asked.isdecimal() and int(asked)):
        return shutil.get_terminal_size().columns
    return None


def _measure(columns: Sequence[_Column], rows: Iterable[Sequence[Any]]) -> int:
    """Fill in what the rows tell of each column, and count them."""
    count = 0
    for batch in in_batches(rows):
        for column in columns:
            values = batch[column.index]
            if not count:
                column.first = values[0]
            types = set(map(type, values))
            if types <= NAME_TYPES:  # they repeat
                values = tuple(set(values))
            column.width = max(column.width, len(column.name), max(map(len, column.cells(values))))
            column.varies = column.varies or values.count(column.first) < len(values)
            column.is_numeric |= any(map(is_number_type, types))
            column.is_amount |= float in types
        count += len(batch[0])
    return count


def _say_once(columns: list[_Column], width: int) -> list[_Column]:
    """Print what is the same in every row, and return the other columns. Amounts stay in the table."""
    kept = [column for column in columns if column.varies or column.is_amount]
    if not kept:
        return columns
    same = [column for column in columns if not (column.varies or column.is_amount) and column.first is not None]
    lines: list[str] = []
    for column in same:
        words = f"{column.name}: {column.format(column.first)}"
        if lines and len(lines[-1] + _GAP + words) <= width:
            lines[-1] += _GAP + words
        else:
            lines += _wrapped(words, width)
    if lines:
        print(*lines, "", sep="\n")
    return kept


def _width_of(columns: Sequence[_Column]) -> int:
    return sum(column.width for column in columns) + len(_GAP) * (len(columns) - 1)


def _narrow(columns: Sequence[_Column], width: int) -> bool:
    """Take from the widest columns of text until the table fits. False if it cannot."""
    texts = [column for column in columns if not column.is_numeric]
    for column in texts:
        column.width = min(column.width, width)
    while _width_of(columns) > width:
        wide = [column for column in texts if column.width > max(_NARROWEST, len(column.name))]
        if not wide:
            return False
        max(wide, key=lambda column: column.width).width -= 1
    return True


def _cells(columns: Sequence[_Column], rows: Iterable[Sequence[Any]]) -> Iterator[tuple[str, ...]]:
    return chain.from_iterable(_batches_of_cells(columns, rows))


def _batches_of_cells(columns: Sequence[_Column], rows: Iterable[Sequence[Any]]) -> Iterator[Iterable[tuple[str, ...]]]:
    for batch in in_batches(rows):
        yield zip(*(column.cells(batch[column.index]) for column in columns), strict=True)


def _start_table(columns: Sequence[_Column]) -> str:
    """Print the heading, and return the template of a line."""
    template = _GAP.join(column.placeholder for column in columns)
    print((template % tuple(column.name for column in columns)).rstrip())
    return template


def _print_lines(columns: Sequence[_Column], rows: Iterable[Sequence[Any]]) -> None:
    template = _start_table(columns)
    for batch in _batches_of_cells(columns, rows):
        print("\n".join([(template % cells).rstrip() for cells in batch]))


def _print_wrapped(columns: Sequence[_Column], rows: Iterable[Sequence[Any]]) -> None:
    template = _start_table(columns)
    for cells in _cells(columns, rows):
        parts = [_wrapped(cell, column.width) for cell, column in zip(cells, columns, strict=True)]
        for line in zip_longest(*parts, fillvalue=""):
            print((template % line).rstrip())


def _print_records(columns: Sequence[_Column], rows: Iterable[Sequence[Any]]) -> None:
    """Each row as a block, with a line for each value that it has."""
    indent = max(len(column.name) for column in columns) + len(_GAP)
    for number, cells in enumerate(_cells(columns, rows)):
        if number:
            print()
        for column, cell in zip(columns, cells, strict=True):
            if cell != text(None) or column.is_amount:
                print_fact(column.name.ljust(indent), cell)


def print_fact(label: str, words: str) -> None:
    """In a terminal, words that do not fit go on below themselves."""
    width = terminal_width()
    lines = _wrapped(words, max(width - len(label), _NARROWEST)) if width else [words]
    print(label + ("\n" + " " * len(label)).join(lines))


def _wrapped(words: str, width: int) -> list[str]:
    if len(words) <= width:
        return [words]
    return textwrap.wrap(words, width, break_on_hyphens=False)
