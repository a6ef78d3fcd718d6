"""How much of each output cell the exported inventory speaks for."""

from __future__ import annotations

from functools import reduce

import numpy as np

from ...core.errors import warn
from ...core.geometry import Region
from ...core.grid import Grid
from ...core.region_fractions import RegionFractions
from ...core.regrid import regridder
from ...core.values import Lazy, total
from ..model_grids.targets import is_resolution
from .regrid import Regridded
from .weight_cache import cached_weights

_NEARLY_ALL = 0.999  # areas on a projection are no more exact


def coverage(regridded: Regridded) -> Lazy | None:
    """The share of each cell that lies within the inventory's grid and the region asked for. None for the globe."""
    target, region = regridded.domain.grid, regridded.region
    grids = {origin.source.grid for origin in regridded.fields}
    if region is None and any(_is_global(grid) for grid in grids):
        return None

    def read(rows: slice) -> np.ndarray:
        covered = reduce(np.fmax, (_area_on(target, grid, region)[rows] for grid in grids))
        return np.clip(np.nan_to_num(covered) / target.cell_areas(rows=rows), 0, 1)

    return Lazy(target.shape, read)


def _is_global(grid: Grid) -> bool:
    west, south, east, north = grid.bounds
    return grid.is_latlon and east - west > 360 - 1e-6 and (south, north) == (-90, 90)


def _area_on(target: Grid, source: Grid, region: Region | None) -> Lazy:
    """The area of the source's cells, or of the region's part of them, regridded as mass is."""

    def read(rows: slice) -> np.ndarray:
        areas = source.cell_areas(rows=rows)
        if region is None:
            return areas
        return areas * RegionFractions(source, [region], None).weights("area", rows)

    areas = Lazy(source.shape, read)
    if source == target:
        return areas
    return regridder(source, target, cached_weights).mass(areas)


def warn_of_partial_coverage(regridded: Regridded, asked_grid: str | None) -> None:
    """Warn if a species' grid leaves a part of a model's domain empty. A region that was asked for is no surprise."""
    if not asked_grid or is_resolution(asked_grid) or regridded.region:
        return
    target = regridded.domain.grid
    species_on: dict[Grid, dict[str, None]] = {}
    for origin in regridded.fields:
        species_on.setdefault(origin.source.grid, {})[origin.field.species] = None
    for grid, species in species_on.items():
        if _is_global(grid):
            continue
        domain_area = total(Lazy(target.shape, lambda rows: target.cell_areas(rows=rows)))
        share = total(_area_on(target, grid, None)) / domain_area
        if 0 < share < _NEARLY_ALL:
            warn(
                f"the inventory's grid for {', '.join(species)} covers only {100 * share:.3g}% of the model's domain, "
                "and the rest gets none of it: a recipe can lay it over a wider inventory"
            )
