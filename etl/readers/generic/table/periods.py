"""The period of a table's row, from its dates."""

from __future__ import annotations

import re
from datetime import time, timedelta

from .....core.errors import EmicatError
from .....core.options import setting
from .....core.period import Period
from ....formats import labels
from ....formats.stamps import day_of_year, is_serial, parse_stamp
from ....sources.source import Options, Source
from .questions import Questions
from .value_columns import ValueColumn

Tags = dict[str, str]  # a row's labels, by role

_DAY = re.compile(r"\d{4}[-/]\d\d?[-/](\d\d?)([T ][0:Z]+)?")
_HOUR = timedelta(hours=1)


def spell_dates_as_iso(source: Source, all_tags: list[Tags], options: Options, questions: Questions) -> bool:
    """Rewrite the dates, and ask what they stand for if that is open. True if times of day were cut off."""
    dates = [(tags, role) for tags in all_tags for role in ("date", "start", "end") if role in tags]
    spelled = labels.iso_dates((tags[role] for tags, role in dates), options.extra.get("dates", ""))
    for tags, role in dates:
        tags[role] = spelled.get(tags[role], tags[role])
    roles = all_tags[0].keys()
    step = options.extra.get("step", "").lower()
    if "day" in roles and not roles & {"month", "date"} and any(_is_past_a_month(tags["day"]) for tags in all_tags):
        for tags in all_tags:
            tags["day_of_year"] = tags.pop("day")
    if "date" in roles and "start" not in roles and ("year" not in roles or step):
        has_times = _read_stamps(source, all_tags, step)
        if not step and (has_times or _may_stand_for_longer(all_tags)):
            steps = "hours or days" if has_times else "days, months or years"
            cause = f"its dates may stand for {steps} (the step is hour, day, month or year)"
            questions.ask(cause, setting("step", "STEP"))
        return has_times
    for tags, role in dates:
        stamp = parse_stamp(tags[role])
        if stamp and role != "date" and (is_serial(tags[role]) or tags[role].isdecimal()):
            tags[role] = stamp.local.isoformat(timespec="minutes").removesuffix("T00:00")
    return False


def _is_past_a_month(day: str) -> bool:
    return day.isdecimal() and len(day) < 4 and int(day) > 31


def _read_stamps(source: Source, all_tags: list[Tags], step: str) -> bool:
    """Each stamp becomes its day by the file's own clock, or its hour in UTC. True if any had a time of day."""
    has_times = False
    for tags in all_tags:
        stamp = parse_stamp(tags["date"])
        if not stamp:
            continue
        if is_serial(tags["date"]):
            source.warn("its dates are read as a spreadsheet's day numbers, in which 43831 is 1 January 2020")
        has_times = has_times or stamp.local.time() != time()
        tags["date"] = stamp.local.date().isoformat()
        if step == "hour":
            start = stamp.local.replace(minute=0) - stamp.offset
            tags.update(start=start.isoformat(), end=(start + _HOUR).isoformat())
        elif stamp.offset:
            source.warn("its days are those of local time, and are stored as the same days in UTC")
    return has_times


def _may_stand_for_longer(all_tags: list[Tags]) -> bool:
    """Dates that all fall on one day of the month, or in its middle or at its end, need not stand for days."""
    days = set()
    for tags in all_tags:
        match = _DAY.fullmatch(tags["date"])
        if not match:
            return False
        days.add(int(match[1]))
    dates = {tags["date"][:10] for tags in all_tags}
    share_a_month = len({date[:7] for date in dates}) < len(dates)
    return not share_a_month and (len(days) == 1 or days <= {14, 15, 16} or days <= {28, 29, 30, 31})


def period_of_row(column: ValueColumn, tags: Tags, options: Options) -> Period | None:
    """From a start and an end, a date, or a year, month and day. None if the year is not known.

    A year or month in the heading outranks dates.
    """
    if not column.year and not column.month:
        if "start" in tags and "end" in tags:
            return _period_between(tags)
        if "date" in tags and "step" in options.extra:
            date = labels.period_of(tags["date"], tags.get("calendar", ""))
            return labels.period_containing(date.start, options.extra["step"].lower())
        if "date" in tags and "year" not in tags:
            return labels.period_of(tags["date"], tags.get("calendar", ""))
    for role in ("year", "month", "day"):
        if tags.get(role) == "":
            raise EmicatError(f"its {role} is missing")
    year = column.year or tags.get("year") or options.year
    if not year:
        return None
    month = column.month or tags.get("month", "")
    if "day_of_year" in tags and not (month and "day" in tags):
        day = day_of_year(labels.calendar_period(str(year)).start.year, tags["day_of_year"])
        return labels.period_containing(day, options.extra.get("step", "day").lower())
    if "day" in tags and not month:
        raise EmicatError(
            f"it has a day but no month: give {setting('day_of_year', 'day')} if it is the day of the year, "
            f"or {setting('month', 'COLUMN')}"
        )
    return labels.calendar_period(str(year), str(month), tags.get("day", ""))


def _period_between(tags: Tags) -> Period:
    """The end is left out, unless the period runs from the first of a month to the last of one."""
    start, end = tags["start"].replace("/", "-"), tags["end"].replace("/", "-")
    calendar = tags.get("calendar", "")
    if _DAY.fullmatch(start) or ":" in start:
        period = labels.period_of(f"{start}/{end}", calendar)
        if period.start.day == 1 and ":" not in end:
            day_after = period.end + timedelta(days=1)
            if day_after.day == 1:
                period = Period.between(period.start, day_after, period.calendar)
    else:  # years or months, the last one included
        period = labels.period_of(f"{start}..{end}", calendar)
    if tags.get("year") and period.share(labels.calendar_period(tags["year"])) < 1:
        raise EmicatError(
            f"its year is {tags['year']}, but its start and end say {period}: give {setting('ignore', 'start,end')}"
        )
    return period
