"""A grid as HEMCO's regridding needs it: the whole globe, in longitudes of no more than 180.

HEMCO drops, or fills whole, a model cell that a file covers only in part.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.grid import Grid

_NO_GAP = 1e-4  # degrees; HEMCO's single precision cannot tell edges apart that are much closer


class Globe:
    """`grid` is `inner` with empty cells around it, and its columns past 180 E moved to the west."""

    def __init__(self, inner: Grid) -> None:
        x_edges = inner.x_edges - 360 * np.floor((inner.x_edges[0] + 180) / 360)
        west = -180.0
        if x_edges[-1] > 180:
            west = float(x_edges[0] + x_edges[-1]) / 2 - 180
        x_edges, self._columns = _padded(x_edges, west, west + 360)
        y_edges, self._rows = _padded(inner.y_edges, -90, 90)
        self._moved = int(np.count_nonzero(x_edges > 180 + _NO_GAP))
        if self._moved:
            x_edges = np.concatenate([x_edges[-self._moved - 1 : -1] - 360, x_edges[: -self._moved]])
        self.inner, self.grid = inner, Grid(x_edges, y_edges)
        self.is_padded = self.grid.shape != inner.shape

    def write(self, array: Any, index: tuple[int | slice, ...], rows: slice, strip: np.ndarray) -> None:
        """Write a strip of the inner grid, or one for each of several steps, with the zeros that lie beside it."""
        south, north = self._rows
        below = south if rows.start == 0 else 0
        above = north if rows.stop == self.inner.shape[0] else 0
        if self.is_padded:
            of_steps = [(0, 0)] * (strip.ndim - 2)
            strip = np.pad(strip, (*of_steps, (below, above), self._columns))
        if self._moved:
            strip = np.roll(strip, self._moved, axis=-1)
        array[*index, rows.start + south - below : rows.stop + south + above] = strip


def _padded(edges: np.ndarray, low: float, high: float) -> tuple[np.ndarray, tuple[int, int]]:
    """Edges that reach from `low` to `high`, and the numbers of cells that were added before and after."""
    before, after = _beyond(edges[0], edges[1], low), _beyond(edges[-1], edges[-2], high)
    if before or after:
        # HEMCO takes an axis with the model's ends and count of cells for the model's own, and does not regrid it.
        # A global model's count is even, a multiple of 3, or one more than such a multiple. So ours is none of these.
        extra = (5 - (len(before) + len(edges) - 1 + len(after))) % 6
        if edges[0] - low > high - edges[-1]:
            before = _with_last_cell_cut(edges[0], before, extra)
        else:
            after = _with_last_cell_cut(edges[-1], after, extra)
    return np.concatenate([before[::-1], edges, after]), (len(before), len(after))


def _beyond(edge: float, inner_edge: float, end: float) -> list[float]:
    """Further edges, outward to `end`. The first cell is like its neighbour, for programs that read only centres."""
    gap = abs(end - edge)
    if gap <= _NO_GAP:
        return []
    if gap <= 1.5 * abs(edge - inner_edge):
        return [end]
    return [2 * edge - inner_edge, end]


def _with_last_cell_cut(edge: float, outward: list[float], cuts: int) -> list[float]:
    *kept, end = outward
    start = kept[-1] if kept else edge
    return [*kept, *np.linspace(start, end, cuts + 2)[1:]]
