"""Cutting fields by time, and moving them from one year to another."""

from __future__ import annotations

import re
from calendar import isleap
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any, TypeVar

from ...core.errors import EmicatError
from ...core.field import Field
from ...core.period import Period, Span, gaps

T = TypeVar("T", bound=Hashable)

_MONTHS = "january february march april may june july august september october november december"
_NAMED = {name[:n]: [month] for month, name in enumerate(_MONTHS.split(), 1) for n in range(3, 10)}
_NAMED |= {"djf": [1, 2, 12], "mam": [3, 4, 5], "jja": [6, 7, 8], "son": [9, 10, 11], "annual": list(range(1, 13))}


def months_of(value: Any) -> list[int]:
    """Month numbers from `3`, `March`, `MAM`, `Oct-Mar`, `annual`, or a list of those."""
    found: set[int] = set()
    for item in value if isinstance(value, list) else re.split(r"[\s,;]+", str(value).strip()):
        ends = [[int(end)] if end.isdecimal() else _NAMED.get(end, [0]) for end in str(item).lower().split("-")]
        if len(ends) > 2 or not all(1 <= end[0] <= 12 and (len(end) == 1 or len(ends) == 1) for end in ends):
            raise EmicatError(f"{item!r} is not a month: write 1 to 12, Mar, Oct-Mar, DJF, MAM, JJA, SON or annual")
        first, last = ends[0][0], ends[-1][0]
        found.update(ends[0], ((first + n - 1) % 12 + 1 for n in range((last - first) % 12 + 1)))
    if not found:
        raise EmicatError("it names no month")
    return sorted(found)


def in_time(scope: Mapping[str, Any], year: int | None, month: int) -> bool:
    """Whether a month meets the `year` and `month` of a step or a row. A climatology has no year."""
    years = scope.get("year", [year])
    return year in (years if isinstance(years, list) else [years]) and month in scope.get("month", [month])


def portion(field: Field, period: Period) -> Field:
    """The field over a part of its period, with that part's share by time."""
    if period == field.period:
        return field
    return replace(field.scaled(1 if field.kind == "factor" else field.period.share(period)), period=period)


def cut(field: Field, label: Callable[[int | None, int], T]) -> Iterator[tuple[T, Field]]:
    """The field in as few pieces as leave each with one `label(year, month)`."""
    spans: dict[T, list[Span]] = defaultdict(list)
    for whole, part in field.period.split("month"):
        spans[label(None if part.climatology else whole.start.year, whole.start.month)] += part.spans
    for name, own in spans.items():
        yield name, field if len(spans) == 1 else portion(field, replace(field.period, spans=tuple(own)))


def in_year(field: Field, year: int) -> Field:
    """The same amounts on the same dates of another year. 29 February falls on the 28th if it has to."""
    period = field.period
    if (period.start.month, period.start.day) == (2, 29) and period.seconds <= 86_400 and not isleap(year):
        day = timedelta(days=1)
        period = replace(period, spans=tuple((start - day, end - day) for start, end in period.spans))
    return replace(field, period=period.in_year(year))


def only_year(fields: Sequence[Field]) -> int | None:
    """The year that all the fields lie in, if there is one. For a climatology it is the nominal year."""
    years = {whole.start.year for field in fields for whole, _ in field.period.split("year")}
    return years.pop() if len(years) == 1 else None


def during(period: Period, others: Sequence[Field]) -> list[Field]:
    """The parts of `others` in `period`. An input that has just one year, as patterns do, serves for any."""
    if (year := only_year(others)) is not None:
        years = [whole.start.year for whole, _ in period.split("year")]
        others = [other if y == year else in_year(other, y) for y in years for other in others]
    parts = [portion(other, part) for other in others if (part := other.period.within(period)) and part.seconds]
    missing = gaps(period, [span for part in parts for span in part.period.spans])
    if missing and missing.seconds:
        raise EmicatError(f"it has no data for {missing}")
    return parts
