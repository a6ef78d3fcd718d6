"""Conservative regridding: each source cell's mass is shared out by true area."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from .field import Field
from .grid import Grid
from .polygon_coverage import expand
from .regrid_weights import Block, blocks
from .values import Lazy, Values, strips, zero_filled

if TYPE_CHECKING:
    from scipy import sparse

Weigh = Callable[[Grid, Grid], Sequence[Block]]
"""Gives the weights between two grids, perhaps from a cache."""


class Regridder(ABC):
    """Moves values from `source` to `target`, reading only the source's `bands` of rows."""

    bands: list[slice]
    holds_all = False  # true where the bounds alone show that no mass can fall outside

    def __init__(self, source: Grid, target: Grid) -> None:
        self.source, self.target = source, target

    @abstractmethod
    def mass(self, values: Values) -> Lazy:
        """Float64 amounts on the target grid. A cell that meets no source data is missing."""

    @abstractmethod
    def inside(self, strip: np.ndarray, band: slice) -> float:
        """How much of one of `bands` lies within the target's outline. It does not use the weights of `mass`."""

    def mean(self, values: Values, weights: Values) -> Lazy:
        """The weighted mean in each target cell of a property, such as a height, that cannot be summed."""
        shape = self.source.shape
        weighted_sum = self.mass(Lazy(shape, lambda rows: values[rows] * np.abs(weights[rows], dtype=np.float64)))
        weight_sum = self.mass(Lazy(shape, lambda rows: values[rows] * 0 + np.abs(weights[rows])))

        def read(rows: slice) -> np.ndarray:
            with np.errstate(invalid="ignore"):
                return weighted_sum[rows] / weight_sum[rows]

        return Lazy(self.target.shape, read)

    def move(self, field: Field) -> Field:
        """The field on the target. Mass outside it is dropped; per-cell heights and radii are mass-weighted."""
        if field.kind == "factor":
            values = self.mean(field.values, Lazy(field.grid.shape, lambda rows: field.grid.cell_areas(rows=rows)))
        else:
            values = self.mass(field.values)
        carried = field.map_properties(lambda value: self.mean(value, field.values))
        return replace(carried, grid=self.target, values=values)

    def _read_only(self, needed: Sequence[slice]) -> None:
        """Set `bands` to the part of each strip that spans the `needed` rows in it."""
        self.bands = []
        for strip in strips(self.source.shape):
            if met := [rows for rows in needed if _meet(rows, strip)]:
                start, stop = min(rows.start for rows in met), max(rows.stop for rows in met)
                self.bands.append(slice(max(start, strip.start), min(stop, strip.stop)))


class _Separable(Regridder):
    """Between grids in the same degrees: one sparse overlap matrix for rows, and one for columns."""

    def __init__(self, source: Grid, target: Grid) -> None:
        super().__init__(source, target)
        self._rows, self._columns = self._overlaps(target.y_edges, target.x_edges)
        within = self._overlaps(target.y_edges[[0, -1]], target.x_edges[[0, -1]])
        self._rows_in, self._columns_in = (matrix.toarray()[0] for matrix in within)
        self.holds_all = bool(min(self._rows_in.min(), self._columns_in.min()) > 1 - 1e-12)
        used = np.flatnonzero(self._rows_in * self._columns_in.max()).tolist()
        self._read_only([slice(used[0], used[-1] + 1)] if used else [])

    def _overlaps(self, y_edges: np.ndarray, x_edges: np.ndarray) -> tuple[sparse.csr_array, sparse.csr_array]:
        rows = _overlaps(np.sin(np.radians(self.source.y_edges)), np.sin(np.radians(y_edges)))
        turns = [_overlaps(self.source.x_edges, np.round(x_edges + 360 * turn, 10)) for turn in range(-2, 3)]
        return rows, sum(turns[1:], turns[0])

    def mass(self, values: Values) -> Lazy:
        def read(rows: slice) -> np.ndarray:
            weights = self._rows[rows].tocsc()
            result = np.zeros((rows.stop - rows.start, self.target.shape[1]))
            met = np.zeros(result.shape, dtype=bool)
            for band in self.bands:
                part = weights[:, band]
                if not part.nnz:
                    continue
                reached = slice(part.indices.min(), part.indices.max() + 1)
                part, strip = part[reached], values[band]
                missing = np.isnan(strip)
                if missing.any():
                    result[reached] += self._product(part, np.where(missing, strip.dtype.type(0), strip))
                    met[reached] |= self._product(part, ~missing) > 0
                else:
                    result[reached] += self._product(part, strip)
                    met[reached] |= np.outer(part.sum(axis=1) > 0, self._columns.sum(axis=1) > 0)
            result[~met] = np.nan
            return result

        return Lazy(self.target.shape, read)

    def _product(self, rows: sparse.csc_array, strip: np.ndarray) -> np.ndarray:
        return rows @ strip @ self._columns.T

    def inside(self, strip: np.ndarray, band: slice) -> float:
        used = np.flatnonzero(self._columns_in)
        return float(self._rows_in[band] @ (zero_filled(strip.take(used, axis=1)) @ self._columns_in[used]))


