"""Sharing a period's mass out over shorter steps, by month, and by weekday and hour in local time.

Month factors share a period between its months. Weekday and hour factors then share each month's part between
its hours. So neither changes the period's mass, the latter change no month's, and what a step gets does not
depend on which other steps are asked for.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from .errors import EmicatError
from .field import Field
from .field_filter import FieldFilter
from .grid import Grid
from .period import Period

SOLAR = "solar"
Factors = tuple[float, ...] | None
_LENGTHS = {"month": 12, "weekday": 7, "hour": 24}
_QUARTER = 900  # seconds; every time zone in use is a whole number of these from UTC


@dataclass(frozen=True, kw_only=True)
class Profile(FieldFilter):
    """Relative rates of emission: from January, from Monday, and from the hour after local midnight."""

    month: Factors = None
    weekday: Factors = None
    hour: Factors = None

    def __post_init__(self) -> None:
        for name, length in _LENGTHS.items():
            factors = getattr(self, name)
            if factors is None:
                continue
            if len(factors) != length:
                raise EmicatError(f"a {name} profile needs {length} factors, and the one for {self} has {len(factors)}")
            if not all(0 <= factor < math.inf for factor in factors) or not any(factors):
                raise EmicatError(f"the {name} factors for {self} must be 0 or more, and not all 0")


def profile_of(field: Field, profiles: Sequence[Profile]) -> Profile:
    """Each of the three kinds of factor, from the last profile that covers the field and gives it."""
    chosen = {}
    for profile in profiles:
        if profile.covers(field):
            chosen |= {name: getattr(profile, name) for name in _LENGTHS if getattr(profile, name)}
    return Profile(**chosen)


@cache
def time_zone(name: str) -> tzinfo | None:
    """None for solar time, in which each cell has the whole hour nearest to its longitude."""
    if name.lower() == SOLAR:
        return None
    if offset := re.fullmatch(r"(?:UTC)?([-+])(0?\d|1[0-4])(?::?(00|15|30|45))?", name, re.I):
        sign, hours, minutes = offset.groups()
        ahead = timedelta(hours=int(hours), minutes=int(minutes or 0))
        return timezone(ahead if sign == "+" else -ahead)
    for known in available_timezones():
        if known.lower() == name.lower():
            return ZoneInfo(known)
    raise EmicatError(f"the time zone {name!r} is not solar, an offset such as UTC+5:30, or a name like Europe/Paris")


@lru_cache(maxsize=2)
def solar_zones(grid: Grid, start: int, stop: int) -> np.ndarray:
    """For the cells of some rows, their index in the result of `time_share`. It broadcasts to their shape."""
    lon = grid.x if grid.is_latlon else grid.to_lonlat(*np.meshgrid(grid.x, grid.y[start:stop]))[0]
    return np.floor((lon + 180) % 360 / 15 + 0.5).astype(np.int8)


def time_share(whole: Period, step: Period, profile: Profile, zone: str, civil: bool) -> float | np.ndarray:
    """The share of the mass of `whole` in `step`: one number, or one for each solar zone from UTC-12 to UTC+12.

    With `civil`, each month of the period's calendar is spread over the real month, 29 February included.
    """
    total: float | np.ndarray = 0.0
    for month, weight in _months(whole, profile.month, civil):
        if month.end <= step.start or step.end <= month.start:
            continue
        part = month.within(step)
        if part == month:
            total = total + weight
        elif part:
            total = total + weight * _share_of_month(part, month, profile, zone)
    return total


@lru_cache(maxsize=1024)
def _months(whole: Period, factors: Factors, civil: bool) -> list[tuple[Period, float]]:
    months = [part for _, part in whole.split("month")]
    weights = lengths = np.array([month.seconds for month in months])
    if factors:
        weights = lengths * [factors[month.start.month - 1] for month in months]
    if not weights.any():  # a period that has only idle months still keeps its mass
        weights = lengths
    if civil:
        months = [replace(month, calendar="standard") for month in months]
    return list(zip(months, (weights / weights.sum()).tolist(), strict=True))


def _share_of_month(part: Period, month: Period, profile: Profile, zone: str) -> float | np.ndarray:
    even = part.seconds / month.seconds
    if not (profile.weekday or profile.hour):
        return even
    first = datetime(month.start.year, month.start.month, 1)
    running = _running_weight(first, profile.weekday, profile.hour, zone)

    def until(moment: datetime) -> np.ndarray:
        quarter, fraction = divmod((moment - first).total_seconds() / _QUARTER, 1)
        before, after = running[int(quarter) : int(quarter) + 2]
        return before + (after - before) * fraction

    def weight(period: Period) -> np.ndarray:
        return np.sum([until(end) - until(start) for start, end in period.spans], axis=0)

    whole = weight(month)
    shares = np.divide(weight(part), whole, out=np.full(len(whole), even), where=whole > 0)
    return shares if len(shares) > 1 else float(shares[0])


@lru_cache(maxsize=32)
def _running_weight(first: datetime, weekday: Factors, hour: Factors, zone: str) -> np.ndarray:
    """The sum of the factors up to each quarter of an hour in the month from `first`, for each zone."""
    seconds = np.arange(31 * 96 + 1)[:, None] * _QUARTER
    if clock := time_zone(zone):
        moments = (first.replace(tzinfo=UTC) + timedelta(seconds=second) for second in seconds.ravel().tolist())
        offsets = np.array(
            [[(moment.astimezone(clock).utcoffset() or timedelta()).total_seconds()] for moment in moments]
        )
    else:
        offsets = np.arange(-12, 13) * 3600
    days, hours = np.divmod((seconds + offsets.astype(int)) // 3600, 24)
    weights = np.array(weekday or [1.0] * 7)[(days + first.weekday()) % 7] * np.array(hour or [1.0] * 24)[hours]
    return np.pad(weights.cumsum(axis=0), ((1, 0), (0, 0)))
