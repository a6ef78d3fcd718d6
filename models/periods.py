"""Spans of time as PostgreSQL multiranges."""

from datetime import datetime

from psycopg.types.multirange import TimestampMultirange
from psycopg.types.range import Range

from ..core.period import Period
from .connection import Row


def to_multirange(period: Period | None) -> TimestampMultirange | None:
    """An end at the limit of time is stored as open."""
    if period is None:
        return None
    ranges = []
    for start, end in period.spans:
        lower = None if start == datetime.min else start
        upper = None if end == datetime.max else end
        ranges.append(Range(lower, upper))
    return TimestampMultirange(ranges)


def period_of(row: Row) -> Period:
    """From a row with `period`, and perhaps `calendar` and `climatology`."""
    spans = tuple((span.lower, span.upper) for span in row["period"])
    calendar = row.get("calendar", "standard")
    if not row.get("climatology"):
        return Period(spans, calendar, None)
    first_year, last_year = row["climatology"]
    return Period(spans, calendar, (first_year, last_year))
