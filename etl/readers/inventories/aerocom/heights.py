"""The sources that are emitted aloft: fires in six layers, and volcanoes at their own heights (Sect. 7)."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .....core.errors import EmicatError
from .....core.field import Field, Layer
from .files import FIRE_LAYERS, MEDIUM, SMALL
from .layout import At, File, units_of

if TYPE_CHECKING:
    import xarray as xr

SETTINGS = {"layers": "up if a fire file's first layer is the lowest, down if it is the highest"}

_METRES = {"m": 1.0, "meter": 1.0, "metre": 1.0, "km": 1e3}


def fire_fields(file: File) -> Iterator[Field]:
    variables = file.emissions()
    in_layers = [v for v in file.maps.values() if re.match(r"field\D*\d", str(v.name), re.I)]
    if len(in_layers) == len(FIRE_LAYERS) and not file.options.variables:  # `field` is then their sum
        variables = in_layers
    layered = [(v, dim) for v in variables for dim in file.axes(v) if v.sizes[dim] == len(FIRE_LAYERS)]
    parts = [v for v in variables if not re.search("total|sum", str(v.name), re.I)]
    slots: list[tuple[xr.DataArray, At]]
    if len(layered) == 1:
        [(variable, dim)] = layered
        order = list(range(len(FIRE_LAYERS))) if "layers" in file.options.extra else _upwards(file, dim)
        slots = [(variable, {dim: index}) for index in order]
    elif len(parts) == len(FIRE_LAYERS):
        slots = [(variable, {}) for variable in (parts if file.options.variables else _by_height(parts))]
    else:
        variable = file.one(variables)
        file.source.warn("it does not have the six layers of the paper, so its fields have no heights")
        for at, period in file.steps(variable):
            yield replace(file.emission(variable, at, period), layer=None)
        return
    if (direction := file.options.extra.get("layers", "up").lower()) not in ("up", "down"):
        raise EmicatError("--option layers takes up or down")
    for (variable, slot), layer in zip(slots[:: 1 if direction == "up" else -1], FIRE_LAYERS, strict=True):
        for at, period in file.steps(variable, next(iter(slot), None)):
            yield replace(file.emission(variable, at | slot, period), layer=layer)


def _upwards(file: File, dim: object) -> list[int]:
    order = file.ascending(dim, len(FIRE_LAYERS))
    said = file.dataset.variables[dim].attrs if dim in file.dataset.variables else {}
    downwards = said.get("positive") == "down" or str(said.get("units")).lower() in ("pa", "hpa", "mb", "mbar")
    return order[::-1] if downwards else order


def _by_height(variables: list[xr.DataArray]) -> list[xr.DataArray]:
    """Layers in variables of their own, by the number or the height at the end of their names."""
    ends = [re.search(r"(\d+(?:\.\d+)?)_?(km)?\D*$", str(variable.name), re.I) for variable in variables]
    ranks = [float(end[1]) * (1000 if end[2] else 1) for end in ends if end]
    if len(set(ranks)) < len(variables):
        raise EmicatError(
            "the names of its six variables do not give their order: give --variable for each, lowest first"
        )
    return [variables[index] for index in np.argsort(ranks)]


def volcano_fields(file: File) -> Iterator[Field]:
    """Half of the mass goes to each of two sizes (Table 1)."""
    variable = file.one(file.emissions())
    for at, period in file.steps(variable):
        field = file.emission(variable, at, period)
        emitting = np.asarray(field.values) > 0
        low, high = (np.where(emitting, heights, np.nan) for heights in _plume(file, at))
        if not (low <= high)[emitting].all():
            raise EmicatError("where some volcanoes emit, the heights are missing, or the lower is above the upper")
        layer = Layer("above the summit" if _is_explosive(file) else "upper third", low, high, "sea level")
        for mode in (SMALL, MEDIUM):
            yield replace(field.scaled(0.5), layer=layer, mode=mode)


def _is_explosive(file: File) -> bool:
    return file.entry.sector.startswith("explosive")


def _plume(file: File, at: At) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and highest injection in m above sea level: the file's own, or from the summit by Table 1."""

    def height(*names: str) -> np.ndarray | None:
        if (variable := next((file.maps[name] for name in names if name in file.maps), None)) is None:
            return None
        unit = (units_of(variable) or "m").lower().split()[0].strip("[]()").removesuffix("s")
        if unit not in _METRES:
            raise EmicatError(f"{variable.name} is in {units_of(variable)!r}, and not in m or km")
        return np.asarray(file.values(variable, at)) * _METRES[unit]

    low, high = height("height_low"), height("height_high")
    if low is not None and high is not None:
        return low, high
    if (top := height("volcano_heigth", "volcano_height")) is None:
        raise EmicatError("it has neither height_low and height_high nor volcano_heigth: try --reader cf")
    return (
        (top + 500, top + 1500) if _is_explosive(file) else (np.minimum(0.67 * top, top), np.maximum(0.67 * top, top))
    )
