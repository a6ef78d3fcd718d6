"""What the writers share whose models take several sectors of one species."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.field import Layer
from ...core.heights import NEAR_GROUND
from ...core.output_variables import Variable
from ...core.values import strips
from .variable_names import model_names

_ROUNDING = 1e-12


def species_names(variables: Sequence[Variable], longest: int) -> list[str]:
    """The model's name for the species of each variable."""
    keys = [(variable.like.species, variable.like.basis) for variable in variables]
    examples = dict(zip(keys, variables, strict=True))
    names = dict(zip(examples, model_names(list(examples.values()), longest), strict=True))
    return [names[key] for key in keys]


def is_aloft(variable: Variable) -> bool:
    """Whether any of it lies above the lowest layer or, if there are no layers, well above the ground."""
    if not variable.how.levels:
        return any(_reaches_high(term.field.layer) for term in variable.terms)
    return any(
        np.any(variable.how.level_share(term, 0, rows) < 1 - _ROUNDING)
        for term in variable.terms
        for rows in strips(variable.like.grid.shape)
    )


def _reaches_high(layer: Layer | None) -> bool:
    if layer is None:
        return False
    return not isinstance(layer.top, int | float) or layer.top > NEAR_GROUND
