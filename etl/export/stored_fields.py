"""The stored fields that an export starts from: those of the dates asked for, or those of a base year, redated."""

from __future__ import annotations

from calendar import isleap
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from ...core.errors import EmicatError, warn
from ...core.field import Field
from ...core.leap_days import is_in_a_february_day, moved
from ...core.options import option
from ...core.period import Period, gaps
from ...core.summation import grouped
from ...models.database import Database, Row
from ...models.periods import to_multirange
from ..store.fields import load_fields
from ..store.region_lookup import find_regions, warn_of_edges
from ..store.selection import Selection, field_ids, select_fields
from ..writers import writers
from .config import Config
from .cut_years import with_cut_years_shaped

_FIELDS = """
    SELECT * FROM emicat.field
    WHERE id = ANY (%(ids)s) AND (%(during)s::tsmultirange IS NULL OR climatology IS NULL AND period && %(during)s)
    ORDER BY id
"""
_MOST_NAMED = 4  # series in a warning


def stored_fields(database: Database, version: Row, selection: Selection, config: Config) -> list[Field]:
    """The config's `base_year` is a year of the inventory, or "mean", that stands in for the dates of the selection."""
    base_year = config.base_year
    if base_year is None:
        return _of_own_dates(database, version, selection, config)
    during, base = selection.during, str(base_year).lower()
    if base != "mean" and not base.isdecimal():
        raise EmicatError(f"{option('base_year')} takes a year of the inventory, or mean, not {base_year!r}")
    if during is None or during.start == datetime.min or during.end == datetime.max:
        raise EmicatError(
            f"{option('base_year')} needs the dates to write: "
            f"give {option('year')}, or both {option('start')} and {option('end')}"
        )
    if base == "mean":
        fields = _multi_year_means(database, version, selection)
    else:
        fields = _of_year(database, version, selection, int(base))
    fields = _redated(_shaped(fields, config), during, _needs_real_calendar(fields, config))
    if not fields:
        raise EmicatError(f"{version['ref']} has no data for that time of year in {option('base_year', base_year)}")
    if missing := gaps(during, [span for field in fields for span in field.period.spans]):
        warn(f"{option('base_year', base_year)} has nothing for {missing}")
    return fields


def _of_own_dates(database: Database, version: Row, selection: Selection, config: Config) -> list[Field]:
    during = selection.during
    fields = _overlapping(database, version, selection)
    februaries = [field for field in fields if _lacks_leap_day(field)]
    fills_leap_day = bool(februaries) and _needs_real_calendar(fields, config)
    may_be_cut = _has_profiles(config) and any(field.period.count("year") < 1 for field in fields)
    if during and (fills_leap_day or may_be_cut):
        # What a date gets depends on the rest of its year.
        first, last = min(field.period.start for field in fields), max(field.period.end for field in fields)
        years = Period.between(Period.year(first.year).start, Period.year((last - timedelta(seconds=1)).year).end)
        ids = field_ids(database, version, _without_dates(selection))
        fields = load_fields(database, database.rows(_FIELDS, {"ids": ids, "during": to_multirange(years)}))
    fields = _shaped(fields, config)
    if fills_leap_day:
        by_year = grouped(filter(_lacks_leap_day, fields), lambda field: field.period.start.year)
        fields = [field for field in fields if not _lacks_leap_day(field)]
        for year, days in by_year.items():
            fields += _moved(days, year, during, real_calendar=True)
    return [field for field in fields if not during or field.period.within(during)]


def _has_profiles(config: Config) -> bool:
    return bool(config.profile or config.profile_tables)


def _shaped(fields: list[Field], config: Config) -> list[Field]:
    return with_cut_years_shaped(fields, config) if _has_profiles(config) else fields


def _lacks_leap_day(field: Field) -> bool:
    """Whether the field is a day or an hour of a February that has a 29th, but not in the field's calendar."""
    period = field.period
    is_dated = not period.climatology
    return is_dated and period.calendar == "noleap" and isleap(period.start.year) and is_in_a_february_day(period)


def _needs_real_calendar(fields: Sequence[Field], config: Config) -> bool:
    writer = writers()[(config.format or "cf").lower()]
    return config.step in ("day", "hour") or writer.layout(fields, config.writer_settings).for_model


def _without_dates(selection: Selection) -> Selection:
    return replace(selection, year=None, start=None, end=None)


def _overlapping(database: Database, version: Row, selection: Selection) -> list[Field]:
    """The whole fields that overlap the selection's dates in the real calendar, where any February may have a 29th."""
    ids = field_ids(database, version, _without_dates(selection))
    parameters = {"ids": ids, "during": to_multirange(selection.during)}
    fields = load_fields(database, database.rows(_FIELDS, parameters))
    if not fields:
        field_ids(database, version, selection)  # its error says what the version has instead
    if selection.during:
        database.rows("SELECT emicat.warn_of_gaps(%(ids)s, %(during)s)", parameters)
    warn_of_edges(database, ids, find_regions(database, selection))
    return fields


def _multi_year_means(database: Database, version: Row, selection: Selection) -> list[Field]:
    fields = select_fields(database, version, _without_dates(selection))
    means = [field for field in fields if field.period.climatology]
    if not means:
        raise EmicatError(f"{version['ref']} has no multi-year mean: give {option('base_year')} one of its years")
    with_mean = {(field.species, field.sector) for field in means}
    if left_out := sorted({(field.species, field.sector) for field in fields} - with_mean):
        names = "; ".join(f"{species}, {sector}" for species, sector in left_out[:_MOST_NAMED])
        if len(left_out) > _MOST_NAMED:
            names += f" and {len(left_out) - _MOST_NAMED} more"
        warn(f"there is no multi-year mean of {names}, so it is left out")
    return means


def _of_year(database: Database, version: Row, selection: Selection, year: int) -> list[Field]:
    """Each field's share of that year."""
    period = Period.year(year)
    fields = _overlapping(database, version, replace(_without_dates(selection), year=year))
    return [replace(field.scaled(field.period.share(period)), period=field.period.within(period)) for field in fields]


def _redated(fields: Sequence[Field], during: Period, real_calendar: bool) -> list[Field]:
    """The fields, repeated in each year in which they overlap `during`."""
    first_year = max(during.start.year - 1, 1)  # a mean winter may start in the year before
    last_year = (during.end - timedelta(seconds=1)).year
    return [field for year in range(first_year, last_year + 1) for field in _moved(fields, year, during, real_calendar)]


def _moved(fields: Sequence[Field], year: int, during: Period | None, real_calendar: bool) -> list[Field]:
    made = [field for field in moved(fields, year, real_calendar) if not during or field.period.within(during)]
    if isleap(year) and any(_is_on_leap_day(field) for field in made) and not any(map(_is_on_leap_day, fields)):
        warn(
            f"the data have no 29 February for {year}: it is February's mean day, and the month keeps its mass; "
            "where they hold only a part of February, the 28th is repeated"
        )
    return made


def _is_on_leap_day(field: Field) -> bool:
    return field.period.start.day == 29 and is_in_a_february_day(field.period)
