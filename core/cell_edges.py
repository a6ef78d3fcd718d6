"""The cell edges along one axis of a file, from its centres and, where they hold up, its bounds."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .errors import EmicatError
from .options import setting

Warn = Callable[[str], None]


def cell_edges(centres: np.ndarray, bounds: np.ndarray | None, name: str, warn: Warn) -> tuple[np.ndarray, bool]:
    """Ascending edges, and whether the centres descend. `name` is longitude, latitude, x or y."""
    if not np.isfinite(centres).all():
        raise EmicatError(f"some of its {name} values are missing")
    centres = _cleaned(centres, circular=name == "longitude")
    steps = np.diff(centres)
    if not ((steps > 0).all() or (steps < 0).all()):
        raise EmicatError(f"its {name} values neither ascend nor descend")
    descending = bool(len(steps) and steps[0] < 0)
    if bounds is not None:
        edges = _from_bounds(centres, bounds, circular=name == "longitude", descending=descending)
        if edges is not None:
            return edges, descending
        warn(f"its {name} bounds leave gaps, overlap or miss their centres, so edges are put midway between centres")
    return _from_centres(np.sort(centres), name, warn), descending


def to_poles(edges: np.ndarray, centres: np.ndarray, had_bounds: bool) -> np.ndarray:
    """Clip rows at the poles. Rows that stop just short of both are drawn out."""
    step = np.diff(edges).max()
    nearer, further = sorted([centres.min() + 90, 90 - centres.max()])  # from the poles
    if not had_bounds and nearer < 1e-3 * step and abs(further - step) < 1e-2 * step:
        raise EmicatError(
            f"its latitudes run from {centres.min():g} to {centres.max():g}, so they look like cell edges, "
            f"not centres: say which with {setting('coordinates', 'centres', 'corners')}"
        )
    edges = np.clip(edges, -90, 90)
    if not had_bounds and edges[0] < -90 + 0.45 * step and edges[-1] > 90 - 0.45 * step:
        edges[0], edges[-1] = -90, 90
    return edges


def _from_bounds(centres: np.ndarray, bounds: np.ndarray, circular: bool, descending: bool) -> np.ndarray | None:
    """None unless each cell holds its centre and meets the next."""
    if bounds.ndim == 1:
        bounds = np.column_stack([bounds[:-1], bounds[1:]])
    if bounds.shape != (len(centres), 2):
        return None
    sides = [_cleaned(side, circular) for side in bounds.T]
    if circular and len(centres) > 1:  # bounds may be a turn of the globe away from their centres
        sides = [side - 360 * np.round((side - centres) / 360) for side in sides]
    low, high = np.minimum(*sides), np.maximum(*sides)
    if descending:
        low, high, centres = low[::-1], high[::-1], centres[::-1]
    slack = 1e-2 * (high - low)
    hold_centres = ((low - slack <= centres) & (centres <= high + slack)).all()
    meet = (np.abs(low[1:] - high[:-1]) <= slack[1:]).all()
    if hold_centres and meet:
        return np.r_[low, high[-1]]
    return None


def _from_centres(centres: np.ndarray, name: str, warn: Warn) -> np.ndarray:
    """Edges midway between ascending centres, except on the grids that are known to be otherwise."""
    if len(centres) < 2:
        raise EmicatError(f"it has one {name} and no bounds, so the size of its cells is unknown")
    if name == "latitude" and len(centres) > 3:
        gaussian = _gaussian_edges(centres)
        if gaussian is not None:
            return gaussian
        centres = _polar_rows_on_poles(centres)
    _warn_of_jump(centres, name, warn)
    first = 1.5 * centres[0] - 0.5 * centres[1]
    last = 1.5 * centres[-1] - 0.5 * centres[-2]
    return np.r_[first, (centres[:-1] + centres[1:]) / 2, last]


def _polar_rows_on_poles(latitudes: np.ndarray) -> np.ndarray:
    """A half-height polar row may be named by its own middle. Named by the pole, it gets the right edges."""
    latitudes = latitudes.copy()
    for end, pole, step in ((0, -90, latitudes[2] - latitudes[1]), (-1, 90, latitudes[-3] - latitudes[-2])):
        if abs(latitudes[end] - pole - step / 4) < abs(step) / 100:
            latitudes[end] = pole
    return latitudes


def _warn_of_jump(centres: np.ndarray, name: str, warn: Warn) -> None:
    steps = np.diff(centres)
    wider_neighbour = np.maximum(np.r_[steps[1:], 0], np.r_[0, steps[:-1]])
    jumps = np.flatnonzero(steps > 1.8 * wider_neighbour)
    if len(steps) > 1 and len(jumps):
        before, after = centres[jumps[0] : jumps[0] + 2]
        warn(f"its {name} values jump from {before:g} to {after:g}, and the cells on either side span the gap")


def _gaussian_edges(latitudes: np.ndarray) -> np.ndarray | None:
    """If these are the latitudes of a Gaussian grid, the edges that give each row its weight as its area."""
    step = 180 / (len(latitudes) + 0.5)
    from_poles = np.array([90 + latitudes[0], 90 - latitudes[-1]])
    if np.abs(from_poles - 0.765 * step).max() > 0.02 * step:  # a quick test, which spares loading SciPy
        return None
    from scipy.special import roots_legendre

    sines, weights = roots_legendre(len(latitudes))
    if np.abs(np.degrees(np.arcsin(sines)) - latitudes).max() > 0.01 * step:
        return None
    return np.r_[-90, np.degrees(np.arcsin(np.cumsum(weights)[:-1] - 1)), 90]


def _cleaned(axis: np.ndarray, circular: bool) -> np.ndarray:
    """Float64 coordinates with no jump of 360 degrees. Equal steps rounded to float32 are made equal again."""
    values = axis.astype(np.float64)
    is_float32 = bool((values.astype(np.float32) == values).all())
    noise = 4 * float(np.spacing(np.float32(np.abs(values).max())))
    if circular:
        values = values - 360 * np.r_[0, np.cumsum(np.round(np.diff(values) / 360.001))]
    if len(values) < 3:
        return values
    count = len(values) - 1
    step = (values[-1] - values[0]) / count
    if not step or noise > abs(step) / 20:
        return values
    tolerance = noise if is_float32 else 1e-9
    # Steps and starts are round decimals, or round numbers of arc seconds, such as 2/3 degree.
    for unit in (1e3, 3600, 7200, 1e4):
        even = np.round(values[0] * unit) / unit + np.round(step * unit) / unit * np.arange(count + 1)
        if np.abs(even - values).max() <= tolerance:
            return even
    even = values[0] + step * np.arange(count + 1)
    if is_float32 and np.abs(even - values).max() <= noise:
        return even
    return values
