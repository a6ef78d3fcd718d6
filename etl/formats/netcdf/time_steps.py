"""Which dimensions of a netCDF variable count time, and the period that each step stands for."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

from ....core.errors import EmicatError
from ....core.options import option
from ....core.period import Period
from ...sources.source import Options, Source
from . import dated, undated
from .dataset import attribute

if TYPE_CHECKING:
    import xarray as xr

SETTINGS = {
    "period": "year, month, day or hour: what each time stamp stands for; with no stamps, also a date like 2015-03",
    "stamps": "start, or end if each time stamp closes its period",
}

_TIME_NAME = re.compile(r"n?(t|time|mon|mth|month|year|date|day)s?", re.I)


def is_time(dataset: xr.Dataset, dimension: Any) -> bool:
    if _TIME_NAME.fullmatch(str(dimension)) or undated.named_months(dataset, dimension):
        return True
    axis = _time_axis(dataset, dimension)
    if axis is None:
        return False
    return dated.has_time_units(axis) or attribute(axis.attrs, "axis") == "T"


def time_dims(dataset: xr.Dataset, variable: xr.DataArray, dims: list[Any]) -> list[Any]:
    """Which of `dims` count time: the longest that may, or one of years and one of their months or days."""
    candidates = [dim for dim in dims if is_time(dataset, dim)]
    candidates.sort(key=lambda dim: variable.sizes[dim], reverse=True)
    years = [dim for dim in candidates if re.fullmatch("years?", str(dim), re.I) and dim in dataset.variables]
    within_year = [dim for dim in candidates if dim not in years and variable.sizes[dim] > 1]
    if years and within_year:
        axis = _time_axis(dataset, within_year[0])
        if axis is None or not dated.has_time_units(axis):  # an axis with dates has its own years
            return [years[0], within_year[0]]
    return candidates[:1]


def steps(
    dataset: xr.Dataset, variable: xr.DataArray, dims: list[Any], source: Source, options: Options
) -> list[tuple[dict[Any, int], Period]]:
    """Each time step's indexes along `dims`, and its period. Of two dimensions, the first counts years."""
    if not dims:
        return [({}, period) for period in periods(dataset, variable, None, source, options).values()]
    outer = periods(dataset, variable, dims[0], source, options)
    if len(dims) == 1:
        return [({dims[0]: index}, period) for index, period in outer.items()]
    found = []
    for year_index, year in outer.items():
        for index, period in enumerate(undated.counted(dataset, dims[1], year.start.year, source, options)):
            found.append(({dims[0]: year_index, dims[1]: index}, period))
    return found


def periods(
    dataset: xr.Dataset, variable: xr.DataArray, dimension: Any, source: Source, options: Options
) -> dict[int, Period]:
    """The period of each index along `dimension` that is to be read. With no dimension, that of index 0."""
    axis = _time_axis(dataset, dimension)
    if axis is not None and axis.size == 0:
        raise EmicatError("its time axis is empty")
    if axis is not None and dated.holds_dates(axis):
        found = dated.periods(dataset, axis, source, options)
    else:
        found = undated.periods(dataset, variable, dimension, source, options)
    if not found or not options.year or any(period.climatology for period in found):
        return dict(enumerate(found))
    in_year = {index: period for index, period in enumerate(found) if period.within(Period.year(options.year))}
    if not in_year:
        raise EmicatError(
            f"its time axis runs from {found[0]} to {found[-1]}, and has no {option('year', options.year)}"
        )
    return in_year


def _time_axis(dataset: xr.Dataset, dimension: Any) -> xr.DataArray | None:
    """The variable that dates `dimension`; or, with no dimension, a single date.

    One with time units comes first, and then the dimension's own coordinate, unless only CAM's `date` holds dates.
    """
    if dimension:
        along = [dataset[name] for name, v in dataset.variables.items() if v.dims == (dimension,)]
        candidates = [v for v in along if dated.has_time_units(v) or v.name == dimension]
        dates = [v for v in along if str(v.name).lower() == "date" and dated.holds_dates(v)]
        if dates and not any(dated.holds_dates(v) for v in candidates):
            return _with_seconds(dates[0], dataset)
    else:
        named = [dataset[name] for name in dataset.variables if str(name).lower() in ("time", "date", "year")]
        scalars = [dataset[name] for name, v in dataset.variables.items() if v.attrs.get("standard_name") == "time"]
        candidates = [v for v in named + scalars if v.size == 1]
    return max(candidates, key=lambda v: (dated.has_time_units(v), v.name == dimension), default=None)


def _with_seconds(date: xr.DataArray, dataset: xr.Dataset) -> xr.DataArray:
    """CAM gives the time of day in `datesec`. It becomes a fraction of the day: 20140116.5."""
    if "datesec" in dataset.variables and dataset["datesec"].dims == date.dims and date.dtype.kind in "iu":
        return date.copy(data=date.to_numpy() + dataset["datesec"].to_numpy() / 86_400)
    return date
