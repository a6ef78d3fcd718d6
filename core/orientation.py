"""From a file's coordinates, in whatever order and range it has them, to a `Grid` and arrays that fit it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .errors import EmicatError
from .grid import LATLON, Grid, check_size
from .values import Lazy, add

Warn = Callable[[str], None]


@dataclass(frozen=True, eq=False)
class Orientation:
    """A grid, and how the file's rows and columns map to it."""

    grid: Grid
    flip_rows: bool
    columns: np.ndarray  # the file's column for each of the grid's
    folded: tuple[int, int] | None = None  # a file column that overlaps a grid column, and is added to it
    widening: np.ndarray | None = None  # where cells overlap: each grid column's width in the file over its own

    def values(self, read: Callable[[slice], np.ndarray], per_area: bool = False) -> Lazy:
        """Values on the grid, given a function that reads a band of the file's rows."""
        height = self.grid.shape[0]
        runs = np.split(self.columns, np.flatnonzero(np.diff(self.columns) != 1) + 1)

        def arranged(rows: slice) -> np.ndarray:
            band = read(slice(height - rows.stop, height - rows.start))[::-1] if self.flip_rows else read(rows)
            if len(runs) > 2:
                result = band.take(self.columns, axis=1)
            else:  # slices are several times as fast
                parts = [band[:, run[0] : run[-1] + 1] for run in runs]
                result = np.hstack(parts) if len(parts) > 1 or self.folded else parts[0]
            if self.folded:
                result[:, self.folded[1]] = add([result[:, [self.folded[1]]], band[:, [self.folded[0]]]])[:][:, 0]
            return result * self.widening if per_area and self.widening is not None else result

        return Lazy(self.grid.shape, arranged)


def orient(
    x: np.ndarray,
    y: np.ndarray,
    warn: Warn,
    x_bounds: np.ndarray | None = None,
    y_bounds: np.ndarray | None = None,
    crs: str = LATLON,
) -> Orientation:
    """Place cells from their centres, and from their bounds, (n, 2) or n + 1 edges, where those hold up."""
    check_size(len(y), len(x))
    latlon = crs == LATLON
    x_name, y_name = ("longitude", "latitude") if latlon else ("x", "y")
    if not len(x) or not len(y):
        raise EmicatError("its grid has no cells")
    if latlon and np.abs(x).max() > 720:
        raise EmicatError(f"its longitudes reach {np.abs(x).max():g}: are they really degrees east?")
    if latlon and np.abs(y).max() > 90.01:
        raise EmicatError(f"its latitudes reach {np.abs(y).max():g}, past a pole: are they really degrees north?")
    columns = _unbroken(x) if latlon else np.arange(len(x))
    if columns[0]:
        x, x_bounds = x[columns], x_bounds[columns] if x_bounds is not None and x_bounds.ndim == 2 else None
    x_edges, flip_columns = _edges(x, x_bounds, x_name, warn)
    y_edges, flip_rows = _edges(y, y_bounds, y_name, warn)
    columns = columns[:: -1 if flip_columns else 1]
    if not latlon:
        return Orientation(Grid(x_edges, y_edges, crs), flip_rows, columns)

    y_edges = _to_poles(y_edges, y, y_bounds is not None)
    edges, folded, widening = x_edges, None, None
    last_width, excess = edges[-1] - edges[-2], edges[-1] - edges[0] - 360
    if abs(excess) < 1e-3 * last_width:
        edges = np.r_[edges[:-1], edges[0] + 360]
    elif abs(excess - last_width) < 1e-3 * last_width:
        warn("its last column repeats its first, 360 degrees on, and is left out")
        edges, columns = np.r_[edges[:-2], edges[0] + 360], columns[:-1]
    elif excess > last_width:
        raise EmicatError(f"its longitudes span {excess + 360:g} degrees, which is more than once round the globe")
    elif excess > 0:
        warn(
            f"its cells span {excess + 360:.4g} degrees of longitude, so the first and last overlap; "
            "the mass of both is kept"
        )
        if excess > last_width / 2:
            edges, columns, folded = edges[:-1], columns[:-1], int(columns[-1])
        widening = np.diff(edges)
        edges = np.r_[edges[-1] - 360, edges[1:]]
        widening /= np.diff(edges)
    first = 0
    edges = edges - 360 * np.floor(((edges[0] + edges[1]) / 2 + 180 + 1e-9) / 360)
    if edges[-1] - edges[0] > 360 - 1e-9:  # global: start at the date line, where maps and SQL expect it
        first = int(np.searchsorted((edges[:-1] + edges[1:]) / 2, 180 - 1e-9)) % len(columns)
        if first:
            edges, columns = np.r_[edges[first:-1] - 360, edges[: first + 1]], np.roll(columns, -first)
    fold = None if folded is None else (folded, -first % len(columns))
    return Orientation(
        Grid(edges, y_edges), flip_rows, columns, fold, None if widening is None else np.roll(widening, -first)
    )


def _unbroken(longitudes: np.ndarray) -> np.ndarray:
    """An order for the columns. A region that was cut at 0 or 180 and sorted, as 0..40 and 330..360, is joined up."""
    order, steps = np.arange(len(longitudes)), np.abs(np.diff(longitudes.astype(np.float64)))
    if len(steps) < 2 or not np.isfinite(steps).all():
        return order
    usual, round_the_back = np.sort(steps)[-2], 360 - steps.sum()
    if steps.max() > 1.5 * usual and 0 < round_the_back < 1.5 * usual:
        return np.roll(order, -1 - int(steps.argmax()))
    return order


