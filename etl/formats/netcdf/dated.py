"""The periods of a netCDF time axis that holds dates: from its bounds, or else from the spacing of its stamps."""

from __future__ import annotations

import re
from datetime import datetime, timedelta
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from ....core.errors import EmicatError
from ....core.options import option, setting
from ....core.period import Period, Span, Step, calendar_name
from ...sources.missing_options import MissingOptionError
from ...sources.source import Options, Source
from ..dates import dates_in_name, decode, spelled_out
from . import undated
from .dataset import attribute, is_export, joined_attributes
from .stated_periods import spans_a_year, stated_span, step_of_model_output

if TYPE_CHECKING:
    import xarray as xr

_SECOND = timedelta(seconds=1)
_HOUR = timedelta(hours=1)
_DAY = timedelta(days=1)
_SHORT_STEP = re.compile(r"(?<![a-z])(mth|monthly|daily|hourly)(?![a-z])", re.I)
_WHOLE_YEAR = re.compile(r"(?<![a-z])(annual|yearly|yearmean)(?![a-z])", re.I)


def has_time_units(axis: xr.DataArray) -> bool:
    """Whether its units are like `days since 2000-01-01`."""
    return " since " in (attribute(axis.attrs, "units") or "").lower()


def holds_dates(axis: xr.DataArray) -> bool:
    return has_time_units(axis) or bool(spelled_out(axis.to_numpy().ravel()))


def periods(dataset: xr.Dataset, axis: xr.DataArray, source: Source, options: Options) -> list[Period]:
    """The period of each step of `axis`."""
    found = _axis_periods(dataset, axis, source, options)
    if found[0].climatology or is_export(dataset):
        return found
    return _reconcile_year(found, source, options)


def _axis_periods(dataset: xr.Dataset, axis: xr.DataArray, source: Source, options: Options) -> list[Period]:
    """Bounds say what a step covers, so they come first, unless the user says what each stamp stands for."""
    cf_calendar = (attribute(axis.attrs, "calendar") or "standard").lower()
    calendar = calendar_name(cf_calendar)
    numbers = axis.to_numpy().ravel()
    given_step = undated.given_step(options)
    if has_time_units(axis):
        units = _units_with_year(axis, options)
        stamps = decode(numbers, units, cf_calendar)
        if not given_step and (spans := _read_bounds(dataset, axis, units, cf_calendar, source)):
            return _from_bounds(dataset, axis, spans, calendar, source)
    else:
        stamps = spelled_out(numbers) or []
    step = given_step
    if not step and not has_time_units(axis) and _are_whole_years(numbers):
        step = "year"
    if not step and len(stamps) == 1 and not undated.stated_step(dataset):
        if span := _stated_span_of(stamps[0], dataset, source):
            return [Period((span,), calendar)]
        step = step_of_model_output(dataset, axis, source)
    step = step or _infer_step(stamps, dataset, source)
    if _stamps_are_ends(stamps, step, axis, options):
        stamps = [stamp - _SECOND for stamp in stamps]
    return _from_stamps(stamps, step, calendar)


def _stated_span_of(stamp: datetime, dataset: xr.Dataset, source: Source) -> Span | None:
    """The part of a year that the attributes state, if a lone stamp marks its start, middle or end.

    One step that was cut from a longer file keeps that file's attributes, and mostly lies elsewhere.
    """
    span = stated_span(dataset)
    if not span or spans_a_year(span):
        return None
    position = (stamp - span[0]) / (span[1] - span[0])
    if position not in (0, 1) and abs(position - 0.5) > 0.05:
        return None
    source.warn(f"it has one time stamp and no bounds, and is read as {Period((span,))}, which its attributes state")
    return span


def _ask_for_period() -> str:
    return f"say {setting('period', 'year', 'month', 'day', 'hour')}"


def _units_with_year(axis: xr.DataArray, options: Options) -> str:
    """The axis's units. One that lies within the year 0 stands for any year, and is moved to the user's."""
    units = attribute(axis.attrs, "units") or ""
    if re.search(r" since 0+-", units) and axis.to_numpy().max() < 366:
        if not options.year:
            raise MissingOptionError(f"its time axis lies in the year 0: give {option('year')}", "year")
        return re.sub(r" since 0+-", f" since {options.year}-", units)
    return units


