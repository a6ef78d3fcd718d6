"""Rows as JSON and as CSV, the same on the command line and on the web."""

from __future__ import annotations

import csv
import json
import math
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, TextIO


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


def is_number(value: Any) -> bool:
    return isinstance(value, int | float | Decimal) and not isinstance(value, bool)


def write_csv(file: TextIO, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    csv.writer(file, lineterminator="\n").writerows([map(_csv_cell, row) for row in (columns, *rows) if row])


def _csv_cell(value: Any) -> str:
    """A spreadsheet would run text that starts like a formula, so such text gets an apostrophe."""
    if value is None:
        return ""
    cell = flat(value)
    return f"'{cell}" if not is_number(value) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell
