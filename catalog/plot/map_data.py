"""The numbers of a map."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.crop import window
from ...core.difference import difference
from ...core.field import Field
from ...core.grid import Grid
from ...core.summation import common_grid, covered, grouped, summed
from ...core.units import parse_units
from ...core.values import Values, strips, zero_filled
from ..selected_area import Area, sum_known
from ..selected_fields import SelectedField, rounding
from .subject import Panel


@dataclass(frozen=True, eq=False)
class MapData:
    """`values` are in `units` on `grid`: one version's, or the second's less the first's. NaN is no data."""

    panel: Panel
    grid: Grid
    values: np.ndarray
    units: str
    kg: list[float]  # each version's total
    notes: list[str]

    @property
    def is_difference(self) -> bool:
        return len(self.kg) == 2


def map_data(panel: Panel, area: Area, units: str, room: Callable[[Grid], tuple[float, float]]) -> MapData:
    """The mean over the panel's time. Cells are merged until there is `room` for the rows and columns."""
    grids = dict.fromkeys(field.stored.grid for field in panel.fields)
    grid = common_grid(grids)
    crop = None if area.geometry is None else window(grid, area.geometry)
    view = crop.target if crop else grid
    size = max(math.ceil(cells / most) for cells, most in zip(view.shape, room(view), strict=True))
    x, y = (np.r_[edges[:-1:size], edges[-1]] for edges in (view.x_edges, view.y_edges))
    shown = Grid(x, y, grid.crs)

    maps, kg, notes = [], [], []
    for side, period in zip(panel.sides, panel.periods, strict=True):
        total = Field(
            grid, summed([field.scaled for field in side], grid), side[0].stored.species, side[0].basis, period
        )
        # A cell on the area's edge is drawn whole: cut to its share, it would show too low a flux.
        cells = area.cut(total, whole_cells=True).values
        mass = _merged(crop.mass(cells) if crop else cells, grid.shape[1], size, shown)
        maps.append(np.asarray(replace(total, grid=shown, values=mass).in_units(units)))
        kg.append(sum_known(list(area.amounts(side).values())))
        sectors = grouped(side, lambda field: field.stored.sector).values()
        if any(covered([field.period for field in same]).spans != period.spans for same in sectors):
            notes.append("Some sectors cover only part of this time.")
    if len(grids) > 1:
        notes.append(f"Regridded to {grid}.")
    if size > 1:
        notes.append(f"{'Means' if parse_units(units).per_area else 'Sums'} of {size} × {size} cells.")
    values = maps[0]
    if len(maps) == 2:
        missing = np.isnan(maps)
        values = np.where(missing.all(axis=0), np.nan, difference(maps[0], maps[1], _tolerance(panel.sides)))
        if (values[missing[0] != missing[1]] != 0).any():
            notes.append("Where only one version has data, the other counts as 0.")
    return MapData(panel, shown, values, units, kg, list(dict.fromkeys(notes)))


def _merged(values: Values, width: int, size: int, shown: Grid) -> np.ndarray:
    """The sums of `size` x `size` cells, cut from a grid `width` wide. One is missing only where all its cells are."""
    mass, present = np.zeros(shown.shape), np.zeros(shown.shape, bool)
    starts = np.arange(0, values.shape[1], size)
    for rows in strips((values.shape[0], width)):
        strip, into = values[rows], np.arange(rows.start, rows.stop) // size
        np.add.at(mass, into, np.add.reduceat(zero_filled(strip), starts, axis=1, dtype=np.float64))
        np.logical_or.at(present, into, np.logical_or.reduceat(~np.isnan(strip), starts, axis=1))
    return np.where(present, mass, np.nan)


def _tolerance(sides: Sequence[Sequence[SelectedField]]) -> float:
    """Versions that are stored alike differ in rounding only by the order of their sums."""
    a, b = (
        Counter((field.stored.grid, field.factor, field.raster.dtype, field.stored.series) for field in side)
        for side in sides
    )
    return 1e-13 if a == b else rounding([*sides[0], *sides[1]])
