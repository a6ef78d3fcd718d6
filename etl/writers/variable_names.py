"""The names of variables, in files and in xarray Datasets."""

from __future__ import annotations

import re
from collections.abc import Collection, Hashable, Sequence

from ...core.errors import EmicatError
from ...core.field import ALL_SECTORS, Field
from ...core.options import option
from ...core.output_variables import Variable

_LONGEST = 200  # characters in a file, before any number is added


def variable_name(field: Field, taken: Collection[Hashable], *, in_file: bool = True) -> str:
    """A name from the field's species, sector, layer and mode, such as `SO2_power_stacks`. See `unused_name`."""
    words = [field.species]
    if field.sector != ALL_SECTORS:
        words.append(field.sector)
    if field.layer:
        words.append(field.layer.name)
    if field.mode:
        words.append(field.mode.name)
    return unused_name("_".join(word for word in words if word), taken, in_file=in_file)


def unused_name(wanted: str, taken: Collection[Hashable], *, in_file: bool = True) -> str:
    """`wanted` in letters, digits and underscores, with `_2` or a higher number added if it is among `taken`.

    A name in a file has to suit any program and file system: it is ASCII, starts with a letter, and differs from
    the others in more than letter case. A name in a Dataset need not.
    """
    if in_file:
        stem, compared = _portable(wanted), str.lower
    else:
        stem, compared = re.sub(r"\W+", "_", wanted), str
    in_use = {compared(str(name)) for name in taken}
    name, number = stem, 1
    while compared(name) in in_use:
        number += 1
        name = f"{stem}_{number}"
    return name


def _portable(wanted: str) -> str:
    name = re.sub(r"[^A-Za-z0-9]+", "_", wanted).strip("_") or "_"
    if not name[0].isalpha():
        name = f"v{name}"
    return name[:_LONGEST]


def variable_names(variables: Sequence[Variable], reserved: Collection[str] = ()) -> list[str]:
    """A name for each variable of a file."""
    names: list[str] = []
    for variable in variables:
        names.append(variable_name(variable.like, [*reserved, *names]))
    return names


def model_names(variables: Sequence[Variable], longest: int) -> list[str]:
    """The species' names as a model looks them up, which must neither be cut short nor collide."""
    names = [_model_name(variable.like.species) for variable in variables]
    lowered = [name.lower() for name in names]
    for name in names:
        if len(name) > longest:
            raise EmicatError(
                f"the name {name} is longer than {longest} letters: rename it with a [[map]] in {option('config')}"
            )
        if lowered.count(name.lower()) > 1:
            raise EmicatError(f"two species, or two bases of one, would both be {name}: rename one with a [[map]]")
    return names


def _model_name(species: str) -> str:
    """PM2.5 becomes PM25."""
    return re.sub(r"[^A-Za-z0-9_]", "_", species.replace(".", "").replace(" ", ""))
