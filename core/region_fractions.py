"""How each cell's mass is shared between regions, under the three splits.

`area` goes by the cell's whole area. `land` goes by its land part, and `sea` by its sea part; a cell with no
such part falls back on `area`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple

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
_WHOLE = 1 - 1e-6  # a larger share of a cell is all of it
_CACHED_CELLS = 60_000_000  # the shares of a larger grid are not kept, so that an ingest stays within 1 GiB
_STRETCHES_AT_ONCE = 4096


class Summary(NamedTuple):
    """What a field gives each region. The first three are by (split, region), and NaN where there is no data.

    The bounds leave out, or count in full, each cell that the region touches but that is not wholly its own.
    """

    totals: np.ndarray
    low: np.ndarray
    high: np.ndarray
    cells: np.ndarray  # the region's size
    missing: np.ndarray  # how many of `cells` are missing

    def plus(self, earlier: Summary | None) -> Summary:
        """With the strips before this one added."""
        return self if earlier is None else Summary(*map(accumulate, earlier, self))

    def of(self, regions: slice) -> Summary:
        return Summary(*(array[..., regions] for array in self))


class _Pieces(NamedTuple):
    """One split's weights by region and stretch."""

    whole: sparse.csc_array  # in the stretches that are wholly the region's
    shared: sparse.csc_array  # in those that it only touches
    cut: sparse.csc_array  # 1 in each of the latter


@dataclass(eq=False)
class _Strip:
    """Weights by region and stretch, where a stretch is the cells from one of `starts` to the next."""

    starts: np.ndarray
    lengths: np.ndarray
    weights: dict[Split, sparse.csr_array]

    @cached_property
    def pieces(self) -> list[_Pieces]:
        """For each split."""
        touched = self.weights["area"].copy()
        touched.data = (touched.data > 0).astype(np.float64)
        found = []
        for weights in self.weights.values():
            cut = touched - touched.multiply(weights >= _WHOLE)
            shared = weights.multiply(cut)
            found.append(_Pieces(_by_stretch(weights - shared), _by_stretch(shared), _by_stretch(cut)))
        return found

    @cached_property
    def sizes(self) -> np.ndarray:
        """Each region's size in cells."""
        return self.weights["area"] @ self.lengths

    def add_up(self, array: np.ndarray) -> np.ndarray:
        """Each stretch's sum. It goes by blocks, since numpy makes a float64 copy of all that it is given."""
        flat, sums = array.ravel(), []
        for first in range(0, len(self.starts), _STRETCHES_AT_ONCE):
            block = slice(first, first + _STRETCHES_AT_ONCE)
            starts = self.starts[block]
            cells = flat[starts[0] : starts[-1] + self.lengths[block][-1]]
            sums.append(np.add.reduceat(cells.astype(np.float64, copy=False), starts - starts[0]))
        return np.concatenate(sums)


def _by_stretch(matrix: sparse.csr_array) -> sparse.csc_array:
    """The form that multiplies fastest."""
    from scipy import sparse

    columns = sparse.csc_array(matrix)
    return sparse.csc_array(
        (columns.data, columns.indices.astype(np.int32), columns.indptr.astype(np.int32)), shape=columns.shape
    )


