"""What a map has besides its data: extent, borders, and lines of longitude and latitude."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry
from sqlalchemy import LargeBinary, func, select

from ...core.geometry import footprint
from ...core.grid import Grid
from ...models.database import Database
from ...models.regions import Region

_STEPS = [step * 10.0**power for power in range(-4, 1) for step in (1, 2, 5)] + [10, 20, 30, 60, 90]
_INSIDE_SEAMS = (-179.9999, -89.9999, 179.9999, 89.9999)  # where polygons are cut, there is no border


@dataclass(frozen=True)
class Frame:
    """A view of all of `grid`, in the grid's own coordinates."""

    grid: Grid

    @cached_property
    def extent(self) -> tuple[float, float, float, float]:
        """West, south, east and north. A grid that circles the globe is centred on Greenwich."""
        west, south, east, north = self.grid.bounds
        if self.grid.is_latlon and east - west > 360 - 1e-6:
            west, east = -180.0, 180.0
        return west, south, east, north

    @property
    def aspect(self) -> float:
        """Height over width. A regional map keeps shapes true at its middle latitude."""
        west, south, east, north = self.extent
        squeeze = 1.0
        if self.grid.is_angular and east - west < 300:
            squeeze = max(math.cos(math.radians(south + north) / 2), 0.2)
        return (north - south) / ((east - west) * squeeze)

    def shifts(self, west: float, east: float) -> list[float]:
        """The whole turns that bring something between these longitudes into view."""
        turns = (-720, -360, 0, 360, 720) if self.grid.is_latlon else (0,)
        return [turn for turn in turns if west + turn < self.extent[2] and east + turn > self.extent[0]]

    def project(self, lines: BaseGeometry) -> list[np.ndarray]:
        """Lines in longitude and latitude, as points in the view's coordinates."""
        if self.grid.is_latlon:
            moved = [shapely.clip_by_rect(translate(lines, turn), *self.extent) for turn in self.shifts(-180, 180)]
        else:
            inside = shapely.segmentize(lines & footprint(self.grid), self.span_degrees / 100)
            moved = [shapely.transform(inside, lambda points: np.column_stack(self.grid.from_lonlat(*points.T)))]
        return [shapely.get_coordinates(line) for line in shapely.get_parts(shapely.get_parts(moved)) if line.length]

    def outline(self, polygons: Sequence[BaseGeometry]) -> list[np.ndarray]:
        rings = shapely.get_rings(shapely.get_parts(np.array(polygons, dtype=object)))
        if len(rings) == 0:
            return []
        lines = shapely.MultiLineString(list(rings)).simplify(self.span_degrees / 2000, preserve_topology=False)
        return self.project(shapely.clip_by_rect(lines, *_INSIDE_SEAMS))

    def borders(self, database: Database, set_id: int) -> list[np.ndarray]:
        view = func.ST_GeomFromWKB(footprint(self.grid).wkb, 4326)
        query = select(func.ST_AsBinary(Region.geom, type_=LargeBinary)).where(
            Region.region_set_id == set_id, Region.code != "OCEAN", Region.geom.intersects(view)
        )
        with database.session() as session:
            return self.outline([shapely.from_wkb(bytes(wkb)) for wkb in session.scalars(query)])

    def graticule(self, axis: int, most: int) -> tuple[list[np.ndarray], dict[float, str]]:
        """Up to about `most` meridians (`axis` 0) or parallels (1), and their labels along the bottom or left."""
        bounds = self.extent if self.grid.is_latlon else footprint(self.grid).bounds
        low, high = bounds[axis], bounds[axis + 2]
        span = np.ptp(np.unwrap(self._rim[0], period=360)) if axis == 0 else high - low
        step = next((step for step in _STEPS if span / step <= most + 1e-6), 90)
        if self.grid.is_latlon:
            return [], {at: _label(at, axis) for at in _multiples(step, low, high)}

        west, south, east, north = self.extent
        edge = shapely.LineString([(west, south), (east, south) if axis == 0 else (west, north)])
        lines, labels = [], {}
        for at in _multiples(step, max(low, -180 + 1e-9), high):
            ends = [(at, -90), (at, 90)] if axis == 0 else [(-180, at), (180, at)]
            for points in self.project(shapely.LineString(ends)):
                lines.append(points)
                crossings = shapely.get_coordinates(shapely.LineString(points) & edge)[:, axis]
                labels |= dict.fromkeys(crossings.tolist(), _label(at, axis))
        return lines, _spaced(labels, edge.length / most / 1.5)

    @cached_property
    def _rim(self) -> tuple[np.ndarray, np.ndarray]:
        box = shapely.box(*self.extent)
        return self.grid.to_lonlat(*shapely.get_coordinates(shapely.segmentize(box, box.length / 200)).T)

    @cached_property
    def span_degrees(self) -> float:
        """About how many degrees the view spans."""
        lon, lat = self._rim
        across = np.ptp(np.unwrap(lon, period=360)) * math.cos(math.radians(float(np.mean(lat))))
        return float(max(np.ptp(lat), across))


def _multiples(step: float, low: float, high: float) -> list[float]:
    return [round(step * n, 6) for n in range(math.ceil(low / step - 1e-12), math.floor(high / step + 1e-12) + 1)]


def _spaced(labels: dict[float, str], gap: float) -> dict[float, str]:
    kept: dict[float, str] = {}
    for at in sorted(labels):
        if not kept or at - max(kept) >= gap:
            kept[at] = labels[at]
    return kept


def _label(degrees: float, axis: int) -> str:
    degrees = round((degrees + 180) % 360 - 180, 6)
    if degrees in (0, -180):
        hemisphere = ""
    elif degrees > 0:
        hemisphere = "EN"[axis]
    else:
        hemisphere = "WS"[axis]
    return f"{abs(degrees):.8g}°{hemisphere}"
