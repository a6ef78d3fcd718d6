"""Comparing two arrays cell by cell, a strip at a time."""

from __future__ import annotations

import heapq
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .values import Values, strips, zero_filled

_NOISE = 1e-12  # of the largest value: what regridding spills into a neighbouring cell


class Cell(NamedTuple):
    """A changed cell. NaN is missing."""

    row: int
    column: int
    a: float
    b: float
    difference: float


@dataclass
class Changes:
    """How many cells changed, the sum of the changes and of their sizes, and the largest of them."""

    cells: int = 0
    net: float = 0.0
    gross: float = 0.0
    largest: list[Cell] = field(default_factory=list)


def difference(a: np.ndarray, b: np.ndarray, tolerance: float = 0.0) -> np.ndarray:
    """`b` - `a` in float64, a missing cell counting as 0. Within the relative `tolerance`, it is 0."""
    a, b = zero_filled(a), zero_filled(b)
    change = np.subtract(b, a, dtype=np.float64)
    if tolerance:
        limit = np.abs(a, dtype=np.float64)
        np.maximum(limit, np.abs(b), out=limit)
        floor = _NOISE * limit.max()
        limit *= tolerance
        change[np.abs(change) <= np.maximum(limit, floor, out=limit)] = 0
    return change


def compare(a: Values, b: Values, top: int, tolerance: float = 0.0, missing_matters: bool = True) -> Changes:
    """The changes from `a` to `b`. If `missing_matters`, a cell that goes from missing to 0 has changed too."""
    changes = Changes()
    for rows in strips(a.shape):
        _add_strip(changes, a[rows], b[rows], rows.start, top, tolerance, missing_matters)
    return changes


def largest(cells: Iterable[Cell], top: int) -> list[Cell]:
    return heapq.nlargest(top, cells, key=lambda cell: abs(cell.difference))


def _add_strip(
    changes: Changes, a: np.ndarray, b: np.ndarray, first_row: int, top: int, tolerance: float, missing_matters: bool
) -> None:
    change = difference(a, b, tolerance)
    changed = change != 0
    if missing_matters:
        changed |= np.isnan(a) != np.isnan(b)
    indexes = np.flatnonzero(changed)
    sizes = np.abs(change.ravel()[indexes])
    changes.cells += len(indexes)
    changes.net += float(change.sum())
    changes.gross += float(sizes.sum())
    if len(indexes) > top:
        indexes = np.sort(indexes[np.argpartition(sizes, -top)[len(indexes) - top :]])
    found = []
    for index in indexes.tolist():
        row, column = divmod(index, a.shape[1])
        before, after = float(a[row, column]), float(b[row, column])
        found.append(Cell(first_row + row, column, before, after, float(change[row, column])))
    changes.largest = largest([*changes.largest, *found], top)
