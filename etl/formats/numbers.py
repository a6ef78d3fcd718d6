"""Numbers as people and spreadsheets write them, with either decimal mark and with grouped thousands."""

from __future__ import annotations

import math
import re
from typing import Literal

from ...core.errors import EmicatError

Mark = Literal[".", ","]

_SPELLINGS: dict[int, str | int] = str.maketrans(
    {"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": " ", "'": " "}
)
_SPELLINGS |= {wide: wide - 0xFEE0 for wide in range(0xFF0B, 0xFF1A)}  # full-width digits and signs
_NUMBER = {
    mark: re.compile(
        rf"(?P<digits>[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?P<gap>[{group} ])\d{{3}}(?:(?P=gap)\d{{3}})*)(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+))(?:[ed](?P<power>[-+]?\d+))?",
        re.I | re.A,
    )
    for mark, group in (".,", ",.")
}


def readings(text: str) -> dict[Mark, float]:
    """The value of `text` under each decimal mark that makes a finite number of it."""
    text = text.strip().translate(_SPELLINGS)
    found = {}
    for mark, pattern in _NUMBER.items():
        match = pattern.fullmatch(text)
        if match and not (match["gap"] and match["power"]):
            digits = match["digits"].replace(match["gap"] or " ", "").replace(mark, ".")
            if math.isfinite(value := float(f"{digits}e{match['power'] or 0}")):
                found[mark] = value
    return found


def parse_number(text: str, decimal: Mark | None = None, remedy: str = "") -> float:
    """A finite number. One such as `1,234`, whose value turns on the decimal mark, needs `decimal`."""
    found = readings(text)
    if not found or (decimal and decimal not in found):
        mark = f" with the decimal mark {decimal!r}" if found else ""
        raise EmicatError(f"{text[:40]!r} is not a number{mark}")
    if decimal:
        return found[decimal]
    low, high = min(found.values(), key=abs), max(found.values(), key=abs)
    if low != high:
        remedy = remedy or f"write {high:.0f} or {low:.4f}"
        raise EmicatError(f"{text!r} may be {low:g} or {high:g}, as the decimal mark is unclear: {remedy}")
    return low
