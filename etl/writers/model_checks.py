"""What the writers of models' files share: what they refuse or warn of, and what makes their files traceable."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from ...core.errors import EmicatError, warn
from ...core.options import option
from ...core.output_variables import Variable
from ...core.time_axis import TimeAxis
from ..sources.export_marks import MARKS, comment_lines
from .base import Request
from .conversion import denominator, units_of


def check_for_model(variables: Sequence[Variable], request: Request, format: str, units: str | None = None) -> None:
    """Refuse what no model's file holds. `units` are those of a format that has only one kind."""
    if request.units and not (units and _same_units(request.units, units)):
        raise EmicatError(f"the format {format} has its own units: leave out {option('units')}")
    for variable in variables:
        if variable.like.unit != "kg":
            raise EmicatError(f'the format {format} holds no numbers of particles ({variable}): use quantity = "mass"')


def warn_of_unread(
    variables: Sequence[Variable], request: Request, unread: Collection[str], model: str, mechanism: str
) -> None:
    """Warn of an inventory's species that are among the `unread`, unless a mechanism chose their names."""
    names = dict.fromkeys(variable.like.species for variable in variables if variable.like.species in unread)
    if names and request.chemistry.namelist is None:
        warn(f"{model} reads nothing called {', '.join(names)}: give {option('mechanism', mechanism)}, or a [[map]]")


def check_every_hour(axis: TimeAxis, model: str) -> None:
    if axis.has_gaps:
        raise EmicatError(
            f"the data have gaps in time, and {model} needs every hour: narrow {option('start')} and {option('end')}"
        )


def marks_as_comments(request: Request, prefix: str = "# ") -> str:
    """The lines by which a file of a model's settings can be traced."""
    return comment_lines({key: request.attributes[key] for key in MARKS if key in request.attributes}, prefix)


def species_attributes(variable: Variable, request: Request, in_moles: bool) -> dict[str, str | float]:
    """What a reader needs to turn a model's variable back into kg of its species."""
    field = variable.like
    attributes: dict[str, str | float] = {"species": field.species}
    if in_moles:
        attributes["molecular_weight"] = float(request.chemistry.grams_a_mole(field.species, field.basis))
    return attributes


def _same_units(first: str, second: str) -> bool:
    a, b = units_of(first), units_of(second)
    return a.scale == b.scale and a.moles == b.moles and denominator(first) == denominator(second)
