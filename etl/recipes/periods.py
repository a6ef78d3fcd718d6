"""Cutting fields by time, and moving them from one year to another."""

from __future__ import annotations

import re
from calendar import isleap
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any, TypeVar

from ...core import leap_days
from ...core.errors import EmicatError, warn
from ...core.field import Field
from ...core.period import DAY, Period, Span, gaps
from ...core.summation import grouped
from .operation import as_list

T = TypeVar("T", bound=Hashable)

_MONTHS = "january february march april may june july august september october november december"
# A month's name may be shortened to three letters or more.
_MONTH_NUMBERS = {name[:length]: number for number, name in enumerate(_MONTHS.split(), 1) for length in range(3, 10)}
_SEASONS = {"djf": [1, 2, 12], "mam": [3, 4, 5], "jja": [6, 7, 8], "son": [9, 10, 11], "annual": list(range(1, 13))}


def months_of(value: Any) -> list[int]:
    """Month numbers from `3`, `March`, `MAM`, `Oct-Mar`, `annual`, or a list of those."""
    if not isinstance(value, list):
        value = re.split(r"[\s,;]+", str(value).strip())
    if not value:
        raise EmicatError("it names no month")
    return sorted({month for item in value for month in _months_in(item)})


def _months_in(item: Any) -> list[int]:
    """A season, one month, or a range of months, which may run over the new year."""
    text = str(item).lower()
    if text in _SEASONS:
        return _SEASONS[text]
    ends = [_month_number(end) for end in text.split("-")]
    if len(ends) > 2 or not all(1 <= end <= 12 for end in ends):
        raise EmicatError(f"{item!r} is not a month: write 1 to 12, Mar, Oct-Mar, DJF, MAM, JJA, SON or annual")
    first, last = ends[0], ends[-1]
    if first <= last:
        return list(range(first, last + 1))
    return [*range(first, 13), *range(1, last + 1)]


def _month_number(text: str) -> int:
    """0 if the text is neither a number nor a month's name."""
    if text.isdecimal():
        return int(text)
    return _MONTH_NUMBERS.get(text, 0)


def in_time(scope: Mapping[str, Any], year: int | None, month: int) -> bool:
    """Whether a month meets the `year` and `month` of a step or a row. A climatology has no year."""
    if "year" in scope and year not in as_list(scope["year"]):
        return False
    return "month" not in scope or month in scope["month"]


def portion(field: Field, period: Period) -> Field:
    """The field over a part of its period, with that part's share by time."""
    if period == field.period:
        return field
    if field.kind == "factor":
        return replace(field.scaled(1), period=period)
    return replace(field.scaled(field.period.share(period)), period=period)


def cut(field: Field, label: Callable[[int | None, int], T]) -> Iterator[tuple[T, Field]]:
    """The field in as few pieces as leave each with one `label(year, month)`."""
    spans: dict[T, list[Span]] = defaultdict(list)
    for month, part in field.period.split("month"):
        year = None if part.climatology else month.start.year
        spans[label(year, month.start.month)] += part.spans
    for name, piece_spans in spans.items():
        if len(spans) == 1:
            yield name, field
        else:
            yield name, portion(field, replace(field.period, spans=tuple(piece_spans)))


def by_year(field: Field) -> Iterator[tuple[int | None, Field]]:
    """The field's piece in each year. A climatology is one piece, of the year None."""
    return cut(field, lambda year, _month: year)


def in_year(field: Field, year: int) -> Field:
    """The same amounts on the same dates of another year. 29 February falls on the 28th if it has to."""
    period = field.period
    is_leap_day = (period.start.month, period.start.day) == (2, 29) and period.seconds <= DAY
    if is_leap_day and not isleap(year):
        day = timedelta(days=1)
        period = replace(period, spans=tuple((start - day, end - day) for start, end in period.spans))
    return replace(field, period=period.in_year(year))


def moved_to(fields: Sequence[Field], year: int, edition: int) -> list[Field]:
    """The same amounts in another year. A whole February of days or hours shares its mass with the 29th, or takes it.

    The fields are of one year. What comes back may overlap in time, and has to be merged.
    """
    days = [field for field in fields if _may_share_leap_day(field) and edition >= 2]
    februaries = set()
    for same in grouped(days, lambda field: (field.series, field.grid)).values():
        start = same[0].period.start
        if not uncovered(Period.month(start.year, 2), same):
            februaries.update(same)
        elif isleap(year) and not isleap(start.year) and any(field.period.end.month == 3 for field in same):
            warn(f"only a part of February has {same[0].species}, so the 28th lasts through the 29th in {year}")
    moved = [in_year(field, year) for field in fields if field not in februaries]
    return moved + list(leap_days.moved([field for field in fields if field in februaries], year, real_calendar=False))


def _may_share_leap_day(field: Field) -> bool:
    is_real = field.period.calendar == "standard"
    return field.kind != "factor" and is_real and leap_days.is_in_a_february_day(field.period)


def years_of(fields: Sequence[Field]) -> set[int]:
    """The years that the fields touch. For a climatology it is the nominal year."""
    return {year.start.year for field in fields for year, _ in field.period.split("year")}


def only_year(fields: Sequence[Field]) -> int | None:
    """The year that all the fields lie in, if there is one."""
    years = years_of(fields)
    if len(years) == 1:
        return years.pop()
    return None


def during(period: Period, others: Sequence[Field]) -> list[Field]:
    """The parts of `others` in `period`. An input that has just one year, as patterns do, serves for any."""
    parts = []
    for other in _repeated_over(period, others):
        common = other.period.within(period)
        if common and common.seconds:
            parts.append(portion(other, common))
    missing = uncovered(period, parts)
    if missing:
        raise EmicatError(f"it has no data for {missing}")
    return parts


def uncovered(period: Period, fields: Sequence[Field]) -> Period | None:
    """The part of `period` that none of the fields covers."""
    missing = gaps(period, [span for field in fields for span in field.period.spans])
    if missing and missing.seconds:
        return missing
    return None


def _repeated_over(period: Period, fields: Sequence[Field]) -> Sequence[Field]:
    """Fields of one year, repeated in each year of `period`. Fields of several years stay as they are."""
    own_year = only_year(fields)
    if own_year is None:
        return fields
    repeated: list[Field] = []
    for year, _ in period.split("year"):
        if year.start.year == own_year:
            repeated += fields
        else:
            repeated += [in_year(field, year.start.year) for field in fields]
    return repeated
