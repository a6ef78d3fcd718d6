"""How each cell's mass is shared between regions, under the three splits.

`area` goes by the cell's whole area. `land` goes by its land part, and `sea` by its sea part; a cell with no
such part falls back on `area`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np
from shapely.geometry.base import BaseGeometry

from .geometry import Region, polygons
from .grid import Grid
from .polygon_coverage import Sides, cover, expand, outline
from .values import Values, strips

if TYPE_CHECKING:
    from scipy import sparse  # slow to load, and most exports do without it

Split = Literal["area", "land", "sea"]
SPLITS: tuple[Split, ...] = ("area", "land", "sea")
SLIVER = 1e-9  # a smaller share of land or sea in a cell is rounding
_CACHED_CELLS = 60_000_000  # the shares of a larger grid are not kept, so that an ingest stays within 1 GiB
_CELLS_AT_ONCE = 2**16


@dataclass(eq=False)
class Stretches:
    """A strip's weights by region and stretch, where a stretch is the cells from one of `starts` to the next."""

    starts: np.ndarray
    lengths: np.ndarray
    weights: dict[Split, sparse.csr_array]

    def sums_and_counts(self, strip: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each stretch's sum, and how many of its cells are not missing."""
        sums = self.add_up(strip)
        if not np.isnan(sums).any():
            return sums, self.lengths
        present = ~np.isnan(strip)
        return self.add_up(np.where(present, strip, 0)), self.add_up(present)

    def add_up(self, strip: np.ndarray) -> np.ndarray:
        """Each stretch's sum. It goes by blocks, since numpy makes a float64 copy of all that it is given."""
        flat = strip.ravel()
        sums = flat.take(self.starts).astype(np.float64)
        for cells, ends, long in self._blocks:
            sums[long] = np.add.reduceat(flat[cells].astype(np.float64, copy=False), ends)[::2]
        return sums

    @cached_property
    def _blocks(self) -> list[tuple[slice, np.ndarray, np.ndarray]]:
        """The stretches of more than one cell, in blocks: the cells, each start and stop in them, and the indexes."""
        all_long = np.flatnonzero(self.lengths > 1)
        blocks = []
        for long in np.split(all_long, np.flatnonzero(np.diff(self.starts[all_long] // _CELLS_AT_ONCE)) + 1):
            if len(long):
                ends = np.column_stack([self.starts[long], self.starts[long] + self.lengths[long]]).ravel()
                blocks.append((slice(ends[0], ends[-1]), ends[:-1] - ends[0], long))
        return blocks


class RegionFractions:
    """The shares of `regions` in the cells of `grid`. Without `land`, there is only the `area` split."""

    def __init__(self, grid: Grid, regions: Sequence[Region], land: BaseGeometry | None = None) -> None:
        self.grid = grid
        self.regions = regions
        self.splits = SPLITS if land is not None else SPLITS[:1]
        shapes = [region.geometry for region in regions]
        if land is not None:
            shapes += [_land_part(region, land) for region in regions]
            shapes.append(land)
        distinct = {id(shape): shape for shape in shapes}
        row_of = {key: index for index, key in enumerate(distinct)}
        self._shape_rows = [row_of[id(shape)] for shape in shapes]
        self._shapes = list(distinct.values())
        self._sides: Sides | None = None
        self._strips: dict[tuple[int, int], Stretches] = {}

    def weights(self, split: Split, rows: slice, factors: Sequence[float] | None = None) -> np.ndarray:
        """For each cell of `rows`, the sum over regions of its share there, times that region's factor."""
        strip = self.stretches(rows)
        factor = np.ones(len(self.regions)) if factors is None else np.asarray(factors, dtype=np.float64)
        return np.repeat(factor @ strip.weights[split], strip.lengths).reshape(-1, self.grid.shape[1])

    def cell_factors(self, rows: slice, factors: np.ndarray, elsewhere: float) -> np.ndarray:
        """For each cell of `rows`, exactly the factor of the region that covers most of it, or else `elsewhere`."""
        strip = self.stretches(rows)
        area = strip.weights["area"].tocoo()
        by_stretch = np.full(len(strip.starts), float(elsewhere))
        most = area.data > 0.5
        by_stretch[area.col[most]] = factors[area.row[most]]
        cut = self.cut_cells(rows)
        which, region, share = self.shares("area", rows, cut)
        alike = np.bincount(which, share, len(cut))[which] > 1 - SLIVER
        result = np.repeat(by_stretch, strip.lengths)
        order = np.argsort(share[alike], kind="stable")  # the largest share is written last
        result[cut[which[alike][order]] - rows.start * self.grid.shape[1]] = factors[region[alike][order]]
        return result.reshape(-1, self.grid.shape[1])

    def cut_cells(self, rows: slice) -> np.ndarray:
        """The numbers in the grid of the cells of `rows` that a border cuts."""
        strip = self.stretches(rows)
        area = strip.weights["area"]
        cut = np.zeros(len(strip.starts), bool)
        cut[area.indices[(area.data > 0) & (area.data < 1)]] = True
        return np.flatnonzero(np.repeat(cut, strip.lengths)) + rows.start * self.grid.shape[1]

    def shares(self, split: Split, rows: slice, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each share of a region in some cells of `rows`: the index in `cells`, the region's index, and the share."""
        strip = self.stretches(rows)
        stretch = np.searchsorted(strip.starts, cells - rows.start * self.grid.shape[1], "right") - 1
        found = strip.weights[split].T.tocsr()[stretch].tocoo()
        some = found.data > 0
        return found.row[some], found.col[some], found.data[some]

    def strip_totals(self, array: np.ndarray, rows: slice) -> np.ndarray:
        """What one strip gives each (split, region); NaN for a region that meets none of its data."""
        strip = self.stretches(rows)
        sums, present = strip.sums_and_counts(array)
        totals = np.array([strip.weights[split] @ sums for split in self.splits])
        return np.where(strip.weights["area"] @ present > 0, totals, np.nan)

    def totals(self, values: Values) -> dict[Split, np.ndarray]:
        """Each region's total under each split; NaN for a region with no data."""
        result = None
        for rows in strips(self.grid.shape):
            result = accumulate(result, self.strip_totals(values[rows], rows))
        assert result is not None
        return dict(zip(self.splits, result, strict=True))

    def stretches(self, rows: slice) -> Stretches:
        first, last, _ = rows.indices(self.grid.shape[0])
        strip = self._strips.get((first, last))
        if strip is None:
            if self.grid.shape[0] * self.grid.shape[1] > _CACHED_CELLS:
                self._strips.clear()
            strip = self._strips[first, last] = self._weigh(first, last)
        return strip

    def _weigh(self, first: int, last: int) -> Stretches:
        from scipy import sparse

        sides = self._sides or outline(self._shapes, self.grid)
        if last - first < self.grid.shape[0]:  # further strips will need them
            self._sides = sides
        runs = cover(sides, self.grid, slice(first, last))
        cells = (last - first) * self.grid.shape[1]
        breaks, index = np.unique(np.r_[runs.start, runs.stop, 0, cells], return_inverse=True)
        run, stretch = expand(index[: len(runs.start)], index[len(runs.start) : -2])
        size = (max(self._shape_rows, default=0) + 1, len(breaks) - 1)
        shapes = sparse.csr_array((runs.share[run], (runs.owner[run], stretch)), shape=size)[self._shape_rows]
        count = len(self.regions)
        area = shapes[:count]
        weights: dict[Split, sparse.csr_array] = {"area": area}
        if len(self.splits) > 1:
            on_land, land = shapes[count:-1], shapes[-1:].toarray()[0]
            at_sea = area - on_land
            at_sea.data[at_sea.data < SLIVER * 1e-3] = 0
            weights["land"] = _fraction(on_land, land, fallback=area)
            weights["sea"] = _fraction(at_sea, 1 - land, fallback=area)
        return Stretches(breaks[:-1], np.diff(breaks), weights)


def accumulate(totals: np.ndarray | None, more: np.ndarray) -> np.ndarray:
    """Add up the totals of strips. A region stays NaN until one of them has data for it."""
    if totals is None:
        return more
    return np.where(np.isnan(totals), more, totals + np.nan_to_num(more))


def _land_part(region: Region, land: BaseGeometry) -> BaseGeometry:
    if region.land_part is not None:
        return region.land_part
    return polygons(region.geometry & land)


def _fraction(part: sparse.csr_array, whole: np.ndarray, fallback: sparse.csr_array) -> sparse.csr_array:
    """`part` over `whole`, or `fallback` in the cells that have none of `whole`."""
    from scipy import sparse

    some = whole > SLIVER
    inverse = np.divide(1, whole, out=np.zeros_like(whole), where=some)
    return sparse.csr_array(part @ sparse.diags_array(inverse) + fallback @ sparse.diags_array(1.0 - some))
