"""The rows of a table, sorted into species, sectors and periods."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from operator import itemgetter

import numpy as np

from .....core.errors import EmicatError, naming
from .....core.field import ALL_SECTORS
from .....core.period import Period
from .....core.species import species_name
from ....formats import labels
from ....formats.netcdf.species_and_sectors import is_total
from ....formats.tables import Row
from ....sources.source import Options, Source
from .columns import AXES, Layout, Values

_DAY = re.compile(r"\d{4}[-/]\d\d?[-/](\d\d?)([T ][0:Z]+)?")
_GUARD = re.compile(r"^'(?=[=+\-@])")  # keeps a spreadsheet from running the text as a formula
_SUM = re.compile(r"(grand |sub)?(totals?|sum):?", re.I)


@dataclass(frozen=True, eq=False)
class Part:
    """The values of one column in the rows that have the same labels."""

    species: str
    sector: str
    period: Period
    units: str | None
    said: dict[str, str]
    rows: np.ndarray
    values: np.ndarray


def read_parts(source: Source, layout: Layout, options: Options) -> tuple[np.ndarray, np.ndarray, list[Part]]:
    """Each row's line number and coordinates, and the parts, which refer to rows by their index in those."""
    firsts, groups, lines, numbers = _load(source, layout)
    places, values = np.split(numbers, [len(layout.place)])
    if not (parts := list(_parts(layout, options, firsts, groups, values))):
        raise EmicatError("none of its rows has a value, or none for this --year and --species")
    return (
        lines,
        places,
        parts if "emicat_activity" in labels.noted(layout.table.title) else _without_totals(source, parts),
    )


def _load(source: Source, layout: Layout) -> tuple[list[Row], np.ndarray, np.ndarray, np.ndarray]:
    """The first row with each set of labels; and every row's set, line, and numbers (place first)."""
    table, places = layout.table, len(layout.place)
    columns = [*layout.place, *(values.column for values in layout.values)]
    labels_of = itemgetter(*map(table.position, layout.labels.values())) if layout.labels else lambda _: None
    sets: dict[object, int] = {}
    firsts: list[Row] = []
    groups, lines, numbers, last = [], [], [], []
    x, y = map(table.position, layout.place[:2])
    for batch in table.batches():
        rows = [row for row in batch if "" not in (row.cells[x], row.cells[y]) or not _left_out(source, row)]
        last = rows[-1:] or last
        for row in rows:
            if sets.setdefault(labels_of(row.cells), len(sets)) == len(firsts):
                firsts.append(row)
        groups.append(np.array([sets[labels_of(row.cells)] for row in rows], np.int32))
        lines.append(np.array([row.line for row in rows], np.int32))
        numbers.append(np.array([table.numbers(rows, column) for column in columns]))
        for index, column in np.argwhere(np.isnan(numbers[-1][:places].T))[:1]:
            raise rows[index].error(columns[column], "the coordinate is missing")
    if not firsts:
        raise EmicatError(f"it has no rows below its header on line {table.header_line}")
    groups, lines, numbers = np.concatenate(groups), np.concatenate(lines), np.concatenate(numbers, axis=1)
    if _adds_up(numbers[places:]) and _left_out(source, last[0]):
        groups, lines, numbers = groups[:-1], lines[:-1], numbers[:, :-1]
        firsts = firsts[: groups.max() + 1]
    for role in AXES:
        if (heading := layout.labels.get(role)) and len(kinds := sorted({row[heading] for row in firsts})) > 1:
            raise EmicatError(
                f"its rows differ in {heading} ({kinds[0]!r}, {kinds[1]!r}): keep those of one, or give "
                f"--option ignore={heading} to add them up"
            )
    return firsts, groups, lines, numbers


def _adds_up(values: np.ndarray) -> bool:
    """Whether the last row of values, (columns, rows), is the sum of the others."""
    return values.shape[1] > 2 and np.allclose(np.nansum(values[:, :-1], axis=1), np.nan_to_num(values[:, -1]), 1e-3)


def _left_out(source: Source, row: Row) -> bool:
    """Whether a row that may be a total says so. Saying so is not enough: an oil company is named Total."""
    if found := any(_SUM.fullmatch(str(cell)) for cell in row.cells):
        source.warn(f"line {row.line} is left out, as a total of the rows")
    return found


