"""Whose mass a cell holds, where that is known.

A field's attribution lists some of its cells, each with parts that add up to the cell's value. A cell that is not
listed is shared out by place, under the field's split, and so is a part whose code is `BY_PLACE`.
"""

from __future__ import annotations

import weakref
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

COUNTRIES = "countries"
BY_PLACE = ""  # the code of a part whose region is not known
NO_REGION = "-"  # the code of a part that is known to lie in no region of the set
_ROUNDING = 1e-5  # of a cell's parts; a cell may be float32
_SMALLEST = 1e-30  # kg; float32 holds less only roughly


class StaleAttributionError(RuntimeError):
    """A fault in emicat or a plug-in: a field's values were replaced, and its attribution was not."""


@dataclass(frozen=True, eq=False)
class Parts:
    """`kg` of `cell` belongs to `codes[region]`. A cell's number is row x width + column, in the whole grid."""

    cell: np.ndarray
    region: np.ndarray
    kg: np.ndarray
    codes: tuple[str, ...]

    @classmethod
    def of(cls, cells: np.ndarray | Sequence[int], code: str, kg: np.ndarray | Sequence[float]) -> Parts:
        """Parts that are all one region's."""
        return cls(np.asarray(cells, np.int64), np.zeros(len(cells), np.int32), np.asarray(kg, np.float64), (code,))

    @classmethod
    def merged(cls, terms: Sequence[Parts]) -> Parts:
        """The sum: one part for each cell and code, in order of both, and none that is zero or missing."""
        terms = [term for term in terms if len(term)]
        if not terms:
            return NO_PARTS
        codes = sorted({code for term in terms for code in term.codes})
        number = {code: index for index, code in enumerate(codes)}
        keys = []
        for term in terms:
            renumbered = np.array([number[code] for code in term.codes], np.int64)
            keys.append(term.cell.astype(np.int64) * len(codes) + renumbered[term.region])
        key, kg = np.concatenate(keys), np.concatenate([term.kg for term in terms])
        order = np.argsort(key, kind="stable")
        starts = run_starts(key[order])
        kg = np.add.reduceat(np.where(np.isnan(kg), 0.0, kg)[order], starts)
        cell, region = np.divmod(key[order][starts], len(codes))
        return cls(cell, region.astype(np.int32), kg, tuple(codes)).only(kg != 0)

    def __len__(self) -> int:
        return len(self.cell)

    def only(self, kept: np.ndarray | slice) -> Parts:
        return Parts(self.cell[kept], self.region[kept], self.kg[kept], self.codes)

    def times(self, factor: float | np.ndarray) -> Parts:
        """The parts times one factor, or one for each."""
        kg = self.kg * factor
        return replace(self, kg=kg).only((kg != 0) & ~np.isnan(kg))

    def lookup(self, by_code: Mapping[str, float], default: float) -> np.ndarray:
        """For each part, what `by_code` has for its code."""
        return np.array([by_code.get(code, default) for code in self.codes], np.float64)[self.region]

    def has_code(self, code: str) -> np.ndarray:
        return self.lookup({code: 1}, 0) == 1

    def by_code(self) -> dict[str, float]:
        sums = np.bincount(self.region, self.kg, len(self.codes))
        return {code: float(kg) for code, kg in zip(self.codes, sums, strict=True) if kg}

    def by_cell(self) -> tuple[np.ndarray, np.ndarray]:
        """The cells of merged parts, and each one's sum."""
        starts = run_starts(self.cell)
        return self.cell[starts], np.add.reduceat(self.kg, starts)

    def largest(self) -> np.ndarray:
        """The index of each cell's largest part, of merged parts."""
        return np.lexsort((-np.abs(self.kg), self.cell))[run_starts(self.cell)]


NO_PARTS = Parts.of([], BY_PLACE, [])


@dataclass(frozen=True, eq=False)
class Attribution:
    """`read` gives the merged parts in some rows, with codes of `region_set`. Read them with `Field.parts`."""

    region_set: str
    read: Callable[[slice], Parts]

    @classmethod
    def from_rows(
        cls,
        shape: tuple[int, int],
        cells: np.ndarray,
        codes: np.ndarray | Sequence[str],
        kg: np.ndarray,
        region_set: str = COUNTRIES,
    ) -> Attribution | None:
        """From all the rows that make a field, in any order. None if none of them has a code but `BY_PLACE`."""
        distinct, region = np.unique(np.asarray(codes, dtype=str), return_inverse=True)
        rows = Parts(np.asarray(cells, np.int64), region, np.asarray(kg, np.float64), tuple(distinct.tolist()))
        parts = known_cells(Parts.merged([rows]))
        if not len(parts):
            return None
        return cls(region_set, lambda rows: in_rows(parts, rows, shape[1]))

    def __getitem__(self, rows: slice) -> Parts:
        """The last few are kept, so that a field which feeds several others is worked out once."""
        for owner, kept_rows, parts in tuple(_recent):
            if owner() is self and kept_rows == rows:
                return parts
        parts = self.read(rows)
        _recent.append((weakref.ref(self), rows, parts))
        return parts


_recent: deque[tuple[weakref.ref[Attribution], slice, Parts]] = deque(maxlen=8)


def run_starts(ordered: np.ndarray) -> np.ndarray:
    """Where each run of equal numbers starts."""
    return np.flatnonzero(np.diff(ordered, prepend=-1))


def in_rows(parts: Parts, rows: slice, width: int) -> Parts:
    """Those of merged parts that lie in `rows`."""
    return parts.only(slice(*np.searchsorted(parts.cell, [rows.start * width, rows.stop * width])))


def at_cells(strip: np.ndarray, rows: slice, cells: np.ndarray) -> np.ndarray:
    """A strip's values in some cells, as float64, with 0 for a missing one."""
    row, column = np.divmod(cells, strip.shape[1])
    values = strip[row - rows.start, column].astype(np.float64)
    return np.where(np.isnan(values), 0.0, values)


def known_cells(parts: Parts) -> Parts:
    """Without the cells of which nothing is known."""
    return parts.only(np.isin(parts.cell, parts.cell[~parts.has_code(BY_PLACE)]))


def with_cells(parts: Parts, cells: np.ndarray, strip: np.ndarray, rows: slice) -> Parts:
    """The parts, and those of the distinct `cells` that they lack as parts that go by place."""
    lacking = cells[~np.isin(cells, parts.cell)]
    return Parts.merged([parts, Parts.of(lacking, BY_PLACE, at_cells(strip, rows, lacking))])


def adds_up(parts: Parts, strip: np.ndarray, rows: slice) -> bool:
    """Whether merged parts add up to the values of their cells."""
    cells, sums = parts.by_cell()
    sizes = np.add.reduceat(np.abs(parts.kg), run_starts(parts.cell))
    return not np.any(np.abs(at_cells(strip, rows, cells) - sums) > _ROUNDING * sizes + _SMALLEST)
