"""The period that each time step of a netCDF file stands for."""

from __future__ import annotations

import re
from datetime import datetime, timedelta
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from ....core.errors import EmicatError
from ....core.period import Period, Span, Step, calendar_name
from ...sources.source import Options, Source
from ..dates import dates_in_name, decode, spelled_out
from . import undated
from .dataset import attribute, is_export

if TYPE_CHECKING:
    import xarray as xr

SETTINGS = {
    "period": "year, month, day or hour: what each time stamp stands for, in place of the file's bounds",
    "stamps": "start, or end if each time stamp closes its period",
}

_TICK, _DAY = timedelta(seconds=1), timedelta(days=1)
_ASK = "say --option period=year, month, day or hour"


def is_time(dataset: xr.Dataset, dimension: Any) -> bool:
    axis = _axis(dataset, dimension)
    named = re.fullmatch(r"n?(t|time|mon|mth|month|year|date|day)s?", str(dimension), re.I)
    return bool(named or undated.named_months(dataset, dimension)) or (
        axis is not None and (_is_dated(axis) or attribute(axis.attrs, "axis") == "T")
    )


def steps(
    dataset: xr.Dataset, variable: xr.DataArray, dims: list[Any], source: Source, options: Options
) -> list[tuple[dict[Any, int], Period]]:
    """Each time step's place along `dims`, and its period. Of two dimensions, the first counts years."""
    if len(dims) < 2:
        found = periods(dataset, variable, next(iter(dims), None), source, options)
        return [(dict.fromkeys(dims, index), period) for index, period in found.items()]
    return [
        ({dims[0]: outer, dims[1]: inner}, period)
        for outer, year in periods(dataset, variable, dims[0], source, options).items()
        for inner, period in enumerate(undated.counted(dataset, dims[1], year.start.year, source, options))
    ]


def time_dims(dataset: xr.Dataset, variable: xr.DataArray, dims: list[Any]) -> list[Any]:
    """Which of `dims` count time: the longest that may, or one of years and one of their months or days."""
    timed = sorted((dim for dim in dims if is_time(dataset, dim)), key=lambda dim: -variable.sizes[dim])
    years = [dim for dim in timed if re.fullmatch("years?", str(dim), re.I) and dim in dataset.variables]
    within = [dim for dim in timed if dim not in years and variable.sizes[dim] > 1]
    axis = _axis(dataset, within[0]) if within else None
    return [years[0], within[0]] if years and within and (axis is None or not _is_dated(axis)) else timed[:1]


def periods(
    dataset: xr.Dataset, variable: xr.DataArray, dimension: Any, source: Source, options: Options
) -> dict[int, Period]:
    """The period of each index along `dimension` that is to be read. With no dimension, that of index 0."""
    axis = _axis(dataset, dimension)
    if axis is not None and not axis.size:
        raise EmicatError("its time axis is empty")
    if axis is not None and (_is_dated(axis) or spelled_out(axis.to_numpy().ravel())):
        found = _held_to_year(_dated(dataset, axis, source, options), dataset, source, options)
    else:
        found = undated.periods(dataset, variable, dimension, source, options)
    if found and options.year and not any(period.climatology for period in found):
        chosen = {index: period for index, period in enumerate(found) if period.within(Period.year(options.year))}
        if not chosen:
            raise EmicatError(f"its time axis runs from {found[0]} to {found[-1]}, and has no --year {options.year}")
        return chosen
    return dict(enumerate(found))


def _is_dated(axis: xr.DataArray) -> bool:
    return " since " in (attribute(axis.attrs, "units") or "").lower()


def _axis(dataset: xr.Dataset, dimension: Any) -> xr.DataArray | None:
    """The variable that dates `dimension`; or, with no dimension, a lone date."""
    along = [
        dataset[name]
        for name, v in dataset.variables.items()
        if (v.dims == (dimension,) if dimension else v.size == 1 and str(name).lower() in ("time", "date", "year"))
    ]
    fitting = [v for v in along if _is_dated(v) or v.name == dimension or not dimension]
    return max(fitting, key=lambda v: (_is_dated(v), v.name == dimension), default=None)


def _dated(dataset: xr.Dataset, axis: xr.DataArray, source: Source, options: Options) -> list[Period]:
    units, spelled = attribute(axis.attrs, "units") or "", (attribute(axis.attrs, "calendar") or "standard").lower()
    calendar, numbers = calendar_name(spelled), axis.to_numpy().ravel()
    if re.search(r" since 0+-", units) and numbers.max() < 366:
        if not options.year:
            raise EmicatError("its time axis lies in the year 0: give --year")
        units = re.sub(r" since 0+-", f" since {options.year}-", units)
    stamps = decode(numbers, units, spelled) if _is_dated(axis) else spelled_out(numbers) or []
    names = (attribute(axis.attrs, "climatology", "bounds"), f"{axis.name}_bnds", f"{axis.name}_bounds")
    name = next((name for name in names if name in dataset.variables), None)
    if name and _is_dated(axis) and not undated.given_step(options) and dataset[name].size == 2 * axis.size:
        bounds = dataset[name].transpose(*axis.dims, ..., missing_dims="ignore").to_numpy().ravel()
        ends = decode(bounds, attribute(dataset[name].attrs, "units") if _is_dated(dataset[name]) else units, spelled)  # pyright: ignore[reportArgumentType]
        spans = list(zip(ends[::2], ends[1::2], strict=True))
        if all(start < end for start, end in spans):
            if "climatology" in axis.attrs:
                year = int(axis.attrs.get("nominal_year", 0)) if is_export(dataset) else 0
                return [_climatology(start, end, calendar, year) for start, end in spans]
            return [Period((span,), calendar) for span in (spans if is_export(dataset) else _closed_up(spans, source))]
        source.warn("its time bounds are empty or run backwards, and are ignored")
    whole_years = (
        not _is_dated(axis) and numbers.dtype.kind in "iuf" and (numbers < 2400).all() and not (numbers % 1).any()
    )
    step = undated.given_step(options) or ("year" if whole_years else _step(stamps, dataset, source))
    if _are_ends(stamps, step, axis, options):
        stamps = [stamp - _TICK for stamp in stamps]
    if isinstance(step, timedelta):
        midnight = stamps[0].replace(hour=0, minute=0, second=0)
        starts = [stamp - (stamp - midnight) % step for stamp in stamps]
        return [Period.between(start, start + step, calendar) for start in starts]
    if step == "day" and calendar in ("360_day", "all_leap"):
        raise EmicatError(f"its days in the {calendar} calendar need time bounds")
    found = [Period(next(Period.between(stamp, stamp + _TICK).split(step))[0].spans, calendar) for stamp in stamps]
    if len(set(found)) < len(found):
        twice = next(a for a, b in pairwise(sorted(found, key=lambda period: period.start)) if a == b)
        raise EmicatError(f"two of its time stamps fall in {twice}, so they cannot each stand for a {step}")
    return found