def _parts(
    layout: Layout, options: Options, firsts: list[Row], groups: np.ndarray, numbers: np.ndarray
) -> Iterator[Part]:
    order = np.argsort(groups, kind="stable")
    labelled = [{role: _GUARD.sub("", first[heading]) for role, heading in layout.labels.items()} for first in firsts]
    _settle_dates(labelled, options)
    for first, said, rows in zip(firsts, labelled, np.split(order, np.cumsum(np.bincount(groups))[:-1]), strict=True):
        for column, values in zip(layout.values, numbers, strict=True):
            if np.isnan(values[rows]).all():
                continue
            with naming(f"line {first.line}"):
                period = _period(column, said, options)
            species = column.species or said.get("species") or options.species
            if not species:
                raise EmicatError(f"it does not say what species line {first.line} holds: give --species")
            species = species_name(species)
            sector = column.sector or said.get("sector") or ("unspecified" if "sector" in said else ALL_SECTORS)
            # Of a table with several years or species, the flags choose one.
            if options.year and not period.within(Period.year(options.year)):
                continue
            if not options.species or species_name(options.species).casefold() == species.casefold():
                units = said.get("units") or column.units
                sector = ALL_SECTORS if is_total(sector) else sector
                own = said | {"basis": column.basis} if column.basis else said
                yield Part(species, sector, period, units, own, rows, values[rows])


def _settle_dates(labelled: list[dict[str, str]], options: Options) -> None:
    """Spell dates as ISO does. Those that all fall on one day of the month may stand for days, months or years."""
    dates = [(said, role) for said in labelled for role in ("date", "start", "end") if role in said]
    spelled = labels.iso_dates(said[role] for said, role in dates)
    for said, role in dates:
        said[role] = spelled.get(said[role], said[role])
    if "date" in labelled[0] and "step" not in options.extra and not {"start", "year"} & set(labelled[0]):
        days = {(match := _DAY.fullmatch(said["date"])) and int(match[1]) for said in labelled}
        if None not in days and (len(days) == 1 or days <= {14, 15, 16} or days <= {28, 29, 30, 31}):
            raise EmicatError("its dates may stand for days, months or years: give --option step=day, month or year")


def _period(column: Values, said: dict[str, str], options: Options) -> Period:
    if "start" in said and "end" in said and not (column.year or column.month):
        return _between(said)
    if "date" in said and not (column.year or column.month) and ("year" not in said or "step" in options.extra):
        period = labels.period_of(said["date"], said.get("calendar", ""))
        return labels.whole(period.start, options.extra["step"].lower()) if "step" in options.extra else period
    if blank := [role for role in ("year", "month", "day") if said.get(role) == ""]:
        raise EmicatError(f"its {blank[0]} is missing")
    if not (year := column.year or said.get("year") or options.year):
        raise EmicatError("it does not say its year: give --year")
    return labels.dated(str(year), str(column.month or said.get("month", "")), said.get("day", ""))


def _between(said: dict[str, str]) -> Period:
    """The end is left out, unless the period runs from the first of a month to the last of one."""
    start, end = (said[side].replace("/", "-") for side in ("start", "end"))
    if not (_DAY.fullmatch(start) or ":" in start):  # years or months, the last one included
        period = labels.period_of(f"{start}..{end}", said.get("calendar", ""))
    else:
        period = labels.period_of(f"{start}/{end}", said.get("calendar", ""))
        if period.start.day == 1 and ":" not in end and (after := period.end + timedelta(1)).day == 1:
            period = Period.between(period.start, after, period.calendar)
    if said.get("year") and period.share(labels.dated(said["year"])) < 1:
        raise EmicatError(
            f"its year is {said['year']}, but its start and end say {period}: give --option ignore=start,end"
        )
    return period


def _without_totals(source: Source, parts: list[Part]) -> list[Part]:
    split = {(part.species.casefold(), part.period) for part in parts if part.sector != ALL_SECTORS}
    kept = [part for part in parts if part.sector != ALL_SECTORS or (part.species.casefold(), part.period) not in split]
    if len(kept) < len(parts):
        source.warn("its totals over all sectors are left out, as the sectors are there beside them")
    return kept
