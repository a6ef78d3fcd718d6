"""Cutting a grid, and the fields on it, down to the cells that a region touches."""

from __future__ import annotations

import numpy as np
from shapely.geometry.base import BaseGeometry

from .errors import EmicatError
from .grid import Grid
from .polygon_coverage import cover, outline
from .regrid import Regridder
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

    def inside(self, strip: np.ndarray, band: slice) -> float:
        return float(np.nansum(strip.take(self._columns, axis=1), dtype=np.float64))

    def mean(self, values: Values, weights: Values) -> Lazy:
        return self.mass(values)


def window(grid: Grid, geometry: BaseGeometry) -> Window:
    """The smallest block that holds every cell that `geometry` overlaps."""
    runs, width = cover(outline([geometry], grid), grid), grid.shape[1]
    if not len(runs.start):
        raise EmicatError("the region lies wholly outside the grid")
    rows, starts = np.divmod(runs.start, width)
    changes = np.bincount(starts, minlength=width + 1) - np.bincount(
        starts + runs.stop - runs.start, minlength=width + 1
    )
    used = np.flatnonzero(np.cumsum(changes))
    first, last, edges = used[0], used[-1], grid.x_edges
    if grid.is_latlon and edges[-1] - edges[0] == 360 and len(used) > 1:
        widest = int(np.argmax(np.diff(used)))
        if used[widest + 1] - used[widest] > first + width - last:
            first, last, edges = used[widest + 1], used[widest] + width, np.r_[edges, edges[1:] + 360]
    edges = edges[first : last + 2]
    block = Grid(
        edges - 360 * (grid.is_latlon and edges[-1] > 540), grid.y_edges[rows.min() : rows.max() + 2], grid.crs
    )
    return Window(grid, block, int(rows.min()), np.arange(first, last + 1) % width)
