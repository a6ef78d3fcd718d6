"""Time stamps as tables spell them: run together, in local time, as a day of the year or as a spreadsheet's number."""

from __future__ import annotations

import re
from datetime import datetime, timedelta
from typing import NamedTuple

from ...core.errors import EmicatError

_STAMP = re.compile(
    r"(?P<year>\d{4})(?P<mark>[-/]?)(?P<month>\d\d)(?P=mark)(?P<day>\d\d)"
    r"(?:[T _]?(?P<hour>\d\d|\d(?=:)):?(?P<minute>\d\d)(?::?\d\d(?:\.\d+)?)?"
    r" ?(?:Z|UTC|GMT|(?P<sign>[-+])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?)?",
    re.A | re.I,
)
_YEAR_AND_DAY = re.compile(r"(1[6-9]\d\d|2[0-3]\d\d)-?(\d{3})", re.A)
_SERIAL = re.compile(r"[1-7]\d{4}([.,]\d+)?", re.A)  # 1927 to 2119
_SERIAL_START = datetime(1899, 12, 30)


class Stamp(NamedTuple):
    """A time as the file's clock shows it, and how far that clock is ahead of UTC."""

    local: datetime
    offset: timedelta = timedelta()


def is_serial(text: str) -> bool:
    """Whether it is a date as a spreadsheet counts it, such as 43831."""
    return bool(_SERIAL.fullmatch(text))


def parse_stamp(text: str) -> Stamp | None:
    """None for text that is no day or time, and for a day that the standard calendar lacks."""
    if is_serial(text):
        minutes = round(float(text.replace(",", ".")) * 1440)
        return Stamp(_SERIAL_START + timedelta(minutes=minutes))
    if match := _YEAR_AND_DAY.fullmatch(text):
        return Stamp(day_of_year(int(match[1]), match[2]))
    match = _STAMP.fullmatch(text)
    if not match:
        return None
    year, month, day, hour, minute = (int(match[part] or 0) for part in ("year", "month", "day", "hour", "minute"))
    offset = timedelta(hours=int(match["zone_hours"] or 0), minutes=int(match["zone_minutes"] or 0))
    if match["sign"] == "-":
        offset = -offset
    try:
        return Stamp(datetime(year, month, day, hour, minute), offset)
    except ValueError:
        return None


def day_of_year(year: int, number: str) -> datetime:
    """The day with this number, counted from 1 on 1 January."""
    if match := re.fullmatch(r"(\d{1,3})([.,]0*)?", number, re.A):
        day = datetime(year, 1, 1) + timedelta(days=int(match[1]) - 1)
        if day.year == year:
            return day
    raise EmicatError(f"{number!r} is not a day of the year {year}")
