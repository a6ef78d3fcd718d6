"""The regions of a step: whose mass they hold, and each cell's share in them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...core.borders import Borders
from ...core.errors import EmicatError
from ...core.field import Field
from ...core.geometry import WORLD, Region, polygons
from ...core.grid import Grid
from ...core.region_fractions import SLIVER, RegionFractions, Split

_DISJOINT_SETS = ("countries", "image")  # sets whose regions are known not to overlap
_OVERLAP = 1e-4  # of the smaller region; less is a badly drawn border


class Owners(NamedTuple):
    """A region as codes of the set in which its mass is attributed: its countries, or else its own code."""

    borders: Borders
    codes: frozenset[str]


class Area:
    """Regions that do not overlap. With none, it is everywhere, and counts as one region.

    If all of them have `owners` in one set, they go by whose mass a cell holds. Otherwise they go by place.
    """

    def __init__(
        self, regions: Sequence[Region], land: Callable[[], BaseGeometry], owners: Sequence[Owners | None] = ()
    ) -> None:
        self.regions, self._land = list(regions), land
        self.borders = common_borders(owners)
        self.members = [owner.codes for owner in owners if owner and self.borders]  # by region
        self.codes = frozenset().union(*self.members)
        if not self.borders or len(self.codes) < sum(map(len, self.members)):
            _refuse_overlaps(regions)

    def follows(self, field: Field) -> bool:
        """Whether the area takes its own mass of this field, rather than its share of each cell."""
        return self.borders is not None and self.borders.follows(field)

    def scaled(
        self, field: Field, split: Split, factors: Sequence[float], elsewhere: float, keep_type: bool = False
    ) -> Field:
        """The field times each region's factor, or one for them all, and times `elsewhere` beyond them."""
        if self.borders and self.follows(field):
            if len(factors) == 1:
                factors = list(factors) * len(self.members)
            return self.borders.scaled(field, self.by_code(factors), elsewhere, split, keep_type)
        return times(field, lambda rows: self.blend(field.grid, split, rows, factors, elsewhere), keep_type)

    def own_part(self, owners: Owners | None) -> Owners | None:
        """Those of the owners that are in the area. None is for owners in another set."""
        if owners is None or owners.borders is not self.borders:
            return None
        return Owners(owners.borders, owners.codes & self.codes)

    def by_code(self, factors: Sequence[float]) -> dict[str, float]:
        return {code: factor for codes, factor in zip(self.members, factors, strict=True) for code in codes}

    def cover(self, grid: Grid, split: Split, rows: slice) -> np.ndarray:
        """Each cell's share in the area: exactly 0 or 1 where no border cuts it."""
        if not self.regions:
            return np.ones((rows.stop - rows.start, grid.shape[1]))
        share = self._fractions(grid, split).weights(split, rows)
        share[share < SLIVER] = 0
        share[share > 1 - SLIVER] = 1
        return share

    def blend(self, grid: Grid, split: Split, rows: slice, factors: Sequence[float], elsewhere: float) -> np.ndarray:
        """Each cell's factor: its regions' factors by their shares in it, and `elsewhere` for the rest."""
        cover = self.cover(grid, split, rows)
        inside = factors[0] * cover
        if len(set(factors)) > 1:
            inside = np.where(cover > 0, self._fractions(grid, split).weights(split, rows, factors), 0)
        return inside + (1 - cover) * elsewhere

    def totals(self, field: Field, split: Split) -> list[float]:
        """The field's sum in each region."""
        if not self.regions:
            return [field.total]
        if self.borders and self.follows(field):
            totals = self.borders.totals(field, split)
            return [sum(totals[code] for code in sorted(codes)) for codes in self.members]
        return np.nan_to_num(self._fractions(field.grid, split).totals(field.values)[split]).tolist()

    def _fractions(self, grid: Grid, split: Split) -> RegionFractions:
        return _region_fractions(self, grid, coastal=split != "area")

    def near_land(self, grid: Grid) -> BaseGeometry:
        """The land in every cell that the regions touch. The coasts of the rest of the world only cost time."""
        west, south, east, north = shapely.total_bounds([region.geometry for region in self.regions])
        if not grid.is_latlon or not east - west < 180:
            return self._land()
        dx, dy = 2 * np.diff(grid.x_edges).max(), 2 * np.diff(grid.y_edges).max()
        west, east = west - dx, east + dx
        if west <= -180 or east >= 180:  # the margin crosses the date line
            west, east = -180, 180
        return polygons(self._land() & shapely.box(west, south - dy, east, north + dy))


@lru_cache(maxsize=24)
def _region_fractions(area: Area, grid: Grid, coastal: bool) -> RegionFractions:
    land = area.near_land(grid) if coastal else None
    return RegionFractions(grid, area.regions, land)


def common_borders(owners: Sequence[Owners | None]) -> Borders | None:
    """The borders that all the owners have, if there are such."""
    found = {owner.borders if owner else None for owner in owners}
    return found.pop() if len(found) == 1 else None


def times(field: Field, cell_factors: Callable[[slice], np.ndarray], keep_type: bool) -> Field:
    def apply(strip: np.ndarray, rows: slice) -> np.ndarray:
        dtype = strip.dtype if keep_type else np.float64
        return (strip * cell_factors(rows)).astype(dtype, copy=False)

    return field.map(apply)


def joined(regions: Sequence[Region]) -> Region:
    """Regions that share one row of a table, as one."""
    if len(regions) == 1:
        return regions[0]
    code = "+".join([regions[0].code, *map(label, regions[1:])])
    return Region(code, code, polygons(shape_of(regions)))


def label(region: Region) -> str:
    """A region's code without its set, or a box's four numbers."""
    return region.code.removeprefix(f"{set_of(region)}:")


def set_of(region: Region) -> str:
    """The name of a region's set. A box has none."""
    if ":" not in region.code:
        return ""
    return region.code.partition(":")[0]


def shape_of(regions: Sequence[Region]) -> BaseGeometry:
    """The regions as one geometry; none is the whole world."""
    if not regions:
        return WORLD
    return shapely.union_all([region.geometry for region in regions])


def clipped(region: Region, shape: BaseGeometry) -> Region:
    land = region.land_part
    if land is not None:
        land = polygons(land & shape)
    return Region(region.code, region.name, polygons(region.geometry & shape), land)


def _refuse_overlaps(regions: Sequence[Region]) -> None:
    if len(regions) < 2 or _known_disjoint(regions):
        return
    shapes = [region.geometry for region in regions]
    for a, b in shapely.STRtree(shapes).query(shapes).T:
        if a >= b or _known_disjoint([regions[a], regions[b]]):
            continue
        if (shapes[a] & shapes[b]).area > _OVERLAP * min(shapes[a].area, shapes[b].area):
            raise EmicatError(f"{label(regions[a])} and {label(regions[b])} overlap: give each a step of its own")


def _known_disjoint(regions: Sequence[Region]) -> bool:
    sets = {set_of(region) for region in regions}
    return len(sets) == 1 and sets.pop() in _DISJOINT_SETS
