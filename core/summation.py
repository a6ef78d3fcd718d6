"""Adding up fields that differ in grid or in time step."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
import shapely

from .field import Field
from .geometry import WORLD, footprint
from .grid import EARTH_RADIUS, Grid
from .period import Period
from .regrid import regrid
from .values import Values, add

T = TypeVar("T")
K = TypeVar("K")
_REACH = 45  # degrees from its middle, out to which a projected grid may be grown


def grouped(items: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    """The items by key, in the order in which they came."""
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)


def covered(periods: Sequence[Period]) -> Period:
    """All the time that any of the periods covers. They are all dated, or all of one climatology."""
    calendars = {period.calendar for period in periods}
    spans = tuple({span for period in periods for span in period.spans})
    return Period(spans, calendars.pop() if len(calendars) == 1 else "standard", periods[0].climatology)


def brief(period: Period) -> str:
    """A period in a few words, however many spans it has."""
    if len(period.spans) <= 3:
        return re.sub(r"^yyyy \((.*)\)$", r"\1", str(period))
    return f"{replace(period, spans=((period.start, period.end),))} with gaps"


def concurrent(items: Sequence[T], period: Callable[[T], Period]) -> list[list[T]]:
    """The smallest groups whose times do not overlap, earliest first: a year goes with its twelve months."""
    leader = list(range(len(items)))

    def find(n: int) -> int:
        while leader[n] != n:
            leader[n] = leader[leader[n]]
            n = leader[n]
        return n

    spans = sorted(
        (period(item).climatology or (), start, end, n)
        for n, item in enumerate(items)
        for start, end in period(item).spans
    )
    reach = None  # the span that ends last so far
    for climatology, start, end, n in spans:
        if reach and reach[0] == climatology and start < reach[1]:
            leader[find(n)] = find(reach[2])
            end = max(end, reach[1])
        reach = climatology, end, n
    return [[items[n] for n in group] for group in grouped(dict.fromkeys(span[3] for span in spans), find).values()]


def common_grid(grids: Iterable[Grid]) -> Grid:
    """The coarsest of the grids, grown if need be to hold the others. A finer one would invent detail."""
    grids = list(dict.fromkeys(grids))
    if len(grids) == 1:
        return grids[0]
    coarsest = max(grids, key=_cell_degrees)
    others = shapely.union_all([footprint(grid) for grid in grids if grid != coarsest])
    x, y = coarsest.x_edges, coarsest.y_edges
    west, south, east, north = (footprint(coarsest) | others).bounds
    if coarsest.is_latlon:
        if footprint(coarsest).covers(others):
            return coarsest
        if x[0] < -180 or x[-1] > 180:
            west = (x[0] + x[-1]) / 2 - 180
            east = west + 360
        return Grid(_grown(x, west, east), _grown(y, south, north))
    lon, lat = shapely.get_coordinates(shapely.segmentize(others, 0.1)).T
    if others.area < WORLD.area / 2 and _degrees_from(*coarsest.to_lonlat(x.mean(), y.mean()), lon, lat).max() < _REACH:
        across, up = coarsest.from_lonlat(lon, lat)
        return Grid(_grown(x, across.min(), across.max()), _grown(y, up.min(), up.max()), coarsest.crs)
    # Both sides will be regridded, and larger cells blur less of the one into a difference from the other.
    step = 2 * _cell_degrees(coarsest)
    x, y = (np.linspace(a, b, int(np.ceil((b - a) / step)) + 1) for a, b in ((west, east), (south, north)))
    return Grid(x, y)


def summed(fields: Sequence[Field], grid: Grid) -> Values:
    """The sum of fields on `grid`. The caller sees to it that they are of one species and basis."""
    sums = [
        replace(same[0], values=add([field.values for field in same]) if same[1:] else same[0].values)
        for same in grouped(fields, lambda field: field.grid).values()
    ]
    moved = [regrid(replace(field, layer=None, mode=None), grid).values for field in sums]
    return add(moved) if moved[1:] else moved[0]


def _cell_degrees(grid: Grid) -> float:
    """The side of a typical cell, in degrees."""
    if grid.is_angular:
        return float(np.sqrt(np.median(np.diff(grid.x_edges)) * np.median(np.diff(grid.y_edges))))
    middle = grid.shape[0] // 2
    return float(np.degrees(np.sqrt(np.median(grid.cell_areas(rows=slice(middle, middle + 1)))) / EARTH_RADIUS))


def _degrees_from(lon0: np.ndarray, lat0: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    a, b, apart = np.radians(lat0), np.radians(lat), np.radians(lon - lon0)
    return np.degrees(np.arccos(np.clip(np.sin(a) * np.sin(b) + np.cos(a) * np.cos(b) * np.cos(apart), -1, 1)))


def _grown(edges: np.ndarray, low: float, high: float) -> np.ndarray:
    """More edges at the same spacing, out to `low` and `high`."""
    step = np.median(np.diff(edges))
    before = edges[0] - step * np.arange(np.ceil((edges[0] - low) / step - 1e-6), 0, -1)
    after = edges[-1] + step * np.arange(1, np.ceil((high - edges[-1]) / step - 1e-6) + 1)
    return np.concatenate([np.maximum(before, low), edges, np.minimum(after, high)])
