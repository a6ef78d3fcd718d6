"""The periods of a netCDF variable that has no dates: from names, attributes, and axes that only count."""

from __future__ import annotations

import re
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ....core.errors import EmicatError
from ....core.options import option, setting
from ....core.period import Period, Step
from ....core.units import is_emission_units, parse_units
from ...sources.missing_options import MissingOptionError
from ...sources.source import Options, Source
from ..dates import NameDate, date_in_variable, dates_in_name, month_named, month_or_season_in_name
from ..labels import period_of
from .dataset import attribute
from .species_and_sectors import labels
from .stated_periods import spans_a_year, stated_span

if TYPE_CHECKING:
    import xarray as xr

YEAR_ATTRIBUTES = ("year", "emissions_year", "emission_year", "inventory_year")

_STEPS: dict[str, Step] = {
    **dict.fromkeys(("year", "yr", "annual", "yearly", "p1y"), "year"),
    **dict.fromkeys(("month", "mon", "monthly", "p1m"), "month"),
    **dict.fromkeys(("day", "daily", "p1d"), "day"),
    **dict.fromkeys(("hour", "hourly", "pt1h"), "hour"),
}


class _PartOfYear(NamedTuple):
    """A sign that a file with no time axis covers less than its year."""

    evidence: str  # worded for a message
    month: int | None  # None for a season or several months


def periods(
    dataset: xr.Dataset, variable: xr.DataArray, dimension: Any, source: Source, options: Options
) -> list[Period]:
    """The period of each step along `dimension`, or none if the variable is named for another year than the user's."""
    given = options.extra.get("period", "")
    if given[:4].isdigit() and variable.sizes.get(dimension, 1) == 1:
        return [period_of(given)]
    _, year, month = date_in_variable(variable.name, dataset.data_vars)
    if year and options.year not in (None, year):
        return []
    year = year or stated_year(dataset, variable, source, options)
    numbers_months = dimension in dataset.variables and _counting_unit(dataset, dimension) == "month"
    if variable.sizes.get(dimension, 1) > 1 or numbers_months:
        return counted(dataset, dimension, year, source, options)
    if month:
        return [Period.month(year, month)]
    return [_single_period(dataset, variable, year, source, options)]


def counted(dataset: xr.Dataset, dimension: Any, year: int, source: Source, options: Options) -> list[Period]:
    """The periods of an axis that only numbers or names the months or days of `year`."""
    if months := named_months(dataset, dimension):
        return [Period.month(year, month) for month in months]
    numbers = dataset[dimension].to_numpy()
    step = given_step(options) or _counting_unit(dataset, dimension)
    if numbers.dtype.kind in "iuf":
        counts_up = numbers[0] in (0, 0.5, 1) and (np.diff(numbers) == 1).all()
        days = _days_to_count(year, len(numbers), source)
        if counts_up and len(numbers) == len(days) and step in (None, "day"):
            return days
        counts_months = counts_up and step in (None, "month")
        is_a_day_of_each_month = 0 <= numbers[0] < 28 and (np.abs(np.diff(numbers) - 30) <= 2).all()
        if len(numbers) == 12 and (counts_months or is_a_day_of_each_month):
            return [Period.month(year, month) for month in range(1, 13)]
        are_month_numbers = dimension in dataset.variables and set(numbers.tolist()) <= set(range(1, 13))
        if step == "month" and are_month_numbers:
            return [Period.month(year, int(month)) for month in numbers]
    raise EmicatError(
        f"the {len(numbers)} steps of {dimension} have no units like 'days since 2000-01-01', and do not count the "
        f"months or days of {year}: give the right {option('year')}, or add the units to the file"
    )


def named_months(dataset: xr.Dataset, dimension: Any) -> list[int]:
    """The months along a dimension whose labels are their names."""
    months = []
    for label in labels(dataset, dimension) or []:
        month = month_named(label)
        if not month:
            return []
        months.append(month)
    if len(months) > 1 or _counting_unit(dataset, dimension) == "month":  # a lone `mar` may be a sector
        return months
    return []


def years_in_name(source: Source) -> list[int]:
    return sorted({date.year for date in dates_in_name(source.path.name)})


def stated_year(dataset: xr.Dataset, variable: xr.DataArray, source: Source, options: Options) -> int:
    """The year of a file with no dates: from the user, or else from its attributes and its name."""
    year = _year_in_attributes(dataset, variable)
    named = years_in_name(source)
    flag = option("year")
    if options.year:
        if year not in (None, options.year) and options.year not in named:
            source.warn(f"its attributes say {year}, but it is read as {options.year} because of {flag}")
        elif not year and len(named) == 1 and options.year not in named:
            source.warn(f"its name says {named[0]}, but it is read as {options.year} because of {flag}")
        return options.year
    if year and named and year not in named:
        raise EmicatError(f"its name says {named[0]}, but its attributes say {year}: give the right one with {flag}")
    if not year and len(named) != 1:
        if span := stated_span(dataset):
            return span[0].year
        raise MissingOptionError(
            f"it has no dates, and neither its name nor its attributes give one year: give {flag}", "year"
        )
    return year or named[0]


def given_step(options: Options) -> Step | None:
    """What the user says that each step covers."""
    given = options.extra.get("period", "").lower()
    if given and given not in _STEPS:
        raise EmicatError(f"{setting('period')} takes year, month, day or hour; a date is for a file with no time axis")
    return _STEPS.get(given)


def stated_step(dataset: xr.Dataset) -> Step | None:
    """What the file's attributes say that each step covers."""
    for key in ("frequency", "time_period", "temporal_resolution", "time_coverage_resolution"):
        stated = (attribute(dataset.attrs, key) or "").lower()
        if step := _STEPS.get(re.sub(r"^(1|one)[ -]?|s$|[ _]mean$", "", stated)):
            return step
    return None


