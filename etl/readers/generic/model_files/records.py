"""Fields from a model's variables, which are all laid out as (record, layer, row, column)."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial
from typing import Any

import numpy as np

from .....core.errors import EmicatError
from .....core.field import ALL_SECTORS, Field, Layer
from .....core.grid import Grid
from .....core.options import option, setting
from .....core.orientation import orient
from .....core.period import Period
from .....core.species import basis_for, molar_mass, species_name
from .....core.units import is_emission_units, parse_units
from .....core.values import Lazy, add
from ....formats.netcdf.dataset import attribute
from ....mechanisms import load_mechanism
from ....sources.make_field import make_field, without_sentinels
from ....sources.source import Options, Source

SETTINGS = {
    "mechanism": "the mechanism whose molar masses its gases have: a name such as cb6, or a file",
    "molar_mass": "SPECIES:GRAMS a mole; several with commas between",
    "last": "drop, if the last record only closes the one before it; or keep",
}
_DAY = timedelta(days=1)
_PER_TIME = {None: "", "second": "/s", "month": "/month", "year": "/yr"}


@dataclass(frozen=True)
class ModelVariable:
    array: Any  # a netCDF4.Variable
    species: str
    sector: str = ALL_SECTORS

    @property
    def units(self) -> str:
        return attribute(self.array.__dict__, "units") or ""


def named_variable(array: Any, name: str, sector: str = ALL_SECTORS) -> ModelVariable:
    """Its species is the one that an attribute states, or else `name`."""
    return ModelVariable(array, species_name(attribute(array.__dict__, "species") or name), sector)


def chosen_variables(variables: list[ModelVariable], source: Source, options: Options) -> list[ModelVariable]:
    """Those that the user names, or else those that are rates of emission. A deposition is no rate."""
    if options.variables:
        by_name = {variable.array.name.casefold(): variable for variable in variables}
        names = dict.fromkeys(name.casefold() for name in options.variables)
        if unknown := [name for name in names if name not in by_name]:
            choices = ", ".join(variable.array.name for variable in variables)
            raise EmicatError(f"it has no gridded variable {unknown[0]}; {option('variable')} takes {choices}")
        return [replace(by_name[name], species=options.species or by_name[name].species) for name in names]
    if options.species:
        wanted = species_name(options.species).casefold()
        variables = [variable for variable in variables if variable.species.casefold() == wanted] or variables
    rates = [variable for variable in variables if _is_rate(variable.units)]
    others = [variable for variable in variables if not _is_rate(variable.units)]
    if options.kind != "emission" or (options.units and not rates):
        return variables
    if options.units and len({variable.units for variable in rates}) > 1:
        raise EmicatError(f"its variables differ in units, so {option('units')} needs {option('variable')}")
    if rates and others:
        source.warn(f"left out for want of an emission's units: {listed(others)}; see {option('variable')}")
    return rates


def listed(variables: Sequence[ModelVariable]) -> str:
    text = ", ".join(f"{variable.array.name} ({variable.units or 'no units'})" for variable in variables[:4])
    if len(variables) > 4:
        text += f" and {len(variables) - 4} more"
    return text


def _is_rate(units: str) -> bool:
    return is_emission_units(units) and parse_units(units).time is not None


def record_periods(stamps: Sequence[datetime], step: timedelta) -> list[Period]:
    """Each record holds from its stamp on. A fixed number of hours may stand for a calendar month or year."""
    periods = []
    for stamp in stamps:
        starts_month = stamp == datetime(stamp.year, stamp.month, 1)
        if starts_month and stamp.month == 1 and 365 * _DAY <= step <= 366 * _DAY:
            periods.append(Period.year(stamp.year))
        elif starts_month and 28 * _DAY <= step <= 31 * _DAY:
            periods.append(Period.month(stamp.year, stamp.month))
        else:
            periods.append(Period.between(stamp, stamp + step))
    return periods


def last_record_closes(count: int, step: timedelta, options: Options) -> bool | None:
    """Whether the last record only closes the one before, as the 25th of a day does. None if nothing shows it."""
    if given := options.extra.get("last", "").lower():
        if given not in ("drop", "keep"):
            raise EmicatError(f"{setting('last')} takes drop or keep")
        return given == "drop"
    if count == 1 or step >= _DAY or not count * step % _DAY:
        return False
    if not (count - 1) * step % _DAY:
        return True
    return None


@dataclass(frozen=True)
class Records:
    """How a file's variables lie in space and time."""

    grid: Grid
    periods: Sequence[Period]  # of the records to read, from the first on
    layers: Sequence[Layer] = ()  # empty if their heights are not known
    areas: np.ndarray | None = None  # by which the model turns a flux into a mass

    def fields(self, variables: list[ModelVariable], source: Source, options: Options) -> Iterator[Field]:
        grid = self.grid
        orientation = orient(grid.x, grid.y, source.warn, grid.x_edges, grid.y_edges, grid.crs)
        areas = None if self.areas is None else orientation.values(self.areas.__getitem__)
        records = list(enumerate(self.periods))
        if options.year:  # with none in that year, all are kept for the ingest to refuse
            records = [(index, period) for index, period in records if period.within(Period.year(options.year))]
        for variable, own_options, factor in _as_masses(variables, source, options):
            if variable.array.shape[2:] != grid.shape:
                raise EmicatError(f"{variable.array.name} does not have the {grid.shape} cells of the domain")
            for record, period in records or enumerate(self.periods):
                for layer, levels in self._levels(variable, source):
                    maps = [orientation.values(partial(_rows, variable.array, record, level)) for level in levels]
                    values = _summed(maps, source)
                    field = make_field(
                        source,
                        own_options,
                        orientation.grid,
                        values,
                        variable.units,
                        variable.species,
                        period,
                        areas=areas,
                    )
                    yield replace(field.scaled(factor), sector=variable.sector, layer=layer)

    def _levels(self, variable: ModelVariable, source: Source) -> list[tuple[Layer | None, range]]:
        depth = variable.array.shape[1]
        if len(self.layers) == depth:
            return [(layer, range(level, level + 1)) for level, layer in enumerate(self.layers)]
        if depth > 1:
            source.warn(f"its {depth} layers have no heights in metres, so they are added up")
        return [(None, range(depth))]