class RegionFractions:
    """The shares of `regions` in the cells of `grid`. Without `land`, there is only the `area` split.

    `sums` has a row for each region that is wanted instead, with 1 for each of `regions` that it is made of.
    """

    def __init__(
        self,
        grid: Grid,
        regions: Sequence[Region],
        land: BaseGeometry | None = None,
        sums: sparse.csr_array | None = None,
    ) -> None:
        self.grid, self._sums = grid, sums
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
        self._strips: dict[tuple[int, int], _Strip] = {}

    def weights(self, split: Split, rows: slice, factors: Sequence[float] | None = None) -> np.ndarray:
        """For each cell of `rows`, the sum over regions of its share there, times that region's factor."""
        strip = self._strip(rows)
        factor = np.ones(len(self.regions)) if factors is None else np.asarray(factors, dtype=np.float64)
        return np.repeat(factor @ strip.weights[split], strip.lengths).reshape(-1, self.grid.shape[1])

    def cell_factors(self, rows: slice, factors: np.ndarray, elsewhere: float) -> np.ndarray:
        """For each cell of `rows`, exactly the factor of the region that covers most of it, or else `elsewhere`."""
        strip = self._strip(rows)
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
        strip = self._strip(rows)
        area = strip.weights["area"]
        cut = np.zeros(len(strip.starts), bool)
        cut[area.indices[(area.data > 0) & (area.data < 1)]] = True
        return np.flatnonzero(np.repeat(cut, strip.lengths)) + rows.start * self.grid.shape[1]

    def shares(self, split: Split, rows: slice, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each share of a region in some cells of `rows`: the index in `cells`, the region's index, and the share."""
        strip = self._strip(rows)
        stretch = np.searchsorted(strip.starts, cells - rows.start * self.grid.shape[1], "right") - 1
        found = strip.weights[split].T.tocsr()[stretch].tocoo()
        some = found.data > 0
        return found.row[some], found.col[some], found.data[some]

    def strip_totals(self, array: np.ndarray, rows: slice) -> np.ndarray:
        """What one strip gives each (split, region); NaN for a region that meets none of its data."""
        strip = self._strip(rows)
        sums, present = _stretch_sums(strip, array)
        totals = np.array([strip.weights[split] @ sums for split in self.splits])
        return np.where(strip.weights["area"] @ present > 0, totals, np.nan)

    def summary(self, array: np.ndarray, rows: slice) -> Summary:
        """The totals of one strip, and how sure they are."""
        strip = self._strip(rows)
        sums, present = _stretch_sums(strip, array)
        certain = low = np.array([pieces.whole @ sums for pieces in strip.pieces])
        totals = certain + [pieces.shared @ sums for pieces in strip.pieces]
        positive = sums
        if np.fmin.reduce(array, axis=None) < 0:
            negative = strip.add_up(np.fmin(array, 0))
            positive = np.maximum(sums - negative, 0)
            low = certain + [pieces.cut @ negative for pieces in strip.pieces]
        high = certain + [pieces.cut @ positive for pieces in strip.pieces]
        has_data, missing = strip.sizes > 0, np.zeros_like(strip.sizes)
        if present is not strip.lengths:
            area = strip.weights["area"]
            has_data, missing = area @ present > 0, area @ (strip.lengths - present)
        totals, low, high = np.where(has_data, [totals, low, high], np.nan)
        return Summary(totals, low, high, strip.sizes, missing)

    def totals(self, values: Values) -> dict[Split, np.ndarray]:
        """Each region's total under each split; NaN for a region with no data."""
        result = None
        for rows in strips(self.grid.shape):
            result = accumulate(result, self.strip_totals(values[rows], rows))
        assert result is not None
        return dict(zip(self.splits, result, strict=True))

    def _strip(self, rows: slice) -> _Strip:
        first, last, _ = rows.indices(self.grid.shape[0])
        strip = self._strips.get((first, last))
        if strip is None:
            if self.grid.shape[0] * self.grid.shape[1] > _CACHED_CELLS:
                self._strips.clear()
            strip = self._strips[first, last] = self._weigh(first, last)
        return strip

    def _weigh(self, first: int, last: int) -> _Strip:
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
        if self._sums is not None:
            weights = {split: self._sums @ shares for split, shares in weights.items()}
        return _Strip(breaks[:-1], np.diff(breaks), weights)


def _stretch_sums(strip: _Strip, array: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each stretch's sum, and how many of its cells are not missing."""
    sums = strip.add_up(array)
    if not np.isnan(sums).any():
        return sums, strip.lengths
    present = ~np.isnan(array)
    return strip.add_up(np.where(present, array, 0)), strip.add_up(present)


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
