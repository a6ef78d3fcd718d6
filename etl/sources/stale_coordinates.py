"""xarray neither updates bounds and cell areas when it changes an axis, nor keeps bounds with a single variable."""

from __future__ import annotations

from datetime import timedelta
from typing import TYPE_CHECKING

import numpy as np

from ...core.errors import EmicatError
from ...core.period import Period

if TYPE_CHECKING:
    import xarray as xr

SPHERE_AREAS = "cell area on emicat's sphere"  # the long_name of areas that a reader can work out for itself


def with_current_coordinates(dataset: xr.Dataset) -> xr.Dataset:
    """Mend what can be mended, and refuse a time axis that contradicts what describes it."""
    areas = [name for name, array in dataset.variables.items() if array.attrs.get("long_name") == SPHERE_AREAS]
    dataset = dataset.drop_vars(areas)
    for name in map(str, list(dataset.coords)):
        if {f"{name}_period", f"{name}_seconds"} <= set(dataset.variables):
            _restore_bounds(dataset, name)
        else:
            _check_bounds(dataset, name)
    return dataset


def _restore_bounds(dataset: xr.Dataset, name: str) -> None:
    """Of a time axis that `Catalog.open` made, from the coordinates that travel with it."""
    time = dataset.variables[name]
    labels, lengths = (dataset[f"{name}_{key}"].to_numpy().ravel() for key in ("period", "seconds"))
    periods = []
    if time.dtype.kind == "M":
        starts = time.to_numpy().astype("datetime64[s]").ravel().tolist()
        for start, seconds in zip(starts, lengths, strict=True):
            periods.append(Period.between(start, start + timedelta(seconds=float(seconds))))
    if list(map(str, periods)) != labels.tolist():
        raise EmicatError(
            f"its {name} does not show the periods in {name}_period. If you changed it, {_remedy(dataset, name)}. "
            "For periods with gaps, multi-year means or a model's calendar, use a recipe, or ingest an export"
        )
    bounds = np.array([(period.start, period.end) for period in periods], "datetime64[s]")
    time.attrs["bounds"] = f"{name}_bnds"
    dataset.coords[f"{name}_bnds"] = (*time.dims, "bnds"), bounds.reshape(*time.shape, 2)


def _check_bounds(dataset: xr.Dataset, name: str) -> None:
    time = dataset[name]
    bounds = dataset.variables.get(_bounds_name(dataset, name))
    if bounds is None or time.dtype.kind not in "MO" or bounds.dtype.kind != time.dtype.kind:
        return
    if bounds.shape != (*time.shape, 2):
        return  # the reader says what is wrong with them
    stamps, edges = time.to_numpy(), bounds.to_numpy()
    if np.any(stamps < edges.min(axis=-1)) or np.any(stamps > edges.max(axis=-1)):
        raise EmicatError(f"its {name} lies outside its bounds. If you changed it, {_remedy(dataset, name)}")


def _bounds_name(dataset: xr.Dataset, name: str) -> str:
    return str(dataset[name].attrs.get("bounds", f"{name}_bnds"))


def _remedy(dataset: xr.Dataset, name: str) -> str:
    describing = (_bounds_name(dataset, name), f"{name}_period", f"{name}_seconds")
    return f"use .drop_vars({[other for other in describing if other in dataset.variables]})"
