"""A netCDF file's own cell areas."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from ....core.grid import Earth
from ....core.units import metres_in
from ....core.values import Lazy
from .dataset import attribute
from .horizontal_grid import Space

if TYPE_CHECKING:
    import xarray as xr

_USUAL_NAME = re.compile(r"(grid)?[_ ]?(cell|box)?[_ ]?areas?|areacella|area_?m2", re.I)
_HECTARE_M2 = 1e4
_LARGEST_AREA_M2 = 1e15  # more than the Earth's, so a fill value


def square_metres(variable: xr.DataArray) -> float | None:
    """How many m2 the variable's unit is, if it is one of area."""
    units = (attribute(variable.attrs, "units") or "").lower().replace("²", "2")
    units = re.sub(r"[\s^*]", "", re.sub(r"met(er|re)s?", "m", units))
    if units == "ha":
        return _HECTARE_M2
    if units not in ("m2", "km2", "cm2"):
        return None
    metres = metres_in(units.removesuffix("2"))
    assert metres is not None
    return metres**2


def area_name(dataset: xr.Dataset, variable: xr.DataArray, space: Space) -> str | None:
    """The variable that holds the cell areas of `variable`: the one in its `cell_measures`, or else a usual one."""
    measure = re.search(r"area:\s*(\S+)", attribute(variable.attrs, "cell_measures") or "")
    for name in map(str, dataset.variables):
        area = dataset[name]
        if measure:
            is_named = name == measure[1]
        else:
            is_named = _USUAL_NAME.fullmatch(name) or attribute(area.attrs, "standard_name") == "cell_area"
        if is_named and square_metres(area) and _is_one_map(area, space):
            return name
    return None


def _is_one_map(variable: xr.DataArray, space: Space) -> bool:
    varies_along = {dim for dim, size in variable.sizes.items() if size > 1}
    return space.dims <= set(variable.dims) and varies_along <= space.dims


def cell_areas(area: xr.DataArray, space: Space, earth: Earth) -> Lazy | None:
    """The areas in m2. Where one is missing, the cell's own stands in, so that no emission is lost."""
    if space.orientation.widening is not None:  # overlapping cells were reshaped
        return None
    values = space.values(area.isel({dim: 0 for dim in area.dims if dim not in space.dims}))

    @lru_cache(1)  # the last strip, which every slice of a smaller grid needs
    def read_strip(start: int, stop: int) -> np.ndarray:
        rows = slice(start, stop)
        stated = values[rows] * np.float64(square_metres(area) or 1)
        computed = space.grid.cell_areas(earth, rows)
        stated = np.where((stated >= 0) & (stated < _LARGEST_AREA_M2), stated, computed)
        if abs(stated.sum() / computed.sum() - 1) > 0.02:
            space.warn(f"fluxes are multiplied by its {area.name}, which is over 2% off the area of its cells")
        return stated

    return Lazy(values.shape, lambda rows: read_strip(rows.start, rows.stop))
