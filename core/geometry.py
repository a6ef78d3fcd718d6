"""Polygons in longitude and latitude, whose sides are straight in those coordinates, as in PostGIS."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from .bbox import check_bbox
from .errors import EmicatError
from .grid import Grid

WORLD = shapely.box(-180, -90, 180, 90)
STEP = 0.05  # degrees; a side this long bends by under a metre when projected


@dataclass(frozen=True, eq=False)
class Region:
    """A named, valid polygon within -180 to 180. `land_part` spares working out its overlap with land."""

    code: str
    name: str
    geometry: BaseGeometry
    land_part: BaseGeometry | None = None


def polygons(geometry: BaseGeometry) -> shapely.MultiPolygon:
    """Only the parts that have an area."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.MultiPolygon([part for part in parts if part.geom_type == "Polygon" and not part.is_empty])


def wrap(geometry: BaseGeometry) -> shapely.MultiPolygon:
    """A valid geometry, with what lies past the date line moved to within -180 to 180."""
    west, _, east, _ = geometry.bounds
    if geometry.is_empty or (west >= -180 and east <= 180):
        return polygons(geometry)
    turns = range(int((west + 180) // 360), int((east + 180) // 360) + 1)
    return polygons(shapely.union_all([polygons(translate(geometry, -360 * n) & WORLD) for n in turns]))


def box(west: float, south: float, east: float, north: float) -> shapely.MultiPolygon:
    """A box. With `west` > `east` it crosses the date line."""
    return wrap(shapely.box(*check_bbox((west, south, east, north))))


def overlapping(regions: Sequence[Region]) -> tuple[Region, Region] | None:
    """Two regions that overlap by more than a sliver, if any do."""
    index = shapely.STRtree([region.geometry for region in regions])
    for number, region in enumerate(regions):
        later = [regions[found] for found in sorted(index.query(region.geometry)) if found > number]
        for other in later:
            smaller = min(region.geometry.area, other.geometry.area)
            if (region.geometry & other.geometry).area > 1e-3 * smaller:
                return region, other
    return None


def ring_polygon(lon: np.ndarray, lat: np.ndarray) -> shapely.MultiPolygon:
    """The inside of a closed ring of close points, which may cross the date line or circle a pole."""
    lon = np.unwrap(lon, period=360)
    if abs(lon[-1] - lon[0]) > 180:
        pole = 90.0 if lat.mean() > 0 else -90.0
        lon, lat = np.append(lon, [lon[-1], lon[0]]), np.append(lat, [pole, pole])
    return wrap(polygons(shapely.make_valid(shapely.Polygon(np.column_stack([lon, lat])))))


@cache
def footprint(grid: Grid) -> shapely.MultiPolygon:
    """Longitudes and latitudes that cover the grid. A projected one gets a small margin."""
    outline = shapely.box(*grid.bounds)
    if grid.is_latlon:
        return wrap(outline)
    padded = outline.buffer(outline.length / 1000, join_style="mitre")
    x, y = shapely.get_coordinates(shapely.segmentize(padded, padded.length / 4000)).T
    lon, lat = grid.to_lonlat(x, y)
    if not np.isfinite(lon + lat).all() or (grid.is_angular and np.ptp(x) >= 360):
        if _is_cylindrical(grid):
            return polygons(WORLD)
        raise EmicatError(
            "the grid reaches the edge of its coordinate system; a global one has to be in plain latitude and "
            "longitude or in a cylindrical projection: reproject it"
        )
    return ring_polygon(lon, lat)


def _is_cylindrical(grid: Grid) -> bool:
    """Whether the projection maps the globe, cut at the date line, onto a rectangle."""
    x, y = grid.from_lonlat(*np.meshgrid([-180.0, -90, 0, 90, 180], [-90.0, 0, 90]))
    return bool(np.isfinite(x + y).all() and np.allclose(x, x[1]) and (np.diff(x[1]) > 0).all())


def on_grid(geometry: BaseGeometry, grid: Grid) -> list[BaseGeometry]:
    """The geometry in the grid's coordinates, as pieces that do not overlap. They may run past its edges."""
    if geometry.is_empty:
        return []
    if grid.is_latlon:
        west, _, east, _ = geometry.bounds
        shifts = [s for s in (-360, 0, 360) if west + s < grid.x_edges[-1] and east + s > grid.x_edges[0]]
        return [translate(geometry, shift) if shift else geometry for shift in shifts]
    inside = shapely.segmentize(polygons(geometry & footprint(grid)), STEP)
    return [shapely.transform(inside, lambda points: np.column_stack(grid.from_lonlat(*points.T)))]
