"""The cells of one grid as polygons in the coordinates of another, where their sides are curves."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from .grid import Grid
from .polygon_coverage import Sides

NOBODY = -1
_BEND = 2e-3  # a piece of a side is halved until its middle is this close to its chord, in lengths of the side
_TURN = 3.0  # and until it spans no more degrees of longitude than this
_HALVINGS = 24  # a side that ends on a pole never gets there


class _Pieces(NamedTuple):
    """Straight pieces of the numbered `line`s."""

    line: np.ndarray
    start: np.ndarray  # points are complex: x + iy
    end: np.ndarray


class Curves(ABC):
    """Draws lines from another grid on `base`, in straight pieces."""

    base: Grid

    @abstractmethod
    def _project(self, points: np.ndarray) -> np.ndarray:
        """Points of the other grid, as x + iy on the base."""

    def _halfway(self, here: np.ndarray, there: np.ndarray) -> np.ndarray:
        return (here + there) / 2

    def _allowed_bend(self, lengths: np.ndarray) -> np.ndarray:
        return _BEND * lengths

    def _apex(self, middle: np.ndarray, bend: np.ndarray) -> np.ndarray:
        """Archimedes: a triangle 4/3 as high as a parabola has the same area."""
        return self._wrapped(middle + bend / 3)

    def _as_sides(self, owner: np.ndarray, start: np.ndarray, end: np.ndarray) -> Sides:
        if self.base.is_angular:
            owner, start, end = _cut_at_seam(owner, start, end, self._seam)
        return Sides(owner, np.real(start), np.imag(start), np.real(end), np.imag(end))

    @property
    def _seam(self) -> float:
        west, _, east, _ = self.base.bounds
        return west - max(360 - (east - west), 0) / 2

    def _wrapped(self, points: np.ndarray) -> np.ndarray:
        if not self.base.is_angular:
            return points
        lon, lat = np.real(points), np.imag(points)
        return lon - 360 * np.floor((lon - self._seam) / 360) + 1j * np.clip(lat, -90, 90)

    def _step(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """From one point to another, the short way round."""
        step = end - start
        if not self.base.is_angular:
            return step
        return step - 360 * np.round(np.real(step) / 360)

    def _length(self, step: np.ndarray, at: np.ndarray) -> np.ndarray:
        if not self.base.is_angular:
            return np.abs(step)
        return np.hypot(np.real(step) * np.cos(np.radians(np.imag(at))), np.imag(step))

    def _follow(self, here: np.ndarray, there: np.ndarray, start: np.ndarray, end: np.ndarray) -> _Pieces:
        """Pieces along the lines from `here` to `there` on their own grid, which are `start` and `end` on the base."""
        line, done = np.arange(len(here)), []
        allowed = self._allowed_bend(self._length(self._step(start, end), (start + end) / 2)) + 1e-9
        for halving in range(_HALVINGS + 1):
            halfway = self._halfway(here, there)
            middle, chord = self._project(halfway), self._step(start, end)
            bend = self._step(start + chord / 2, middle)
            coarse = self._length(bend, middle) > allowed[line]
            if self.base.is_angular:
                coarse |= np.abs(np.real(chord)) > _TURN
            coarse &= halving < _HALVINGS
            fine, apex = ~coarse, self._apex(middle, bend)
            done += [_Pieces(line[fine], start[fine], apex[fine]), _Pieces(line[fine], apex[fine], end[fine])]
            if not coarse.any():
                break
            halves = (line, line), (here, halfway), (halfway, there), (start, middle), (middle, end)
            line, here, there, start, end = (np.r_[first[coarse], second[coarse]] for first, second in halves)
        return _Pieces(*map(np.concatenate, zip(*done, strict=True)))


class CellPolygons(Curves):
    """The cells in `rows` of `grid`, seen on `base`."""

    def __init__(self, grid: Grid, rows: slice, base: Grid) -> None:
        self.grid, self.base = grid, base
        self._nodes = grid.x_edges + 1j * grid.y_edges[rows.start : rows.stop + 1, None]
        self._projected = self._project(self._nodes)
        self.shape = (rows.stop - rows.start, grid.shape[1])

    def corners(self) -> np.ndarray:
        """Each cell's four corners on the base, as x + iy along the first axis."""
        at = self._projected
        return np.stack([at[:-1, :-1], at[:-1, 1:], at[1:, 1:], at[1:, :-1]])

    def is_whole(self) -> np.ndarray:
        """Which cells the base's projection shows in one piece. Those far away may be torn, or off the map."""
        if self.base.is_angular:
            return np.ones(self.shape, dtype=bool)
        corners, middles = self.corners(), self._project((self._nodes[:-1, :-1] + self._nodes[1:, 1:]) / 2)
        with np.errstate(invalid="ignore"):
            diagonal = np.maximum(np.abs(corners[2] - corners[0]), np.abs(corners[3] - corners[1]))
            return np.abs(middles - corners.mean(axis=0)) < 0.1 * diagonal

    def sides(self, *owners: np.ndarray) -> list[Sides]:
        """For each array that gives every cell an owner, or `NOBODY`, the outlines of what each one owns.

        Neighbours share the very same pieces, so no area is lost or counted twice between them.
        """
        left_right = [self._neighbours(owner) for owner in owners]
        lines = np.flatnonzero(np.any([left != right for left, right in left_right], axis=0))
        here, there = _lines(self._nodes)
        start, end = _lines(self._projected)
        pieces = self._follow(here[lines], there[lines], start[lines], end[lines])
        outlines = []
        for left, right in left_right:
            left, right = left[lines[pieces.line]], right[lines[pieces.line]]
            forth, back = ((side != NOBODY) & (left != right) for side in (left, right))
            owner = np.r_[left[forth], right[back]]
            start, end = np.r_[pieces.start[forth], pieces.end[back]], np.r_[pieces.end[forth], pieces.start[back]]
            outlines.append(self._as_sides(owner, start, end))
        return outlines

    def _project(self, points: np.ndarray) -> np.ndarray:
        x, y = np.real(points).copy(), np.imag(points).copy()
        if self.grid.crs != self.base.crs:
            x, y = self.base.from_lonlat(*self.grid.to_lonlat(x, y))
        with np.errstate(invalid="ignore"):
            return self._wrapped(x + 1j * y)

    def _neighbours(self, owner: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The owners to the left and to the right of each of `_lines`."""
        padded = np.pad(owner, 1, constant_values=NOBODY)
        north, south, west, east = padded[1:, 1:-1], padded[:-1, 1:-1], padded[1:-1, :-1], padded[1:-1, 1:]
        left, right = np.r_[north.ravel(), west.ravel()], np.r_[south.ravel(), east.ravel()]
        if is_mirrored(self.grid) != is_mirrored(self.base):
            return right, left
        return left, right


def _lines(nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The starts and the ends of the lines between nodes: first those that run east, then those that run north."""
    return np.r_[nodes[:, :-1].ravel(), nodes[:-1].ravel()], np.r_[nodes[:, 1:].ravel(), nodes[1:].ravel()]


def is_mirrored(grid: Grid) -> bool:
    """Whether the turn from x to y is clockwise on the globe, as it is where x counts westward."""
    if grid.is_angular:
        return False
    x, y = float(np.median(grid.x)), float(np.median(grid.y))
    step = 1e-3 * float(np.diff(grid.x_edges).min())
    lon, lat = np.radians(grid.to_lonlat(np.array([x, x + step, x]), np.array([y, y, y + step])))
    first, second, third = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return bool(first @ np.cross(second - first, third - first) < 0)


def _cut_at_seam(
    owner: np.ndarray, start: np.ndarray, end: np.ndarray, seam: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cut the pieces that cross the seam, and close their polygons along it: up to a pole, if they circle one.

    Only the seam's western image gets sides, since nothing on the grid lies east of the other.
    """
    turn = -np.round(np.real(end - start) / 360)  # 1 for a crossing to the east
    crosses = turn != 0
    if not crosses.any():
        return owner, start, end
    who, turn, before, after = owner[crosses], turn[crosses], start[crosses], end[crosses]
    leaves, enters = seam + 360 * (turn > 0), seam + 360 * (turn < 0)
    near, far = np.abs(leaves - np.real(before)), np.abs(np.real(after) - enters)
    along = np.divide(near, near + far, out=np.zeros_like(near), where=near + far > 0)
    latitude = np.imag(before) + np.imag(after - before) * along
    _, first, polygon = np.unique(who, return_index=True, return_inverse=True)
    winding = np.bincount(polygon, turn)
    anchor = seam + 1j * np.where(winding == 0, latitude[first], 90 * np.sign(winding))[polygon]
    crossing = seam + 1j * latitude
    return (
        np.r_[owner[~crosses], who, who, who],
        np.r_[start[~crosses], before, enters + 1j * latitude, np.where(turn > 0, anchor, crossing)],
        np.r_[end[~crosses], leaves + 1j * latitude, after, np.where(turn > 0, crossing, anchor)],
    )
