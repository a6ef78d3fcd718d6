"""The numbers of all a table's rows, as arrays, without any row that is a total of all the others."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from .....core.countries import country_code
from .....core.errors import EmicatError
from .....core.options import setting
from .....core.quoting import shell_word
from ....formats.tables import Row
from ....sources.source import Source
from .layout import Layout
from .roles import NOT_ADDITIVE

_TOTAL = re.compile(r"(grand |sub)?(totals?|sum):?", re.I)
_FEW = 0.03  # of the rows
_FEWEST_PARTS = 4  # for a row with a place and no such name to be their sum by no accident


@dataclass(frozen=True, eq=False)
class Categories:
    """A column of few different texts."""

    names: list[str]
    index: np.ndarray  # each row's, in `names`


@dataclass(frozen=True, eq=False)
class Rows:
    """The last axis of each array runs over the rows. The values of a row that is left out are NaN."""

    lines: np.ndarray
    coordinates: np.ndarray  # (coordinate columns, rows), with NaN for a row that has no place
    values: np.ndarray  # (value columns, rows)
    label_sets: np.ndarray  # each row's index in `first_rows`
    first_rows: list[Row]  # the first row with each set of labels
    heights: np.ndarray | None
    countries: Categories | None  # codes, with "" where none is known
    categories: dict[str, Categories]  # of the columns that are passed over


def load_rows(source: Source, layout: Layout) -> Rows:
    table = layout.table
    label_indexes = [table.position(heading) for heading in layout.labels.values()]
    set_indexes: dict[tuple, int] = {}
    first_rows: list[Row] = []
    text_headings = (*layout.categories, *layout.unread_dates, layout.country)
    text_indexes: dict[str, dict] = {heading: {} for heading in text_headings if heading}
    texts, columns = defaultdict(list), defaultdict(list)
    for batch in table.batches():
        rows = [row for row in batch if not _is_placeless_total(source, layout, row)]
        for row in rows:
            labels = tuple([row.cells[index] for index in label_indexes])
            if labels not in set_indexes:
                set_indexes[labels] = len(first_rows)
                first_rows.append(row)
            columns["label sets"].append(set_indexes[labels])
        columns["lines"].append(np.array([row.line for row in rows], np.int32))
        columns["hashes"].append(np.array([hash(tuple(row.cells)) for row in rows], np.int64))
        columns["places"].append(np.array([table.numbers(rows, heading) for heading in layout.coordinates]))
        columns["values"].append(np.array([table.numbers(rows, column.heading) for column in layout.values]))
        if layout.heights:
            columns["heights"].append(layout.heights.read(table, rows))
        for heading, indexes in text_indexes.items():
            position = table.position(heading)
            found = [indexes.setdefault(row.cells[position], len(indexes)) for row in rows]
            texts[heading].append(np.array(found, np.int32))
    if not first_rows:
        raise EmicatError(f"it has no rows below its header on line {table.header_line}")
    categories = {
        heading: Categories(list(map(str, indexes)), np.hstack(texts[heading]))
        for heading, indexes in text_indexes.items()
    }
    loaded = Rows(
        np.hstack(columns["lines"]),
        np.hstack(columns["places"]),
        np.hstack(columns["values"]),
        np.array(columns["label sets"], np.int32),
        first_rows,
        np.hstack(columns["heights"]) if layout.heights else None,
        _countries(source, categories.pop(layout.country)) if layout.country else None,
        categories,
    )
    if layout.may_repeat:
        _leave_out_sum_of_all(source, layout, loaded)
        _check_copies(source, layout, loaded, np.hstack(columns["hashes"]))
    _check_additive(layout, loaded)
    if table.notation_keys_met:
        source.warn(f"it has no number, and counts nothing, where it says {', '.join(sorted(table.notation_keys_met))}")
    return loaded


def _is_placeless_total(source: Source, layout: Layout, row: Row) -> bool:
    x, y = layout.coordinates[:2]
    has_place = row.cells[row.table.position(x)] != "" and row.cells[row.table.position(y)] != ""
    if has_place or not _is_named_total(row):
        return False
    source.warn(f"{row.table.row_name(row.line)} is left out, as a total of the rows")
    return True


def _is_named_total(row: Row) -> bool:
    return any(_TOTAL.fullmatch(str(cell)) for cell in row.cells)


def _leave_out_sum_of_all(source: Source, layout: Layout, rows: Rows) -> None:
    """A row that is the sum of all the others. The word alone does not make one: an oil company is named Total."""
    values = np.nan_to_num(rows.values)
    sizes = np.abs(values).sum(axis=0)
    index = len(sizes) - 1 - int(sizes[::-1].argmax())
    own, parts = values[:, index], np.count_nonzero(sizes) - 1
    others = values.sum(axis=1) - own
    if parts < 2 or not np.allclose(others, own, rtol=1e-3, atol=0):
        return
    has_many_digits = any(float(f"{value:.2e}") != value for value in own)
    is_no_accident = parts >= _FEWEST_PARTS and has_many_digits and np.allclose(others, own, rtol=1e-6, atol=0)
    line = int(rows.lines[index])
    row = next(row for row in layout.table if row.line == line)
    if is_no_accident or np.isnan(rows.coordinates[:, index]).any() or _is_named_total(row):
        source.warn(f"{layout.table.row_name(line)} is left out, as a total of the rows")
        rows.values[:, index] = np.nan


def _check_copies(source: Source, layout: Layout, rows: Rows, hashes: np.ndarray) -> None:
    """Rows that are alike in every cell may be twin sources. A table that has all its rows twice is none."""
    _, firsts, counts = np.unique(hashes, return_index=True, return_counts=True)
    is_copy = np.ones(len(hashes), bool)
    is_copy[firsts] = False
    sizes = np.nansum(np.abs(rows.values), axis=0)
    if not sizes[is_copy].any():
        return
    first = layout.table.row_name(rows.lines[is_copy][0])
    if (counts == 2).all() and len(np.unique(sizes)) >= _FEWEST_PARTS:
        source.warn(f"it has every row twice, and the copies, from {first} on, are left out")
        rows.values[:, is_copy] = np.nan
    else:
        share = sizes[is_copy].sum() / sizes.sum()
        source.warn(
            f"{is_copy.sum():,} rows copy others, the first on {first}; they count, as {share:.1%} of its values"
        )


def _countries(source: Source, texts: Categories) -> Categories:
    """A row of no known country goes by its place, which is seldom wrong. So a few of them need no warning."""
    codes = [country_code(name.removesuffix(".0")) or "" for name in texts.names]
    unknown = [index for index, name in enumerate(texts.names) if name and not codes[index]]
    if unknown:
        listed = ", ".join(texts.names[index] for index in unknown)[:200]
        source.attributes["unknown countries"] = listed
        share = np.isin(texts.index, unknown).mean()
        if share > _FEW:
            source.warn(f"{share:.0%} of its rows are of no known country, and go by their place: {listed}")
    return Categories(codes, texts.index)


def _check_additive(layout: Layout, rows: Rows) -> None:
    """Refuse rows of several scenarios, models and the like, which would be added up."""
    counted = np.unique(rows.label_sets[~np.isnan(rows.values).all(axis=0)])
    for role in NOT_ADDITIVE:
        if role not in layout.labels:
            continue
        heading = layout.labels[role]
        labels = sorted({rows.first_rows[index][heading] for index in counted})
        if len(labels) > 1:
            raise not_additive(layout, heading, labels)


def not_additive(layout: Layout, heading: str, labels: list[str]) -> EmicatError:
    only = setting("only", shell_word(f"{heading}:{labels[0]}"))
    ignore = setting("ignore", shell_word(",".join([*layout.ignored, heading])))
    return EmicatError(
        f"its rows differ in {heading} ({labels[0]!r}, {labels[1]!r}): give {only} to keep those of one, "
        f"or {ignore} to add them up"
    )
