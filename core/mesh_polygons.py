"""The cells of a mesh as polygons in the coordinates of a grid, where their sides are curves."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .cell_polygons import Curves, is_mirrored
from .grid import Grid
from .mesh import Mesh, middle_of, to_degrees, to_vectors
from .polygon_coverage import Sides

_BEND = 1e-4  # a piece of a side strays from its chord by at most this, in lengths of the side
_LONGEST = 10  # but a side counts as no longer than this many cells of the grid
_LATTICE = 200  # points a side, that stand for a projected grid on the sphere
_WIDEST = 0.1  # radians from the middle to a corner, of a polygon that is drawn in a projection


class MeshPolygons(Curves):
    """The cells of `mesh` that may meet `base`, seen on it."""

    def __init__(self, mesh: Mesh, base: Grid) -> None:
        self.mesh, self.base = mesh, base
        self._mirrored = is_mirrored(base)
        self._cell_size = float(np.median(np.diff(base.y_edges)))
        if base.is_angular:
            self._owner, self._corners = np.arange(mesh.shape[1]), mesh.corners()
            middles = middle_of(self._corners)
            y = np.imag(self._project(middles))
            reach = 1.05 * np.degrees(2 * np.arcsin(_radii(self._corners, middles) / 2))
            self._south, self._north = y - reach, y + reach
        else:
            self._owner, self._corners = self._parts_on_the_map()
            points = self._project(self._corners)
            bulge = 0.2 * np.abs(points - points[:, :1]).max(axis=1)
            self._south, self._north = np.imag(points).min(axis=1) - bulge, np.imag(points).max(axis=1) + bulge

    def __len__(self) -> int:
        return len(self._owner)

    @property
    def rows_reached(self) -> slice:
        south, north = self._south.min(initial=np.inf), self._north.max(initial=-np.inf)
        low, high = np.searchsorted(self.base.y_edges, [south, north])
        return slice(max(int(low) - 1, 0), min(int(high), self.base.shape[0]))

    def sides(self, rows: slice, at_once: int) -> Iterator[Sides]:
        """The outlines of the polygons that may reach `rows` of the base, some at a time."""
        south, north = self.base.y_edges[[rows.start, rows.stop]]
        near = np.flatnonzero((self._south < north) & (self._north > south))
        for first in range(0, len(near), at_once):
            yield self._outlines(near[first : first + at_once])

    def _outlines(self, polygons: np.ndarray) -> Sides:
        corners = self._corners[polygons]
        if self._mirrored:
            corners = corners[:, ::-1]
        points = self._project(corners)
        following = np.roll(points, -1, axis=1)
        real = points != following  # a repeated corner makes no side
        pieces = self._follow(corners[real], np.roll(corners, -1, axis=1)[real], points[real], following[real])
        owner = self._owner[polygons[np.nonzero(real)[0]]]
        return self._as_sides(owner[pieces.line], pieces.start, pieces.end)

    def _project(self, points: np.ndarray) -> np.ndarray:
        x, y = self.base.from_lonlat(*to_degrees(points))
        with np.errstate(invalid="ignore"):
            return self._wrapped(x + 1j * y)

    def _halfway(self, here: np.ndarray, there: np.ndarray) -> np.ndarray:
        return self.mesh.halfway(here, there)

    def _allowed_bend(self, lengths: np.ndarray) -> np.ndarray:
        return _BEND * np.minimum(lengths, _LONGEST * self._cell_size)

    def _apex(self, middle: np.ndarray, bend: np.ndarray) -> np.ndarray:
        """A pole has any longitude, so a bend that is measured from one could send a side round the globe."""
        if self.base.is_angular:
            bend = np.where(np.abs(np.imag(middle)) > 90 - 1e-5, 0, bend)
        return super()._apex(middle, bend)

    def _parts_on_the_map(self) -> tuple[np.ndarray, np.ndarray]:
        """The owners and corners of polygons that make up the mesh near a projected base.

        Far away a projection tears cells, or has no place for them. So cells are cut up until each part is
        either whole on the map or clear of the base.
        """
        from scipy.spatial import KDTree

        lattice, spacing = _lattice(self.base)
        tree = KDTree(lattice)
        owner, corners = np.arange(self.mesh.shape[1]), self.mesh.corners()
        corners = _padded(corners, max(corners.shape[1], 4))
        width, found = corners.shape[1], []
        while len(owner):
            middles = middle_of(corners)
            radii = _radii(corners, middles)
            near = tree.query(middles, distance_upper_bound=radii.max() + spacing)[0] < radii + spacing
            owner, corners, radii = owner[near], corners[near], radii[near]
            whole = (radii < _WIDEST) & self._is_whole(corners)
            found.append((owner[whole], _padded(corners[whole], width)))
            cut = ~whole & (radii > min(spacing / 100, _WIDEST / 2))
            owner, corners = np.repeat(owner[cut], corners.shape[1]), self._quarters(corners[cut])
        owners, parts = zip(*found, strict=True)
        return np.concatenate(owners), np.concatenate(parts)

    def _is_whole(self, corners: np.ndarray) -> np.ndarray:
        """Whether the middle of each side is drawn about midway between its ends."""
        start = self._project(corners)
        end = np.roll(start, -1, axis=1)
        middle = self._project(self._halfway(corners, np.roll(corners, -1, axis=1)))
        with np.errstate(invalid="ignore"):
            longest = np.abs(end - start).max(axis=1)
            return np.abs(middle - (start + end) / 2).max(axis=1) < 0.1 * longest

    def _quarters(self, corners: np.ndarray) -> np.ndarray:
        """A quadrilateral at each corner, between the middles of its two sides and of the polygon."""
        after = self._halfway(corners, np.roll(corners, -1, axis=1))
        middles = np.broadcast_to(middle_of(corners)[:, None], corners.shape)
        return np.stack([corners, after, middles, np.roll(after, 1, axis=1)], axis=2).reshape(-1, 4, 3)


def _radii(corners: np.ndarray, middles: np.ndarray) -> np.ndarray:
    """The chord from each polygon's middle to its furthest corner."""
    return np.max([np.linalg.norm(corners[:, k] - middles, axis=1) for k in range(corners.shape[1])], axis=0)


def _padded(corners: np.ndarray, count: int) -> np.ndarray:
    return corners[:, np.minimum(np.arange(count), corners.shape[1] - 1)]


def _lattice(grid: Grid) -> tuple[np.ndarray, float]:
    """Unit vectors all over a grid, and the longest diagonal between them."""
    west, south, east, north = grid.bounds
    x, y = np.meshgrid(np.linspace(west, east, _LATTICE), np.linspace(south, north, _LATTICE))
    with np.errstate(invalid="ignore"):  # a map of the world has corners that are off it
        points = to_vectors(*grid.to_lonlat(x, y))
    spacing = np.nanmax(np.linalg.norm(points[1:, 1:] - points[:-1, :-1], axis=-1))
    return points[np.isfinite(points).all(axis=-1)], float(spacing)
