"""Sharing a period's mass out over shorter steps, by month, and by weekday and hour in local time.

Month factors share a period between its months. Weekday and hour factors then share each month's part between
its hours. So neither changes the period's mass, the latter change no month's, and what a step gets does not
depend on which other steps are asked for.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import cached_property, lru_cache

import numpy as np

from .errors import EmicatError
from .field_filter import FieldFilter
from .period import Period
from .places import EVERYWHERE, CellMap, Places, time_zone

Factors = tuple[float, ...]
ByCountry = Mapping[str, Factors]
ELSEWHERE = ""  # the key of the factors for every country that has none of its own
LENGTHS = {"month": 12, "weekday": 7, "hour": 24}
WEEK = 7 * 24  # hours
_QUARTER = 900  # seconds; every time zone in use is a whole number of these from UTC
_QUARTERS_A_DAY = 96
_QUARTERS = 31 * _QUARTERS_A_DAY + 1


@dataclass(frozen=True, kw_only=True)
class Profile(FieldFilter):
    """Relative rates of emission: from January, from Monday, and from the hour after local midnight."""

    month: Factors | None = None
    weekday: Factors | None = None
    hour: Factors | None = None

    def __post_init__(self) -> None:
        for name, length in LENGTHS.items():
            factors = getattr(self, name)
            if factors is None:
                continue
            if len(factors) != length:
                raise EmicatError(f"a {name} profile needs {length} factors, and the one for {self} has {len(factors)}")
            if not all(0 <= factor < math.inf for factor in factors) or not any(factors):
                raise EmicatError(f"the {name} factors for {self} must be 0 or more, and not all 0")


def in_country(factors: ByCountry, country: str) -> Factors | None:
    return factors.get(country) or factors.get(ELSEWHERE)


def varies_by_country(*kinds: Mapping[str, object]) -> bool:
    return any(set(kind) - {ELSEWHERE} for kind in kinds)


class Timing:
    """Time factors in each cell of a grid. The hours are those of a day, of a week, or of a week in each month."""

    def __init__(self, maps: Places | None, month: ByCountry, weekday: ByCountry, hour: ByCountry) -> None:
        self._maps, self.month = maps, month
        self._weekday, self._hour = weekday, hour
        self.shapes_days = any(len(set(factors)) > 1 for kind in (weekday, hour) for factors in kind.values())
        self._months = lru_cache(maxsize=64)(self._months_of)
        self._running = lru_cache(maxsize=2)(self._running_weights)
        self._recent_share = lru_cache(maxsize=4)(self.share_by_place)  # a step's species come one after another

    def share(self, whole: Period, step: Period, civil: bool, rows: slice) -> float | np.ndarray:
        """The share of the mass of `whole` that falls in `step`, for all the cells of `rows` or for each.

        With `civil`, each month of the period's calendar is spread over the real month, 29 February included.
        """
        return self.places.spread(self._recent_share(whole, step, civil), rows)

    def mean_month_factor(self, period: Period, rows: slice) -> float | np.ndarray:
        months = [part for _, part in period.split("month")]
        return self.places.spread(self._month_weights(months).sum(axis=0) / period.seconds, rows)

    @cached_property
    def places(self) -> CellMap:
        """The places that may differ. Each name is a country's code, a space and a zone; either may be empty."""
        if self._maps is None:
            return EVERYWHERE
        by_country = varies_by_country(self.month, self._weekday, self._hour)
        if by_country and self.shapes_days:
            return self._maps.both
        if by_country:
            return self._maps.countries
        if self.shapes_days:
            zones = self._maps.zones
            return CellMap([f" {zone}" for zone in zones.names], zones.index)
        return EVERYWHERE

    def share_by_place(self, whole: Period, step: Period, civil: bool) -> np.ndarray:
        total = np.zeros(len(self.places.names))
        for month, weight in self._months(whole, civil):
            if month.end <= step.start or step.end <= month.start:
                continue
            part = month.within(step)
            if part == month:
                total += weight
            elif part:
                total += weight * self._share_of_month(part, month)
        return total

    def _month_weights(self, months: list[Period]) -> np.ndarray:
        """Length times factor, by month and place."""
        countries = [name.partition(" ")[0] for name in self.places.names]
        factors = np.array([in_country(self.month, country) or [1.0] * 12 for country in countries])
        return np.array([month.seconds * factors[:, month.start.month - 1] for month in months])

    def _months_of(self, whole: Period, civil: bool) -> list[tuple[Period, np.ndarray]]:
        months = [part for _, part in whole.split("month")]
        weights = self._month_weights(months)
        idle = ~weights.any(axis=0)  # a period that has only idle months still keeps its mass
        weights[:, idle] = [[month.seconds] for month in months]
        if civil:
            months = [replace(month, calendar="standard") for month in months]
        return list(zip(months, weights / weights.sum(axis=0), strict=True))

    def _share_of_month(self, part: Period, month: Period) -> float | np.ndarray:
        even = part.seconds / month.seconds
        if not self.shapes_days:
            return even
        first = datetime(month.start.year, month.start.month, 1)
        running, column_of_place = self._running(first)

        def until(moment: datetime) -> np.ndarray:
            quarter, fraction = divmod((moment - first).total_seconds() / _QUARTER, 1)
            before, after = running[int(quarter) : int(quarter) + 2]
            return before + (after - before) * fraction

        def weight(period: Period) -> np.ndarray:
            return np.sum([until(end) - until(start) for start, end in period.spans], axis=0)

        whole = weight(month)
        return np.divide(weight(part), whole, out=np.full(len(whole), even), where=whole > 0)[column_of_place]

    def _running_weights(self, first: datetime) -> tuple[np.ndarray, np.ndarray]:
        """The factors summed up to each quarter of an hour of a month, and each place's column in those sums."""
        columns: dict[tuple[bytes, bytes], int] = {}  # places with the same clock and factors share one
        weeks: dict[str, np.ndarray] = {}
        weights, column_of_place = [], []
        for name in self.places.names:
            country, _, zone = name.partition(" ")
            if country not in weeks:
                weeks[country] = self._week(country, first.month)
            hours = _hours_of_the_week(zone, first)
            key = hours.tobytes(), weeks[country].tobytes()
            if key not in columns:
                columns[key] = len(weights)
                weights.append(weeks[country][hours])
            column_of_place.append(columns[key])
        return np.pad(np.column_stack(weights).cumsum(axis=0), ((1, 0), (0, 0))), np.array(column_of_place)

    def _week(self, country: str, month: int) -> np.ndarray:
        """A rate for each hour from Monday midnight. Weekday factors, where there are any, set the days' totals."""
        hours = np.array(in_country(self._hour, country) or [1.0] * 24)
        if len(hours) > WEEK:
            hours = hours.reshape(12, WEEK)[month - 1]
        days = np.resize(hours, (7, 24))
        if weekday := in_country(self._weekday, country):
            totals = days.sum(axis=1, keepdims=True)
            days = np.divide(days, totals, out=np.zeros((7, 24)), where=totals > 0) * np.array(weekday)[:, None]
        return days.ravel()


EVEN = Timing(None, {}, {}, {})


@lru_cache(maxsize=6000)  # a year of all the world's zones
def _hours_of_the_week(zone: str, first: datetime) -> np.ndarray:
    """The local hour, counted from Monday midnight, of each quarter of an hour in the UTC month from `first`."""
    clock, start = time_zone(zone), first.replace(tzinfo=UTC)

    def offset(quarter: int) -> float:
        moment = (start + timedelta(seconds=quarter * _QUARTER)).astimezone(clock)
        return (moment.utcoffset() or timedelta()).total_seconds()

    offsets = np.repeat([offset(day * _QUARTERS_A_DAY) for day in range(32)], _QUARTERS_A_DAY)[:_QUARTERS]
    for change in np.flatnonzero(np.diff(offsets)).tolist():  # the clocks were changed in the day before this
        day = range(change + 1 - _QUARTERS_A_DAY, change + 1)
        offsets[day] = [offset(quarter) for quarter in day]
    hours = (np.arange(_QUARTERS) * _QUARTER + offsets) // 3600 + first.weekday() * 24
    return (hours % WEEK).astype(np.uint8)
