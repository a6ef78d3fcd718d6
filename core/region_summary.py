"""What a field gives every registered region, and how sure that is. It is worked out for each field that is stored."""

from __future__ import annotations

import threading
from typing import TYPE_CHECKING, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from .region_fractions import RegionFractions, Stretches, accumulate

if TYPE_CHECKING:
    from scipy import sparse

_WHOLE = 1 - 1e-6  # a larger share of a cell is all of it
_ROUNDING = 1e-12  # two such shares that differ by less are alike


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


class RegionSummaries:
    """`made_of` has a row for each region that is wanted, with 1 for each region of `fractions` that is part of it.

    Threads may share one.
    """

    def __init__(self, fractions: RegionFractions, made_of: sparse.csr_array) -> None:
        self._fractions, self._made_of = fractions, made_of
        self._weights: WeakKeyDictionary[Stretches, _Weights] = WeakKeyDictionary()
        self._lock = threading.Lock()

    def prepare(self, rows: slice) -> tuple[Stretches, _Weights]:
        """Do what is the same for these rows of every field, unless it is done."""
        with self._lock:
            stretches = self._fractions.stretches(rows)
            if stretches not in self._weights:
                self._weights[stretches] = _Weights(stretches, self._made_of)
            return stretches, self._weights[stretches]

    def summary(self, strip: np.ndarray, rows: slice) -> Summary:
        stretches, weights = self.prepare(rows)
        sums, present = stretches.sums_and_counts(strip)
        by_group = positive = weights.by_group(sums)
        certain = low = weights.in_whole_cells(by_group)
        if np.fmin.reduce(strip, axis=None) < 0:
            negative = stretches.add_up(np.fmin(strip, 0))
            positive = weights.by_group(np.maximum(sums - negative, 0))
            low = certain + weights.in_cut_cells(weights.by_group(negative))
        high = certain + weights.in_cut_cells(positive)
        totals = np.clip(weights.by_share(sums), low, high)  # rounding must not leave a total outside its bounds
        has_data, missing = weights.sizes > 0, np.zeros_like(weights.sizes)
        if present is not stretches.lengths:
            has_data, missing = weights.by_area(present) > 0, weights.by_area(stretches.lengths - present)
        totals, low, high = np.where(has_data, [totals, low, high], np.nan)
        return Summary(totals, low, high, weights.sizes, missing)


class _Weights:
    """Takes an amount for each stretch to one for each (split, region).

    Bounds depend only on which regions touch a stretch, and which own it. Stretches that are alike in that, such as
    those along one country's coast, are a group, and are added up first.
    """

    def __init__(self, stretches: Stretches, made_of: sparse.csr_array) -> None:
        from scipy import sparse

        self._made_of, self._area = made_of, stretches.weights["area"]
        self._shares = sparse.vstack(list(stretches.weights.values()), format="csr")
        self._splits = len(stretches.weights)
        self.sizes = self.by_area(stretches.lengths)

        by_split = [sparse.csr_array(made_of @ shares) for shares in stretches.weights.values()]
        _, examples, self._groups = np.unique(_patterns(by_split), return_index=True, return_inverse=True)
        by_split = [shares[:, examples] for shares in by_split]
        touched = (by_split[0] > 0).astype(np.float64)
        cut = [touched - touched.multiply(shares >= _WHOLE) for shares in by_split]
        whole = [shares.multiply(shares >= _WHOLE) for shares in by_split]
        self._cut, self._whole = sparse.vstack(cut, format="csr"), sparse.vstack(whole, format="csr")

    def by_area(self, amounts: np.ndarray) -> np.ndarray:
        """Under the area split alone."""
        return self._made_of @ (self._area @ amounts)

    def by_share(self, amounts: np.ndarray) -> np.ndarray:
        return (self._made_of @ (self._shares @ amounts).reshape(self._splits, -1).T).T

    def by_group(self, amounts: np.ndarray) -> np.ndarray:
        return np.bincount(self._groups, amounts)

    def in_whole_cells(self, by_group: np.ndarray) -> np.ndarray:
        return (self._whole @ by_group).reshape(self._splits, -1)

    def in_cut_cells(self, by_group: np.ndarray) -> np.ndarray:
        return (self._cut @ by_group).reshape(self._splits, -1)


def _patterns(by_split: list[sparse.csr_array]) -> np.ndarray:
    """For each stretch, a 64-bit hash of the regions that touch it and of those that own it under each split."""
    from scipy import sparse

    random = np.random.default_rng(0)
    hashes = np.zeros(by_split[0].shape[1], np.uint64)  # pyright: ignore[reportOptionalSubscript]
    for shares in by_split:
        share = np.asarray(shares.data, np.float64)
        codes = np.where(share >= _WHOLE, np.rint(share / _ROUNDING), share > 0).astype(np.uint64)
        coded = sparse.csr_array((codes, shares.indices, shares.indptr), shape=shares.shape)
        hashes += random.integers(2**64, size=len(shares.indptr) - 1, dtype=np.uint64) @ coded
    return hashes