def _are_whole_years(numbers: np.ndarray) -> bool:
    return numbers.dtype.kind in "iuf" and bool((numbers < 2400).all()) and not (numbers % 1).any()


def _read_bounds(dataset: xr.Dataset, axis: xr.DataArray, units: str, cf_calendar: str, source: Source) -> list[Span]:
    """The start and end of each step. Empty if the axis has no bounds that can be used."""
    candidates = (attribute(axis.attrs, "climatology", "bounds"), f"{axis.name}_bnds", f"{axis.name}_bounds")
    name = next((name for name in candidates if name in dataset.variables), None)
    if name is None or dataset[name].size != 2 * axis.size:
        return []
    bounds = dataset[name].transpose(*axis.dims, ..., missing_dims="ignore")
    if has_time_units(bounds):
        units = attribute(bounds.attrs, "units") or units
    instants = decode(bounds.to_numpy().ravel(), units, cf_calendar)
    spans = list(zip(instants[::2], instants[1::2], strict=True))
    if any(start >= end for start, end in spans):
        source.warn("its time bounds are empty or run backwards, and are ignored")
        return []
    return spans


def _from_bounds(
    dataset: xr.Dataset, axis: xr.DataArray, spans: list[Span], calendar: str, source: Source
) -> list[Period]:
    if "climatology" in axis.attrs:
        nominal_year = 0
        if is_export(dataset):
            nominal_year = int(axis.attrs.get("nominal_year", 0))
        return [_climatology(start, end, calendar, nominal_year) for start, end in spans]
    if not is_export(dataset):
        spans = _mend_bounds(spans, source)
    return [Period((span,), calendar) for span in spans]


def _mend_bounds(spans: list[Span], source: Source) -> list[Span]:
    """Some bounds name the last day that they include, and some only the first and last stamp of a mean."""
    if all(_ends_on_last_day_of_month(start, end) for start, end in spans):
        source.warn("its time bounds end on the last day of a month, which is counted in full")
        return [(start, (end + _DAY).replace(hour=0, minute=0)) for start, end in spans]
    gaps = [(next_start - end) / (end - start) for (start, end), (next_start, _) in pairwise(spans)]
    has_small_gaps = bool(gaps) and all(0 < gap < 0.5 for gap in gaps)
    are_short_years = all(330 < (end - start).days < 360 for start, end in spans)
    if has_small_gaps or are_short_years:
        source.warn(f"its time bounds leave gaps, in which no flux is counted; for whole periods, {_ask_for_period()}")
    return spans


def _ends_on_last_day_of_month(start: datetime, end: datetime) -> bool:
    return start.day == 1 and (end + _DAY).day == 1 and end - start > 26 * _DAY


def _climatology(start: datetime, end: datetime, calendar: str, nominal_year: int) -> Period:
    """Its part of the year has the length that it has in `nominal_year`, or else in its first year."""
    end_year = start.year
    if (end.month, end.day, end.time()) <= (start.month, start.day, start.time()):
        end_year += 1  # it runs over New Year
    first_end = end.replace(year=end_year, day=1) + (end.day - 1) * _DAY  # that year may have no 29 February
    first = Period.between(start, first_end, calendar).in_year(nominal_year or start.year)
    return Period(first.spans, calendar, (start.year, (end - _SECOND).year))


def _infer_step(stamps: list[datetime], dataset: xr.Dataset, source: Source) -> Step | timedelta:
    """What each stamp stands for, where there are no bounds to say."""
    spacing = min((later - earlier for earlier, later in pairwise(sorted(stamps))), default=None)
    if spacing is None or spacing > 359 * _DAY:
        if step := _step_of_sparse_stamps(stamps, dataset, source):
            return step
    elif 27 * _DAY < spacing < 32 * _DAY:
        return "month"
    elif spacing == _DAY:
        return "day"
    elif spacing == timedelta(0):
        raise EmicatError("its time axis has the same stamp twice")
    elif _DAY % spacing == timedelta(0):
        return spacing
    raise MissingOptionError(
        f"its time stamps, from {stamps[0]:%Y-%m-%d}, do not show what each covers: {_ask_for_period()}", "period"
    )


