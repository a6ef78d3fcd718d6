"""Regridding weights between two coordinate systems, in blocks that are each applied to a strip of the source."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Weights(NamedTuple):
    """Source cells go in stretches, from one of `starts` to the next, so that a fine source needs few weights.

    `share` of each cell of `stretch` goes `into` a target cell. `inside` is each stretch's share within the
    target's outline, worked out apart from those. Cells are numbered from the first of the block's rows.
    """

    starts: np.ndarray
    inside: np.ndarray
    stretch: np.ndarray
    into: np.ndarray
    share: np.ndarray


class Block(NamedTuple):
    """The weights from some rows within one source strip to some rows of the target."""

    source: slice
    target: slice
    weights: Callable[[], Weights]

    def moved(self, strip: np.ndarray, band: slice, rows: slice, width: int) -> tuple[np.ndarray, np.ndarray]:
        """The cells within `rows` of the target that get amounts from the source's `band`, and those amounts."""
        weights = self.weights()
        sums = self._sums(strip, band, weights.starts)
        into = weights.into + (self.target.start - rows.start) * width
        amounts = sums.take(weights.stretch) * weights.share
        if rows.start <= self.target.start and self.target.stop <= rows.stop and not np.isnan(sums).any():
            return into, amounts
        kept = (into >= 0) & (into < (rows.stop - rows.start) * width) & ~np.isnan(amounts)
        return into[kept], amounts[kept]

    def inside(self, strip: np.ndarray, band: slice) -> float:
        """How much of the block's rows lies within the target's outline."""
        weights = self.weights()
        changes = np.flatnonzero(np.diff(weights.inside, prepend=np.nan))  # neighbours that agree are summed as one
        return float(np.nansum(self._sums(strip, band, weights.starts[changes]) * weights.inside[changes]))

    def column_ends(self, width: int) -> list[int]:
        """The first and the last of the source's `width` columns that count, if any do."""
        weights = self.weights()
        used = weights.inside != 0
        used[weights.stretch] = True
        if not used.any():
            return []
        last = np.r_[weights.starts[1:], (self.source.stop - self.source.start) * width] - 1
        first_row, west = np.divmod(weights.starts[used], width)
        last_row, east = np.divmod(last[used], width)
        if (first_row != last_row).any():
            return [0, width - 1]
        return [int(west.min()), int(east.max())]

    def _sums(self, strip: np.ndarray, band: slice, starts: np.ndarray) -> np.ndarray:
        """The sum of each stretch; NaN where all of one is missing."""
        cells = strip[self.source.start - band.start : self.source.stop - band.start].ravel()
        missing = np.isnan(cells)
        if not missing.any():
            return np.add.reduceat(cells, starts, dtype=np.float64)
        sums = np.add.reduceat(np.where(missing, 0, cells), starts, dtype=np.float64)
        return np.where(np.logical_and.reduceat(missing, starts), np.nan, sums)
