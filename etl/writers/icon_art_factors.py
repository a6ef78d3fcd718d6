"""A variable as OEM takes it: a mean rate in each cell, times factors for the month, weekday, hour and height."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import timedelta
from functools import cache

import numpy as np

from ...core.errors import warn
from ...core.options import option
from ...core.output_variables import Variable
from ...core.period import Period
from ...core.profiles import Timing
from ...core.values import zero_filled

CYCLES = {"hourofday": 24, "dayofweek": 7, "monthofyear": 12}
_ROW = slice(0, 1)  # a mesh has one
_HOUR = timedelta(hours=1)
_NOTICED = 0.01  # of the mass, that the factors put elsewhere than the data do


class Countries:
    """OEM's countries: groups of cells that have one clock and one set of profiles. The steps are months."""

    def __init__(self, variables: Sequence[Variable]) -> None:
        axis, self._shape = variables[0].axis, variables[0].like.grid.shape
        self.months = [axis[step] for step in range(len(axis))]
        ids = np.zeros(self._shape[1], np.int64)
        for timing in dict.fromkeys(term.timing for variable in variables for term in variable.terms):
            ids = np.unique(ids * len(timing.places.names) + self._places(timing), return_inverse=True)[1]
        self.ids = ids.astype(np.int32)
        self._examples = np.unique(ids, return_index=True)[1]  # a cell of each
        self.count = len(self._examples)
        self.week = cache(self._week)

    def sums(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.ids, values, self.count)

    def _places(self, timing: Timing) -> np.ndarray:
        return np.broadcast_to(timing.places.index, self._shape)[0]

    def _week(self, timing: Timing) -> np.ndarray:
        """Rates by UTC weekday, hour and country, whose mean is 1. Each month counts alike, with its second week."""
        if not timing.shapes_days:
            return np.ones((7, 24, self.count))
        week = np.zeros((7, 24, len(timing.places.names)))
        for month in self.months:
            for hour in range(7 * 24, 14 * 24):
                start = month.start + hour * _HOUR
                week[start.weekday(), start.hour] += timing.share_by_place(
                    month, Period(((start, start + _HOUR),)), True
                )
        week = week[..., self._places(timing)[self._examples]]
        return _ratio(week, week.mean(axis=(0, 1)))


class Factored:
    """`rate` is in kg a second. With `tables`, it gives each country its mass in each of the variable's months."""

    def __init__(self, variable: Variable, countries: Countries) -> None:
        self._variable, self._countries = variable, countries
        by_month = np.zeros((len(variable.axis), len(countries.ids)))
        by_level = np.zeros((variable.depth, len(countries.ids)))
        for step, level in np.ndindex(len(variable.axis), variable.depth):
            kg = zero_filled(variable.at(step, level).values[_ROW])[0]
            by_month[step] += kg
            by_level[level] += kg
        self.rate = by_month.sum(axis=0) / sum(month.seconds for month in countries.months)
        week = self._week()
        weekdays = week.mean(axis=1)
        self.tables = {
            "hourofday": week.mean(axis=0),
            "dayofweek": weekdays,
            "monthofyear": self._month_factors(by_month, weekdays),
            "level": self._level_shares(by_level),
        }

    def _week(self) -> np.ndarray:
        """The mean of the terms' weeks, weighted by their mass in each country."""
        countries, terms = self._countries, self._variable.terms
        if len({term.timing for term in terms}) == 1:
            return countries.week(terms[0].timing)
        week = np.zeros((7, 24, countries.count))
        for term in terms:
            kg = np.abs(zero_filled(term.field.values[_ROW])[0] * term.factor)
            week += countries.week(term.timing) * countries.sums(kg)
        return _ratio(week, week.mean(axis=(0, 1)))

    def _month_factors(self, by_month: np.ndarray, weekdays: np.ndarray) -> np.ndarray:
        """They allow for the weekdays that each month has in this year. A month that was not exported gets 0."""
        countries = self._countries
        factors, misplaced = np.zeros((12, countries.count)), 0.0
        for month, kg in zip(countries.months, by_month, strict=True):
            even = self.rate * month.seconds
            factor = _ratio(countries.sums(kg), countries.sums(even))
            misplaced += np.abs(even * factor[countries.ids] - kg).sum() / 2
            days = (month.start.weekday() + np.arange((month.end - month.start).days)) % 7
            factors[month.start.month - 1] = factor / weekdays[days].mean(axis=0)
        self._warn_of(
            misplaced,
            by_month,
            f"months: export each month on its own, with {option('start')} and {option('end')}, to keep them",
        )
        return factors

    def _level_shares(self, by_level: np.ndarray) -> np.ndarray:
        sizes = np.abs(by_level).sum(axis=1)
        if not sizes.any():
            sizes[0] = 1
        shares = sizes / sizes.sum()
        self._warn_of(np.abs(np.outer(shares, by_level.sum(axis=0)) - by_level).sum() / 2, by_level, "heights")
        return shares

    def _warn_of(self, misplaced: float, kg: np.ndarray, what: str) -> None:
        gross = np.abs(kg).sum()
        if misplaced > _NOTICED * gross:
            warn(
                f"OEM's factors hold for many cells at once, so {misplaced / gross:.0%} of {self._variable} "
                f"moves to other {what}"
            )


def _ratio(values: np.ndarray, means: np.ndarray) -> np.ndarray:
    """It is 1 where there is no mass to shape."""
    return np.divide(values, means, out=np.ones(values.shape), where=means != 0)
