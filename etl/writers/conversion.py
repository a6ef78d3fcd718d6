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
_USUAL = {  # the default and the models' own
    units.text: units
    for units in (
        Units(FLUX, 1.0, moles=False, per_area=True, time="second", basis=None),
        Units("kg/m2/s", 1.0, moles=False, per_area=True, time="second", basis=None),
        Units("g/s", 1e-3, moles=False, per_area=False, time="second", basis=None),
        Units("moles/s", 1.0, moles=True, per_area=False, time="second", basis=None),
    )
}
_CELLS_AT_ONCE = 2**22  # in a block of layers
_PER_TIME = {None: "", "second": " s-1", "month": " month-1", "year": " yr-1"}


def units_of(text: str) -> Units:
    """As `parse_units`. The usual units spare an export the time that Pint takes to load."""
    return _USUAL.get(text) or parse_units(text)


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
        for rows in strips(self.grid.shape):
            yield rows, variable.read(step, level, rows) / self._divisor(variable, step, rows, units)

    def model_strips(self, variable: Variable, step: int, level: int, units: str) -> Iterator[tuple[slice, np.ndarray]]:
        """As models take them: float32, with 0 where there is no data."""
        for rows in strips(self.grid.shape):
            yield rows, self._for_model(variable, step, range(level, level + 1), rows, units)[0]

    def model_layers(self, variable: Variable, step: int, units: str) -> Iterator[tuple[slice, slice, np.ndarray]]:
        """As `model_strips`, for all the layers: blocks, each after its layers and its rows."""
        for rows in strips(self.grid.shape):
            at_once = max(1, _CELLS_AT_ONCE // ((rows.stop - rows.start) * self.grid.shape[1]))
            for lowest in range(0, variable.depth, at_once):
                levels = range(lowest, min(lowest + at_once, variable.depth))
                yield slice(lowest, levels.stop), rows, self._for_model(variable, step, levels, rows, units)

    def _for_model(self, variable: Variable, step: int, levels: range, rows: slice, units: str) -> np.ndarray:
        divisor = self._divisor(variable, step, rows, units)
        block = np.empty((len(levels), rows.stop - rows.start, self.grid.shape[1]), np.float32)
        for level, layer in zip(levels, block, strict=True):
            np.divide(variable.read(step, level, rows), divisor, out=layer)
            if not layer.min() >= 0:  # some are negative or missing
                layer[np.isnan(layer)] = 0
                if layer.min() < 0:
                    warn(f"{variable} has negative values, which a model may refuse")
        return block

    def _divisor(self, variable: Variable, step: int, rows: slice, units: str) -> np.ndarray | np.float64:
        """A cell's kg in the step, for one of `units`."""
        parsed, period = units_of(units), variable.axis[step]
        divisor = np.float64(self._amount_per_unit(variable.like, period, parsed) * _duration(period, parsed))
        return self.areas(rows) * divisor if parsed.per_area else divisor

    def _amount_per_unit(self, field: Field, period: Period, units: Units) -> float:
        """The field's kg in one of the tonnes, moles or other amounts that `units` count."""
        if field.unit != "kg":  # a number of particles stays a number
            return 1.0
        if units.moles and units.basis:
            return units.to_kg(field.species, field.basis, period) / _duration(period, units)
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
