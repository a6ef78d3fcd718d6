"""Conservative regridding: each source cell's mass is shared out by true area."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .attribution import Attribution, Parts, at_cells, in_rows, known_cells, with_cells
from .borders import Borders
from .field import Field
from .grid import Grid
from .polygon_coverage import expand
from .regrid_weights import blocks
from .values import Lazy, Values, strips, zero_filled
from .weight_blocks import Block

if TYPE_CHECKING:
    from scipy import sparse

Weigh = Callable[[Grid, Grid], Sequence[Block]]
"""Gives the weights between two grids, perhaps from a cache."""


_CELLS_AT_ONCE = 2**20  # of an attribution that is moved


class Links(NamedTuple):
    """`share` of the source cell at index `which` of those asked for goes `into` a cell of the target."""

    which: np.ndarray
    into: np.ndarray
    share: np.ndarray


class Regridder(ABC):
    """Moves values from `source` to `target`, reading only the source's `bands` of rows."""

    bands: list[slice]
    columns: slice | None = None  # of the source: those beyond have no effect. None if any may have
    holds_all = False  # true where the bounds alone show that no mass can fall outside

    def __init__(self, source: Grid, target: Grid) -> None:
        self.source, self.target = source, target

    @abstractmethod
    def mass(self, values: Values) -> Lazy:
        """Float64 amounts on the target grid. A cell that meets no source data is missing."""

    @abstractmethod
    def inside(self, strip: np.ndarray, band: slice) -> float:
        """How much of one of `bands` lies within the target's outline. It does not use the weights of `mass`."""

    @abstractmethod
    def links(self, cells: np.ndarray) -> Links:
        """Where `mass` sends some cells, which are in order. Cells have their numbers in the whole grid."""

    def mean(self, values: Values, weights: Values) -> Lazy:
        """The weighted mean in each target cell of a property, such as a height, that cannot be summed."""
        shape = self.source.shape
        weighted_sum = self.mass(Lazy(shape, lambda rows: values[rows] * np.abs(weights[rows], dtype=np.float64)))
        weight_sum = self.mass(Lazy(shape, lambda rows: values[rows] * 0 + np.abs(weights[rows])))

        def read(rows: slice) -> np.ndarray:
            with np.errstate(invalid="ignore"):
                return weighted_sum[rows] / weight_sum[rows]

        return Lazy(self.target.shape, read)

    def move(self, field: Field, borders: Borders | None = None) -> Field:
        """The field on the target. Mass outside it is dropped; per-cell heights and radii are mass-weighted.

        Attributed mass stays its region's. With `borders` all mass does, however coarse the target.
        """
        if field.kind == "factor":
            values = self.mean(field.values, Lazy(field.grid.shape, lambda rows: field.grid.cell_areas(rows=rows)))
        else:
            values = self.mass(field.values)
        carried = field.map_properties(lambda value: self.mean(value, field.values))
        if borders and not borders.follows(field):
            borders = None
        attribution = None
        if borders:
            attribution = Attribution(borders.name, partial(self._settled_parts, field, borders))
        elif field.attribution:
            attribution = Attribution(field.attribution.region_set, partial(self._stated_parts, field))
        return replace(carried, grid=self.target, values=values, attribution=attribution)

    def _stated_parts(self, field: Field, rows: slice) -> Parts:
        return known_cells(self._moved_parts(field, rows, lambda parts, _: parts))

    def _settled_parts(self, field: Field, borders: Borders, rows: slice) -> Parts:
        moved = self._moved_parts(
            field, rows, lambda parts, band: borders.placed(parts, self.source, field.split, band)
        )
        return borders.needed(moved, self.target, field.split, rows)

    def _moved_parts(self, field: Field, rows: slice, share_out: Callable[[Parts, slice], Parts]) -> Parts:
        """The parts of every cell in `rows` of the target."""
        width = self.source.shape[1]
        step = max(1, int(_CELLS_AT_ONCE / max(1, self.target.shape[1] / width) ** 2) // width)
        moved = []
        for band in strips(self.source.shape):  # whole strips, since cell shares are cached by them
            if not any(_meet(band, needed) for needed in self.bands):
                continue
            strip = field.values[band]
            listed = field.parts(band, strip)
            for start in range(band.start, band.stop, step):
                some = slice(start, min(start + step, band.stop))
                cells = np.arange(some.start * width, some.stop * width)
                cells = cells[at_cells(strip, band, cells) != 0]
                parts = share_out(with_cells(in_rows(listed, some, width), cells, strip, band), band)
                which, into, share = self.links(parts.cell)
                arrived = Parts(into, parts.region[which], parts.kg[which] * share, parts.codes)
                moved.append(in_rows(Parts.merged([arrived]), rows, self.target.shape[1]))
        return Parts.merged(moved)

    def _read_only(self, needed: Sequence[slice]) -> None:
        """Set `bands` to the part of each strip that spans the `needed` rows in it."""
        self.bands = []
        for strip in strips(self.source.shape):
            if met := [rows for rows in needed if _meet(rows, strip)]:
                start, stop = min(rows.start for rows in met), max(rows.stop for rows in met)
                self.bands.append(slice(max(start, strip.start), min(stop, strip.stop)))


class _RowWeights(NamedTuple):
    band: slice  # of the source
    reached: slice  # among the target's rows that are read
    weights: sparse.csc_array
    overlaps: np.ndarray  # whether each of those rows meets the band


class _Separable(Regridder):
    """Between grids in the same degrees: one sparse overlap matrix for rows, and one for columns."""

    def __init__(self, source: Grid, target: Grid) -> None:
        super().__init__(source, target)
        self._rows, self._columns = self._overlaps(target.y_edges, target.x_edges)
        within = self._overlaps(target.y_edges[[0, -1]], target.x_edges[[0, -1]])
        self._rows_in, self._columns_in = (matrix.toarray()[0] for matrix in within)
        self._columns_met = self._columns.sum(axis=1) > 0
        self.holds_all = bool(min(self._rows_in.min(), self._columns_in.min()) > 1 - 1e-12)
        used = np.flatnonzero(self._rows_in * self._columns_in.max()).tolist()
        self._read_only([slice(used[0], used[-1] + 1)] if used else [])
        self.columns = _span(np.r_[self._columns.indices, np.flatnonzero(self._columns_in)])
        self._row_weights = lru_cache(maxsize=4)(self._row_weights_of)  # the same for each field

    def _overlaps(self, y_edges: np.ndarray, x_edges: np.ndarray) -> tuple[sparse.csr_array, sparse.csr_array]:
        rows = _overlaps(np.sin(np.radians(self.source.y_edges)), np.sin(np.radians(y_edges)))
        turns = [_overlaps(self.source.x_edges, np.round(x_edges + 360 * turn, 10)) for turn in range(-2, 3)]
        return rows, sum(turns[1:], turns[0])

    def mass(self, values: Values) -> Lazy:
        def read(rows: slice) -> np.ndarray:
            result = np.zeros((rows.stop - rows.start, self.target.shape[1]))
            met = np.zeros(result.shape, dtype=bool)
            for band, reached, part, overlaps in self._row_weights(rows.start, rows.stop):
                strip = values[band]
                missing = np.isnan(strip)
                if missing.any():
                    result[reached] += self._product(part, np.where(missing, strip.dtype.type(0), strip))
                    met[reached] |= self._product(part, ~missing) > 0
                else:
                    result[reached] += self._product(part, strip)
                    met[reached] |= overlaps[:, None] & self._columns_met
            result[~met] = np.nan
            return result

        return Lazy(self.target.shape, read)

    def _row_weights_of(self, start: int, stop: int) -> list[_RowWeights]:
        """For these rows of the target."""
        weights, found = self._rows[start:stop].tocsc(), []
        for band in self.bands:
            part = weights[:, band]
            if part.nnz:
                reached = slice(part.indices.min(), part.indices.max() + 1)
                found.append(_RowWeights(band, reached, part[reached], part[reached].sum(axis=1) > 0))
        return found

    def links(self, cells: np.ndarray) -> Links:
        row, column = np.divmod(cells, self.source.shape[1])
        up = self._rows.T.tocsr()[row].tocoo()
        across = self._columns.T.tocsr()[column[up.row]].tocoo()
        into = up.col[across.row].astype(np.int64) * self.target.shape[1] + across.col
        return Links(up.row[across.row], into, up.data[across.row] * across.data)

    def _product(self, rows: sparse.csc_array, strip: np.ndarray) -> np.ndarray:
        return (self._columns @ (rows @ strip).T).T

    def inside(self, strip: np.ndarray, band: slice) -> float:
        used = np.flatnonzero(self._columns_in)
        return float(self._rows_in[band] @ (zero_filled(strip.take(used, axis=1)) @ self._columns_in[used]))


class _General(Regridder):
    """Between any two grids."""

    def __init__(self, source: Grid, target: Grid, weights: Sequence[Block]) -> None:
        super().__init__(source, target)
        self._blocks = weights
        self._read_only([block.source for block in weights])

    @cached_property
    def columns(self) -> slice | None:  # pyright: ignore[reportIncompatibleVariableOverride]
        return _span(np.array([end for block in self._blocks for end in block.column_ends(self.source.shape[1])]))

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
                    into, amounts = block.moved(strip, band, rows, width)
                    np.add.at(result, into, amounts)
                    met[into] = True
            return np.where(met, result, np.nan).reshape(-1, width)

        return Lazy(self.target.shape, read)

    def links(self, cells: np.ndarray) -> Links:
        found = [Links(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))]
        for block in self._blocks:
            first, last = block.source.start * self.source.shape[1], block.source.stop * self.source.shape[1]
            if np.searchsorted(cells, first) == np.searchsorted(cells, last):
                continue
            weights = block.weights()
            ends = np.searchsorted(cells, np.r_[weights.starts.astype(np.int64) + first, last])
            link, which = expand(ends[weights.stretch], ends[weights.stretch + 1])
            into = weights.into[link].astype(np.int64) + block.target.start * self.target.shape[1]
            found.append(Links(which, into, weights.share[link]))
        return Links(*map(np.concatenate, zip(*found, strict=True)))

    def inside(self, strip: np.ndarray, band: slice) -> float:
        return sum((block.inside(strip, band) for block in self._blocks if _meet(block.source, band)), 0.0)


