"""Cutting a grid, and the fields on it, down to the cells that a region touches."""

from __future__ import annotations

import numpy as np
from shapely.geometry.base import BaseGeometry

from .errors import EmicatError
from .grid import Grid
from .polygon_coverage import cover, outline
from .regrid import Links, Regridder
from .values import Lazy, Values


class Window(Regridder):
    """Takes a block of the source's cells as they are. On a global grid it may wrap round the seam."""

    def __init__(self, source: Grid, target: Grid, first_row: int, columns: np.ndarray) -> None:
        super().__init__(source, target)
        self._first_row, self._columns = first_row, columns
        self._read_only([slice(first_row, first_row + target.shape[0])])

    def mass(self, values: Values) -> Lazy:
        def read(rows: slice) -> np.ndarray:
            start, stop = rows.start + self._first_row, rows.stop + self._first_row
            bands = [band for band in self.bands if band.start < stop and start < band.stop]
            block = np.concatenate([values[band].take(self._columns, axis=1) for band in bands])
            return block[start - bands[0].start : stop - bands[0].start]

        return Lazy(self.target.shape, read)

    def links(self, cells: np.ndarray) -> Links:
        new_column = np.full(self.source.shape[1], -1)
        new_column[self._columns] = np.arange(len(self._columns))
        row, column = np.divmod(cells, self.source.shape[1])
        row, column = row - self._first_row, new_column[column]
        which = np.flatnonzero((row >= 0) & (row < self.target.shape[0]) & (column >= 0))
        return Links(which, row[which] * self.target.shape[1] + column[which], np.ones(len(which)))

    def inside(self, strip: np.ndarray, band: slice) -> float:
        return float(np.nansum(strip.take(self._columns, axis=1), dtype=np.float64))

    def mean(self, values: Values, weights: Values) -> Lazy:
        return self.mass(values)


def window(grid: Grid, geometry: BaseGeometry) -> Window:
    """The smallest block that holds every cell that `geometry` overlaps."""
    runs = cover(outline([geometry], grid), grid)
    if not len(runs.start):
        raise EmicatError("the region lies wholly outside the grid")
    width = grid.shape[1]
    rows, starts = np.divmod(runs.start, width)
    stops = starts + runs.stop - runs.start
    open_runs = np.cumsum(np.bincount(starts, minlength=width + 1) - np.bincount(stops, minlength=width + 1))
    first, last = _column_range(np.flatnonzero(open_runs), grid)

    twice_round = np.r_[grid.x_edges, grid.x_edges[1:] + 360]
    x_edges = twice_round[first : last + 2]
    if grid.is_latlon and x_edges[-1] > 540:
        x_edges = x_edges - 360
    block = Grid(x_edges, grid.y_edges[rows.min() : rows.max() + 2], grid.crs)
    return Window(grid, block, int(rows.min()), np.arange(first, last + 1) % width)


def _column_range(used: np.ndarray, grid: Grid) -> tuple[int, int]:
    """The first and last column of the narrowest range that holds `used`. It may count on past the seam."""
    first, last = used[0], used[-1]
    is_global = grid.is_latlon and grid.x_edges[-1] - grid.x_edges[0] == 360
    if is_global and len(used) > 1:
        gaps = np.diff(used)
        widest = int(np.argmax(gaps))
        gap_across_seam = first + grid.shape[1] - last
        if gaps[widest] > gap_across_seam:
            return used[widest + 1], used[widest] + grid.shape[1]
    return first, last