def _closed_up(spans: list[Span], source: Source) -> list[Span]:
    """Bounds, of which some name the last day that they include, or only the first and last stamp of a mean."""
    if all(start.day == 1 == (end + _DAY).day and end - start > 26 * _DAY for start, end in spans):
        source.warn("its time bounds end on the last day of a month, which is counted in full")
        return [(start, (end + _DAY).replace(hour=0, minute=0)) for start, end in spans]
    gaps = [(after - end) / (end - start) for (start, end), (after, _) in pairwise(spans)]
    if (gaps and all(0 < gap < 0.5 for gap in gaps)) or all(330 < (end - start).days < 360 for start, end in spans):
        source.warn(f"its time bounds leave gaps, in which no flux is counted; for whole periods, {_ASK}")
    return spans


def _step(stamps: list[datetime], dataset: xr.Dataset, source: Source) -> Step | timedelta:
    """What each stamp stands for, where there are no bounds to say."""
    days = {(stamp.month, stamp.day) for stamp in stamps}
    name_a_year = all(day in ((1, 1), (12, 31)) or (6, 15) <= day <= (7, 3) for day in days)
    least = min((later - earlier for earlier, later in pairwise(sorted(stamps))), default=None)
    if least is None or least > 359 * _DAY:
        if stated := undated.stated_step(dataset):
            return stated
        if least and name_a_year:
            return "year"
        if name_a_year and not any(date[2] for date in dates_in_name(source.path.name)):
            source.warn(
                f"it has one time stamp and no bounds, and is read as all of {stamps[0].year}; see --option period"
            )
            return "year"
    elif 27 * _DAY < least < 32 * _DAY:
        return "month"
    elif least == _DAY:
        return "day"
    elif not least:
        raise EmicatError("its time axis has the same stamp twice")
    elif not _DAY % least:
        return least
    raise EmicatError(f"its time stamps, from {stamps[0]:%Y-%m-%d}, do not show what each covers: {_ASK}")


def _are_ends(stamps: list[datetime], step: Step | timedelta, axis: xr.DataArray, options: Options) -> bool:
    """Whether each stamp closes its period. Ask if it looks so: February to January may be January to December."""
    if given := options.extra.get("stamps", "").lower():
        if given not in ("start", "end"):
            raise EmicatError("--option stamps takes start or end")
        return given == "end"
    first, last = min(stamps), max(stamps)
    if step == "month":
        shifted = (first.month, first.day, last.month, last.day) == (2, 1, 1, 1)
    elif step == "day":
        shifted = (first.day, first.hour, last.day, last.hour) == (2, 0, 1, 0)
    else:
        length = step if isinstance(step, timedelta) else timedelta(hours=1)
        shifted = step != "year" and not any(t.hour or t.minute for t in (first - length, last))
    remarks = " ".join(attribute(axis.attrs, key) or "" for key in ("long_name", "comment", "notes", "description"))
    if shifted or re.search(r"\bend(ing)? (of|time)", remarks, re.I):
        raise EmicatError(
            f"its time stamps, {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}, may mark the end of each period: "
            "say --option stamps=start or stamps=end"
        )
    return False


def _climatology(start: datetime, end: datetime, calendar: str, nominal_year: int) -> Period:
    """Its part of the year has the length that it has in `nominal_year`, or else in its first year."""
    wraps = (end.month, end.day, end.time()) <= (start.month, start.day, start.time())
    first_end = end.replace(year=start.year + wraps, day=1) + (end.day - 1) * _DAY
    first = Period.between(start, first_end, calendar).in_year(nominal_year or start.year)
    return Period(first.spans, calendar, (start.year, (end - _TICK).year))


def _held_to_year(found: list[Period], dataset: xr.Dataset, source: Source, options: Options) -> list[Period]:
    """Speak up where the file's name contradicts its axis. `--year` moves an axis of one year that is in doubt."""
    if found[0].climatology or is_export(dataset):
        return found
    first, last = min(period.start for period in found).year, (max(period.end for period in found) - _TICK).year
    named = undated.years_in_name(source)
    agreed = any(first <= year <= last for year in named)
    if options.year and first == last != options.year and (not agreed or options.year in named):
        source.warn(f"its time axis says {first}, and is read as {options.year} because of --year")
        return [period.in_year(options.year) for period in found]
    if named and not agreed and not options.year:
        if first == last:
            raise EmicatError(
                f"its name says {named[0]}, but its time axis says {first}: give the right one with --year"
            )
        source.warn(f"its name says {named[0]}, but it is read by its time axis, which says {first} to {last}")
    return found
