"""Moving fields to another year, where daily and hourly ones may gain or lose 29 February."""

from __future__ import annotations

from calendar import isleap, monthrange
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from .errors import EmicatError
from .field import Field
from .period import DAY, Period, gaps
from .summation import grouped


def is_in_a_february_day(period: Period) -> bool:
    if period.start.month != 2 or period.calendar not in ("standard", "noleap"):
        return False
    midnight = datetime(period.start.year, 2, period.start.day)
    return Period.between(midnight, period.end, period.calendar).seconds <= DAY


def moved(fields: Sequence[Field], year: int, real_calendar: bool) -> Iterator[Field]:
    """The fields of one year, with the same dates in `year`.

    A whole February of days or hours keeps its mass: the 29th becomes its mean day, or is spread over the others.
    Of a part of February, the 28th is repeated, or the 29th left out. With `real_calendar`, that holds for a
    365-day calendar too.
    """
    days = []
    for field in fields:
        period = field.period
        has_29th = period.calendar == "standard" and isleap(period.start.year)
        needs_29th = isleap(year) and (period.calendar == "standard" or real_calendar)
        if has_29th != needs_29th and is_in_a_february_day(period):
            days.append(field)
            continue
        try:
            yield replace(field, period=_in_year(period, year))
        except EmicatError:  # 29 February, in a year without one
            continue
    for same in grouped(days, lambda field: (field.series, field.grid)).values():
        yield from _february(same, year)


def _in_year(period: Period, year: int) -> Period:
    """The calendars of 360 and 366 days spread their February evenly over the real one."""
    if period.calendar in ("standard", "noleap"):
        return period.in_year(year)
    years = year - period.start.year

    def shifted(moment: datetime) -> datetime:
        into = moment - datetime(moment.year, moment.month, 1)
        stretch = monthrange(moment.year + years, moment.month)[1] / monthrange(moment.year, moment.month)[1]
        return datetime(moment.year + years, moment.month, 1) + into * stretch

    return Period(tuple((shifted(start), shifted(end)) for start, end in period.spans), period.calendar)


def _february(fields: Sequence[Field], year: int) -> Iterator[Field]:
    first = fields[0].period
    missing = gaps(Period.month(first.start.year, 2, first.calendar), [s for f in fields for s in f.period.spans])
    is_whole = not (missing and missing.seconds)
    for field in fields:
        day = field.period.start.day
        if is_whole and isleap(year):
            yield _on_day(field.scaled(28 / 29), year, day)
            yield _on_day(field.scaled(1 / 29), year, 29)
        elif is_whole and day == 29:
            yield from (_on_day(field.scaled(1 / 28), year, other) for other in range(1, 29))
        elif day < 29:
            yield _on_day(field, year, day)
            if day == 28 and isleap(year):
                yield _on_day(field, year, 29)


def _on_day(field: Field, year: int, day: int) -> Field:
    """The field at the same hours of another day of February."""
    start = field.period.start
    midnight = datetime(start.year, 2, start.day)
    shift = datetime(year, 2, day) - midnight
    spans = [(begin + shift, min(end, midnight + timedelta(days=1)) + shift) for begin, end in field.period.spans]
    return replace(field, period=Period(tuple(spans)))
