"""The field: the one type that readers, recipe steps and writers speak."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

import numpy as np

from .attribution import NO_PARTS, Attribution, Parts, StaleAttributionError, adds_up, at_cells
from .errors import EmicatError
from .grid import Earth, Grid
from .period import Period
from .species import basis_name, conversion, species_name
from .units import parse_units
from .values import Lazy, Values, total

Surface = Literal["land", "sea", "any"]
Kind = Literal["emission", "activity", "factor"]
ALL_SECTORS = "all"
_CELLS_IN_CACHE = 2**15  # of the processor


@dataclass(frozen=True, eq=False)
class Layer:
    """A range of height in metres, constant or per cell. From 0 to 0 above ground is the surface."""

    name: str
    bottom: float | Values
    top: float | Values
    reference: Literal["ground", "sea level"] = "ground"

    @classmethod
    def surface(cls) -> Layer:
        return cls("surface", 0.0, 0.0)


@dataclass(frozen=True, eq=False)
class SizeMode:
    """A log-normal size distribution: number mode radius in um, constant or per cell; density in kg/m3."""

    name: str
    radius: float | Values
    sigma: float
    density: float | None = None


@dataclass(frozen=True, eq=False)
class Field:
    """One 2-D slice of an inventory. NaN marks a missing cell. Nothing writes into `values`.

    An emission is in kg of `basis` per cell over `period`. An activity (fuel burnt, distance driven) is in
    `unit` per cell over the period, and a factor (a land cover share, a model column) is a property of each
    cell that cannot be summed. Neither ever counts as an emission.

    `attribution` says whose mass some cells hold. The methods here carry it along. Code that gives a field other
    numbers with `replace` must give it another attribution too, or None: a stale one is an error when it is read.
    """

    grid: Grid
    values: Values
    species: str
    basis: str
    period: Period
    sector: str = ALL_SECTORS
    surface: Surface = "any"
    layer: Layer | None = None
    mode: SizeMode | None = None
    kind: Kind = "emission"
    unit: str = "kg"
    sulfate_share: float | None = None  # of the sulfur, advised to be emitted as particulate SO4
    om_oc_ratio: float | None = None
    uncertainty: float | None = None  # relative: 0.29 is 29%
    attribution: Attribution | None = None

    def __post_init__(self) -> None:
        if self.values.shape != self.grid.shape:
            raise EmicatError(f"{self} has {self.values.shape} values on a grid of {self.grid.shape}")

    @classmethod
    def from_units(
        cls,
        grid: Grid,
        values: Values,
        units: str,
        species: str,
        period: Period,
        *,
        basis: str | None = None,
        areas: Values | None = None,
        earth: Earth = "sphere",
    ) -> Field:
        """An emission from values in a file's own `units`. A flux uses `areas` (m2) if the file has them."""
        parsed, species = parse_units(units), species_name(species)
        basis = parsed.resolve_basis(species, basis)
        factor = parsed.to_kg(species, basis, period)

        def read(rows: slice) -> np.ndarray:
            strip = values[rows]
            kg = np.empty(strip.shape, np.float32 if strip.dtype == np.float32 else np.float64)
            with np.errstate(over="ignore"):  # the loader refuses an infinite cell
                if not parsed.per_area:
                    return np.multiply(strip, np.float64(factor), out=kg, casting="same_kind")
                m2 = _cell_areas(grid, earth, rows.start, rows.stop) if areas is None else areas[rows]
                height = max(1, _CELLS_IN_CACHE // strip.shape[1])
                for band in (slice(row, row + height) for row in range(0, len(strip), height)):
                    scale = np.multiply(m2[band], factor, dtype=np.float64)
                    np.multiply(strip[band], scale, out=kg[band], casting="same_kind")
            return kg

        return cls(grid, Lazy(grid.shape, read), species, basis, period)

    def in_units(self, units: str, earth: Earth = "sphere") -> Values:
        """The values of an emission in other units, as float64: the reverse of `from_units`."""
        parsed = parse_units(units)
        kg = parsed.to_kg(self.species, parsed.resolve_basis(self.species, self.basis), self.period)
        if not parsed.per_area:
            return self.map(lambda strip, _: strip / np.float64(kg)).values
        return self.map(lambda strip, rows: strip / (self.grid.cell_areas(earth, rows) * kg)).values

    @property
    def total(self) -> float:
        return total(self.values)

    @property
    def split(self) -> Literal["area", "land", "sea"]:
        """How a coastal cell is shared out under the `auto` split."""
        return "area" if self.surface == "any" else self.surface

    @property
    def series(self) -> tuple[str, ...]:
        """What the fields of one time series have in common: all that names them but the period."""
        layer = self.layer.name if self.layer else ""
        mode = self.mode.name if self.mode else ""
        return self.kind, self.species, self.basis, self.unit, self.sector, layer, mode

    def parts(self, rows: slice, strip: np.ndarray | None = None) -> Parts:
        """The attributed cells of `rows`. `strip` is the values there, if the caller has read them."""
        if self.attribution is None:
            return NO_PARTS
        rows = slice(*rows.indices(self.grid.shape[0])[:2])
        parts = self.attribution[rows]
        if len(parts) and not adds_up(parts, self.values[rows] if strip is None else strip, rows):
            raise StaleAttributionError(f"the attribution of {self} does not add up to its cells")
        return parts

    def map(self, function: Callable[[np.ndarray, slice], np.ndarray]) -> Field:
        """The field with `function(strip, rows)` applied when its values are read.

        A cell's attributed parts are scaled alike, so this is not for moving mass, or for adding another field's.
        """
        values = self.values

        def scaled_parts(rows: slice) -> Parts:
            strip = values[rows]
            parts = self.parts(rows, strip)
            if not len(parts):
                return parts
            cancelled = parts.cell[at_cells(strip, rows, parts.cell) == 0]
            if len(cancelled):  # parts that add up to nothing still take their cell's factor
                strip = strip.copy()
                strip.flat[cancelled - rows.start * strip.shape[1]] = 1
            before = at_cells(strip, rows, parts.cell)
            return parts.times(at_cells(function(strip, rows), rows, parts.cell) / before)

        mapped = Lazy(self.grid.shape, lambda rows: function(values[rows], rows))
        return replace(self, values=mapped, attribution=self._attributed(scaled_parts))

    def _attributed(self, read: Callable[[slice], Parts]) -> Attribution | None:
        """Other parts in the same region set, if the field has any."""
        return None if self.attribution is None else Attribution(self.attribution.region_set, read)

    @property
    def properties(self) -> list[Values]:
        """Those of its heights and its radius that are per cell, in the order in which `map_properties` takes them."""
        heights = [self.layer.bottom, self.layer.top] if self.layer else []
        radius = [self.mode.radius] if self.mode else []
        return [value for value in [*heights, *radius] if isinstance(value, Values)]

    def map_properties(self, function: Callable[[Values], Values]) -> Field:
        """The field with `function` applied to those of its heights and its radius that are per cell."""

        def apply(value: float | Values) -> float | Values:
            return function(value) if isinstance(value, Values) else value

        layer, mode = self.layer, self.mode
        if layer:
            layer = replace(layer, bottom=apply(layer.bottom), top=apply(layer.top))
        if mode:
            mode = replace(mode, radius=apply(mode.radius))
        return replace(self, layer=layer, mode=mode)

    def scaled(self, factor: float) -> Field:
        """The field times a constant, in float64."""
        if factor == 1:
            return self
        values = self.values
        known = None
        if isinstance(values, Lazy) and values.known_total is not None:
            known = values.known_total * factor
        scaled = Lazy(self.grid.shape, lambda rows: values[rows] * np.float64(factor), known)
        return replace(self, values=scaled, attribution=self._attributed(lambda rows: self.parts(rows).times(factor)))

    def in_basis(self, basis: str) -> Field:
        """The same emission, with its mass counted as `basis`."""
        if basis == self.basis:
            return self
        factor = conversion(self.species, self.basis, basis, self.om_oc_ratio)
        return replace(self.scaled(factor), basis=basis_name(self.species, basis))

    def __str__(self) -> str:
        species = self.species if self.basis == self.species else f"{self.species} as {self.basis}"
        names = [named.name for named in (self.layer, self.mode) if named]
        return ", ".join([species, self.sector, *names, str(self.period)])


@lru_cache(maxsize=1)
def _cell_areas(grid: Grid, earth: Earth, start: int, stop: int) -> np.ndarray:
    """The fields of a file ask for the same areas, one after another."""
    return grid.cell_areas(earth, slice(start, stop))
