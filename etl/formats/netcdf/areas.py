"""A netCDF file's own cell areas."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

from ....core.grid import Earth
from ....core.values import Lazy
from .dataset import attribute
from .horizontal_grid import Space

if TYPE_CHECKING:
    import xarray as xr

_USUAL = re.compile(r"(grid)?[_ ]?(cell|box)?[_ ]?areas?|areacella|area_?m2", re.I)
_SQUARE_METRES = {"m2": 1.0, "km2": 1e6, "cm2": 1e-4, "ha": 1e4}


def square_metres(variable: xr.DataArray) -> float | None:
    """How many m2 the variable's unit is, if it is one of area."""
    units = (attribute(variable.attrs, "units") or "").lower().replace("²", "2")
    return _SQUARE_METRES.get(re.sub(r"[\s^*]", "", re.sub(r"met(er|re)s?", "m", units)))


def area_name(dataset: xr.Dataset, variable: xr.DataArray, where: Space) -> str | None:
    """The variable that holds the cell areas of `variable`."""
    measure = re.search(r"area:\s*(\S+)", attribute(variable.attrs, "cell_measures") or "")
    for name in map(str, dataset.variables):
        area = dataset[name]
        usual = _USUAL.fullmatch(name) or attribute(area.attrs, "standard_name") == "cell_area"
        is_map = {dim for dim, size in area.sizes.items() if size > 1} <= {where.y_dim, where.x_dim} <= set(area.dims)
        if (name == measure[1] if measure else usual) and square_metres(area) and is_map:
            return name
    return None


def cell_areas(area: xr.DataArray, where: Space, earth: Earth) -> Lazy | None:
    """The areas in m2. Where one is missing, the cell's own stands in, so that no emission is lost."""
    if where.placement.widening is not None:  # overlapping cells were reshaped
        return None
    values = where.values(area.isel({dim: 0 for dim in area.dims if dim not in (where.y_dim, where.x_dim)}))
    kept: dict[tuple[int, int], np.ndarray] = {}  # the last strip, which every slice of a smaller grid needs

    def read(rows: slice) -> np.ndarray:
        if (rows.start, rows.stop) not in kept:
            stated = values[rows] * np.float64(square_metres(area) or 1)
            true = where.placement.grid.cell_areas(earth, rows)
            stated = np.where((stated >= 0) & (stated < 1e15), stated, true)
            if abs(stated.sum() / true.sum() - 1) > 0.02:
                where.warn(f"fluxes are multiplied by its {area.name}, which is over 2% off the area of its cells")
            kept.clear()
            kept[rows.start, rows.stop] = stated
        return kept[rows.start, rows.stop]

    return Lazy(values.shape, read)
