"""What the writers share whose models take several sectors of one species."""

from __future__ import annotations

from collections.abc import Sequence

from ...core.output_variables import Term, Variable
from .variable_names import model_names


def species_names(variables: Sequence[Variable], longest: int) -> list[str]:
    """The model's name for the species of each variable."""
    keys = [(variable.like.species, variable.like.basis) for variable in variables]
    examples = dict(zip(keys, variables, strict=True))
    names = dict(zip(examples, model_names(list(examples.values()), longest), strict=True))
    return [names[key] for key in keys]


def is_aloft(variable: Variable) -> bool:
    """Whether any of it has a height of its own above the ground."""
    return any(map(_has_height, variable.terms))


def _has_height(term: Term) -> bool:
    layer = term.field.layer
    if term.heights:
        return True
    if layer is None:
        return False
    return not (layer.reference == "ground" and isinstance(layer.top, int | float) and layer.top == 0)
