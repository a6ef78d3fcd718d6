"""The time zone and the country of each cell of a grid. Both go by the cell's centre, unless that is at sea."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta, timezone, tzinfo
from functools import cache, cached_property
from itertools import product
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import shapely

from .countries import OCEAN
from .errors import EmicatError
from .geometry import Region
from .grid import Grid
from .values import strips

SOLAR = "solar"  # the whole hour nearest to each cell's longitude
LEGAL = "legal"  # from a map of time zones
_AT_SEA = "Etc/"  # how the map's zones of the high seas begin
_WATERS = 40e3  # metres; with its territorial waters, even an islet is this wide on the map
_MOST_PROBES = 8  # along the side of a cell
_DEGREE = 111e3  # metres


@dataclass(frozen=True, eq=False)
class CellMap:
    """A name for each cell: `names[index]`. Where all rows or all cells agree, `index` has only one."""

    names: Sequence[str]
    index: np.ndarray

    def spread(self, by_name: np.ndarray, rows: slice) -> float | np.ndarray:
        """A value for each name, as values that broadcast to the cells of `rows`."""
        if (by_name == by_name[0]).all():
            return float(by_name[0])
        if len(self.index) == 1:
            return by_name.take(self.index)
        return by_name.take(self.index[rows])


EVERYWHERE = CellMap([""], np.zeros((1, 1), np.int32))


class Places:
    """Each map is made when it is first needed. `borders` are the regions of the set `countries`."""

    def __init__(self, grid: Grid, zone: str = SOLAR, borders: Sequence[Region] = ()) -> None:
        self._grid, self._zone, self._borders = grid, zone, borders

    @cached_property
    def zones(self) -> CellMap:
        """Names that `time_zone` takes."""
        if self._zone.lower() == SOLAR:
            lon = self._grid.x[None] if self._grid.is_latlon else _centres(self._grid, slice(None))[0]
            index = np.floor((lon + 180) % 360 / 15 + 0.5).astype(np.int32)
            return CellMap([f"UTC{hours:+d}" for hours in range(-12, 13)], index)
        if self._zone.lower() == LEGAL:
            return _legal_zones(self._grid)
        return CellMap([self._zone], EVERYWHERE.index)

    @cached_property
    def countries(self) -> CellMap:
        return _countries(self._grid, [region for region in self._borders if region.code != OCEAN])

    @cached_property
    def both(self) -> CellMap:
        """Each name is a country's code, a space and a zone."""
        zones, countries = self.zones, self.countries
        pairs, index = np.unique(countries.index * len(zones.names) + zones.index, return_inverse=True)
        names = [
            f"{countries.names[country]} {zones.names[zone]}"
            for country, zone in zip(*np.divmod(pairs, len(zones.names)), strict=True)
        ]
        return CellMap(names, index.reshape(self._grid.shape).astype(np.int32))


def check_time_zone(name: str) -> None:
    if name.lower() not in (SOLAR, LEGAL):
        time_zone(name)


@cache
def time_zone(name: str) -> tzinfo:
    if offset := re.fullmatch(r"(?:UTC)?([-+])(0?\d|1[0-4])(?::?(00|15|30|45))?", name, re.I):
        sign, hours, minutes = offset.groups()
        ahead = timedelta(hours=int(hours), minutes=int(minutes or 0))
        return timezone(ahead if sign == "+" else -ahead)
    if name.lower() not in _zone_names():
        raise EmicatError(
            f"the time zone {name!r} is not legal, solar, an offset such as UTC+5:30, or a name like Europe/Paris"
        )
    return ZoneInfo(_zone_names()[name.lower()])


@cache
def _zone_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}


def _centres(grid: Grid, rows: slice) -> tuple[np.ndarray, np.ndarray]:
    x, y = np.meshgrid(grid.x, grid.y[rows])
    lon, lat = grid.to_lonlat(x, y)
    return (lon + 180) % 360 - 180, lat


