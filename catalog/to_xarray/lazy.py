"""Arrays that are read only as far as they are indexed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from xarray.backends import BackendArray
from xarray.core import indexing

from ...core.values import Values


def lazy_series(steps: Sequence[Values], plane: tuple[int, ...]) -> Any:
    """Data for a variable of time and `plane`, which is the shape of a grid or of a mesh."""
    return indexing.LazilyIndexedArray(_Series(steps, plane))


def lazy_map(values: Values, plane: tuple[int, ...]) -> Any:
    """As `lazy_series`, with no time."""
    return lazy_series([values], plane)[indexing.BasicIndexer((0, *[slice(None)] * len(plane)))]


class _Series(BackendArray):
    def __init__(self, steps: Sequence[Values], plane: tuple[int, ...]) -> None:
        self.steps, self.plane = steps, plane
        self.shape = (len(steps), *plane)
        self.dtype = np.dtype(np.float64)

    def __deepcopy__(self, memo: dict) -> _Series:
        return self  # stored values never change

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple) -> np.ndarray:
        # An integer in the key gives an array of no dimensions, so that its axis is dropped at the end.
        times, *cells = (np.arange(size)[index] for size, index in zip(self.shape, key, strict=True))
        result = np.empty((times.size, *(axis.size for axis in cells)))
        if result.size:
            for index, time in enumerate(times.flat):
                result[index] = self._cells(self.steps[int(time)], [axis.ravel() for axis in cells])
        return result.reshape(times.shape + sum((axis.shape for axis in cells), ()))

    def _cells(self, values: Values, indexes: list[np.ndarray]) -> np.ndarray:
        if values.shape != self.plane:  # a mesh, whose cells are all in one row
            return values[0:1].reshape(self.plane)[np.ix_(*indexes)]
        rows, columns = indexes
        first, last = int(rows.min()), int(rows.max())
        return values[first : last + 1][np.ix_(rows - first, columns)]
