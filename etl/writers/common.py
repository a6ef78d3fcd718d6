"""What several writers need: values in a file's units, and names that are safe to use."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache

import numpy as np

from ...core.errors import EmicatError, warn
from ...core.field import ALL_SECTORS
from ...core.grid import Grid
from ...core.output_variables import Variable
from ...core.units import Units, parse_units
from ...core.values import strips
from .base import Request

FLUX = "kg m-2 s-1"


def units_of(text: str) -> Units:
    """As `parse_units`. The default units spare an export the time that Pint takes to load."""
    return Units(text, 1.0, False, True, "second", None) if text == FLUX else parse_units(text)


class Converter:
    """Reads variables in other units. A flux is over `areas`, or else over the cells' true areas."""

    def __init__(self, grid: Grid, request: Request, areas: np.ndarray | None = None) -> None:
        self.grid, self._request, self._given = grid, request, areas
        self._true = lru_cache(maxsize=1)(lambda start, stop: grid.cell_areas(request.earth, slice(start, stop)))

    def areas(self, rows: slice) -> np.ndarray:
        return self._true(rows.start, rows.stop) if self._given is None else self._given[rows]

    def strips(self, variable: Variable, step: int, level: int, units: str) -> Iterator[tuple[slice, np.ndarray]]:
        """New float64 arrays, NaN where there is no data. Particles are counted per the area and time of `units`."""
        parsed, field = units_of(units), variable.at(step, level)
        size = parsed.scale if field.unit == "kg" else 1.0
        if field.unit == "kg" and parsed.moles:
            if parsed.basis:
                size = parsed.to_kg(field.species, field.basis, field.period) / _length(variable, step, units)
            else:
                size *= self._request.chemistry.grams_a_mole(field.species, field.basis) / 1000
        elif field.unit == "kg" and parsed.basis:
            parsed.resolve_basis(field.species, field.basis)
        size *= _length(variable, step, units)
        for rows in strips(self.grid.shape):
            yield rows, field.values[rows] / (self.areas(rows) * size if parsed.per_area else np.float64(size))

    def filled(self, variable: Variable, step: int, level: int, units: str) -> Iterator[tuple[slice, np.ndarray]]:
        """As models take them: float32, with 0 where there is no data."""
        for rows, strip in self.strips(variable, step, level, units):
            strip[np.isnan(strip)] = 0
            if strip.min() < 0:
                warn(f"{variable} has negative values, which a model may refuse")
            yield rows, strip.astype(np.float32)


def _length(variable: Variable, step: int, units: str) -> float:
    """Of a step, in the time that `units` are per."""
    time, period = units_of(units).time, variable.axis[step]
    return 1.0 if time is None else period.seconds if time == "second" else period.count(time)


def label(variable: Variable, units: str) -> str:
    """The units of what `Converter.strips` gives."""
    return units if variable.like.unit == "kg" else per(units).strip() or "1"


def per(units: str) -> str:
    """What `units` are per, in base units: ` m-2 s-1`."""
    parsed = units_of(units)
    return " m-2" * parsed.per_area + {None: "", "second": " s-1", "month": " month-1", "year": " yr-1"}[parsed.time]


def names(variables: Sequence[Variable], taken: Collection[str] = ()) -> list[str]:
    """A name for each variable, from its species, sector, layer and mode."""
    made = list(taken)
    for like in (variable.like for variable in variables):
        parts = [like.species, like.sector if like.sector != ALL_SECTORS else "", *like.series[-2:]]
        made.append(unused("_".join(filter(None, parts)), made))
    return made[len(taken) :]


def unused(wish: str, taken: Collection[str]) -> str:
    """A name of letters, digits and underscores that is not among `taken`, in any letter case."""
    stem = re.sub(r"^(?=[^A-Za-z])", "v", re.sub(r"[^A-Za-z0-9]+", "_", wish).strip("_") or "_")[:200]
    lowered = {name.lower() for name in taken}
    choices = (stem if n == 1 else f"{stem}_{n}" for n in range(1, len(lowered) + 2))
    return next(name for name in choices if name.lower() not in lowered)


def model_names(variables: Sequence[Variable], longest: int) -> list[str]:
    """The species' names as a model looks them up, which must neither be cut short nor collide."""
    made = [re.sub(r"[^A-Za-z0-9_]", "_", v.like.species.replace(".", "").replace(" ", "")) for v in variables]
    for name in made:
        if len(name) > longest:
            raise EmicatError(f"the name {name} is longer than {longest} letters: rename it with a [[map]] in --config")
        if sum(other.lower() == name.lower() for other in made) > 1:
            raise EmicatError(f"two species, or two bases of one, would both be {name}: rename one with a [[map]]")
    return made


def check_for_model(variables: Sequence[Variable], request: Request, format: str, units: str | None = None) -> None:
    """Refuse what no model's file holds. `units` are those of a format that has only one kind."""
    if request.units and not (units and _same_units(request.units, units)):
        raise EmicatError(f"the format {format} has its own units: leave out --units")
    if counted := [variable for variable in variables if variable.like.unit != "kg"]:
        raise EmicatError(f'the format {format} holds no numbers of particles ({counted[0]}): use quantity = "mass"')


def _same_units(one: str, other: str) -> bool:
    first, second = units_of(one), units_of(other)
    return (first.scale, first.moles, per(one)) == (second.scale, second.moles, per(other))


def description(variable: Variable) -> dict[str, str | float]:
    """What is the same in all of a variable's cells and steps, under the names that the readers look for."""
    like = variable.like
    said = {key: getattr(like, key) for key in ("species", "basis", "sector", "surface")}
    said |= {key: getattr(like, key) for key in ("sulfate_share", "om_oc_ratio", "uncertainty")}
    if like.layer:
        said |= {"layer": like.layer.name, "layer_reference": like.layer.reference}
        said |= {f"layer_{end}": variable.constant("layer", end) for end in ("bottom", "top")}
    if like.mode:
        said |= {"mode": like.mode.name, "mode_sigma": like.mode.sigma, "mode_density": like.mode.density}
        said |= {"mode_radius": variable.constant("mode", "radius")}
    return {key: value for key, value in (said | dict(variable.notes)).items() if value is not None}


def level_bounds(variable: Variable) -> np.ndarray | None:
    """The bottom and the top of each of the model's layers, if it has any."""
    levels = variable.how.levels
    return None if levels is None else np.column_stack([(0.0, *levels.tops[:-1]), levels.tops])
