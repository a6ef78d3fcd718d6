"""Taking back in what emicat's own CF exports say of each field."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ....core.errors import EmicatError
from ....core.field import Field, Layer, SizeMode
from ....core.values import Lazy
from .horizontal_grid import Space

if TYPE_CHECKING:
    import xarray as xr


def as_exported(field: Field, dataset: xr.Dataset, attributes: dict, indexer: dict[Any, int], space: Space) -> Field:
    """Restore what our own CF writer says of a field."""

    def number_or_map(key: str) -> float | Lazy:
        if isinstance(attributes[key], str):  # the name of another variable
            return space.values(dataset[attributes[key]].isel(indexer, missing_dims="ignore"))
        return float(attributes[key])

    try:
        if "layer_bottom" in attributes and not field.layer:
            bottom, top = number_or_map("layer_bottom"), number_or_map("layer_top")
            field = replace(field, layer=Layer(attributes["layer"], bottom, top, attributes["layer_reference"]))
        if "mode_radius" in attributes:
            radius = number_or_map("mode_radius")
            mode = SizeMode(attributes["mode"], radius, attributes["mode_sigma"], attributes.get("mode_density"))
            field = replace(field, mode=mode)
        numbers = {
            key: float(attributes[key]) for key in ("sulfate_share", "om_oc_ratio", "uncertainty") if key in attributes
        }
    except (KeyError, ValueError, TypeError) as error:
        cause = str(error).partition(". ")[0].strip('"')
        raise EmicatError(f"it is an export that has lost a part of what describes {field} ({cause})") from error
    labels = {key: attributes[key] for key in ("sector", "surface") if key in attributes}
    return replace(field, **numbers, **labels)
