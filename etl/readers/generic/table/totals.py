"""Leaving out the sectors, columns and rows that count others again."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from .....core.errors import EmicatError
from .....core.field import ALL_SECTORS
from .....core.options import setting
from .....core.quoting import shell_word
from ....formats.breakdowns import REMAINDER, Breakdown
from ....formats.headings import key
from ....formats.netcdf.alternatives import rival_labels
from ....sources.source import Options, Source
from .layout import Layout
from .row_groups import RowGroup
from .rows import Rows, not_additive

# Labels of rival figures for one emission, which are no parts of it.
_RIVALS = re.compile(
    r"(low(er)?|high|upper|min(imum)?|max(imum)?|mean|median|central|best|mid(dle)?|prior|posterior|p\d\d?(\.5)?"
    r"|baseline|bau|ssp\d\w*|rcp\d+|wem|wam|cle|mfr|std|uncertainty|gross|net|(un)?controlled|actual|allowable|potential)"
    r"(bound|estimate|case)?"
)
_OF_FIRMS = re.compile(r"operator|company|owner|parent", re.I)


def without_totals(
    source: Source, layout: Layout, rows: Rows, groups: list[RowGroup], options: Options
) -> list[RowGroup]:
    """First within the columns that are passed over, such as one of fuels, and then among the sectors."""
    if not rows.categories and len({group.sector for group in groups}) == 1:
        return groups
    places = np.unique(np.nan_to_num(rows.coordinates[0] + 1j * rows.coordinates[1], nan=np.inf), return_inverse=True)[
        1
    ]
    by_species = defaultdict(list)
    for group in groups:
        by_species[group.species.casefold()].append(group)
    settled = {}
    for same in by_species.values():
        settled |= _settle(source, layout, rows, places, same, options.extra.get("sums", "").lower())
    return [settled[group] for group in groups if group in settled]


def _settle(
    source: Source, layout: Layout, rows: Rows, places: np.ndarray, groups: list[RowGroup], choice: str
) -> dict[RowGroup, RowGroup]:
    """What is left of each group of one species."""
    counts = [len(group.rows) for group in groups]
    indexes = np.concatenate([group.rows for group in groups])
    scales = np.repeat([group.scale for group in groups], counts)
    before = np.concatenate([group.values for group in groups]) * scales
    values = np.where(np.isin(before / scales, (-999, -9999)), np.nan, before)
    before = values.copy()
    periods = np.repeat(_numbered([group.period for group in groups]), counts)
    sectors = np.repeat(_numbered([group.sector.casefold() for group in groups]), counts)
    names = list({group.sector.casefold(): group.sector for group in groups}.values())
    when_and_where = _paired(periods, places[indexes])

    sources = _paired(sectors, when_and_where)
    if sources.max() + 1 < len(sources):  # some rows differ only in columns that are passed over
        for heading, column in rows.categories.items():
            labels = column.index[indexes]
            if heading in layout.unread_dates:
                _refuse_several_years(layout, heading, column.names, labels, sources)
                continue
            _refuse_rivals(layout, heading, column.names, labels, sources)
            breakdown = Breakdown(column.names, labels, sources, values, False, bool(_OF_FIRMS.search(heading)))
            breakdown.settle(choice)
            for note in breakdown.notes:
                source.warn(f"in the column {heading}, {note}")

    if "sector" in layout.labels and choice != "keep" and not any(column.sector for column in layout.values):
        _refuse_rival_labels(layout, layout.labels["sector"], names, sectors, when_and_where)

    # A total is one only in the periods that have sectors as well.
    has_sectors = np.isin(periods, periods[np.repeat([group.sector != ALL_SECTORS for group in groups], counts)])
    breakdown = Breakdown(names, sectors[has_sectors], when_and_where[has_sectors], values[has_sectors])
    breakdown.settle(choice)
    values[has_sectors] = breakdown.values
    for note in breakdown.notes:
        source.warn(f"of {groups[0].species}, {note}")

    kept = {}
    for group, start in zip(groups, np.cumsum(counts) - counts, strict=True):
        own = slice(start, start + len(group.rows))
        stays = ~np.isnan(values[own]) | np.isnan(before[own])
        if has_sectors[start] and sectors[start] in breakdown.dropped:
            continue
        changed = np.where(
            np.isnan(before[own]) | (values[own] == before[own]), group.values, values[own] / scales[own]
        )
        left = replace(group, rows=group.rows[stays], values=changed[stays])
        if has_sectors[start] and group.sector == ALL_SECTORS:
            left = replace(left, sector=REMAINDER)
        if stays.any():
            kept[group] = left
    return kept


def _refuse_rivals(layout: Layout, heading: str, names: list[str], labels: np.ndarray, sources: np.ndarray) -> None:
    """Refuse rows such as a low and a high estimate, if most sources have both."""
    _refuse_rival_labels(layout, heading, names, labels, sources)
    rivals = [label for label in np.unique(labels) if _RIVALS.fullmatch(key(names[label]))]
    if len(rivals) < 2 or re.search(r"(?i)height|stack|level|confidence|quality", heading):
        return
    if _mostly_shared(sources[labels == rivals[0]], sources[labels == rivals[1]]):
        raise not_additive(layout, heading, [names[label] for label in rivals])


def _refuse_rival_labels(
    layout: Layout, heading: str, names: list[str], labels: np.ndarray, sources: np.ndarray
) -> None:
    """The same for labels such as `prior` and `posterior`, which are rivals even in the column of sectors."""
    for pair in rival_labels([names[label] for label in np.unique(labels)], heading):
        first, second = (sources[labels == names.index(name)] for name in pair)
        if _mostly_shared(first, second):
            raise not_additive(layout, heading, list(pair))


def _refuse_several_years(
    layout: Layout, heading: str, names: list[str], labels: np.ndarray, sources: np.ndarray
) -> None:
    """Refuse a column that is passed over, if most sources have a row in each of its two commonest years."""
    years = np.array([name[:4] for name in names])[labels]
    listed, counts = np.unique(years[years != ""], return_counts=True)
    if len(listed) < 2:
        return
    first, second = sorted(listed[np.argsort(-counts, kind="stable")[:2]])
    if _mostly_shared(sources[years == first], sources[years == second]):
        role = "date" if any(re.search("[-/]", name) for name in names) else "year"
        raise EmicatError(
            f"its places have rows for both {first} and {second} in the column {heading}: give "
            f"{setting(role, shell_word(heading))} to tell the years apart, "
            f"or {setting('ignore', shell_word(','.join([*layout.ignored, heading])))} to add them up"
        )


def _mostly_shared(first: np.ndarray, second: np.ndarray) -> bool:
    return 2 * len(np.intersect1d(first, second)) > len(np.union1d(first, second))


def _numbered(items: list) -> list[int]:
    numbers: dict = {}
    return [numbers.setdefault(item, len(numbers)) for item in items]


def _paired(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """A number from 0 for each different pair."""
    return np.unique(first.astype(np.int64) * (second.max() + 1) + second, return_inverse=True)[1]
