"""From a file's coordinates, in whatever order and range it has them, to a `Grid` and arrays that fit it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .cell_edges import Warn, cell_edges, to_poles
from .errors import EmicatError
from .grid import LATLON, Grid, check_size
from .values import Lazy, add


@dataclass(frozen=True, eq=False)
class Orientation:
    """A grid, and how the file's rows and columns map to it."""

    grid: Grid
    flip_rows: bool
    columns: np.ndarray  # the file's column for each of the grid's
    folded: tuple[int, int] | None = None  # a file column that overlaps a grid column, and is added to it
    widening: np.ndarray | None = None  # where cells overlap: each grid column's width in the file over its own

    @cached_property
    def _runs(self) -> list[np.ndarray]:
        """`columns`, cut wherever the next is not the file's next."""
        return np.split(self.columns, np.flatnonzero(np.diff(self.columns) != 1) + 1)

    def values(self, read: Callable[[slice], np.ndarray], per_area: bool = False) -> Lazy:
        """Values on the grid, given a function that reads a band of the file's rows."""
        height, runs = self.grid.shape[0], self._runs

        def arranged(rows: slice) -> np.ndarray:
            if self.flip_rows:
                band = read(slice(height - rows.stop, height - rows.start))[::-1]
            else:
                band = read(rows)
            if len(runs) > 2:
                result = band.take(self.columns, axis=1)
            elif len(runs) == 2 or self.folded:  # slices are several times as fast
                result = np.hstack([band[:, run[0] : run[-1] + 1] for run in runs])
            else:
                result = band[:, self.columns[0] : self.columns[-1] + 1]
            if self.folded:
                extra, into = self.folded
                result[:, [into]] = np.asarray(add([result[:, [into]], band[:, [extra]]]))
            if per_area and self.widening is not None:
                return result * self.widening
            return result

        return Lazy(self.grid.shape, arranged)


def orient(
    x: np.ndarray,
    y: np.ndarray,
    warn: Warn,
    x_bounds: np.ndarray | None = None,
    y_bounds: np.ndarray | None = None,
    crs: str = LATLON,
) -> Orientation:
    """The grid of these centres, by their bounds, (n, 2) or n + 1 edges, where those hold up."""
    check_size(len(y), len(x))
    if not len(x) or not len(y):
        raise EmicatError("its grid has no cells")
    if crs == LATLON:
        return _on_globe(x, y, warn, x_bounds, y_bounds)
    x_edges, flip_columns = cell_edges(x, x_bounds, "x", warn)
    y_edges, flip_rows = cell_edges(y, y_bounds, "y", warn)
    columns = np.arange(len(x))
    if flip_columns:
        columns = columns[::-1]
    return Orientation(Grid(x_edges, y_edges, crs), flip_rows, columns)


class _Columns(NamedTuple):
    """The longitudes of a grid in the making. The members are those of `Orientation`."""

    edges: np.ndarray
    columns: np.ndarray
    folded: tuple[int, int] | None = None
    widening: np.ndarray | None = None


def _on_globe(
    lon: np.ndarray, lat: np.ndarray, warn: Warn, lon_bounds: np.ndarray | None, lat_bounds: np.ndarray | None
) -> Orientation:
    if np.abs(lon).max() > 720:
        raise EmicatError(f"its longitudes reach {np.abs(lon).max():g}: are they really degrees east?")
    if np.abs(lat).max() > 90.01:
        raise EmicatError(f"its latitudes reach {np.abs(lat).max():g}, past a pole: are they really degrees north?")
    columns = _unbroken(lon)
    if columns[0]:
        lon = lon[columns]
        # Pairs of bounds move with their cells. A single row of edges cannot.
        lon_bounds = lon_bounds[columns] if lon_bounds is not None and lon_bounds.ndim == 2 else None
    x_edges, flip_columns = cell_edges(lon, lon_bounds, "longitude", warn)
    y_edges, flip_rows = cell_edges(lat, lat_bounds, "latitude", warn)
    if flip_columns:
        columns = columns[::-1]
    y_edges = to_poles(y_edges, lat, had_bounds=lat_bounds is not None)
    x = _from_date_line(_once_round(x_edges, columns, warn))
    return Orientation(Grid(x.edges, y_edges), flip_rows, x.columns, x.folded, x.widening)


def _once_round(edges: np.ndarray, columns: np.ndarray, warn: Warn) -> _Columns:
    """Columns that span at most 360 degrees, and exactly that if they are meant to."""
    last_width, excess = edges[-1] - edges[-2], edges[-1] - edges[0] - 360
    rounding = 1e-3 * last_width
    if abs(excess) < rounding:
        return _Columns(np.r_[edges[:-1], edges[0] + 360], columns)
    if excess < 0:
        return _Columns(edges, columns)
    if abs(excess - last_width) < rounding:
        warn("its last column repeats its first, 360 degrees on, and is left out")
        return _Columns(np.r_[edges[:-2], edges[0] + 360], columns[:-1])
    if excess > last_width:
        raise EmicatError(f"its longitudes span {excess + 360:g} degrees, which is more than once round the globe")
    warn(
        f"its cells span {excess + 360:.4g} degrees of longitude, so the first and last overlap; "
        "the mass of both is kept"
    )
    folded = None
    if excess > last_width / 2:  # most of the last column lies on the first, so it is added to it
        folded = int(columns[-1]), 0
        edges, columns = edges[:-1], columns[:-1]
    closed = np.r_[edges[-1] - 360, edges[1:]]
    return _Columns(closed, columns, folded, widening=np.diff(edges) / np.diff(closed))


def _from_date_line(x: _Columns) -> _Columns:
    """The first centre within -180 to 180. A global grid starts at the date line, where maps and SQL expect it."""
    turns = np.floor(((x.edges[0] + x.edges[1]) / 2 + 180 + 1e-9) / 360)
    edges, count = x.edges - 360 * turns, len(x.columns)
    is_global = edges[-1] - edges[0] > 360 - 1e-9
    first = int(np.searchsorted((edges[:-1] + edges[1:]) / 2, 180 - 1e-9)) % count
    if not is_global or first == 0:
        return x._replace(edges=edges)
    x = x._replace(edges=np.r_[edges[first:-1] - 360, edges[: first + 1]], columns=np.roll(x.columns, -first))
    if x.folded:
        x = x._replace(folded=(x.folded[0], count - first))
    if x.widening is not None:
        x = x._replace(widening=np.roll(x.widening, -first))
    return x


def _unbroken(longitudes: np.ndarray) -> np.ndarray:
    """An order for the columns. A region that was cut at 0 or 180 and sorted, as 0..40 and 330..360, is joined up."""
    order, steps = np.arange(len(longitudes)), np.abs(np.diff(longitudes.astype(np.float64)))
    if len(steps) < 2 or not np.isfinite(steps).all():
        return order
    usual, across_seam = np.sort(steps)[-2], 360 - steps.sum()
    if steps.max() > 1.5 * usual and 0 < across_seam < 1.5 * usual:
        return np.roll(order, -1 - int(steps.argmax()))
    return order
