"""Adding up fields that differ in grid or in time step."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from .attribution import COUNTRIES, Attribution, Parts, at_cells, known_cells, with_cells
from .borders import Borders
from .errors import warn
from .field import Field, Surface
from .geometry import WORLD, footprint
from .grid import EARTH_RADIUS, Grid
from .period import Period
from .regrid import regrid
from .values import Values, add

T = TypeVar("T")
K = TypeVar("K")
_REACH = 45  # degrees from its middle, out to which a projected grid may be grown


class _Span(NamedTuple):
    climatology: tuple[int, ...]
    start: datetime
    end: datetime
    item: int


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


def concurrent(items: Sequence[T], period: Callable[[T], Period]) -> list[list[T]]:
    """The smallest groups whose times do not overlap, earliest first: a year goes with its twelve months."""
    leader = list(range(len(items)))  # a union-find forest of the items' indexes

    def find(index: int) -> int:
        while leader[index] != index:
            leader[index] = leader[leader[index]]
            index = leader[index]
        return index

    spans = sorted(
        _Span(period(item).climatology or (), start, end, index)
        for index, item in enumerate(items)
        for start, end in period(item).spans
    )
    latest = None  # the span that ends last so far
    for span in spans:
        if latest and latest.climatology == span.climatology and span.start < latest.end:
            leader[find(span.item)] = find(latest.item)
            span = span._replace(end=max(span.end, latest.end))
        latest = span
    by_start = dict.fromkeys(span.item for span in spans)
    return [[items[index] for index in group] for group in grouped(by_start, find).values()]


def common_grid(grids: Iterable[Grid]) -> Grid:
    """The coarsest of the grids, grown if need be to hold the others. A finer one would invent detail."""
    grids = list(dict.fromkeys(grids))
    if len(grids) == 1:
        return grids[0]
    coarsest = max(grids, key=_cell_degrees)
    others = shapely.union_all([footprint(grid) for grid in grids if grid != coarsest])
    if coarsest.is_latlon:
        return _grown_in_degrees(coarsest, others)
    return _grown_in_projection(coarsest, others) or _degree_grid_over(coarsest, others)


def _grown_in_degrees(grid: Grid, others: BaseGeometry) -> Grid:
    if footprint(grid).covers(others):
        return grid
    x, y = grid.x_edges, grid.y_edges
    west, south, east, north = (footprint(grid) | others).bounds
    if x[0] < -180 or x[-1] > 180:  # across the date line, the bounds do not tell which way to grow
        west = (x[0] + x[-1]) / 2 - 180
        east = west + 360
    return Grid(_grown(x, west, east), _grown(y, south, north))


def _grown_in_projection(grid: Grid, others: BaseGeometry) -> Grid | None:
    """None if the others lie too far off for this projection."""
    if others.area >= WORLD.area / 2:
        return None
    x, y = grid.x_edges, grid.y_edges
    lon, lat = shapely.get_coordinates(shapely.segmentize(others, 0.1)).T
    middle = grid.to_lonlat(x.mean(), y.mean())
    if _degrees_from(*middle, lon, lat).max() >= _REACH:
        return None
    across, up = grid.from_lonlat(lon, lat)
    return Grid(_grown(x, across.min(), across.max()), _grown(y, up.min(), up.max()), grid.crs)


def _degree_grid_over(grid: Grid, others: BaseGeometry) -> Grid:
    # Both sides will be regridded, and larger cells blur less of the one into a difference from the other.
    step = 2 * _cell_degrees(grid)
    west, south, east, north = (footprint(grid) | others).bounds
    columns, rows = math.ceil((east - west) / step), math.ceil((north - south) / step)
    return Grid(np.linspace(west, east, columns + 1), np.linspace(south, north, rows + 1))


def summed(fields: Sequence[Field], grid: Grid) -> Values:
    """The sum of fields on `grid`. The caller sees to it that they are of one species and basis."""
    regridded = []
    for same_grid in grouped(fields, lambda field: field.grid).values():
        values = _sum([field.values for field in same_grid])
        regridded.append(
            regrid(replace(same_grid[0], values=values, layer=None, mode=None, attribution=None), grid).values
        )
    return _sum(regridded)


def added(fields: Sequence[Field], borders: Borders | None = None, surface: Surface | None = None) -> Field:
    """The sum of fields on one grid, with their attribution. It is described as the first is, but for `surface`.

    With `borders`, a term of another surface than the sum keeps its regions' totals.
    """
    like = replace(fields[0], surface=surface or fields[0].surface)
    if borders:
        fields = [field if field.surface == like.surface else borders.settled(field) for field in fields]
    values = _sum([field.values for field in fields])
    sets = [field.attribution.region_set for field in fields if field.attribution]
    if not sets:
        return replace(like, values=values)
    region_set = COUNTRIES if COUNTRIES in sets else sets[0]
    for other in sorted(set(sets) - {region_set}):
        warn(f"a sum keeps whose mass it is in {region_set} only: its totals in {other} go by place")
    terms = [
        field if field.attribution and field.attribution.region_set == region_set else replace(field, attribution=None)
        for field in fields
    ]
    return replace(like, values=values, attribution=Attribution(region_set, partial(_added_parts, terms)))


def _added_parts(terms: Sequence[Field], rows: slice) -> Parts:
    """A cell that one term lists is listed in the sum, where the other terms' mass in it goes by place."""
    listed = np.zeros((rows.stop - rows.start) * terms[0].grid.shape[1], bool)
    first = rows.start * terms[0].grid.shape[1]
    for term in terms:
        listed[term.parts(rows).cell - first] = True
    cells, result = np.flatnonzero(listed) + first, Parts.merged([])
    for term in terms:
        strip = term.values[rows]
        result = Parts.merged([result, with_cells(term.parts(rows, strip), cells, strip, rows)])
    return _fitted(known_cells(result), add([term.values for term in terms])[rows], rows)


def _fitted(parts: Parts, strip: np.ndarray, rows: slice) -> Parts:
    """Where terms all but cancel, their rounding is most of what is left. A cell's largest part takes it."""
    cells, sums = parts.by_cell()
    kg = parts.kg.copy()
    kg[parts.largest()] += at_cells(strip, rows, cells) - sums
    return replace(parts, kg=kg).times(1.0)


def _sum(terms: list[Values]) -> Values:
    """A lone term keeps its precision and its known total."""
    return terms[0] if len(terms) == 1 else add(terms)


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
