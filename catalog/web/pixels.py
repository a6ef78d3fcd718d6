"""A grid's values as the pixels of a window in longitude and latitude.

A pixel is the mean, by area, of the cells whose centres it holds, so every cell counts in some pixel however far
one zooms out. A pixel that holds no centre shows the cell that it lies in. Missing cells count as 0 beside others.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from ...core.bbox import Box
from ...core.grid import Grid
from ...core.values import zero_filled


class Pixels:
    def __init__(self, grid: Grid, values: np.ndarray) -> None:
        self.grid, self.values = grid, values

    def window(self, box: Box, width: int, height: int) -> np.ndarray:
        """The south row comes first. NaN is no data."""
        west, south, east, north = box
        lon_edges, lat_edges = np.linspace(west, east, width + 1), np.linspace(south, north, height + 1)
        if self.grid.is_latlon:
            return self._of_latlon(lon_edges, lat_edges)
        return self._of_projected(lon_edges, lat_edges)

    def at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """The value of the cell that holds each point."""
        with np.errstate(invalid="ignore"):  # a projection gives infinity for points that it cannot reach
            x, y = self.grid.from_lonlat(lon, lat)
        row, column = _index(self.grid.y_edges, y), _index(self.grid.x_edges, x)
        return np.where((row >= 0) & (column >= 0), self.values[row, column], np.nan)

    def _of_latlon(self, lon_edges: np.ndarray, lat_edges: np.ndarray) -> np.ndarray:
        grid = self.grid
        x, _ = grid.from_lonlat(_middles(lon_edges), np.zeros(1))
        across = _means(
            _index(lon_edges, _east_of(lon_edges[0], grid.x)), _index(grid.x_edges, x), np.diff(grid.x_edges)
        )
        up = _means(
            _index(lat_edges, grid.y),
            _index(grid.y_edges, _middles(lat_edges)),
            np.diff(np.sin(np.radians(grid.y_edges))),
        )
        rows = np.unique(up.indices)
        up, values = up[:, rows], self.values[rows]
        present = up @ (~np.isnan(values)).astype(np.float32) @ across.T
        return np.where(present > 0, up @ zero_filled(values) @ across.T, np.nan)

    def _of_projected(self, lon_edges: np.ndarray, lat_edges: np.ndarray) -> np.ndarray:
        pixels = self.at(*np.meshgrid(_middles(lon_edges), _middles(lat_edges)))
        lon, lat, areas = self._cells
        row, column = _index(lat_edges, lat), _index(lon_edges, _east_of(lon_edges[0], lon))
        inside = (row >= 0) & (column >= 0)
        pixel = row[inside] * pixels.shape[1] + column[inside]
        values, areas = self.values[inside], areas[inside]

        def summed(weights: np.ndarray) -> np.ndarray:
            return np.bincount(pixel, weights, pixels.size).reshape(pixels.shape)

        present = summed(~np.isnan(values)) > 0
        pixels[present] = summed(zero_filled(values) * areas)[present] / summed(areas)[present]
        return pixels

    @cached_property
    def _cells(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The longitude and latitude of each cell's centre, and its area."""
        lon, lat = self.grid.to_lonlat(*np.meshgrid(self.grid.x, self.grid.y))
        return lon, lat, self.grid.cell_areas()


def _means(pixel_of_cell: np.ndarray, cell_of_pixel: np.ndarray, sizes: np.ndarray) -> sparse.csr_array:
    """Along one axis, the matrix that takes cells to pixels. -1 stands for none."""
    held = np.flatnonzero(pixel_of_cell >= 0)
    empty = np.setdiff1d(np.flatnonzero(cell_of_pixel >= 0), pixel_of_cell)
    pixels, cells = np.r_[pixel_of_cell[held], empty], np.r_[held, cell_of_pixel[empty]]
    weights = sizes[cells] / np.bincount(pixels, sizes[cells])[pixels]
    return sparse.csr_array((weights.astype(np.float32), (pixels, cells)), (len(cell_of_pixel), len(sizes)))


def _index(edges: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Between which edges each point lies, or -1."""
    index = np.searchsorted(edges, points, side="right") - 1
    return np.where(index < len(edges) - 1, index, -1)


def _middles(edges: np.ndarray) -> np.ndarray:
    return (edges[:-1] + edges[1:]) / 2


def _east_of(west: float, lon: np.ndarray) -> np.ndarray:
    return west + (lon - west) % 360
