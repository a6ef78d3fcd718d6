"""A region set that shares each cell out once, and the work on a field that follows its attribution."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from shapely.geometry.base import BaseGeometry

from .attribution import BY_PLACE, NO_PARTS, NO_REGION, Attribution, Parts, run_starts, with_cells
from .field import Field
from .geometry import Region
from .grid import Grid
from .region_fractions import SLIVER, RegionFractions, Split
from .values import Lazy, strips


@dataclass(frozen=True, eq=False)
class Borders:
    """All the regions of the set `name`, which do not overlap. Keep one for a job: its cell shares are cached."""

    name: str
    regions: Sequence[Region]
    land: Callable[[], BaseGeometry]

    @property
    def codes(self) -> list[str]:
        return [region.code for region in self.regions]

    def follows(self, field: Field) -> bool:
        """Whether the field can be attributed in this set: it is an amount, with no attribution in another."""
        return field.kind != "factor" and (field.attribution is None or field.attribution.region_set == self.name)

    def totals(self, field: Field, split: Split | None = None) -> dict[str, float]:
        """The field's mass in each region. What is not attributed goes by `split`, or else by the field's own."""
        split = split or field.split
        fractions = self._fractions(field.grid, split)
        totals = np.zeros(len(self.regions))
        for rows in strips(field.grid.shape):
            strip = field.values[rows]
            stated, rest = stated_and_rest(self._parts(field, rows, strip), strip, rows, self.codes)
            by_place = fractions.strip_totals(rest, rows)[fractions.splits.index(split)]
            totals += np.nan_to_num(by_place) + [stated.get(code, 0.0) for code in self.codes]
        return dict(zip(self.codes, totals.tolist(), strict=True))

    def scaled(
        self,
        field: Field,
        factors: Mapping[str, float],
        elsewhere: float = 1.0,
        split: Split | None = None,
        keep_type: bool = False,
    ) -> Field:
        """The field with each region's mass times its factor, and all other mass times `elsewhere`.

        A field that is attributed in another set keeps that, and each cell's parts are scaled alike.
        """
        split, grid = split or field.split, field.grid
        by_region = np.array([factors.get(code, elsewhere) for code in self.codes])

        def scaled_parts(strip: np.ndarray, rows: slice) -> Parts:
            """The parts of the cells that are listed already, or in which two factors meet."""
            cut = self._fractions(grid, split).cut_cells(rows)
            touching = self.placed(Parts.of(cut, BY_PLACE, np.ones(len(cut))), grid, "area", rows, like=split)
            factor, starts = touching.lookup(factors, elsewhere), run_starts(touching.cell)
            differ = np.minimum.reduceat(factor, starts) != np.maximum.reduceat(factor, starts)
            parts = with_cells(self._parts(field, rows, strip), touching.cell[starts][differ], strip, rows)
            parts = self.placed(parts, grid, split, rows)
            return replace(parts, kg=parts.kg * parts.lookup(factors, elsewhere))

        def apply(strip: np.ndarray, rows: slice) -> np.ndarray:
            result = strip * self._fractions(grid, split).cell_factors(rows, by_region, elsewhere)
            cells, sums = scaled_parts(strip, rows).by_cell()
            result.flat[cells - rows.start * grid.shape[1]] = sums
            result[np.isnan(strip)] = np.nan
            return result.astype(strip.dtype) if keep_type else result

        def read(rows: slice) -> Parts:
            strip = field.values[rows]
            parts = scaled_parts(strip, rows).times(1.0)
            return self.needed(parts, grid, field.split, rows, listed=field.parts(rows, strip).cell)

        if not self.follows(field):
            return field.map(apply)
        values = Lazy(grid.shape, lambda rows: apply(field.values[rows], rows))
        return replace(field, values=values, attribution=Attribution(self.name, read))

    def settled(self, field: Field, split: Split | None = None) -> Field:
        """The field with every cell that a border cuts attributed, so that no split changes its totals any more."""
        if not self.follows(field):
            return field
        split = split or field.split

        def read(rows: slice) -> Parts:
            strip = field.values[rows]
            cut = self._fractions(field.grid, split).cut_cells(rows)
            return self.placed(with_cells(field.parts(rows, strip), cut, strip, rows), field.grid, split, rows)

        return replace(field, attribution=Attribution(self.name, read))

    def placed(self, parts: Parts, grid: Grid, split: Split, rows: slice, like: Split | None = None) -> Parts:
        """The parts in `rows`, with those that go by place shared out. So are those of a code that the set lacks.

        `like` is another split in use on this grid, whose cell shares hold those of `split` too.
        """
        known = parts.lookup(dict.fromkeys([*self.codes, NO_REGION], 1), 0) == 1
        loose = parts.only(~known)
        if not len(loose):
            return parts
        which, region, share = self._fractions(grid, like or split).shares(split, rows, loose.cell)
        covered = np.bincount(which, share, len(loose))
        whole = covered > 1 - SLIVER
        kg = loose.kg[which] * (share / np.where(whole, covered, 1)[which])
        inside = Parts(loose.cell[which], region, kg, tuple(self.codes))
        outside = Parts.of(loose.cell[~whole], NO_REGION, (loose.kg * (1 - covered))[~whole])
        return Parts.merged([parts.only(known), inside, outside])

    def needed(self, parts: Parts, grid: Grid, split: Split, rows: slice, listed: np.ndarray | None = None) -> Parts:
        """Without the cells that are all one region's, and that `split` gives to it anyway. `listed` cells stay."""
        starts = run_starts(parts.cell)
        lone = starts[np.diff(starts, append=len(parts)) == 1]
        if listed is not None:
            lone = lone[~np.isin(parts.cell[lone], listed)]
        which, region, share = self._fractions(grid, split).shares(split, rows, parts.cell[lone])
        owner = parts.lookup({code: index for index, code in enumerate(self.codes)}, -1)[lone]
        plain = (np.bincount(which, minlength=len(lone)) == 0) & parts.has_code(NO_REGION)[lone]
        plain[which[(region == owner[which]) & (share > 1 - SLIVER)]] = True
        kept = np.ones(len(parts), bool)
        kept[lone[plain]] = False
        return parts.only(kept)

    def _parts(self, field: Field, rows: slice, strip: np.ndarray) -> Parts:
        return field.parts(rows, strip) if self.follows(field) else NO_PARTS

    def _fractions(self, grid: Grid, split: Split) -> RegionFractions:
        return _fractions(self, grid, split != "area")


@lru_cache(maxsize=8)
def _fractions(borders: Borders, grid: Grid, coastal: bool) -> RegionFractions:
    return RegionFractions(grid, borders.regions, borders.land() if coastal else None)


def stated_and_rest(
    parts: Parts, strip: np.ndarray, rows: slice, codes: Sequence[str]
) -> tuple[dict[str, float], np.ndarray]:
    """The mass that the parts give to each of a set's `codes`, and the strip with only what goes by place."""
    if not len(parts):
        return {}, strip
    known = parts.lookup(dict.fromkeys([*codes, NO_REGION], 1), 0) == 1
    cells, loose = replace(parts, kg=np.where(known, 0, parts.kg)).by_cell()
    rest = strip.astype(np.float64)
    rest.flat[cells - rows.start * strip.shape[1]] = loose
    return parts.only(known).by_code(), rest
