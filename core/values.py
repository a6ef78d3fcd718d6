"""The numbers of a field: an array in memory, or rows that are read when they are asked for.

Code that goes through `strips` works on a field of any size in bounded memory. `np.asarray(values)` gives the
whole of it, for the few jobs that need that.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

TILE = 64
STRIP_CELLS = 2**23  # holds a global 0.1 degree field


@dataclass(eq=False)
class Lazy:
    """Rows on demand. `read` takes a slice with a start and a stop, and may be called more than once."""

    shape: tuple[int, int]
    read: Callable[[slice], np.ndarray]
    known_total: float | None = None

    def __getitem__(self, rows: slice) -> np.ndarray:
        start, stop, _ = rows.indices(self.shape[0])
        return self.read(slice(start, stop))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[:], dtype=dtype)


Values = np.ndarray | Lazy


def in_rows(value: float | Values, rows: slice) -> np.ndarray:
    """A height or a radius, which may be one number or one per cell, as float64 that broadcasts to `rows`."""
    if isinstance(value, Values):
        value = value[rows]
    return np.asarray(value, dtype=np.float64)


def strips(shape: tuple[int, ...]) -> Iterator[slice]:
    """Bands of whole rows, south to north, that are small enough to hold and line up with stored tiles."""
    height = max(1, STRIP_CELLS // shape[1] // TILE) * TILE
    for start in range(0, shape[0], height):
        yield slice(start, min(start + height, shape[0]))


def total(values: Values) -> float:
    """The float64 sum. Missing cells add nothing."""
    if isinstance(values, Lazy) and values.known_total is not None:
        return values.known_total
    result = sum(float(np.nansum(values[rows], dtype=np.float64)) for rows in strips(values.shape))
    if isinstance(values, Lazy):
        values.known_total = result
    return result


def zero_filled(array: np.ndarray) -> np.ndarray:
    """The array with 0 in its missing cells. It may be the same object."""
    missing = np.isnan(array)
    return np.where(missing, array.dtype.type(0), array) if missing.any() else array


def add(terms: list[Values]) -> Lazy:
    """The cell-by-cell float64 sum, which is missing only where every term is."""

    def read(rows: slice) -> np.ndarray:
        result = terms[0][rows].astype(np.float64)
        for term in terms[1:]:
            strip = term[rows]
            result = np.where(np.isnan(result), strip, result + zero_filled(strip))
        return result

    height, width = terms[0].shape
    return Lazy((height, width), read)


def all_missing(values: Values) -> bool:
    return all(np.isnan(values[rows]).all() for rows in strips(values.shape))
