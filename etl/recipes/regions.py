"""The regions of a step, and each cell's share in them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...core.errors import EmicatError
from ...core.field import Field
from ...core.geometry import WORLD, Region, polygons
from ...core.grid import Grid
from ...core.region_fractions import SLIVER, RegionFractions, Split

_SEAMLESS = ("countries", "image")  # sets whose regions are known not to overlap
_OVERLAP = 1e-4  # of the smaller region; less is a badly drawn border


class Area:
    """Regions that do not overlap. With none, it is everywhere, and counts as one region."""

    def __init__(self, regions: Sequence[Region], land: Callable[[], BaseGeometry]) -> None:
        _refuse_overlaps(regions)
        self.regions, self._land = list(regions), land

    def cover(self, grid: Grid, split: Split, rows: slice) -> np.ndarray:
        """Each cell's share in the area: exactly 0 or 1 where no border cuts it."""
        if not self.regions:
            return np.ones((rows.stop - rows.start, grid.shape[1]))
        share = self._shares_of(grid, split).weights(split, rows)
        share[share < SLIVER] = 0
        share[share > 1 - SLIVER] = 1
        return share

    def blend(self, grid: Grid, split: Split, rows: slice, factors: Sequence[float], elsewhere: float) -> np.ndarray:
        """Each cell's factor: its regions' factors by their shares in it, and `elsewhere` for the rest."""
        cover = self.cover(grid, split, rows)
        inside = factors[0] * cover
        if len(set(factors)) > 1:
            inside = np.where(cover > 0, self._shares_of(grid, split).weights(split, rows, factors), 0)
        return inside + (1 - cover) * elsewhere

    def totals(self, field: Field, split: Split) -> list[float]:
        """The field's sum in each region."""
        if not self.regions:
            return [field.total]
        return np.nan_to_num(self._shares_of(field.grid, split).totals(field.values)[split]).tolist()

    def _shares_of(self, grid: Grid, split: Split) -> RegionFractions:
        return _shares(self, grid, split != "area")

    def near_land(self, grid: Grid) -> BaseGeometry:
        """The land in every cell that the regions touch. The coasts of the rest of the world only cost time."""
        west, south, east, north = shapely.total_bounds([region.geometry for region in self.regions])
        if not grid.is_latlon or not east - west < 180:
            return self._land()
        dx, dy = 2 * np.diff(grid.x_edges).max(), 2 * np.diff(grid.y_edges).max()
        west, east = (west - dx, east + dx) if west - dx > -180 and east + dx < 180 else (-180, 180)
        return polygons(self._land() & shapely.box(west, south - dy, east, north + dy))


@lru_cache(maxsize=24)
def _shares(area: Area, grid: Grid, coastal: bool) -> RegionFractions:
    return RegionFractions(grid, area.regions, area.near_land(grid) if coastal else None)


def label(region: Region) -> str:
    """A region's code without its set, or a box's four numbers."""
    return region.code.removeprefix(f"{set_of(region)}:")


def set_of(region: Region) -> str:
    return region.code.partition(":")[0] if ":" in region.code else ""


def shape_of(regions: Sequence[Region]) -> BaseGeometry:
    """The regions as one geometry; none is the whole world."""
    return shapely.union_all([region.geometry for region in regions]) if regions else WORLD


def clipped(region: Region, shape: BaseGeometry) -> Region:
    land = None if region.land_part is None else polygons(region.land_part & shape)
    return Region(region.code, region.name, polygons(region.geometry & shape), land)


def _refuse_overlaps(regions: Sequence[Region]) -> None:
    if len(regions) < 2 or any(all(set_of(region) == name for region in regions) for name in _SEAMLESS):
        return
    shapes = [region.geometry for region in regions]
    for a, b in shapely.STRtree(shapes).query(shapes).T:
        apart = set_of(regions[a]) == set_of(regions[b]) and set_of(regions[a]) in _SEAMLESS
        if a < b and not apart and (shapes[a] & shapes[b]).area > _OVERLAP * min(shapes[a].area, shapes[b].area):
            raise EmicatError(f"{label(regions[a])} and {label(regions[b])} overlap: give each a step of its own")
