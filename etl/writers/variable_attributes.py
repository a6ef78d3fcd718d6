"""What a file states about each of its variables."""

from __future__ import annotations

import numpy as np

from ...core.output_variables import Variable

_FIELD_KEYS = ("species", "basis", "sector", "surface", "sulfate_share", "om_oc_ratio", "uncertainty")


def variable_attributes(variable: Variable) -> dict[str, str | float]:
    """What is the same in all of a variable's cells and steps, under the names that the readers look for."""
    field = variable.like
    attributes = {key: getattr(field, key) for key in _FIELD_KEYS}
    if field.layer:
        attributes.update(
            layer=field.layer.name,
            layer_reference=field.layer.reference,
            layer_bottom=variable.constant("layer", "bottom"),
            layer_top=variable.constant("layer", "top"),
        )
    if field.mode:
        attributes.update(
            mode=field.mode.name,
            mode_sigma=field.mode.sigma,
            mode_density=field.mode.density,
            mode_radius=variable.constant("mode", "radius"),
        )
    attributes.update(variable.notes)
    return {key: value for key, value in attributes.items() if value is not None}


def level_bounds(variable: Variable) -> np.ndarray | None:
    """The bottom and the top of each of the model's layers, if it has any."""
    levels = variable.how.levels
    if levels is None:
        return None
    bottoms = (0.0, *levels.tops[:-1])
    return np.column_stack([bottoms, levels.tops])