@lru_cache(maxsize=8)
def regridder(source: Grid, target: Grid, weigh: Weigh | None = None) -> Regridder:
    if source.is_angular and source.crs == target.crs:
        return _Separable(source, target)
    if weigh:
        return _General(source, target, weigh(source, target))
    return _General(source, target, list(blocks(source, target)))


def regrid(field: Field, target: Grid, weigh: Weigh | None = None, borders: Borders | None = None) -> Field:
    """The field on `target`, lazily. See `Regridder.move`."""
    return field if field.grid == target else regridder(field.grid, target, weigh).move(field, borders)


def _meet(a: slice, b: slice) -> bool:
    return a.start < b.stop and b.start < a.stop


def _span(columns: np.ndarray) -> slice | None:
    return slice(int(columns.min()), int(columns.max()) + 1) if len(columns) else None


def _overlaps(source: np.ndarray, target: np.ndarray) -> sparse.csr_array:
    """For each (target, source) interval, the share of the source that lies in the target."""
    from scipy import sparse

    first = np.maximum(np.searchsorted(target, source[:-1], "right") - 1, 0)
    last = np.minimum(np.searchsorted(target, source[1:], "left"), len(target) - 1)
    cell, into = expand(first, last)
    overlap = np.minimum(source[cell + 1], target[into + 1]) - np.maximum(source[cell], target[into])
    shape = (len(target) - 1, len(source) - 1)
    return sparse.csr_array((overlap / np.diff(source)[cell], (into, cell)), shape=shape)
