"""The periods of a netCDF variable that has no dates: from names, attributes, and axes that only count."""

from __future__ import annotations

import re
from datetime import timedelta
from typing import TYPE_CHECKING, Any

import numpy as np

from ....core.errors import EmicatError
from ....core.period import Period, Step
from ....core.units import is_emission_units, parse_units
from ...sources.source import Options, Source
from ..dates import date_in_variable, dates_in_name, month_named, part_in_name, spelled_out
from .dataset import attribute
from .species_and_sectors import labels

if TYPE_CHECKING:
    import xarray as xr

YEAR_ATTRIBUTES = ("year", "emissions_year", "emission_year", "inventory_year")

_STEPS: dict[str, Step] = {"year": "year", "yr": "year", "annual": "year", "yearly": "year", "mon": "month"}
_STEPS |= {"month": "month", "monthly": "month", "day": "day", "daily": "day", "hour": "hour", "hourly": "hour"}


def periods(
    dataset: xr.Dataset, variable: xr.DataArray, dimension: Any, source: Source, options: Options
) -> list[Period]:
    """The period of each step along `dimension`, or none if the variable is named for another year than `--year`."""
    _, year, month = date_in_variable(variable.name, dataset.data_vars)
    if year and options.year not in (None, year):
        return []
    year = year or stated_year(dataset, variable, source, options)
    if variable.sizes.get(dimension, 1) > 1 or (
        dimension in dataset.variables and _unit(dataset, dimension) == "month"
    ):
        return counted(dataset, dimension, year, source, options)
    return [Period.month(year, month) if month else _lone(dataset, variable, year, source, options)]


def counted(dataset: xr.Dataset, dimension: Any, year: int, source: Source, options: Options) -> list[Period]:
    """The periods of an axis that only numbers or names the months or days of `year`."""
    if months := named_months(dataset, dimension):
        return [Period.month(year, month) for month in months]
    numbers, step = dataset[dimension].to_numpy(), given_step(options) or _unit(dataset, dimension)
    if numbers.dtype.kind in "iuf":
        counting = numbers[0] in (0, 0.5, 1) and (np.diff(numbers) == 1).all()
        month = next((int(date[2]) for date in dates_in_name(source.path.name) if date[2] and not date[3]), None)
        days = (Period.month(year, month) if month and len(numbers) < 32 else Period.year(year)).split("day")
        days = [whole for whole, _ in days]
        if counting and len(numbers) == len(days) and step in (None, "day"):
            return days
        by_days = len(numbers) == 12 and 0 <= numbers[0] < 28 and (np.abs(np.diff(numbers) - 30) <= 2).all()
        if by_days or (counting and len(numbers) == 12 and step in (None, "month")):
            return [Period.month(year, month) for month in range(1, 13)]
        if step == "month" and dimension in dataset.variables and set(numbers.tolist()) <= set(range(1, 13)):
            return [Period.month(year, int(month)) for month in numbers]
    raise EmicatError(
        f"the {len(numbers)} steps of {dimension} have no units like 'days since 2000-01-01', and do not count the "
        f"months or days of {year}: give the right --year, or add the units to the file"
    )


def named_months(dataset: xr.Dataset, dimension: Any) -> list[int]:
    """The months along a dimension whose labels are their names."""
    months = [month_named(label) or 0 for label in labels(dataset, dimension) or []]
    return months if all(months) and (len(months) > 1 or _unit(dataset, dimension) == "month") else []


def years_in_name(source: Source) -> list[int]:
    return sorted({int(date[1]) for date in dates_in_name(source.path.name)})


