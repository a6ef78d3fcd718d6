"""Dates as netCDF files spell them: on a time axis, and in the file's name."""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from ...core.errors import EmicatError
from ...core.period import calendar_name, instant

# Digits that follow capitals or a v name a release: CT2019, FT2022, v2021-04. CAM's c20170608 is when it was made.
_DATE_IN_NAME = re.compile(
    r"(?<![\dv])(?<!v[-_])(?<![_.]c(?=\d{8}))(?<![A-Z]{2})(?<!\d\.(?=\d+x))(1[6-9]\d\d|2[0-3]\d\d)"
    r"(?:[-_.]?(0[1-9]|1[0-2])(?:[-_.]?(0[1-9]|[12]\d|3[01]))?)?(?![\dx]|k?m(?![a-z])|(?<=[-_.]\d\d)deg)"
)
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
SEASONS = "djf|mam|jja|son|winter|spring|summer|autumn"
_YEAR = r"1[6-9]\d\d|2[0-3]\d\d"
_SPELLED_DATE = re.compile(
    rf"(?P<year>{_YEAR})-?(?P<month>\d\d)(?:-?(?P<day>\d\d))?"
    r"(?:(?P<day_fraction>\.\d+)|[ T_]?(?P<hour>\d\d)(?::(?P<minute>\d\d)\S*)?)?"
)


class NameDate(NamedTuple):
    """A date in a file's name."""

    text: str
    year: int
    month: int | None
    day: int | None


class DatedName(NamedTuple):
    """A variable's name, taken apart."""

    stem: str  # the name without its date
    year: int | None
    month: int | None


def dates_in_name(name: str) -> list[NameDate]:
    dates = []
    for match in _DATE_IN_NAME.finditer(name):
        year, month, day = match.groups()
        dates.append(NameDate(match[0], int(year), optional_int(month), optional_int(day)))
    return dates


def optional_int(digits: str | None) -> int | None:
    """The number in a part of a date that may be absent."""
    if not digits:
        return None
    return int(digits)


def month_or_season_in_name(name: str, year: int) -> tuple[str, int | None] | None:
    """The text in a file's name that gives a month or season of `year`, and the month if it is one."""
    word = "|".join([*(f"{month}|{month[:3]}" for month in _MONTHS), SEASONS])
    before_year = rf"((?<![a-z])(?:{word})|(?<![^_-])(?:0[1-9]|1[0-2])(?=[-_]))[-_. ]?{year}(?!\d)"  # jan2015, 01_2015
    after_year = rf"{year}[-_. ]?((?:{word})(?![a-z])|(?<=[-_])[1-9](?=\.[a-z]))"  # 2015_DJF, 2015_1.nc
    match = re.search(f"{before_year}|{after_year}", name, re.I)
    if not match:
        return None
    month_or_season = match[1] or match[2]
    if month_or_season.isdigit():
        return match[0], int(month_or_season)
    return match[0], month_named(month_or_season)


def month_named(name: str) -> int | None:
    """The number of a month with an English name, such as `Feb` or `february`."""
    name = name.lower().rstrip(".")
    for number, month in enumerate(_MONTHS, 1):
        if len(name) >= 3 and month.startswith(name):
            return number
    return None


def date_in_variable(name: Any, names: Iterable[Any]) -> DatedName:
    """The date in a name such as `so2_jan` or `so2_2015`.

    A word is a date only if another of the file's `names` differs in just that: a lone `mar` may be a sector.
    """
    own = _split_off_date(str(name))
    if own.year or own.month:
        for other_name in names:
            other = _split_off_date(str(other_name))
            if other.stem == own.stem and other != own and (other.year or other.month):
                return own
    return DatedName(str(name), None, None)


def _split_off_date(name: str) -> DatedName:
    words = name.split("_")
    year = next((word for word in words if re.fullmatch(_YEAR, word)), None)
    month = next((word for word in words if month_named(word)), None)
    stem = "_".join(word for word in words if word not in (year, month))
    return DatedName(stem, optional_int(year), month_named(month or ""))


def decode(numbers: np.ndarray, units: str, calendar: str) -> list[datetime]:
    """Instants, to the minute, from numbers in units like `days since 2000-01-01`."""
    import cftime

    if numbers.dtype.kind not in "iuf" or not len(numbers) or not np.isfinite(numbers).all():
        raise EmicatError("its time axis is empty, or has missing values")
    unit, _, origin = units.lower().partition(" since ")
    origin = origin.strip().upper()
    if re.fullmatch(r"\d{1,4}", origin):
        origin += "-01-01"
    elif re.fullmatch(r"\d{1,4}-\d{1,2}", origin):
        origin += "-01"
    offsets = numbers.astype(np.float64)
    try:
        if unit.strip().rstrip("s") not in ("month", "year"):
            dates: Any = cftime.num2date(offsets, f"{unit} since {origin}", calendar)
            rounded = [(date + timedelta(seconds=30)).replace(second=0, microsecond=0) for date in dates]
            return [instant(date, calendar_name(calendar)) for date in rounded]
        # Months and years have no fixed length, so they are counted on the calendar.
        start: Any = cftime.num2date(0, f"days since {origin}", calendar)
        if "year" in unit:
            offsets *= 12
        return _from_months(start.year * 12 + start.month - 1 + offsets, start.day)
    except (ValueError, OverflowError, TypeError) as error:
        raise EmicatError(f"its time axis, in {units!r}, cannot be read: {error}") from error


def spelled_out(steps: np.ndarray) -> list[datetime] | None:
    """Instants from an axis that has no units, if it holds dates: 2015.5, 201503, 20150315 or "2015-03-15"."""
    if steps.dtype.kind in "iuf" and ((steps >= 1600) & (steps < 2400)).all():
        return _from_months(steps.astype(np.float64) * 12, 1)
    instants = []
    for step in steps.tolist():
        date = _SPELLED_DATE.fullmatch(as_text(step))
        if not date:
            return None
        minutes = round(float(date["day_fraction"] or 0) * 1440) + int(date["minute"] or 0)
        time_of_day = timedelta(hours=int(date["hour"] or 0), minutes=minutes)
        try:
            instants.append(datetime(int(date["year"]), int(date["month"]), int(date["day"] or 1)) + time_of_day)
        except ValueError:
            return None
    return instants


def as_text(value: Any) -> str:
    """A value of a netCDF variable, which holds text as either bytes or strings."""
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return str(value)


def _from_months(months: np.ndarray, day: int) -> list[datetime]:
    """Instants from months since the year 0. A fraction of a month is added to `day`, and stays within the month."""
    whole = np.floor(months + 1e-2).astype(int)  # a month may be stored a little short, as in 2015.083
    days = np.minimum(day + np.rint((months - whole) * 28).astype(int), 28)
    return [datetime(month // 12, month % 12 + 1, day) for month, day in zip(whole, days, strict=True)]
