"""The stored fields that an export starts from: those of the dates asked for, or those of a base year, redated."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from ...core.errors import EmicatError, warn
from ...core.field import Field
from ...core.options import option
from ...core.period import Period, gaps
from ...models.database import Database, Row
from ...models.periods import to_multirange
from ..store.fields import load_fields
from ..store.region_lookup import find_regions, warn_of_edges
from ..store.selection import Selection, field_ids, select_fields

_FIELDS = """
    SELECT * FROM emicat.field
    WHERE id = ANY (%(ids)s) AND (%(during)s::tsmultirange IS NULL OR climatology IS NULL AND period && %(during)s)
    ORDER BY id
"""
_MOST_NAMED = 4  # series in a warning


def stored_fields(database: Database, version: Row, selection: Selection, base_year: int | str | None) -> list[Field]:
    """`base_year` is a year of the inventory, or "mean", that stands in for the dates of the selection."""
    if base_year is None:
        return _overlapping(database, version, selection)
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
    fields = list(_redated(fields, during))
    if not fields:
        raise EmicatError(f"{version['ref']} has no data for that time of year in {option('base_year', base_year)}")
    if missing := gaps(during, [span for field in fields for span in field.period.spans]):
        warn(f"{option('base_year', base_year)} has nothing for {missing}")
    return fields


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


def _redated(fields: Sequence[Field], during: Period) -> Iterator[Field]:
    """The fields, repeated in each year in which they overlap `during`."""
    first_year = max(during.start.year - 1, 1)  # a mean winter may start in the year before
    last_year = (during.end - timedelta(seconds=1)).year
    for year in range(first_year, last_year + 1):
        for field in fields:
            try:
                period = field.period.in_year(year)
            except EmicatError:  # 29 February, in a year without one
                continue
            if period.within(during):
                yield replace(field, period=period)