def _legal_zones(grid: Grid) -> CellMap:
    """A cell whose centre is on the high seas takes the zone of any land in it, as that is where people emit."""
    from tzfpy import get_tz, timezonenames

    names = sorted({*timezonenames(), "Etc/GMT"})
    numbers = {name: number for number, name in enumerate(names)}
    numbers[""] = numbers["Etc/GMT"]  # a point that the map lacks
    is_sea = np.char.startswith(names, _AT_SEA)

    def look_up(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        found = map(get_tz, ((lon + 180) % 360 - 180).tolist(), lat.clip(-90, 90).tolist())
        return np.fromiter(map(numbers.__getitem__, found), np.int32, len(lon))

    index = np.empty(grid.shape, np.int32)
    for rows in strips(grid.shape):
        lon, lat = (degrees.ravel() for degrees in _centres(grid, rows))
        zones = look_up(lon, lat)
        if is_sea[zones].any():
            height, width = _sides(grid, rows, lat)
            for north, east in _probes(float(np.median(height)) * _DEGREE):
                cells = np.flatnonzero(is_sea[zones])
                found = look_up(lon[cells] + east * width[cells], lat[cells] + north * height[cells])
                zones[cells] = np.where(is_sea[found], zones[cells], found)
        index[rows] = zones.reshape(-1, grid.shape[1])
    used = np.flatnonzero(np.bincount(index.ravel()))
    return CellMap([names[number] for number in used], np.searchsorted(used, index).astype(np.int32))


def _sides(grid: Grid, rows: slice, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's height and width in degrees. On a projection or a mesh, those of a square of its area."""
    if grid.is_latlon:
        width, height = np.meshgrid(np.diff(grid.x_edges), np.diff(grid.y_edges)[rows])
        return height.ravel(), width.ravel()
    height = np.sqrt(grid.cell_areas(rows=rows).ravel()) / _DEGREE
    return height, height / np.maximum(np.cos(np.radians(lat)), 0.01)


def _probes(side: float) -> list[tuple[float, float]]:
    """Points in a cell of `side` metres, as fractions of that side from its centre, the nearest first."""
    count = min(math.ceil(side / _WATERS), _MOST_PROBES)
    along = [(number + 0.5) / count - 0.5 for number in range(count)]
    return sorted((point for point in product(along, along) if any(point)), key=lambda point: math.hypot(*point))


def _countries(grid: Grid, countries: Sequence[Region]) -> CellMap:
    """A cell whose centre is at sea takes the nearest country that is close enough to lie in it."""
    from scipy.spatial import KDTree

    outlines = shapely.segmentize([country.geometry for country in countries], 0.05)
    points, owners = shapely.get_coordinates(outlines, return_index=True)
    coast = KDTree(_unit_vectors(points[:, 0], points[:, 1]), balanced_tree=False)
    index = np.empty(grid.shape, np.int32)
    for rows in strips(grid.shape):
        lon, lat = (degrees.ravel() for degrees in _centres(grid, rows))
        found = np.full(len(lon), len(countries))
        for number, country in enumerate(countries):
            west, south, east, north = country.geometry.bounds
            near = np.flatnonzero((lat >= south) & (lat <= north) & (lon >= west) & (lon <= east))
            shapely.prepare(country.geometry)
            found[near[shapely.intersects_xy(country.geometry, lon[near], lat[near])]] = number
        at_sea = np.flatnonzero(found == len(countries))
        if len(at_sea):
            height, width = (side[at_sea] for side in _sides(grid, rows, lat))
            half_diagonal = np.hypot(height, width * np.cos(np.radians(lat[at_sea]))) / 2
            reach = np.radians(np.maximum(half_diagonal, 0.1))  # the borders are no more exact than this
            distance, nearest = coast.query(_unit_vectors(lon[at_sea], lat[at_sea]), distance_upper_bound=reach.max())
            close = distance <= reach
            found[at_sea[close]] = owners[np.asarray(nearest)[close]]
        index[rows] = found.reshape(-1, grid.shape[1])
    return CellMap([*(country.code for country in countries), OCEAN], index)


def _unit_vectors(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    lon, lat = np.radians(lon), np.radians(lat)
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
