"""Dates as netCDF files spell them: on a time axis, and in the file's name."""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from ...core.errors import EmicatError
from ...core.period import calendar_name, instant

# Digits that follow capitals or a v name a release: CT2019, FT2022, v2021-04.
_DATE_IN_NAME = re.compile(
    r"(?<![\dv])(?<!v[-_])(?<![A-Z]{2})(?<!\d\.(?=\d+x))(1[6-9]\d\d|2[0-3]\d\d)"
    r"(?:[-_.]?(0[1-9]|1[0-2])(?:[-_.]?(0[1-9]|[12]\d|3[01]))?)?(?![\dx]|k?m(?![a-z])|(?<=[-_.]\d\d)deg)"
)
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
SEASONS = "djf|mam|jja|son|winter|spring|summer|autumn"


def dates_in_name(name: str) -> list[re.Match[str]]:
    """Each date in a file's name, with the groups year, month and day."""
    return list(_DATE_IN_NAME.finditer(name))


def part_in_name(name: str, year: int) -> tuple[str, int | None] | None:
    """What stands beside `year` in a file's name and may be a part of it, with its month unless it is a season."""
    word = rf"{'|'.join(f'{month}|{month[:3]}' for month in _MONTHS)}|{SEASONS}"
    before = rf"((?<![a-z])(?:{word})|(?<![^_-])(?:0[1-9]|1[0-2])(?=[-_]))[-_. ]?{year}(?!\d)"
    after = rf"{year}[-_. ]?((?:{word})(?![a-z])|(?<=[-_])[1-9](?=\.[a-z]))"
    if not (found := re.search(f"{before}|{after}", name, re.I)):
        return None
    part = found[1] or found[2]
    return found[0], int(part) if part.isdigit() else month_named(part)


def month_named(name: str) -> int | None:
    """The number of a month with an English name, such as `Feb` or `february`."""
    name = name.lower().rstrip(".")
    return next((number for number, month in enumerate(_MONTHS, 1) if len(name) > 2 and month.startswith(name)), None)


def date_in_variable(name: Any, names: Iterable[Any]) -> tuple[str, int | None, int | None]:
    """What is left of a name such as `so2_jan` or `so2_2015`, its year and its month.

    A word is a date only if another of the file's `names` differs in just that: a lone `mar` may be a sector.
    """

    def split(text: Any) -> tuple[str, int | None, int | None]:
        words = str(text).split("_")
        years = [word for word in words if re.fullmatch(r"(1[6-9]|2[0-3])\d\d", word)][:1]
        months = [word for word in words if month_named(word)][:1]
        rest = "_".join(word for word in words if word not in years + months)
        return rest, int(years[0]) if years else None, month_named(months[0]) if months else None

    own = split(name)
    if any(own[1:]) and any(other[0] == own[0] and other != own and any(other[1:]) for other in map(split, names)):
        return own
    return str(name), None, None


def decode(numbers: np.ndarray, units: str, calendar: str) -> list[datetime]:
    """Instants, to the minute, from numbers in units like `days since 2000-01-01`."""
    import cftime

    if numbers.dtype.kind not in "iuf" or not len(numbers) or not np.isfinite(numbers).all():
        raise EmicatError("its time axis is empty, or has missing values")
    unit, _, origin = units.lower().partition(" since ")
    origin = re.sub(r"^(\d{1,4})(-\d{1,2})?$", lambda m: f"{m[1]}{m[2] or '-01'}-01", origin.strip()).upper()
    try:
        if unit.strip().rstrip("s") not in ("month", "year"):
            dates: Any = cftime.num2date(numbers.astype(np.float64), f"{unit} since {origin}", calendar)
            rounded = [(date + timedelta(seconds=30)).replace(second=0, microsecond=0) for date in dates]
            return [instant(date, calendar_name(calendar)) for date in rounded]
        start: Any = cftime.num2date(0, f"days since {origin}", calendar)
        months = start.year * 12 + start.month - 1 + numbers.astype(np.float64) * (12 if "year" in unit else 1)
        return _from_months(months, start.day)
    except (ValueError, OverflowError, TypeError) as error:
        raise EmicatError(f"its time axis, in {units!r}, cannot be read: {error}") from error


def spelled_out(steps: np.ndarray) -> list[datetime] | None:
    """Instants from an axis that has no units, if it holds dates: 2015.5, 201503, 20150315 or "2015-03-15"."""
    if steps.dtype.kind in "iuf" and ((steps >= 1600) & (steps < 2400)).all():
        return _from_months(steps.astype(np.float64) * 12, 1)
    found = []
    for step in steps.tolist():
        text = step.decode(errors="replace") if isinstance(step, bytes) else str(step)
        date = re.fullmatch(
            r"(1[6-9]\d\d|2[0-3]\d\d)-?(\d\d)(?:-?(\d\d))?(?:(\.\d+)|[ T_]?(\d\d)(?::(\d\d)\S*)?)?", text
        )
        if not date:
            return None
        minutes = round(float(date[4] or 0) * 1440) + int(date[5] or 0) * 60 + int(date[6] or 0)
        try:
            found.append(datetime(int(date[1]), int(date[2]), int(date[3] or 1)) + timedelta(minutes=minutes))
        except ValueError:
            return None
    return found


def _from_months(months: np.ndarray, day: int) -> list[datetime]:
    whole = np.floor(months + 1e-2).astype(int)
    days = np.minimum(day + np.rint((months - whole) * 28).astype(int), 28)
    return [datetime(month // 12, month % 12 + 1, day) for month, day in zip(whole, days, strict=True)]
