"""The exact share of each cell's area that lies inside polygons.

Sides are cut at the grid lines. By Green's theorem, each piece adds the area between itself and its cell's
eastern edge to that cell, and its full height to every cell further east. So the work and the result grow
with the length of the outline, not with the area inside. The SQL function `emicat.cell_shares` is the twin.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from .geometry import on_grid
from .grid import ALL_ROWS, Grid

_ROUNDING = 1e-12
_SIDES_AT_ONCE = 2**14  # so few stay in the processor's cache


class Sides(NamedTuple):
    """Directed sides in grid coordinates, with the inside of polygon `owner` on their left."""

    owner: np.ndarray
    x0: np.ndarray
    y0: np.ndarray
    x1: np.ndarray
    y1: np.ndarray


class Runs(NamedTuple):
    """Cells `start` to `stop` - 1 of one row, numbered row by row, each with `share` inside `owner`."""

    owner: np.ndarray
    start: np.ndarray
    stop: np.ndarray
    share: np.ndarray


def outline(geometries: Sequence[BaseGeometry], grid: Grid) -> Sides:
    """The sides of longitude-latitude polygons, on `grid`."""
    projected = [(owner, piece) for owner, geometry in enumerate(geometries) for piece in on_grid(geometry, grid)]
    pieces = np.array([piece for _, piece in projected], dtype=object)
    parts, piece_of = shapely.get_parts(shapely.orient_polygons(pieces), return_index=True)
    rings, part_of = shapely.get_rings(parts, return_index=True)
    points, ring_of = shapely.get_coordinates(rings, return_index=True)
    first = np.flatnonzero(ring_of[:-1] == ring_of[1:])
    owner = np.array([owner for owner, _ in projected], dtype=np.int64)[piece_of[part_of[ring_of[first]]]]
    return Sides(owner, points[first, 0], points[first, 1], points[first + 1, 0], points[first + 1, 1])


def cover(sides: Sides, grid: Grid, rows: slice = ALL_ROWS) -> Runs:
    """The shares within `rows`, sorted by owner and cell. Cells are numbered from the first of `rows`."""
    first, last, _ = rows.indices(grid.shape[0])
    columns = grid.shape[1]
    cells = (last - first) * columns
    some_sides = (
        Sides(*(array[start : start + _SIDES_AT_ONCE] for array in sides))
        for start in range(0, max(len(sides.owner), 1), _SIDES_AT_ONCE)
    )
    pieces = [_pieces(some, grid, first, last) for some in some_sides]
    keys, own, carry = map(np.concatenate, zip(*pieces, strict=True))
    if not len(keys):
        return Runs(keys, keys, keys, np.zeros(0))

    keys, index = _unique_with_inverse(keys)
    own, carry = np.bincount(index, own), np.bincount(index, carry)
    line = keys // columns
    opens = np.r_[True, line[1:] != line[:-1]]
    # Taking each row's sum off at the start of the next keeps rounding from building up.
    steps = carry.copy()
    steps[np.flatnonzero(opens)[1:]] -= np.add.reduceat(carry, np.flatnonzero(opens))[:-1]
    before = np.cumsum(steps) - carry
    before -= before[opens][np.cumsum(opens) - 1]

    following = np.where(np.r_[opens[1:], True], (line + 1) * columns, np.roll(keys, -1))
    start = np.column_stack([keys, keys + 1]).ravel()
    stop = np.column_stack([keys + 1, following]).ravel()
    share = np.column_stack([before + own, np.rint(before + carry)]).ravel()
    kept = (stop > start) & (share > _ROUNDING)
    start, stop, share = start[kept], stop[kept], share[kept]
    owner = start // cells
    return Runs(owner, start - owner * cells, stop - owner * cells, np.where(share > 1 - _ROUNDING, 1.0, share))


def _pieces(sides: Sides, grid: Grid, first: int, last: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sides, cut at the grid lines from row `first` to `last`.

    For each piece: a key of its owner and its cell, the share that it adds to that cell, and that to each further east.
    """
    x_edges, y_edges = grid.x_edges, grid.y_edges[first : last + 1]
    side, row, y0, y1, x0, x1 = _cut(sides.y0, sides.y1, sides.x0, sides.x1, y_edges, keep_before=False)
    piece, column, x0, x1, y0, y1 = _cut(x0, x1, y0, y1, x_edges, keep_before=True)
    owner, row = sides.owner[side[piece]], row[piece]

    # What lies west of the grid counts as running along its western edge.
    column, x0, x1 = np.maximum(column, 0), np.maximum(x0, x_edges[0]), np.maximum(x1, x_edges[0])
    rise, bulge = _rise(y0, y1, grid.is_angular)
    height = _rise(y_edges[:-1], y_edges[1:], grid.is_angular)[0][row]
    east = x_edges[column + 1]
    own = -((east - (x0 + x1) / 2) * rise + (x1 - x0) * bulge) / (height * (east - x_edges[column]))
    return (owner.astype(np.int64) * (last - first) + row) * grid.shape[1] + column, own, -rise / height


def expand(start: np.ndarray, stop: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every whole number in each range, and before that the index of the range that it comes from."""
    counts = np.maximum(stop - start, 0)
    source = np.repeat(np.arange(len(start)), counts)
    return source, np.arange(len(source)) - (np.cumsum(counts) - counts - start)[source]


def _unique_with_inverse(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As np.unique. The keys come in long runs that are nearly in order, which a stable sort makes use of."""
    order = np.argsort(keys, kind="stable")
    ordered = keys[order]
    is_new = np.r_[True, ordered[1:] != ordered[:-1]]
    inverse = np.empty(len(keys), np.intp)
    inverse[order] = np.cumsum(is_new) - 1
    return ordered[is_new], inverse


def _cut(
    a0: np.ndarray, a1: np.ndarray, b0: np.ndarray, b1: np.ndarray, edges: np.ndarray, keep_before: bool
) -> tuple[np.ndarray, ...]:
    """Cut segments where coordinate a meets `edges`: each piece's segment, interval, a0, a1, b0 and b1."""
    low = np.searchsorted(edges, np.minimum(a0, a1), "right") - 1
    high = np.maximum(np.searchsorted(edges, np.maximum(a0, a1), "left") - 1, low)
    source, interval = expand(low if keep_before else np.maximum(low, 0), np.minimum(high + 1, len(edges) - 1))
    fenced = np.r_[-np.inf, edges]
    a0, a1, b0, b1 = a0[source], a1[source], b0[source], b1[source]
    lower, upper = fenced[interval + 1], fenced[interval + 2]
    c0, c1 = np.minimum(np.maximum(a0, lower), upper), np.minimum(np.maximum(a1, lower), upper)
    slope = np.divide(b1 - b0, a1 - a0, out=np.zeros_like(a0), where=a1 != a0)
    return source, interval, c0, c1, b0 + (c0 - a0) * slope, np.where(c1 == a1, b1, b0 + (c1 - a0) * slope)


def _rise(y0: np.ndarray, y1: np.ndarray, angular: bool) -> tuple[np.ndarray, np.ndarray | float]:
    """A side's height in a coordinate that keeps area, and the area by which it then bulges, per unit of x."""
    if not angular:
        return y1 - y0, 0.0
    middle, half = np.radians(y0 + y1) / 2, np.radians(y1 - y0) / 2
    return 2 * np.cos(middle) * np.sin(half), np.sin(middle) * (np.sinc(half / np.pi) - np.cos(half))
