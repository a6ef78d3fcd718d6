"""Periods of time, in the calendars that inventories use.

Instants are plain UTC datetimes, whatever the calendar, so that March is March in all of them. The calendar
decides only how long a stretch lasts. A 365-day calendar has no 29 February: that day lasts no time. In the
360-day and 366-day calendars, a month's days are spread evenly over the civil month of the same name.
"""

from __future__ import annotations

from calendar import monthrange
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import accumulate, pairwise
from typing import Any, Literal

from .errors import EmicatError

Span = tuple[datetime, datetime]
Step = Literal["year", "month", "day", "hour"]
DAY = 86_400.0

_MONTH_DAYS = {
    "noleap": (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31),
    "all_leap": (31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31),
    "360_day": (30,) * 12,
}
_DAYS_BEFORE = {name: (0, *accumulate(days)) for name, days in _MONTH_DAYS.items()}
_SPELLINGS = {
    "gregorian": "standard",
    "proleptic_gregorian": "standard",
    "365_day": "noleap",
    "no_leap": "noleap",
    "366_day": "all_leap",
}


def calendar_name(text: str) -> str:
    """`standard`, `noleap`, `all_leap` or `360_day`, from any CF spelling."""
    name = text.strip().lower()
    name = _SPELLINGS.get(name, name)
    if name != "standard" and name not in _MONTH_DAYS:
        raise EmicatError(f"the calendar {text!r} is not one of standard, noleap, all_leap and 360_day")
    return name


def instant(date: Any, calendar: str) -> datetime:
    """The datetime that stands for `date`, a cftime date in `calendar`."""
    offset = timedelta(days=date.day - 1, hours=date.hour, minutes=date.minute, seconds=date.second)
    if calendar in ("360_day", "all_leap"):
        offset *= monthrange(date.year, date.month)[1] / _MONTH_DAYS[calendar][date.month - 1]
    return _first(date.year, date.month) + offset


def elapsed(when: datetime, calendar: str) -> float:
    """Seconds in `calendar` from the start of year 1. The SQL function `emicat.elapsed` is its twin."""
    if calendar == "standard":
        return (when - datetime.min).total_seconds()
    days = _MONTH_DAYS[calendar][when.month - 1]
    into = (when - datetime(when.year, when.month, 1)).total_seconds()
    if calendar == "noleap":
        into = min(into, days * DAY)
    else:
        into = into * days / monthrange(when.year, when.month)[1]
    before = _DAYS_BEFORE[calendar]
    return ((when.year - 1) * before[12] + before[when.month - 1]) * DAY + into


@dataclass(frozen=True)
class Period:
    """One or more half-open spans of time.

    A climatology stands for the years `climatology` (first and last) and belongs to none of them. Its spans
    lie in a nominal year, and say only which part of the year it covers.
    """

    spans: tuple[Span, ...]
    calendar: str = "standard"
    climatology: tuple[int, int] | None = None

    def __post_init__(self) -> None:
        if not self.spans or any(end <= start for start, end in self.spans):
            raise EmicatError("a period must end after it starts")
        object.__setattr__(self, "spans", merge(self.spans))

    @classmethod
    def between(cls, start: datetime, end: datetime, calendar: str = "standard") -> Period:
        return cls(((start, end),), calendar)

    @classmethod
    def year(cls, year: int, calendar: str = "standard") -> Period:
        return cls.between(_first(year, 1), _first(year + 1, 1), calendar)

    @classmethod
    def month(cls, year: int, month: int, calendar: str = "standard") -> Period:
        return cls.months(year, [month], calendar)

    @classmethod
    def months(cls, year: int, months: list[int], calendar: str = "standard") -> Period:
        """Any months of one year, such as January to March with October to December."""
        starts = [_first(year, month) for month in months]
        return cls(tuple((start, _next(start, "month")) for start in starts), calendar)

    @classmethod
    def day(cls, year: int, month: int, day: int) -> Period:
        start = datetime(year, month, day)
        return cls.between(start, _next(start, "day"))

    @property
    def start(self) -> datetime:
        return self.spans[0][0]

    @property
    def end(self) -> datetime:
        return self.spans[-1][1]

    @property
    def seconds(self) -> float:
        return sum(elapsed(end, self.calendar) - elapsed(start, self.calendar) for start, end in self.spans)

    def within(self, other: Period) -> Period | None:
        """The part that lies in `other`, in this period's calendar."""
        cuts = [(max(a, c), min(b, d)) for a, b in self.spans for c, d in other.spans]
        spans = tuple((start, end) for start, end in cuts if start < end)
        return replace(self, spans=spans) if spans else None

    def share(self, other: Period) -> float:
        """The share of this period's time that lies in `other`."""
        part = self.within(other)
        return part.seconds / self.seconds if part else 0.0

    def split(self, step: Step) -> Iterator[tuple[Period, Period]]:
        """Each whole year, month, day or hour that this period touches, with the period's part of it."""
        start = _floor(self.start, step)
        while start < self.end:
            whole = replace(self, spans=((start, _next(start, step)),))
            part = self.within(whole)
            if part and part.seconds > 0:
                yield whole, part
            start = whole.end

    def count(self, step: Step) -> float:
        """The length in years or months, each of its own true length."""
        return sum(part.seconds / whole.seconds for whole, part in self.split(step))

    def in_year(self, year: int) -> Period:
        """The same dates, starting in `year`. Raises for a lone 29 February that has no such day there."""
        shift = year - self.start.year
        spans = [(_shift(start, shift), _shift(end, shift)) for start, end in self.spans]
        return Period(tuple(spans), self.calendar)

    def brief(self) -> str:
        """The period in a few words, however many spans it has."""
        if len(self.spans) > 3:
            return f"{replace(self, spans=((self.start, self.end),))} with gaps"
        if self.climatology and str(self).startswith("yyyy ("):  # a whole year, whose number is only nominal
            return f"mean of {self.climatology[0]}-{self.climatology[1]}"
        return str(self)

    def __str__(self) -> str:
        text = " + ".join(_describe(span) for span in self.spans)
        if not self.climatology:
            return text
        first, last = self.climatology
        undated = text.replace(f"{self.start.year:04d}", "yyyy")
        return f"{undated} (mean of {first}-{last})"


