"""Rows as JSON and as CSV, the same on the command line and on the web."""

from __future__ import annotations

import csv
import io
import json
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import chain, islice
from typing import Any, TextIO

_BATCH = 2000  # rows
NAME_TYPES = {str, int, type(None)}  # of columns whose few values repeat, and are equal only if they print alike


def for_json(value: Any) -> Any:
    """The value in the types that JSON has. NaN and infinity become None."""
    if isinstance(value, dict):
        return {key: for_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [for_json(item) for item in value]
    if isinstance(value, Decimal):
        value = int(value) if value.is_finite() and value == int(value) else float(value)
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, bytes):
        return value.hex()
    return value if value is None or isinstance(value, str | int | float) else str(value)


def flat(value: Any) -> str:
    """Text as it is, and anything else as JSON."""
    plain = for_json(value)
    return plain if isinstance(plain, str) else json.dumps(plain, ensure_ascii=False)


def is_number_type(kind: type) -> bool:
    return issubclass(kind, int | float | Decimal) and kind is not bool


def in_batches(rows: Iterable[Sequence[Any]]) -> Iterator[list[Sequence[Any]]]:
    """Some rows at a time, each batch turned into columns. Work on a whole column is much faster than on each cell."""
    rest = iter(rows)
    while batch := list(islice(rest, _BATCH)):
        yield list(zip(*batch, strict=True))


def formatted(column: Sequence[Any], format: Callable[[Any], str], finite: Callable[[float], str]) -> Iterable[str]:
    """`format` of each value. `finite` is a faster way to the same for a finite float, and names are done only once."""
    types = set(map(type, column))
    if types == {float} and all(map(math.isfinite, column)):
        return map(finite, column)
    if types <= NAME_TYPES:
        return map({value: format(value) for value in set(column)}.__getitem__, column)
    return map(format, column)


def write_json(file: TextIO, keys: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """A list of objects, as `json.dumps` indents it by 2."""
    members = [f"    {json.dumps(key).replace('%', '%%')}: %s" for key in keys]
    template = "  {\n" + ",\n".join(members) + "\n  }"
    before = "[\n"
    for batch in in_batches(rows):
        cells = zip(*(formatted(column, _json_cell, repr) for column in batch), strict=True)
        file.write(before + ",\n".join(map(template.__mod__, cells)))
        before = ",\n"
    file.write("[]\n" if before == "[\n" else "\n]\n")


def _json_cell(value: Any) -> str:
    plain = for_json(value)
    if isinstance(plain, dict | list):
        return json.dumps(plain, indent=2).replace("\n", "\n    ")
    return json.dumps(plain)


def write_csv(file: TextIO, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    for batch in in_batches(chain([columns], rows)):
        lines = io.StringIO()
        cells = zip(*(formatted(column, _csv_cell, repr) for column in batch), strict=True)
        csv.writer(lines, lineterminator="\n").writerows(cells)
        file.write(lines.getvalue())


def _csv_cell(value: Any) -> str:
    """A spreadsheet would run text that starts like a formula, so such text gets an apostrophe."""
    if value is None:
        return ""
    cell = flat(value)
    if cell.startswith(("=", "+", "-", "@", "\t", "\r")) and not is_number_type(type(value)):
        return f"'{cell}"
    return cell