def _edges(centres: np.ndarray, bounds: np.ndarray | None, name: str, warn: Warn) -> tuple[np.ndarray, bool]:
    """Ascending edges, and whether the centres descend."""
    if not np.isfinite(centres).all():
        raise EmicatError(f"some of its {name} values are missing")
    centres = _cleaned(centres, name == "longitude")
    steps = np.diff(centres)
    if not ((steps > 0).all() or (steps < 0).all()):
        raise EmicatError(f"its {name} values neither ascend nor descend")
    flip = bool(len(steps) and steps[0] < 0)
    if bounds is not None:
        pairs = np.column_stack([bounds[:-1], bounds[1:]]) if bounds.ndim == 1 else bounds
        if pairs.shape == (len(centres), 2):
            low, high = (_cleaned(side, name == "longitude") for side in (pairs[:, 0], pairs[:, 1]))
            if name == "longitude" and len(centres) > 1:
                low, high = (side - 360 * np.round((side - centres) / 360) for side in (low, high))
            low, high = (side[:: -1 if flip else 1] for side in (np.minimum(low, high), np.maximum(low, high)))
            slack, ordered = 1e-2 * (high - low), np.sort(centres)
            inside = (low - slack <= ordered) & (ordered <= high + slack)
            if inside.all() and (np.abs(low[1:] - high[:-1]) <= slack[1:]).all():
                return np.r_[low, high[-1]], flip
        warn(f"its {name} bounds leave gaps, overlap or miss their centres, so edges are put midway between centres")
    if len(centres) < 2:
        raise EmicatError(f"it has one {name} and no bounds, so the size of its cells is unknown")
    c = np.sort(centres)
    if name == "latitude" and len(c) > 3:
        if (gaussian := _gaussian_edges(c)) is not None:
            return gaussian, flip
        for end, pole, step in ((0, -90, c[2] - c[1]), (-1, 90, c[-3] - c[-2])):
            if abs(c[end] - pole - step / 4) < abs(step) / 100:
                c[end] = pole  # a half-height polar row, named by its own middle
    steps = np.diff(c)
    if len(steps) > 1 and (jumps := steps > 1.8 * np.maximum(np.r_[steps[1:], 0], np.r_[0, steps[:-1]])).any():
        at = int(jumps.argmax())
        warn(f"its {name} values jump from {c[at]:g} to {c[at + 1]:g}, and the cells on either side span the gap")
    return np.r_[1.5 * c[0] - 0.5 * c[1], (c[:-1] + c[1:]) / 2, 1.5 * c[-1] - 0.5 * c[-2]], flip


def _gaussian_edges(latitudes: np.ndarray) -> np.ndarray | None:
    """If these are the latitudes of a Gaussian grid, the edges that give each row its weight as its area."""
    step = 180 / (len(latitudes) + 0.5)
    if max(abs(90 - sign * latitudes[end] - 0.765 * step) for end, sign in ((0, -1), (-1, 1))) > 0.02 * step:
        return None
    from scipy.special import roots_legendre

    sines, weights = roots_legendre(len(latitudes))
    if np.abs(np.degrees(np.arcsin(sines)) - latitudes).max() > 0.01 * step:
        return None
    return np.r_[-90, np.degrees(np.arcsin(np.cumsum(weights)[:-1] - 1)), 90]


def _cleaned(axis: np.ndarray, circular: bool) -> np.ndarray:
    """Float64 coordinates with no jump of 360 degrees. Equal steps rounded to float32 are made equal again."""
    values = axis.astype(np.float64)
    single = bool((values.astype(np.float32) == values).all())
    noise = 4 * float(np.spacing(np.float32(np.abs(values).max())))
    if circular:
        values = values - 360 * np.r_[0, np.cumsum(np.round(np.diff(values) / 360.001))]
    if len(values) < 3:
        return values
    count = len(values) - 1
    step = (values[-1] - values[0]) / count
    if not step or noise > abs(step) / 20:
        return values
    # Steps and starts are round decimals, or round numbers of arc seconds, such as 2/3 degree.
    for unit in (1e3, 3600, 7200, 1e4):
        even = np.round(values[0] * unit) / unit + np.round(step * unit) / unit * np.arange(count + 1)
        if np.abs(even - values).max() <= (noise if single else 1e-9):
            return even
    even = values[0] + step * np.arange(count + 1)
    return even if single and np.abs(even - values).max() <= noise else values


def _to_poles(edges: np.ndarray, centres: np.ndarray, had_bounds: bool) -> np.ndarray:
    """Clip rows at the poles. Rows that stop just short of both are drawn out."""
    step = np.diff(edges).max()
    low, high = centres.min() + 90, 90 - centres.max()
    if not had_bounds and min(low, high) < 1e-3 * step and abs(max(low, high) - step) < 1e-2 * step:
        raise EmicatError(
            f"its latitudes run from {centres.min():g} to {centres.max():g}, so they look like cell edges, "
            "not centres: say which with --option coordinates=centres or coordinates=corners"
        )
    edges = np.clip(edges, -90, 90)
    if not had_bounds and edges[0] < -90 + 0.45 * step and edges[-1] > 90 - 0.45 * step:
        edges[0], edges[-1] = -90, 90
    return edges
