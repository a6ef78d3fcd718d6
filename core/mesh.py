"""Meshes: cells of any shape on the sphere, as in ICON, MPAS, a cubed sphere or a curvilinear grid."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from .errors import EmicatError
from .grid import ALL_ROWS, Earth, Grid, equal_area_radius, equal_area_sine, triangle_area

MOST_CORNERS = 100_000_000  # of all cells together; ICON's global 5 km grid has 63 million
_SAME = 1e-9  # degrees, or lengths on the unit sphere


def check_mesh_size(cells: int, corners: int) -> None:
    """Refuse a mesh past the limit, before it is read."""
    if cells * corners > MOST_CORNERS:
        raise EmicatError(f"{cells:,} cells of {corners} corners are past the limit of {MOST_CORNERS:,} corners")


class Mesh(Grid):
    """To the rest of an export it is a grid of one row, whose x counts the cells. Fields are never stored on one.

    Sides are great circles, unless every cell is a box between meridians and parallels.
    """

    kind: str
    dimensions: Mapping[str, int]  # as the model's own files lay out the cells
    corner_lon: np.ndarray  # degrees, (cell, corner), anticlockwise; a cell with fewer corners repeats one
    corner_lat: np.ndarray
    lon: np.ndarray  # of the centres
    lat: np.ndarray
    has_boxes: bool

    def __init__(
        self,
        kind: str,
        dimensions: Mapping[str, int],
        corners: tuple[np.ndarray, np.ndarray],
        centres: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> None:
        """`corners` and `centres` are longitudes and latitudes in degrees. Corners may run either way round."""
        lon, lat = (np.array(degrees, dtype=np.float64) for degrees in corners)
        if not (len(lon) and lon.shape[1] >= 3):
            raise EmicatError("a mesh needs at least one cell, with at least three corners")
        if not (np.abs(lat).max() < 90.001 and np.abs(lon).max() <= 720):  # NaN fails too
            raise EmicatError("some of its cells' corners are missing, or are not longitudes and latitudes")
        lat = np.clip(lat, -90, 90)
        # Grid is frozen, and its checks are those of real axes.
        vars(self).update(x_edges=np.arange(len(lon) + 1.0), y_edges=np.arange(2.0), crs="mesh")
        self.kind, self.dimensions = kind, dimensions
        self.corner_lon, self.corner_lat = lon, lat
        self.has_boxes = _are_boxes(lon, lat)
        areas = self._signed_areas("sphere")
        if (np.abs(areas) < _SAME**2).any():
            raise EmicatError(f"its cell {np.abs(areas).argmin()}, counted from 0, has no area")
        clockwise = areas < 0
        lon[clockwise], lat[clockwise] = lon[clockwise, ::-1], lat[clockwise, ::-1]
        self._areas = {"sphere": np.abs(areas)}
        self.lon, self.lat = centres or to_degrees(middle_of(self.corners()))
        if not (len(lon) == len(self.lon) == math.prod(dimensions.values())):
            raise EmicatError("it does not have as many centres as cells")
        if not np.isfinite(self.lon + self.lat).all():
            raise EmicatError("some of its cells' centres are missing")

    def __str__(self) -> str:
        return f"{self.shape[1]:,} cells ({self.kind})"

    @cached_property
    def digest(self) -> str:
        head = f"mesh|{self.corner_lon.shape}|".encode()
        return hashlib.sha256(head + self.corner_lon.tobytes() + self.corner_lat.tobytes()).hexdigest()

    @cached_property
    def is_angular(self) -> bool:
        return False

    @property
    def sphere_share(self) -> float:
        """The cells' areas added up, as a share of the globe."""
        return float(self._areas["sphere"].sum() / (4 * np.pi))

    @property
    def is_global(self) -> bool:
        return abs(self.sphere_share - 1) < 1e-6

    def corners(self) -> np.ndarray:
        """Unit vectors: (cell, corner, xyz)."""
        return to_vectors(self.corner_lon, self.corner_lat)

    def halfway(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """The middles of the sides between unit vectors."""
        middle = _unit(start + end)
        if self.has_boxes:
            ring = np.hypot(start[..., 0], start[..., 1])
            level = np.abs(start[..., 2] - end[..., 2]) + np.abs(ring - np.hypot(end[..., 0], end[..., 1])) < _SAME
            level &= ring > _SAME
            middle[level, :2] = _unit(middle[level, :2]) * ring[level, None]
            middle[level, 2] = start[level, 2]
        return middle

    def to_lonlat(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The centres of the cells that `x` counts."""
        cells = np.minimum(np.asarray(x, dtype=np.int64), self.shape[1] - 1)
        return self.lon[cells], self.lat[cells]

    def from_lonlat(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        raise EmicatError(f"a mesh of {self} has no axes on which to place a point")

    def cell_areas(self, earth: Earth = "sphere", rows: slice = ALL_ROWS) -> np.ndarray:
        if earth not in self._areas:
            self._areas[earth] = self._signed_areas(earth)
        return equal_area_radius(earth) ** 2 * self._areas[earth][None][rows]

    def _signed_areas(self, earth: Earth) -> np.ndarray:
        """On the unit sphere. They are negative where the corners run clockwise."""
        lon, sine = self.corner_lon, equal_area_sine(self.corner_lat, earth)
        if self.has_boxes:
            return -np.sum(np.radians(_eastward(lon)) * (sine - sine[:, :1]), axis=1)
        lat = self.corner_lat
        if earth != "sphere":
            lat = np.degrees(np.arcsin(sine))
        points = to_vectors(lon, lat)
        fan = range(1, lon.shape[1] - 1)
        return np.sum([triangle_area(points[:, 0], points[:, k], points[:, k + 1]) for k in fan], axis=0)


def to_vectors(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Unit vectors, along a new last axis."""
    lon, lat = np.radians(lon), np.radians(lat)
    ring = np.cos(lat)
    return np.stack([ring * np.cos(lon), ring * np.sin(lon), np.sin(lat)], axis=-1)


def to_degrees(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Longitudes and latitudes. The vectors may have any length."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.sqrt(x * x + y * y)))


def middle_of(corners: np.ndarray) -> np.ndarray:
    """A point within each cell of (cell, corner, xyz)."""
    return _unit(corners.sum(axis=1))


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.sqrt(np.einsum("...i,...i", vectors, vectors))[..., None]


def _eastward(lon: np.ndarray) -> np.ndarray:
    """Degrees from each corner to the next, the short way round."""
    return (np.roll(lon, -1, axis=1) - lon + 180) % 360 - 180


def _are_boxes(lon: np.ndarray, lat: np.ndarray) -> bool:
    if lon.shape[1] != 4:
        return False
    on_meridian = np.abs(_eastward(lon)) < _SAME
    on_parallel = np.abs(np.roll(lat, -1, axis=1) - lat) < _SAME
    return bool((on_meridian | on_parallel).all() and on_meridian.any(axis=1).all())
