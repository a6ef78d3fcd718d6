"""The period that a netCDF file's attributes state, for a file with no time axis or with one stamp."""

from __future__ import annotations

import re
from datetime import datetime, timedelta
from itertools import pairwise
from typing import TYPE_CHECKING

from ....core.period import Span, Step
from ...sources.source import Source
from ..dates import dates_in_name
from .dataset import attribute

if TYPE_CHECKING:
    import xarray as xr

_START_AND_END = (
    ("time_coverage_start", "time_coverage_end"),
    ("start_date", "end_date"),
    ("start_time", "end_time"),
    ("startdate", "enddate"),
    ("rangebeginningdate", "rangeendingdate"),
)
_DATE = re.compile(
    r"(?P<year>1[6-9]\d\d|2[0-3]\d\d)(?:[-/]?(?P<month>\d\d)(?:[-/]?(?P<day>\d\d)"
    r"(?:[ T_]?(?P<hour>\d\d):?(?P<minute>\d\d)(?::?\d\d(?:\.\d+)?)?)?)?)?(?: ?(?:Z|UTC|\+00:?00))?"
)
_DAY = timedelta(days=1)


def stated_span(dataset: xr.Dataset) -> Span | None:
    """From attributes such as `start_date` and `end_date`, or a `time_period` of dates, if that is a year at most."""
    texts = [(attribute(dataset.attrs, start), attribute(dataset.attrs, end)) for start, end in _START_AND_END]
    period = attribute(dataset.attrs, "time_period", "time_coverage", "temporal_coverage", "period") or ""
    ends = re.split(r"\s+(?:to|-)\s+|\.\.|/(?=\d{4})", period)
    for start, end in [*texts, (ends[0], ends[-1])]:
        first, last = _DATE.fullmatch(start or ""), _DATE.fullmatch(end or "")
        is_one_stamp = start == end and start != period and first and first["day"]
        if not first or not last or is_one_stamp:
            continue
        try:
            span = _moment(first), _end(_moment(first), last)
        except ValueError:  # such as 30 February
            continue
        if timedelta(0) < span[1] - span[0] <= 366 * _DAY:
            return span
    return None


def _moment(date: re.Match[str]) -> datetime:
    time_of_day = timedelta(hours=int(date["hour"] or 0), minutes=int(date["minute"] or 0))
    return datetime(int(date["year"]), int(date["month"] or 1), int(date["day"] or 1)) + time_of_day


def _end(start: datetime, date: re.Match[str]) -> datetime:
    """A last year, month or day counts in full, but 1 March to 1 April is March."""
    end = _moment(date)
    if not date["month"]:
        return end.replace(year=end.year + 1)
    if not date["day"]:
        return (end + 31 * _DAY).replace(day=1)
    if end.minute == 59:
        return end + timedelta(minutes=1)
    if (end.hour, end.minute) == (23, 0):  # the stamp of its last hour
        return end + timedelta(hours=1)
    if end.hour or end.minute or (start.day == 1 and end.day == 1 and end > start):
        return end
    if date["hour"] and (end + _DAY).day != 1:
        return end
    return end + _DAY


def spans_a_year(span: Span) -> bool:
    """Whether it runs from January into December. Such dates may be the stamps of the first and the last month."""
    return span[0].month == 1 and span[1] >= datetime(span[0].year, 12, 1) and span[1] - span[0] > 300 * _DAY


def step_of_model_output(dataset: xr.Dataset, axis: xr.DataArray, source: Source) -> Step | None:
    """What the one stamp of a model's file covers: by GEOS's `time_increment`, or by the next file that HEMCO wrote."""
    is_named_for_a_day = any(date.day for date in dates_in_name(source.path.name))
    if attribute(axis.attrs, "time_increment") == "240000" and is_named_for_a_day:  # HHMMSS
        return "day"
    named = re.fullmatch(r"(.*\.)\d{12}(\.nc4?)", source.path.name)
    if not named or "HEMCO" not in (attribute(dataset.attrs, "title") or ""):
        return None
    pattern = re.compile(rf"{re.escape(named[1])}(\d{{12}}){re.escape(named[2])}")
    dates = [_DATE.fullmatch(match[1]) for other in source.batch if (match := pattern.fullmatch(other.path.name))]
    try:
        stamps = sorted({_moment(date) for date in dates if date})
    except ValueError:
        return None
    spacing = min((later - earlier for earlier, later in pairwise(stamps)), default=timedelta(0))
    steps: dict[timedelta, Step] = {timedelta(hours=1): "hour", _DAY: "day"}
    if all(stamp.day == 1 for stamp in stamps):
        steps |= {days * _DAY: "month" for days in (28, 29, 30, 31)}
    if step := steps.get(spacing):
        source.warn(f"it is read as the {step} from its stamp, since the files beside it are one {step} apart")
    return step
