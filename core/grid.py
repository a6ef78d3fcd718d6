"""Rectilinear grids, on latitude and longitude or in any other coordinate system."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from functools import cache, cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np

from . import limits
from .errors import EmicatError

if TYPE_CHECKING:
    from pyproj import Transformer

LATLON = "EPSG:4326"
EARTH_RADIUS = 6_371_000.0
ALL_ROWS = slice(None)
Earth = Literal["sphere", "wgs84"]

_CORNERS_AT_ONCE = 250_000
_WGS84_AXIS = 6_378_137.0
_WGS84_ECCENTRICITY = 0.0818191908426215


def check_size(rows: int, columns: int) -> None:
    """Refuse a grid past the limits, before anything of its size is allocated."""
    if rows * columns > limits.GRID_CELLS or max(rows, columns) > limits.GRID_SIDE:
        raise EmicatError(
            f"a grid of {rows:,} x {columns:,} cells is past the limit of "
            f"{limits.GRID_CELLS:,} cells and {limits.GRID_SIDE:,} a side"
        )


@dataclass(frozen=True, eq=False)
class Grid:
    """Cells between explicit, ascending edges. Arrays on it are (rows, columns), south row first.

    `crs` is `EPSG:n`, a PROJ string or WKT. A latitude-longitude grid never overlaps itself, and may run
    past the date line on either side (170 to 190, or -181.25 to 178.75).
    """

    x_edges: np.ndarray
    y_edges: np.ndarray
    crs: str = LATLON

    def __post_init__(self) -> None:
        check_size(len(self.y_edges) - 1, len(self.x_edges) - 1)
        for name in ("x_edges", "y_edges"):
            # Rounding gives one grid one identity, however its edges were summed up.
            edges = np.round(np.asarray(getattr(self, name), dtype="<f8"), 10) + 0.0
            if edges.ndim != 1 or len(edges) < 2 or not np.isfinite(edges).all():
                raise EmicatError("a grid needs at least two finite cell edges along each axis")
            if (np.diff(edges) <= 0).any():
                raise EmicatError("the grid's cell edges do not ascend")
            edges.flags.writeable = False
            object.__setattr__(self, name, edges)
        if self.is_latlon:
            west, south, east, north = self.bounds
            if south < -90 or north > 90:
                raise EmicatError(f"latitudes {south:g} to {north:g} run past a pole")
            if east - west > 360 + 1e-9 or west < -540 or east > 540:
                raise EmicatError(f"longitudes {west:g} to {east:g} go more than once round the globe")

    @classmethod
    def regular(cls, west: float, south: float, dx: float, dy: float, nx: int, ny: int, crs: str = LATLON) -> Grid:
        """Equal cells, from the south-west corner."""
        check_size(ny, nx)
        return cls(west + dx * np.arange(nx + 1), south + dy * np.arange(ny + 1), crs)

    @cached_property
    def digest(self) -> str:
        """SHA-256 of all that defines the grid."""
        head = f"{self.crs}|{self.shape[0]}|{self.shape[1]}|".encode()
        return hashlib.sha256(head + self.x_edges.tobytes() + self.y_edges.tobytes()).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Grid) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __str__(self) -> str:
        dy, dx = (float(np.median(np.diff(edges))) for edges in (self.y_edges, self.x_edges))
        if self.is_latlon:
            kind = "degrees"
        elif self.is_angular:
            kind = "rotated degrees"
        else:
            kind = "projected"
        return f"{self.shape[0]} x {self.shape[1]} cells of {dy:.6g} x {dx:.6g} ({kind})"

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.y_edges) - 1, len(self.x_edges) - 1

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north, in the grid's own coordinates."""
        x, y = self.x_edges, self.y_edges
        return float(x[0]), float(y[0]), float(x[-1]), float(y[-1])

    @property
    def x(self) -> np.ndarray:
        return (self.x_edges[:-1] + self.x_edges[1:]) / 2

    @property
    def y(self) -> np.ndarray:
        return (self.y_edges[:-1] + self.y_edges[1:]) / 2

    @property
    def is_latlon(self) -> bool:
        return self.crs == LATLON

    @cached_property
    def is_angular(self) -> bool:
        """Whether coordinates are degrees on a sphere, as they are with a rotated pole."""
        if self.is_latlon:
            return True
        from pyproj import CRS

        return CRS(self.crs).is_geographic

    def to_lonlat(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return (x, y) if self.is_latlon else transformer(self.crs, LATLON).transform(x, y)

    def from_lonlat(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Grid coordinates of points. Angles come within 180 degrees of the grid's middle."""
        x, y = (lon, lat) if self.is_latlon else transformer(LATLON, self.crs).transform(lon, lat)
        if self.is_angular:
            start = (self.x_edges[0] + self.x_edges[-1]) / 2 - 180
            x = x - 360 * np.floor((x - start) / 360)
        return x, y

    def cell_areas(self, earth: Earth = "sphere", rows: slice = ALL_ROWS) -> np.ndarray:
        """True areas in m2 of the cells in `rows`."""
        start, stop, _ = rows.indices(self.shape[0])
        y_edges = self.y_edges[start : stop + 1]
        radius = equal_area_radius(earth)
        if self.is_latlon or (self.is_angular and earth == "sphere"):
            heights = np.diff(equal_area_sine(y_edges, earth))
            return np.outer(radius**2 * heights, np.radians(np.diff(self.x_edges)))
        band = max(1, _CORNERS_AT_ONCE // self.shape[1])
        if band < stop - start:
            return np.vstack(
                [self.cell_areas(earth, slice(row, min(row + band, stop))) for row in range(start, stop, band)]
            )
        lon, lat = self.to_lonlat(*np.meshgrid(self.x_edges, y_edges))
        z = equal_area_sine(lat, earth)
        ring = np.sqrt(1 - z**2)
        points = np.stack([ring * np.cos(np.radians(lon)), ring * np.sin(np.radians(lon)), z], axis=-1)
        sw, se, ne, nw = points[:-1, :-1], points[:-1, 1:], points[1:, 1:], points[1:, :-1]
        return radius**2 * np.abs(triangle_area(sw, se, ne) + triangle_area(sw, ne, nw))


@cache
def transformer(source: str, target: str) -> Transformer:
    """Between two coordinate systems, with x or longitude first."""
    from pyproj import Transformer

    return Transformer.from_crs(source, target, always_xy=True)


def _authalic(sine: np.ndarray | float) -> np.ndarray:
    e = _WGS84_ECCENTRICITY
    return (1 - e**2) * (sine / (1 - (e * sine) ** 2) + np.arctanh(e * sine) / e)


def equal_area_radius(earth: Earth) -> float:
    """Of the sphere that has the same area as `earth`, in metres."""
    if earth == "sphere":
        return EARTH_RADIUS
    return float(_WGS84_AXIS * np.sqrt(_authalic(1.0) / 2))


def equal_area_sine(latitude: np.ndarray, earth: Earth) -> np.ndarray:
    """The sine of the latitude on that sphere."""
    sine = np.sin(np.radians(latitude))
    return sine if earth == "sphere" else np.clip(_authalic(sine) / _authalic(1.0), -1, 1)


def triangle_area(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> np.ndarray:
    """Signed area of triangles on the unit sphere."""
    volume = np.vecdot(a, np.cross(b - a, c - a))
    return 2 * np.arctan2(volume, 1 + np.vecdot(a, b) + np.vecdot(b, c) + np.vecdot(c, a))
