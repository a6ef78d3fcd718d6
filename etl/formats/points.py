"""From lists of points or cells to values on a grid, without ever holding the whole grid."""

from __future__ import annotations

import numpy as np

from ...core.grid import Grid
from ...core.values import Lazy

OUTSIDE = -1


def locate(grid: Grid, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The number of the cell (row x width + column) that holds each point in the grid's coordinates, or `OUTSIDE`.

    A point on an edge goes to the cell north or east of it, or on the grid's own rim to the cell inside.
    """
    if grid.is_angular:
        start = grid.x_edges[0] - _tolerance(grid.x_edges)
        x = x - 360 * np.floor((x - start) / 360)
    rows, columns = _index_along(grid.y_edges, y), _index_along(grid.x_edges, x)
    return np.where((rows == OUTSIDE) | (columns == OUTSIDE), OUTSIDE, rows * grid.shape[1] + columns)


def scatter(grid: Grid, cells: np.ndarray, values: np.ndarray) -> Lazy:
    """The sum of the values in each cell. A cell that is not listed is 0, and one with only NaN is missing."""
    listed, index = np.unique(cells, return_inverse=True)
    known = ~np.isnan(values)
    sums = np.bincount(index[known], values[known], len(listed)).astype(np.float64)
    sums[np.bincount(index[known], minlength=len(listed)) == 0] = np.nan
    width = grid.shape[1]

    def read(rows: slice) -> np.ndarray:
        strip = np.zeros((rows.stop - rows.start) * width)
        first, last = np.searchsorted(listed, [rows.start * width, rows.stop * width])
        strip[listed[first:last] - rows.start * width] = sums[first:last]
        return strip.reshape(-1, width)

    return Lazy(grid.shape, read)


def off_lattice(values: np.ndarray, step: float, start: float = 0.0) -> np.ndarray:
    """Which values are not `start` plus a whole number of steps, allowing for how they were printed."""
    steps = (values - start) / step
    return np.abs(steps - np.round(steps)) > 0.02


def _tolerance(edges: np.ndarray) -> float:
    return 1e-7 * float(np.diff(edges).min())


def _index_along(edges: np.ndarray, values: np.ndarray) -> np.ndarray:
    tolerance = _tolerance(edges)
    index = np.minimum(np.searchsorted(edges, values + tolerance, "right") - 1, len(edges) - 2)
    return np.where((index >= 0) & (values <= edges[-1] + tolerance), index, OUTSIDE)
