"""The values of a variable in a file's units, and how those units are written."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ...core.errors import warn
from ...core.field import Field
from ...core.grid import Grid
from ...core.output_variables import Variable
from ...core.period import Period
from ...core.units import Units, parse_units
from ...core.values import strips
from .base import Request

FLUX = "kg m-2 s-1"
_PER_TIME = {None: "", "second": " s-1", "month": " month-1", "year": " yr-1"}


def units_of(text: str) -> Units:
    """As `parse_units`. The default units spare an export the time that Pint takes to load."""
    if text == FLUX:
        return Units(text, 1.0, False, True, "second", None)
    return parse_units(text)


class Converter:
    """Reads variables in other units. A flux is over `areas`, or else over the cells' true areas."""

    def __init__(self, grid: Grid, request: Request, areas: np.ndarray | None = None) -> None:
        self.grid, self._request, self._given_areas = grid, request, areas
        self._true_areas = lru_cache(maxsize=1)(lambda start, stop: grid.cell_areas(request.earth, slice(start, stop)))

    def areas(self, rows: slice) -> np.ndarray:
        if self._given_areas is not None:
            return self._given_areas[rows]
        return self._true_areas(rows.start, rows.stop)

    def strips(self, variable: Variable, step: int, level: int, units: str) -> Iterator[tuple[slice, np.ndarray]]:
        """New float64 arrays, NaN where there is no data. Particles are counted per the area and time of `units`."""
        parsed, field = units_of(units), variable.at(step, level)
        duration = _duration(field.period, parsed)
        divisor = self._amount_per_unit(field, parsed, duration) * duration
        for rows in strips(self.grid.shape):
            if parsed.per_area:
                yield rows, field.values[rows] / (self.areas(rows) * divisor)
            else:
                yield rows, field.values[rows] / np.float64(divisor)

    def model_strips(self, variable: Variable, step: int, level: int, units: str) -> Iterator[tuple[slice, np.ndarray]]:
        """As models take them: float32, with 0 where there is no data."""
        for rows, strip in self.strips(variable, step, level, units):
            strip[np.isnan(strip)] = 0
            if strip.min() < 0:
                warn(f"{variable} has negative values, which a model may refuse")
            yield rows, strip.astype(np.float32)

    def _amount_per_unit(self, field: Field, units: Units, duration: float) -> float:
        """The field's kg in one of the tonnes, moles or other amounts that `units` count."""
        if field.unit != "kg":  # a number of particles stays a number
            return 1.0
        if units.moles and units.basis:
            return units.to_kg(field.species, field.basis, field.period) / duration
        if units.moles:
            return units.scale * (self._request.chemistry.grams_a_mole(field.species, field.basis) / 1000)
        if units.basis:
            units.resolve_basis(field.species, field.basis)  # refuses a basis that does not suit the species
        return units.scale


def _duration(period: Period, units: Units) -> float:
    """The length of `period`, in the time that `units` are per."""
    if units.time is None:
        return 1.0
    if units.time == "second":
        return period.seconds
    return period.count(units.time)


def units_label(variable: Variable, units: str) -> str:
    """The units of what `Converter.strips` gives."""
    if variable.like.unit == "kg":
        return units
    return denominator(units).strip() or "1"


def denominator(units: str) -> str:
    """What `units` are per, in base units: ` m-2 s-1`."""
    parsed = units_of(units)
    per_area = " m-2" if parsed.per_area else ""
    return per_area + _PER_TIME[parsed.time]
