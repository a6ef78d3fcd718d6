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
        r"(?P<digits>[-+]?(?:"
        rf"(?:\d+|[1-9]\d{{0,2}}(?P<thousands>[{group} ])\d{{3}}(?:(?P=thousands)\d{{3}})*)"  # 1234 or 1,234
        rf"(?:[{mark}]\d*)?"  # its fraction
        rf"|[{mark}]\d+))"  # or a fraction alone
        r"(?:[ed](?P<power>[-+]?\d+))?",
        re.I | re.A,
    )
    for mark, group in ((".", ","), (",", "."))
}


def readings(text: str) -> dict[Mark, float]:
    """The value of `text` under each decimal mark that makes a finite number of it."""
    text = text.strip().translate(_SPELLINGS)
    found = {}
    for mark, pattern in _NUMBER.items():
        match = pattern.fullmatch(text)
        if not match or (match["thousands"] and match["power"]):  # nobody groups thousands before an exponent
            continue
        digits = match["digits"].replace(match["thousands"] or " ", "").replace(mark, ".")
        value = float(f"{digits}e{match['power'] or 0}")
        if math.isfinite(value):
            found[mark] = value
    return found


def parse_number(text: str, decimal: Mark | None = None, remedy: str = "") -> float:
    """A finite number. One such as `1,234`, whose value turns on the decimal mark, needs `decimal`."""
    found = readings(text)
    if not found:
        raise EmicatError(f"{text[:40]!r} is not a number")
    if decimal:
        if decimal not in found:
            raise EmicatError(f"{text[:40]!r} is not a number with the decimal mark {decimal!r}")
        return found[decimal]
    low, high = min(found.values(), key=abs), max(found.values(), key=abs)
    if low != high:
        remedy = remedy or f"write {high:.0f} or {low:.4f}"
        raise EmicatError(f"{text!r} may be {low:g} or {high:g}, as the decimal mark is unclear: {remedy}")
    return low
