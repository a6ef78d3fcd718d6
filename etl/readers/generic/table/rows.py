"""The numbers of all a table's rows, as arrays, without any row that is a total of the others."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from .....core.errors import EmicatError
from .....core.options import setting
from ....formats.tables import Row, Table
from ....sources.source import Source
from .layout import NOT_ADDITIVE, Layout

_TOTAL = re.compile(r"(grand |sub)?(totals?|sum):?", re.I)


@dataclass(frozen=True, eq=False)
class Rows:
    """The last axis of each array runs over the rows."""

    lines: np.ndarray
    coordinates: np.ndarray  # (coordinate columns, rows)
    values: np.ndarray  # (value columns, rows)
    label_sets: np.ndarray  # each row's index in `first_rows`
    first_rows: list[Row]  # the first row with each set of labels


def load_rows(source: Source, layout: Layout) -> Rows:
    table = layout.table
    x, y = map(table.position, layout.coordinates[:2])
    label_indexes = [table.position(heading) for heading in layout.labels.values()]
    set_indexes: dict[tuple, int] = {}
    first_rows: list[Row] = []
    last_row = None
    label_sets, lines, coordinates, values = [], [], [], []
    for batch in table.batches():
        rows, batch_sets = [], []
        for row in batch:
            cells = row.cells
            if "" in (cells[x], cells[y]) and _is_named_total(row):
                _warn_of_total(source, row)
                continue
            labels = tuple([cells[index] for index in label_indexes])
            if labels not in set_indexes:
                set_indexes[labels] = len(first_rows)
                first_rows.append(row)
            rows.append(row)
            batch_sets.append(set_indexes[labels])
            last_row = row
        label_sets.append(np.array(batch_sets, np.int32))
        lines.append(np.array([row.line for row in rows], np.int32))
        coordinates.append(_coordinates(table, rows, layout.coordinates))
        values.append(np.array([table.numbers(rows, column.heading) for column in layout.values]))
    if last_row is None:
        raise EmicatError(f"it has no rows below its header on line {table.header_line}")
    loaded = Rows(np.hstack(lines), np.hstack(coordinates), np.hstack(values), np.hstack(label_sets), first_rows)
    # The word alone does not make a row with coordinates a total: an oil company is named Total.
    if _last_is_sum(loaded.values) and _is_named_total(last_row):
        _warn_of_total(source, last_row)
        loaded = _without_last(loaded)
    _check_additive(layout, loaded.first_rows)
    return loaded


def _coordinates(table: Table, rows: list[Row], headings: tuple[str, ...]) -> np.ndarray:
    coordinates = np.array([table.numbers(rows, heading) for heading in headings])
    missing = np.argwhere(np.isnan(coordinates.T))
    if len(missing):
        row, column = missing[0]
        raise rows[row].error(headings[column], "the coordinate is missing")
    return coordinates


def _is_named_total(row: Row) -> bool:
    return any(_TOTAL.fullmatch(str(cell)) for cell in row.cells)


def _warn_of_total(source: Source, row: Row) -> None:
    source.warn(f"line {row.line} is left out, as a total of the rows")


def _last_is_sum(values: np.ndarray) -> bool:
    """Whether the last row of values, (columns, rows), is the sum of two or more others."""
    if values.shape[1] <= 2:
        return False
    return np.allclose(np.nansum(values[:, :-1], axis=1), np.nan_to_num(values[:, -1]), rtol=1e-3)


def _without_last(rows: Rows) -> Rows:
    label_sets = rows.label_sets[:-1]
    first_rows = rows.first_rows[: label_sets.max() + 1]
    return Rows(rows.lines[:-1], rows.coordinates[:, :-1], rows.values[:, :-1], label_sets, first_rows)


def _check_additive(layout: Layout, first_rows: list[Row]) -> None:
    """Refuse rows of several scenarios, models and the like, which would be added up."""
    for role in NOT_ADDITIVE:
        if role not in layout.labels:
            continue
        heading = layout.labels[role]
        labels = sorted({row[heading] for row in first_rows})
        if len(labels) > 1:
            raise EmicatError(
                f"its rows differ in {heading} ({labels[0]!r}, {labels[1]!r}): keep those of one, or give "
                f"{setting('ignore', heading)} to add them up"
            )