def merge(spans: tuple[Span, ...] | list[Span]) -> tuple[Span, ...]:
    """The same time, as sorted spans that neither touch nor overlap."""
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((start, end))
    return tuple(merged)


def gaps(asked: Period, spans: list[Span]) -> Period | None:
    """The part of `asked` that `spans` leave uncovered."""
    fenced = [(datetime.min, datetime.min), *merge(spans), (datetime.max, datetime.max)]
    holes = tuple((a[1], b[0]) for a, b in pairwise(fenced) if a[1] < b[0])
    return asked.within(Period(holes)) if holes else None


def parse_date(text: str) -> Span:
    """The whole year, month or day that `2000`, `2000-02` or `2000-02-29` names; or an ISO instant."""
    try:
        numbers = text.strip().replace("/", "-").split("-")
        if not all(number.isdigit() for number in numbers):
            moment = datetime.fromisoformat(text.strip())
            utc = moment.replace(tzinfo=None) - (moment.utcoffset() or timedelta())
            return utc, utc
        if len(numbers[0]) != 4 or len(numbers) > 3:
            raise ValueError(text)
        year, month, day = [*map(int, numbers), 1, 1][:3]
        start = datetime(year, month, day)
        step: Step = ("year", "month", "day")[len(numbers) - 1]
        return start, _next(start, step)
    except (ValueError, OverflowError):
        raise EmicatError(f"{text!r} is not a date: write YYYY, YYYY-MM or YYYY-MM-DD") from None


def _first(year: int, month: int) -> datetime:
    if not (1 <= year <= 9999 and 1 <= month <= 12):
        raise EmicatError(f"there is no month {month} of year {year}: years run from 1 to 9998")
    return datetime(year, month, 1)


def _floor(when: datetime, step: Step) -> datetime:
    if step == "year":
        return datetime(when.year, 1, 1)
    if step == "month":
        return datetime(when.year, when.month, 1)
    if step == "day":
        return datetime(when.year, when.month, when.day)
    return datetime(when.year, when.month, when.day, when.hour)


def _next(start: datetime, step: Step) -> datetime:
    if step == "year":
        return _first(start.year + 1, 1)
    if step == "month":
        return _first(start.year + start.month // 12, start.month % 12 + 1)
    return start + timedelta(hours=24 if step == "day" else 1)


def _shift(when: datetime, years: int) -> datetime:
    first = _first(when.year + years, when.month)
    return min(first + (when - _floor(when, "month")), _next(first, "month"))


def _describe(span: Span) -> str:
    start, end = span
    steps: tuple[tuple[Step, int], ...] = (("year", 4), ("month", 7), ("day", 10))
    for step, width in steps:
        if start == _floor(start, step) and end == _floor(end, step):
            first, last = start.isoformat()[:width], (end - timedelta(seconds=1)).isoformat()[:width]
            return first if first == last else f"{first}..{last}"
    return f"{start.isoformat(timespec='minutes')}..{end.isoformat(timespec='minutes')}"
