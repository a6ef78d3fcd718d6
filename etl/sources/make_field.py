"""The last step of every reader: a file's own numbers and units become a field."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...core.errors import EmicatError
from ...core.field import Field
from ...core.grid import Grid
from ...core.options import option
from ...core.period import Period
from ...core.quoting import shell_word
from ...core.species import basis_for, known_basis, species_name
from ...core.units import as_equivalents, is_emission_units, parse_units, with_tons_as
from ...core.values import Lazy, Values
from .missing_options import MissingOptionError
from .source import Options, Source

_INTEGER_FILLS = (-32767, -32768, 65535, -2147483647, -2147483648, 4294967295)
# The digits of powers of ten, of netCDF's default fill, and of the largest float32 (rounded or not) and float64.
_HUGE_FILL_DIGITS = ("1", "996921", "34", "3402823", "1797693")


@dataclass(frozen=True)
class DescribedOptions(Options):
    """Options with what only a description can say. `make_field` applies it, so that it holds for every reader."""

    species_described: bool = False  # `species` is from the description, which knows better than the file
    month: int | None = None  # of a file that would otherwise stand for a year
    bases: Mapping[str, str] | None = None  # by species


def make_field(
    source: Source,
    options: Options,
    grid: Grid,
    values: Values,
    units: str | None,
    species: str,
    period: Period,
    *,
    basis: str | None = None,
    areas: Values | None = None,
    metric: str | None = None,
) -> Field:
    """A field from `values` in the `units` and `basis` that the file or its format gives, if it does.

    This notes the units down, applies `--units`, `--basis`, `--earth` and `--kind`, and reports fill values that
    the file did not declare. Add the sector, surface and layer with `dataclasses.replace`.
    With the basis CO2e, a gas is turned into its own mass by the warming potentials `metric`.
    """
    if units and units not in source.units:
        source.units.append(units)
    values = without_sentinels(source, values)
    if units and not options.units and options.kind == "emission":
        _warn_of_tons(source, units)
    units = options.units or units
    species = species_name(species)
    given_basis = basis_for(species, options.basis)
    if isinstance(options, DescribedOptions):
        given_basis = given_basis or (options.bases or {}).get(species)
        if options.month and period == Period.year(period.start.year, period.calendar):
            period = Period.month(period.start.year, options.month, period.calendar)
    if options.kind == "factor":
        return Field(grid, values, species, species, period, kind="factor", unit=units or "1")
    if not units:
        raise MissingOptionError(f"it does not say its units: give {option('units')}", "units")
    unit = "kg"
    if options.kind == "activity" and not is_emission_units(units):
        # Any other amount, such as km, keeps its name and is summed over area and time as kg would be.
        unit = re.split(r"[\s/]", units.strip())[0]
        units = units.strip().replace(unit, "kg", 1)
    if given_basis and basis and known_basis(given_basis) != known_basis(basis):
        source.warn(f"it counts {species} as {basis}, but its numbers are taken to be {given_basis}, as was asked")
    basis = given_basis or basis
    if basis and known_basis(basis) == "CO2e" and species != "CO2e":
        units = as_equivalents(units, metric)
        if parse_units(units).basis != "CO2e":  # as the user's units may say
            basis = None
    _check_basis_of_nox(species, units, basis)
    field = Field.from_units(grid, values, units, species, period, basis=basis, areas=areas, earth=options.earth)
    return replace(field, kind=options.kind, unit=unit)


def _check_basis_of_nox(species: str, units: str, basis: str | None) -> None:
    """Ask for the basis of a mass of NOx, if nothing gives it."""
    if species == "NOx" and not basis and is_emission_units(units):
        try:
            parse_units(units).resolve_basis(species)
        except EmicatError as error:
            raise MissingOptionError(str(error), "basis") from error


def _warn_of_tons(source: Source, units: str) -> None:
    short = with_tons_as(units, "short")
    if short != units:
        source.warn(
            f"its {units!r} is read as metric; US short tons, {option('units', shell_word(short))}, are 9.3% less"
        )


def without_sentinels(source: Source, values: Values) -> Lazy:
    """The values with NaN, and a warning, for fill values that the file did not declare."""

    def read(rows: slice) -> np.ndarray:
        strip = values[rows]
        if strip.dtype.kind != "f":
            strip = strip.astype(np.float64)
        while True:  # one fill value may hide another, as only the extremes are tested
            low, high = np.fmin.reduce(strip, axis=None), np.fmax.reduce(strip, axis=None)
            fills = [value for value in {low, high} if _is_sentinel(float(value))]
            # The two commonest may lie among real negative values, so they are searched for.
            fills += [usual for usual in (-999, -9999) if low < usual and (strip == usual).any()]
            if not fills:
                break
            for fill in sorted(fills):
                source.warn(f"some cells hold {fill:g}, an undeclared fill value, and are read as missing")
                strip = np.where(strip == fill, np.nan, strip)
        if low in (-1, -9):
            negatives = strip[strip < 0]
            if len(negatives) > 1 and (negatives == low).all():
                source.warn(f"its only negative value is {low:g}, which is counted but may be a fill value")
        return strip

    return Lazy((values.shape[0], values.shape[1]), read)


def _is_sentinel(value: float) -> bool:
    """Whether it is a number that people and libraries use for "no data", and that no emission happens to equal."""
    if not np.isfinite(value):
        return False
    digits = f"{abs(value):.6e}".partition("e")[0].replace(".", "").rstrip("0")
    all_nines = set(digits) == {"9"}
    if abs(value) > 9e19:
        return all_nines or digits in _HUGE_FILL_DIGITS
    if value in _INTEGER_FILLS:
        return True
    return all_nines and value <= -99 and len(digits) > 1
