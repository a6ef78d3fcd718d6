"""The sources that are emitted aloft: fires in six layers, and volcanoes at their own heights (Sect. 7)."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .....core.errors import EmicatError
from .....core.field import Field, Layer
from .....core.options import option, setting
from .....core.units import metres_in
from .files import FIRE_LAYERS, MEDIUM, SMALL
from .layout import File, Indexes, units_of

if TYPE_CHECKING:
    import xarray as xr

SETTINGS = {"layers": "up if a fire file's first layer is the lowest, down if it is the highest"}


def fire_fields(file: File) -> Iterator[Field]:
    variables = file.emissions()
    numbered = [variable for name, variable in file.maps.items() if re.match(r"field\D*\d", name)]
    if len(numbered) == len(FIRE_LAYERS) and not file.options.variables:  # `field` is then their sum
        variables = numbered
    slices = _layer_slices(file, variables)
    if not slices:
        variable = file.single(variables)
        file.source.warn("it does not have the six layers of the paper, so its fields have no heights")
        for at, period in file.steps(variable):
            yield replace(file.emission(variable, at, period), layer=None)
        return
    direction = file.options.extra.get("layers", "up").lower()
    if direction not in ("up", "down"):
        raise EmicatError(f"{setting('layers')} takes up or down")
    if direction == "down":
        slices.reverse()
    for (variable, at_layer), layer in zip(slices, FIRE_LAYERS, strict=True):
        for at, period in file.steps(variable, at_layer):
            yield replace(file.emission(variable, at, period), layer=layer)


def _layer_slices(file: File, variables: list[xr.DataArray]) -> list[tuple[xr.DataArray, Indexes]]:
    """Where the six layers are: along one dimension, in six variables, or nowhere.

    They come lowest first or, where the user states their order, as they stand.
    """
    layered = []
    for variable in variables:
        layered += [(variable, dim) for dim in file.axes(variable) if variable.sizes[dim] == len(FIRE_LAYERS)]
    if len(layered) == 1:
        [(variable, dim)] = layered
        order = range(len(FIRE_LAYERS)) if "layers" in file.options.extra else _upwards(file, dim)
        return [(variable, {dim: index}) for index in order]
    layers = [variable for variable in variables if not re.search("total|sum", str(variable.name), re.I)]
    if len(layers) != len(FIRE_LAYERS):
        return []
    if not file.options.variables:
        layers = _by_height(layers)
    return [(variable, {}) for variable in layers]


def _upwards(file: File, dim: object) -> list[int]:
    order = file.ascending(dim, len(FIRE_LAYERS))
    if dim in file.dataset.variables:
        attributes = file.dataset.variables[dim].attrs
        is_pressure = str(attributes.get("units")).lower() in ("pa", "hpa", "mb", "mbar")
        if is_pressure or attributes.get("positive") == "down":
            order.reverse()
    return order


def _by_height(variables: list[xr.DataArray]) -> list[xr.DataArray]:
    """Layers in variables of their own, by the number or the height at the end of their names."""
    ranks = []
    for variable in variables:
        if end := re.search(r"(\d+(?:\.\d+)?)_?(km)?\D*$", str(variable.name), re.I):
            number, in_km = float(end[1]), bool(end[2])
            ranks.append(number * 1000 if in_km else number)
    if len(set(ranks)) < len(variables):
        raise EmicatError(
            f"the names of its six variables do not give their order: give {option('variable')} for each, lowest first"
        )
    return [variables[index] for index in np.argsort(ranks)]


def volcano_fields(file: File) -> Iterator[Field]:
    """Half of the mass goes to each of two sizes (Table 1)."""
    variable = file.single(file.emissions())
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


def _plume(file: File, at: Indexes) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and highest injection in m above sea level: the file's own, or from the summit by Table 1."""
    low, high = _heights(file, at, "height_low"), _heights(file, at, "height_high")
    if low is not None and high is not None:
        return low, high
    summit = _heights(file, at, "volcano_heigth", "volcano_height")
    if summit is None:
        raise EmicatError(f"it has neither height_low and height_high nor volcano_heigth: try {option('reader', 'cf')}")
    if _is_explosive(file):
        return summit + 500, summit + 1500
    flank = 0.67 * summit  # which is the higher of the two for a summit below sea level
    return np.minimum(flank, summit), np.maximum(flank, summit)


def _heights(file: File, at: Indexes, *names: str) -> np.ndarray | None:
    """The values in m of the first of these variables that the file has."""
    variables = [file.maps[name] for name in names if name in file.maps]
    if not variables:
        return None
    variable = variables[0]
    first_word = (units_of(variable) or "m").split()[0]  # of such as `m above sea level`
    metres = metres_in(first_word.strip("[]()").lower().removesuffix("s"))
    if metres is None:
        raise EmicatError(f"{variable.name} is in {units_of(variable)!r}, and not in m or km")
    return np.asarray(file.values(variable, at)) * metres