def _step_of_sparse_stamps(stamps: list[datetime], dataset: xr.Dataset, source: Source) -> Step | None:
    """One stamp, or one a year, may stand for a year but also for one month or day of it."""
    if stated := undated.stated_step(dataset):
        return stated
    if not all(_is_start_middle_or_end_of_year(stamp) for stamp in stamps):
        return None
    if len(stamps) > 1:
        return "year"
    name = source.path.name
    hints_at_less = any(date.month for date in dates_in_name(name)) or _SHORT_STEP.search(name)
    says_year = _WHOLE_YEAR.search(name) and not _SHORT_STEP.search(name)
    if hints_at_less and not says_year:
        return None
    source.warn(
        f"it has one time stamp and no bounds, and is read as all of {stamps[0].year}; "
        f"as a month, with {setting('period', 'month')}, a flux would give a twelfth of the mass"
    )
    return "year"


def _is_start_middle_or_end_of_year(stamp: datetime) -> bool:
    day = stamp.month, stamp.day
    return day in ((1, 1), (12, 31)) or (6, 15) <= day <= (7, 3)


def _stamps_are_ends(stamps: list[datetime], step: Step | timedelta, axis: xr.DataArray, options: Options) -> bool:
    """Whether each stamp closes its period. Only the user can say so; a file that suggests it is refused until then."""
    if given := options.extra.get("stamps", "").lower():
        if given not in ("start", "end"):
            raise EmicatError(f"{setting('stamps')} takes start or end")
        return given == "end"
    first, last = min(stamps), max(stamps)
    remarks = joined_attributes(axis.attrs, "long_name", "comment", "notes", "description")
    if _run_one_step_late(first, last, step) or re.search(r"\bend(ing)? (of|time)", remarks, re.I):
        raise MissingOptionError(
            f"its time stamps, {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}, may mark the end of each period: "
            f"say {setting('stamps', 'start', 'end')}",
            "stamps",
        )
    return False


def _run_one_step_late(first: datetime, last: datetime, step: Step | timedelta) -> bool:
    """February to January may be January to December; likewise the 2nd to the 1st, and 01:00 to midnight."""
    if step == "year":
        return False
    if step == "month":
        return (first.month, first.day) == (2, 1) and (last.month, last.day) == (1, 1)
    if step == "day":
        return (first.day, first.hour) == (2, 0) and (last.day, last.hour) == (1, 0)
    if not isinstance(step, timedelta):
        step = _HOUR
    start = first - step
    return (start.hour, start.minute) == (0, 0) and (last.hour, last.minute) == (0, 0)


def _from_stamps(stamps: list[datetime], step: Step | timedelta, calendar: str) -> list[Period]:
    """The whole step that each stamp falls in."""
    if isinstance(step, timedelta):
        midnight = stamps[0].replace(hour=0, minute=0, second=0)
        starts = [stamp - (stamp - midnight) % step for stamp in stamps]
        return [Period.between(start, start + step, calendar) for start in starts]
    if step == "day" and calendar in ("360_day", "all_leap"):
        raise EmicatError(f"its days in the {calendar} calendar need time bounds")
    found = []
    for stamp in stamps:
        whole, _ = next(Period.between(stamp, stamp + _SECOND).split(step))
        found.append(Period(whole.spans, calendar))
    for earlier, later in pairwise(sorted(found, key=lambda period: period.start)):
        if earlier == later:
            raise EmicatError(f"two of its time stamps fall in {earlier}, so they cannot each stand for a {step}")
    return found


def _reconcile_year(found: list[Period], source: Source, options: Options) -> list[Period]:
    """Hold the axis against the years in the file's name, since a file may keep the axis of its template.

    The user's year moves an axis of a single year, unless the name backs the axis and not the user.
    """
    first = min(period.start for period in found).year
    last = (max(period.end for period in found) - _SECOND).year
    named = undated.years_in_name(source)
    name_agrees = any(first <= year <= last for year in named)
    if options.year:
        is_other_year = first == last and first != options.year
        if is_other_year and (options.year in named or not name_agrees):
            source.warn(f"its time axis says {first}, and is read as {options.year} because of {option('year')}")
            return [period.in_year(options.year) for period in found]
    elif named and not name_agrees:
        if first == last:
            raise EmicatError(
                f"its name says {named[0]}, but its time axis says {first}: give the right one with {option('year')}"
            )
        source.warn(f"its name says {named[0]}, but it is read by its time axis, which says {first} to {last}")
    return found