class _General(Regridder):
    """Between any two grids."""

    def __init__(self, source: Grid, target: Grid, weights: Sequence[Block]) -> None:
        super().__init__(source, target)
        self._blocks = weights
        self._read_only([block.source for block in weights])

    def mass(self, values: Values) -> Lazy:
        width = self.target.shape[1]

        def read(rows: slice) -> np.ndarray:
            result = np.zeros((rows.stop - rows.start) * width)
            met = np.zeros(result.shape, dtype=bool)
            for band in self.bands:
                wanted = [block for block in self._blocks if _meet(block.source, band) and _meet(block.target, rows)]
                if not wanted:
                    continue
                strip = values[band]
                for block in wanted:
                    weights = block.weights()
                    sums = _stretch_sums(strip, band, block, weights.starts)[weights.stretch]
                    into = weights.into + (block.target.start - rows.start) * width
                    kept = (into >= 0) & (into < len(result)) & ~np.isnan(sums)
                    np.add.at(result, into[kept], (sums * weights.share)[kept])
                    met[into[kept]] = True
            return np.where(met, result, np.nan).reshape(-1, width)

        return Lazy(self.target.shape, read)

    def inside(self, strip: np.ndarray, band: slice) -> float:
        mass = 0.0
        for block in self._blocks:
            if _meet(block.source, band):
                weights = block.weights()
                mass += float(np.nansum(_stretch_sums(strip, band, block, weights.starts) * weights.inside))
        return mass


@lru_cache(maxsize=8)
def regridder(source: Grid, target: Grid, weigh: Weigh | None = None) -> Regridder:
    if source.is_angular and source.crs == target.crs:
        return _Separable(source, target)
    if weigh:
        return _General(source, target, weigh(source, target))
    return _General(source, target, list(blocks(source, target)))


def regrid(field: Field, target: Grid, weigh: Weigh | None = None) -> Field:
    """The field on `target`, lazily. See `Regridder.move`."""
    return field if field.grid == target else regridder(field.grid, target, weigh).move(field)


def _meet(a: slice, b: slice) -> bool:
    return a.start < b.stop and b.start < a.stop


def _stretch_sums(strip: np.ndarray, band: slice, block: Block, starts: np.ndarray) -> np.ndarray:
    """The sum of each of a block's stretches; NaN where all of one is missing."""
    cells = strip[block.source.start - band.start : block.source.stop - band.start].ravel()
    missing = np.isnan(cells)
    if not missing.any():
        return np.add.reduceat(cells, starts, dtype=np.float64)
    sums = np.add.reduceat(np.where(missing, 0, cells), starts, dtype=np.float64)
    return np.where(np.logical_and.reduceat(missing, starts), np.nan, sums)


def _overlaps(source: np.ndarray, target: np.ndarray) -> sparse.csr_array:
    """For each (target, source) interval, the share of the source that lies in the target."""
    from scipy import sparse

    first = np.maximum(np.searchsorted(target, source[:-1], "right") - 1, 0)
    last = np.minimum(np.searchsorted(target, source[1:], "left"), len(target) - 1)
    cell, into = expand(first, last)
    overlap = np.minimum(source[cell + 1], target[into + 1]) - np.maximum(source[cell], target[into])
    shape = (len(target) - 1, len(source) - 1)
    return sparse.csr_array((overlap / np.diff(source)[cell], (into, cell)), shape=shape)