def _summed(maps: list[Lazy], source: Source) -> Lazy:
    return add([without_sentinels(source, values) for values in maps])


def _rows(array: Any, record: int, level: int, rows: slice) -> np.ndarray:
    try:
        return np.ma.filled(array[record, level, rows].astype(np.float64), np.nan)
    except RuntimeError as error:
        raise EmicatError(f"its {array.name} is damaged ({error})") from error


def _as_masses(
    variables: list[ModelVariable], source: Source, options: Options
) -> list[tuple[ModelVariable, Options, float]]:
    """Each variable with the options to read it by, and a factor: moles of a stated molar mass are read as grams."""
    given = _given_molar_masses(options)
    found, lumped = [], []
    for variable in variables:
        text = options.units or variable.units
        units = parse_units(text) if is_emission_units(text) else None
        grams = given.get(variable.species.casefold()) or _stated_molar_mass(variable)
        if not units or not units.moles or units.basis or options.kind == "factor":
            found.append((variable, options, 1.0))
        elif grams and not _has_other_basis(variable.species, options):
            in_grams = "g" + "/m2" * units.per_area + _PER_TIME[units.time]
            found.append((variable, replace(options, units=in_grams), units.scale * grams))
        elif _is_one_compound(variable.species):
            found.append((variable, options, 1.0))
        else:
            lumped.append(variable.species)
    if lumped:
        cause = f"its {', '.join(lumped)} are in moles of no known molar mass"
        remedy = f"{setting('mechanism', 'NAME')} or {setting('molar_mass', f'{lumped[0]}:GRAMS')}"
        if options.variables or not found:
            raise EmicatError(f"{cause}: give {remedy}")
        source.warn(f"{cause}, and are left out; see {remedy}")
    return found


def _has_other_basis(species: str, options: Options) -> bool:
    """Whether it is to be counted as something else, such as C, which takes its formula and not its molar mass."""
    described = getattr(options, "bases", None) or {}
    return (basis_for(species, options.basis) or described.get(species, species)) != species


def _is_one_compound(species: str) -> bool:
    with suppress(EmicatError):
        return species == "NOx" or bool(molar_mass(species, species))
    return False


def _stated_molar_mass(variable: ModelVariable) -> float | None:
    return _grams(attribute(variable.array.__dict__, "molecular_weight") or "")


def _grams(text: str) -> float | None:
    with suppress(ValueError):
        if 1 <= float(text) < math.inf:  # a smaller number is kg a mole
            return float(text)
    return None


def _given_molar_masses(options: Options) -> Mapping[str, float]:
    """A mechanism's, unless the user gives others."""
    masses = {}
    if "mechanism" in options.extra:
        mechanism = load_mechanism(options.extra["mechanism"]).mechanism
        masses = {species_name(name).casefold(): grams for name, grams in mechanism.molar_mass.items()}
    for entry in filter(None, options.extra.get("molar_mass", "").split(",")):
        name, _, number = entry.partition(":")
        grams = _grams(number)
        if not name.strip() or not grams:
            raise EmicatError(f"{setting('molar_mass')} takes grams a mole, as in PAR:14,OLE:42.1, and not {entry!r}")
        masses[species_name(name).casefold()] = grams
    return masses
