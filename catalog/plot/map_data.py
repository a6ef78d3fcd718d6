"""The numbers of a map."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...core.crop import window
from ...core.difference import difference
from ...core.field import Field
from ...core.grid import Grid
from ...core.summation import common_grid, covered, grouped, summed
from ...core.units import parse_units
from ...core.values import Values, strips, zero_filled
from ..selected_area import Area, sum_estimates
from ..selected_fields import SelectedField, rounding
from .subject import Panel

_SPECK = 1e-3  # degrees


@dataclass(frozen=True, eq=False)
class MapData:
    """`values` are in `units` on `grid`: one version's, or the second's less the first's. NaN is no data."""

    panel: Panel
    grid: Grid
    values: np.ndarray
    units: str
    estimates: list[list[float]]  # each version's total, and perhaps its two bounds
    notes: list[str]

    @property
    def kg(self) -> list[float]:
        return [side[0] for side in self.estimates]

    @property
    def is_difference(self) -> bool:
        return len(self.kg) == 2


def map_data(
    panel: Panel, area: Area, units: str, room: Callable[[Grid], tuple[float, float]], bounds: bool = False
) -> MapData:
    """The mean over the panel's time. Cells are merged until there is `room` for the rows and columns."""
    grids = dict.fromkeys(field.stored.grid for field in panel.fields)
    grid = common_grid(grids)
    attributed = [field for field in panel.fields if area.follows(field.stored)]
    crop = None
    if area.geometry is not None:
        crop = window(grid, _with_cells_of([area.cut(field.stored) for field in attributed], area.geometry))
    view = crop.target if crop else grid
    size = max(math.ceil(cells / most) for cells, most in zip(view.shape, room(view), strict=True))
    x, y = (np.r_[edges[:-1:size], edges[-1]] for edges in (view.x_edges, view.y_edges))
    shown = Grid(x, y, grid.crs)

    maps, kg, notes = [], [], []
    if attributed:
        notes.append("Only its own mass is drawn, wherever that lies.")
    for side, period in zip(filter(None, panel.sides), panel.periods, strict=True):
        # With attribution, every field is cut to its share, so that versions with and without it compare.
        terms = [area.cut(field.scaled) if attributed else field.scaled for field in side]
        total = Field(grid, summed(terms, grid), side[0].stored.species, side[0].basis, period)
        cells = total.values
        if not attributed:  # a cell on the area's edge is drawn whole: cut to its share, it would show too low a flux
            cells = area.cut(total, whole_cells=True).values
        mass = _merged(crop.mass(cells) if crop else cells, grid.shape[1], size, shown)
        maps.append(np.asarray(replace(total, grid=shown, values=mass).in_units(units)))
        kg.append(sum_estimates(area.estimates(side, bounds).values()))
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
        tolerance = rounding(panel.fields) if attributed else _tolerance(panel.sides)
        values = np.where(missing.all(axis=0), np.nan, difference(maps[0], maps[1], tolerance))
        if (values[missing[0] != missing[1]] != 0).any():
            notes.append("Where only one version has data, the other counts as 0.")
    return MapData(panel, shown, values, units, kg, list(dict.fromkeys(notes)))


def _with_cells_of(fields: Sequence[Field], geometry: BaseGeometry) -> BaseGeometry:
    """The geometry, with a speck in the first and the last cell of each column in which the fields have mass."""
    specks = []
    for grid, same in grouped(fields, lambda field: field.grid).items():
        first, last = np.full(grid.shape[1], grid.shape[0]), np.full(grid.shape[1], -1)
        for field, rows in product(same, strips(grid.shape)):
            row, column = np.nonzero(zero_filled(field.values[rows]))
            np.minimum.at(first, column, row + rows.start)
            np.maximum.at(last, column, row + rows.start)
        used = last >= 0
        lon, lat = grid.to_lonlat(np.tile(grid.x[used], 2), grid.y[np.r_[first[used], last[used]]])
        lon = (lon + 180) % 360 - 180
        specks += list(shapely.box(lon - _SPECK, lat - _SPECK, lon + _SPECK, lat + _SPECK))
    if not specks:
        return geometry
    return shapely.union_all([geometry, *specks])


def _merged(values: Values, width: int, size: int, shown: Grid) -> np.ndarray:
    """The sums of `size` x `size` cells, cut from a grid `width` wide. One is missing only where all its cells are."""
    if size == 1:
        return np.asarray(values, np.float64)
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