def stated_year(dataset: xr.Dataset, variable: xr.DataArray, source: Source, options: Options) -> int:
    """The year of a file with no dates: from the user, or else from its attributes and its name."""
    stated = attribute(variable.attrs, *YEAR_ATTRIBUTES) or attribute(dataset.attrs, *YEAR_ATTRIBUTES) or ""
    year = int(stated[:4]) if re.fullmatch(r"\d{4}(\.0)?", stated) else None
    named = years_in_name(source)
    if options.year:
        if year not in (None, options.year) and options.year not in named:
            source.warn(f"its attributes say {year}, but it is read as {options.year} because of --year")
        elif not year and len(named) == 1 and options.year not in named:
            source.warn(f"its name says {named[0]}, but it is read as {options.year} because of --year")
        return options.year
    if year and named and year not in named:
        raise EmicatError(f"its name says {named[0]}, but its attributes say {year}: give the right one with --year")
    if not year and len(named) != 1:
        raise EmicatError("it has no dates, and neither its name nor its attributes give one year: give --year")
    return year or named[0]


def given_step(options: Options) -> Step | None:
    given = options.extra.get("period", "").lower()
    if given and given not in _STEPS:
        raise EmicatError("--option period takes year, month, day or hour")
    return _STEPS.get(given)


def stated_step(dataset: xr.Dataset) -> Step | None:
    return _STEPS.get((attribute(dataset.attrs, "frequency", "time_period", "temporal_resolution") or "").lower())


def _unit(dataset: xr.Dataset, dimension: Any) -> Step | None:
    """What an axis with no dates counts, going by its units or else its name."""
    words = [(attribute(dataset[dimension].attrs, "units") or "").partition(" ")[0], str(dimension)]
    return next(filter(None, (_STEPS.get(word.lower().rstrip("s")) for word in words)), None)


def _part_of_year(dataset: xr.Dataset, year: int, source: Source) -> tuple[str, int | None] | None:
    """What suggests that a file with no time axis covers less than its year, and the month if it is one."""
    lone = [v.to_numpy().item() for name, v in dataset.variables.items() if str(name).lower() == "month" and not v.ndim]
    if said := str(lone[0]) if lone else attribute(dataset.attrs, "month"):
        number = re.fullmatch(r"(0?[1-9]|1[0-2])(\.0)?", said)
        if month := int(number[1]) if number else month_named(said):
            return f"its month is {said}", month
    start, end = (attribute(dataset.attrs, f"time_coverage_{side}") or "" for side in ("start", "end"))
    ends = [re.match(rf"{year}-?(0[1-9]|1[0-2])(-?01)?", text) for text in (start, end)]
    if ends[0] and ends[1] and (ends[0][1], ends[1][1]) != ("01", "12") and start != end:
        first, last = int(ends[0][1]), int(ends[1][1])
        return f"its attributes say {start} to {end}", first if last - first <= bool(ends[1][2]) else None
    part = part_in_name(source.path.name, year)
    return part and (f"its name has {part[0]}", part[1])


def _lone(dataset: xr.Dataset, variable: xr.DataArray, year: int, source: Source, options: Options) -> Period:
    """The period of a variable with one step and no date."""
    date = next((date for date in dates_in_name(source.path.name) if date[2] and int(date[1]) == year), None)
    part = (f"its name has {date[0]}", int(date[2])) if date else _part_of_year(dataset, year, source)
    step = given_step(options) or stated_step(dataset)
    if part and part[1] and step == "month":
        return Period.month(year, part[1])
    if date and date[3] and step == "day" and (days := spelled_out(np.array(["".join(date.groups())]))):
        return Period.between(days[0], days[0] + timedelta(days=1))
    if step == "year" or getattr(options, "month", None):
        return Period.year(year)
    if part:
        raise EmicatError(f"{part[0]}, and it has no time axis: say --option period=year, month or day")
    if step:
        raise EmicatError(f"it covers one {step}, but does not say which: name it like 2015-03, or give a description")
    units = options.units or attribute(variable.attrs, "units") or ""
    if is_emission_units(units) and parse_units(units).time == "month":
        source.warn(f"its units are per month, and it is read as 12 such months of {year}; see --option period")
    return Period.year(year)