def _year_in_attributes(dataset: xr.Dataset, variable: xr.DataArray) -> int | None:
    stated = attribute(variable.attrs, *YEAR_ATTRIBUTES) or attribute(dataset.attrs, *YEAR_ATTRIBUTES) or ""
    if match := re.fullmatch(r"(\d{4})(\.0)?", stated):
        return int(match[1])
    return None


def _counting_unit(dataset: xr.Dataset, dimension: Any) -> Step | None:
    """What an axis with no dates counts, going by its units or else its name."""
    units = attribute(dataset[dimension].attrs, "units") or ""
    for word in (units.partition(" ")[0], str(dimension)):
        if step := _STEPS.get(word.lower().rstrip("s")):
            return step
    return None


def _days_to_count(year: int, step_count: int, source: Source) -> list[Period]:
    """The days of the month in the file's name, if the axis is short enough for that; or else those of the year."""
    months = [date.month for date in dates_in_name(source.path.name) if date.month and not date.day]
    if months and step_count <= 31:
        whole = Period.month(year, months[0])
    else:
        whole = Period.year(year)
    return [day for day, _ in whole.split("day")]


def _single_period(dataset: xr.Dataset, variable: xr.DataArray, year: int, source: Source, options: Options) -> Period:
    """The period of a variable with one step and no date: its year, unless something suggests less.

    Such a sign is not enough by itself, since `2015-01` in a name may be the start of a year as well as a month.
    """
    date = next((date for date in dates_in_name(source.path.name) if date.month and date.year == year), None)
    part = _part_of_year(dataset, year, date, source)
    if not given_step(options) and not getattr(options, "month", None):
        if stated := _stated_period(dataset, year, date):
            return stated
        month = _stated_month(dataset)
        if (
            month
            and month.month
            and not stated_step(dataset)
            and not (date and (date.day or date.month != month.month))
        ):
            return Period.month(year, month.month)
    step = given_step(options) or stated_step(dataset)
    if step == "month" and part and part.month:
        return Period.month(year, part.month)
    if step == "day" and date and (day := _day_of(date)):
        return day
    if step == "year" or getattr(options, "month", None):  # a description with a month narrows the year afterwards
        return Period.year(year)
    if part:
        choices = ["year", "month"] if part.month else ["year", f"{year}-06..{year}-08"]
        if date and _day_of(date):
            choices.append("day")
        raise MissingOptionError(
            f"{part.evidence}, and it has no time axis: say {setting('period', *choices)}", "period"
        )
    if step:
        example = f"{year}-03" if step == "month" else f"{year}-03-15"
        raise EmicatError(f"it covers one {step}, but does not say which: give it, as in {setting('period', example)}")
    units = options.units or attribute(variable.attrs, "units") or ""
    if is_emission_units(units) and parse_units(units).time == "month":
        source.warn(f"its units are per month, and it is read as 12 such months of {year}; see {setting('period')}")
    return Period.year(year)


def _stated_period(dataset: xr.Dataset, year: int, date: NameDate | None) -> Period | None:
    """What the attributes say that it covers, if that begins in `year` and the file's name does not contradict it."""
    span = stated_span(dataset)
    if not span or span[0].year != year:
        return None
    if date and (date.month, date.day or span[0].day) != (span[0].month, span[0].day):
        return None
    if not spans_a_year(span):
        return Period((span,))
    if stated_step(dataset) in (None, "year"):
        return Period.year(year)
    return None


def _day_of(date: NameDate) -> Period | None:
    if not date.month or not date.day:
        return None
    try:
        start = datetime(date.year, date.month, date.day)
    except ValueError:  # such as 30 February
        return None
    return Period.between(start, start + timedelta(days=1))


def _part_of_year(dataset: xr.Dataset, year: int, date: NameDate | None, source: Source) -> _PartOfYear | None:
    if date:
        return _PartOfYear(f"its name has {date.text}", date.month)
    if part := _stated_month(dataset) or _stated_coverage(dataset, year):
        return part
    if month_or_season := month_or_season_in_name(source.path.name, year):
        text, month = month_or_season
        return _PartOfYear(f"its name has {text}", month)
    return None


def _stated_month(dataset: xr.Dataset) -> _PartOfYear | None:
    """From a scalar variable or a global attribute called `month`."""
    scalars = [v for name, v in dataset.variables.items() if str(name).lower() == "month" and v.ndim == 0]
    if scalars:
        stated = str(scalars[0].to_numpy().item())
    else:
        stated = attribute(dataset.attrs, "month") or ""
    if number := re.fullmatch(r"(0?[1-9]|1[0-2])(\.0)?", stated):
        return _PartOfYear(f"its month is {stated}", int(number[1]))
    if month := month_named(stated):
        return _PartOfYear(f"its month is {stated}", month)
    return None


def _stated_coverage(dataset: xr.Dataset, year: int) -> _PartOfYear | None:
    """From the attributes `time_coverage_start` and `time_coverage_end`."""
    start_text = attribute(dataset.attrs, "time_coverage_start") or ""
    end_text = attribute(dataset.attrs, "time_coverage_end") or ""
    pattern = rf"{year}-?(?P<month>0[1-9]|1[0-2])(?P<first_day>-?01)?"
    start, end = re.match(pattern, start_text), re.match(pattern, end_text)
    if not start or not end or start_text == end_text:
        return None
    first, last = int(start["month"]), int(end["month"])
    if (first, last) == (1, 12):
        return None
    if end["first_day"]:  # 1 March to 1 April is March
        last -= 1
    evidence = f"its attributes say {start_text} to {end_text}"
    if last > first:
        return _PartOfYear(evidence, None)
    return _PartOfYear(evidence, first)
