"""The rows of a table, sorted into species, sectors and periods."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from .....core.errors import EmicatError, naming
from .....core.field import ALL_SECTORS
from .....core.options import option, setting
from .....core.period import Period
from .....core.species import species_name
from ....formats import labels
from ....formats.netcdf.species_and_sectors import is_total
from ....formats.tables import Row
from ....sources.source import Options, Source
from .layout import Layout
from .rows import Rows
from .value_columns import ValueColumn

_DAY = re.compile(r"\d{4}[-/]\d\d?[-/](\d\d?)([T ][0:Z]+)?")
_FORMULA_GUARD = re.compile(r"^'(?=[=+\-@])")  # keeps a spreadsheet from running the text as a formula


@dataclass(frozen=True, eq=False)
class RowGroup:
    """The values of one column in the rows that have the same labels."""

    species: str
    sector: str
    period: Period
    units: str | None
    tags: dict[str, str]  # the rows' labels, by role
    rows: np.ndarray  # indexes into the arrays of `Rows`
    values: np.ndarray


def group_rows(layout: Layout, rows: Rows, options: Options) -> list[RowGroup]:
    """A group for each set of labels and each value column, if the options select it."""
    all_tags = [_tags(row, layout) for row in rows.first_rows]
    _spell_dates_as_iso(all_tags)
    _check_time_step(all_tags, options)
    order = np.argsort(rows.label_sets, kind="stable")
    members = np.split(order, np.cumsum(np.bincount(rows.label_sets))[:-1])
    groups = []
    for first_row, tags, indexes in zip(rows.first_rows, all_tags, members, strict=True):
        for column, column_values in zip(layout.values, rows.values, strict=True):
            values = column_values[indexes]
            if np.isnan(values).all():
                continue
            with naming(f"line {first_row.line}"):
                period = _period(column, tags, options)
            species = column.species or tags.get("species") or options.species
            if not species:
                raise EmicatError(f"it does not say what species line {first_row.line} holds: give {option('species')}")
            species = species_name(species)
            if not _is_selected(species, period, options):
                continue
            units = tags.get("units") or column.units
            group_tags = tags
            if column.basis:
                group_tags = tags | {"basis": column.basis}
            groups.append(RowGroup(species, _sector(column, tags), period, units, group_tags, indexes, values))
    if not groups:
        raise EmicatError(f"none of its rows has a value, or none for this {option('year')} and {option('species')}")
    return groups


def without_totals(source: Source, groups: list[RowGroup]) -> list[RowGroup]:
    """Leave out a total over all sectors where the table also has the sectors."""
    with_sectors = {(group.species.casefold(), group.period) for group in groups if group.sector != ALL_SECTORS}
    kept = []
    for group in groups:
        if group.sector == ALL_SECTORS and (group.species.casefold(), group.period) in with_sectors:
            source.warn("its totals over all sectors are left out, as the sectors are there beside them")
        else:
            kept.append(group)
    return kept


def _tags(row: Row, layout: Layout) -> dict[str, str]:
    return {role: _FORMULA_GUARD.sub("", row[heading]) for role, heading in layout.labels.items()}


def _is_selected(species: str, period: Period, options: Options) -> bool:
    """Of a table with several years or species, the options choose one."""
    if options.year and not period.within(Period.year(options.year)):
        return False
    return not options.species or species_name(options.species).casefold() == species.casefold()


def _sector(column: ValueColumn, tags: dict[str, str]) -> str:
    if not column.sector and "sector" not in tags:
        return ALL_SECTORS
    sector = column.sector or tags["sector"] or "unspecified"
    if is_total(sector):
        return ALL_SECTORS
    return sector


def _spell_dates_as_iso(all_tags: list[dict[str, str]]) -> None:
    dates = [(tags, role) for tags in all_tags for role in ("date", "start", "end") if role in tags]
    spelled = labels.iso_dates(tags[role] for tags, role in dates)
    for tags, role in dates:
        tags[role] = spelled.get(tags[role], tags[role])


def _check_time_step(all_tags: list[dict[str, str]], options: Options) -> None:
    """Dates that all fall on one day of the month, or in its middle or at its end, need not stand for days."""
    roles = all_tags[0].keys()
    if "date" not in roles or "start" in roles or "year" in roles or "step" in options.extra:
        return
    days = set()
    for tags in all_tags:
        match = _DAY.fullmatch(tags["date"])
        if not match:
            return
        days.add(int(match[1]))
    if len(days) == 1 or days <= {14, 15, 16} or days <= {28, 29, 30, 31}:
        raise EmicatError(
            f"its dates may stand for days, months or years: give {setting('step', 'day', 'month', 'year')}"
        )


def _period(column: ValueColumn, tags: dict[str, str], options: Options) -> Period:
    """From a start and an end, a date, or a year, month and day. A year or month in the heading outranks dates."""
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
        raise EmicatError(f"it does not say its year: give {option('year')}")
    month = column.month or tags.get("month", "")
    return labels.calendar_period(str(year), str(month), tags.get("day", ""))


def _period_between(tags: dict[str, str]) -> Period:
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
