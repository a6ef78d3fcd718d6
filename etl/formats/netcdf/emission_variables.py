"""Which of a netCDF file's variables are emissions to be added up, and of what."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from ....core.errors import EmicatError
from ....core.options import option
from ....core.quoting import shell_word
from ....core.species import known_species, species_name
from ....core.units import is_emission_units, parse_units
from ...sources.make_field import DescribedOptions
from ...sources.missing_options import MissingOptionError
from ...sources.source import Options, Source
from ..dates import date_in_variable
from .alternatives import media, rivals
from .areas import square_metres
from .axes import is_coordinate
from .cell_methods import other_statistic
from .dataset import attribute, is_export, joined_attributes
from .double_counting import named_like_no_emission
from .horizontal_grid import Space
from .species_and_sectors import SPECIES_KEYS, file_species, other_species, own_species, sector_of, words

if TYPE_CHECKING:
    import xarray as xr

_MASK_WORDS = {"mask", "landmask", "country", "region", "regions", "id", "ids", "flag", "area", "fraction"}
_NO_UNITS_OR_A_MASS = re.compile(r"$|[kmgt]?[gt]\b|kg|mol|ton", re.I)
_FACTOR_WORDS = {"factor", "factors", "scale", "scaling", "ratio", "share", "weight", "weights", "profile"}
_FUEL = re.compile(r"fuel(_?(burnt?|use|consumption))?", re.I)
_NAMES_IN_A_MESSAGE = 6


class EmissionVariable(NamedTuple):
    variable: xr.DataArray
    species: str  # empty if a dimension of the variable gives the species
    sector: str


def choose(dataset: xr.Dataset, space: Space, source: Source, options: Options) -> list[EmissionVariable]:
    """The variables to read. Whatever might be an emission and is left out gets a warning.

    They are those that the user names, or those that an export marks, or else those that look like emissions.
    """
    gridded = [v for v in dataset.data_vars.values() if space.dims <= set(v.dims)]
    with_species = [v for v in gridded if "species" in v.attrs]
    if options.variables:
        variables = _named_by_user(gridded, options.variables)
    elif is_export(dataset) and with_species:
        variables = with_species
    else:
        variables = _find_emissions(dataset, gridded, source, options)

    if options.species:
        pairs = _with_given_species(variables, species_name(options.species), source, options)
    else:
        pairs = _with_stated_species(dataset, variables, source, options)
    return [EmissionVariable(v, species, sector_of(_without_date(v, dataset), species)) for v, species in pairs]


def units_of(variable: xr.DataArray) -> str | None:
    return attribute(variable.attrs, "units", "unit")


def has_emission_units(variable: xr.DataArray) -> bool:
    return is_emission_units(units_of(variable) or "")


def is_no_emission(variable: xr.DataArray) -> bool:
    """Whether it is named or described as something else in an emission's units, such as an uncertainty."""
    return named_like_no_emission(str(variable.name), joined_attributes(variable.attrs, "standard_name", "long_name"))


def _listed(variables: Sequence[xr.DataArray]) -> str:
    if not variables:
        return "nothing"
    text = ", ".join(f"{v.name} ({units_of(v) or 'no units'})" for v in variables[:_NAMES_IN_A_MESSAGE])
    if len(variables) > _NAMES_IN_A_MESSAGE:
        text += f" and {len(variables) - _NAMES_IN_A_MESSAGE} more"
    return text


def _variable_and(keyword: str) -> str:
    return f"{option('variable')} and {option(keyword)}"


def _without_date(variable: xr.DataArray, dataset: xr.Dataset) -> xr.DataArray:
    """The variable renamed, so that the `jan` of `so2_jan` is not taken for a sector."""
    return variable.rename(date_in_variable(variable.name, dataset.data_vars).stem or "field")


def _named_by_user(gridded: list[xr.DataArray], names: Sequence[str]) -> list[xr.DataArray]:
    """A name matches in any letter case, but its exact spelling comes first."""
    by_name = {str(v.name).lower(): v for v in gridded} | {str(v.name): v for v in gridded}
    found = []
    for name in dict.fromkeys(names):
        variable = by_name.get(name, by_name.get(name.lower()))
        if variable is None:
            choices = ", ".join(str(v.name) for v in gridded)
            raise EmicatError(f"it has no gridded variable {name}; {option('variable')} takes {choices}")
        found.append(variable)
    return found


def _find_emissions(
    dataset: xr.Dataset, gridded: list[xr.DataArray], source: Source, options: Options
) -> list[xr.DataArray]:
    variables = _data_variables(gridded)
    if options.kind == "emission":  # activities and factors come in any units, and under any name
        variables = _select_by_units(variables, source, options)
        variables = _without_other_statistics(variables, source)
        variables = _without_other_quantities(variables, source)
        variables = _without_inventory_diagnostics(variables, source)
    if not variables:
        raise MissingOptionError(
            f"no variable has the units of an emission; on its grid it has {_listed(gridded)}: "
            f"give {_variable_and('units')}",
            "units",
        )
    _check_can_be_added(variables, options)
    _warn_of_other_grids(dataset, gridded, source)
    return variables


def _data_variables(gridded: list[xr.DataArray]) -> list[xr.DataArray]:
    """Those that are not coordinates, cell areas, or ancillary to another."""
    ancillary = set()
    for variable in gridded:
        ancillary.update((attribute(variable.attrs, "ancillary_variables") or "").split())
    data = [v for v in gridded if v.name not in ancillary and not is_coordinate(v) and not square_metres(v)]
    if not data and any(square_metres(v) for v in gridded):
        raise EmicatError(f"it holds cell areas, not emissions: {_listed(gridded)}")
    return data


def _select_by_units(variables: list[xr.DataArray], source: Source, options: Options) -> list[xr.DataArray]:
    """Those in an emission's units. If there are none, the user's units go for all but the masks."""
    emissions = [v for v in variables if has_emission_units(v)]
    others = [v for v in variables if not has_emission_units(v) and not _is_mask(v)]
    if not emissions and options.units:
        return others
    if options.units and {units_of(v) for v in emissions} == {options.units}:  # so they are meant for the others
        siblings = {
            v.name for v in others if not units_of(v) and own_species(v) and not words(str(v.name)) & _FACTOR_WORDS
        }
        emissions = [v for v in variables if has_emission_units(v) or v.name in siblings]
        others = [v for v in others if v.name not in siblings]
    left_out = [v for v in others if _NO_UNITS_OR_A_MASS.match(units_of(v) or "")]
    if emissions and left_out:
        source.warn(f"left out for want of an emission's units: {_listed(left_out)}; see {_variable_and('units')}")
    return emissions


def _is_mask(variable: xr.DataArray) -> bool:
    return "flag_values" in variable.attrs or bool(words(str(variable.name)) & _MASK_WORDS)


def _without_other_statistics(variables: list[xr.DataArray], source: Source) -> list[xr.DataArray]:
    means = [v for v in variables if not other_statistic(v)]
    for variable in filter(other_statistic, variables):
        cause = other_statistic(variable)
        if not means:
            raise EmicatError(f"{cause}: to read it as a mean all the same, give {option('variable', variable.name)}")
        source.warn(f"{cause}, so it is left out; see {option('variable')}")
    return means


def _without_inventory_diagnostics(variables: list[xr.DataArray], source: Source) -> list[xr.DataArray]:
    """HEMCO writes what each inventory gave, as `InvCEDS_NO`, beside the sectors that hold it, as `EmisNO_Anthro`."""
    by_inventory = [v for v in variables if re.match(r"Inv[A-Z]\w*_", str(v.name))]
    if not by_inventory or not any(re.match(r"Emis[A-Z]\w*_", str(v.name)) for v in variables):
        return variables
    source.warn(f"left out, as HEMCO counts them in its sectors too: {_listed(by_inventory)}; see {option('variable')}")
    names = {v.name for v in by_inventory}
    return [v for v in variables if v.name not in names]


def _without_other_quantities(variables: list[xr.DataArray], source: Source) -> list[xr.DataArray]:
    emissions = [v for v in variables if not is_no_emission(v)]
    others = [v for v in variables if is_no_emission(v)]
    if others and not emissions:
        raise EmicatError(f"{_listed(others)} may be no emission: to read it all the same, give {option('variable')}")
    if others:
        source.warn(f"left out, as named like no emission: {_listed(others)}; see {option('variable')}")
    return emissions


def _check_can_be_added(variables: list[xr.DataArray], options: Options) -> None:
    if options.units and len({units_of(v) or options.units for v in variables}) > 1:
        raise EmicatError(f"{option('units')} cannot fit all of {_listed(variables)}: choose with {option('variable')}")
    names = [str(v.name) for v in variables]
    if pair := media(names):
        raise MissingOptionError(
            f"{pair[0]} and {pair[1]} may be releases to air and to water: name each to read with {option('variable')}",
            "variable",
        )
    if pair := rivals(names):
        raise MissingOptionError(
            f"{pair[0]} and {pair[1]} may be two estimates of the same emissions, or hold for different times: "
            f"choose with {option('variable')}",
            "variable",
        )


def _warn_of_other_grids(dataset: xr.Dataset, gridded: list[xr.DataArray], source: Source) -> None:
    names = {v.name for v in gridded}
    others = [v for v in dataset.data_vars.values() if v.name not in names and has_emission_units(v)]
    maps = [v for v in others if sum(is_coordinate(dataset[dim]) for dim in v.dims) > 1]
    if maps:
        source.warn(f"left out, as on another grid than the rest: {_listed(maps)}")
    groups = list(dataset.encoding["file"].groups)
    if groups and not is_export(dataset):  # whose groups hold its attribution
        source.warn(f"its groups ({', '.join(groups[:_NAMES_IN_A_MESSAGE])}) are not read")


def _is_from_description(options: Options) -> bool:
    """Whether the species comes from an inventory's description, which knows better than a `long_name`."""
    return isinstance(options, DescribedOptions) and options.species_described


def _own_species(variables: list[xr.DataArray], options: Options) -> list[tuple[xr.DataArray, str | None]]:
    return [(variable, own_species(variable, prose=not _is_from_description(options))) for variable in variables]


def _with_given_species(
    variables: list[xr.DataArray], given: str, source: Source, options: Options
) -> list[tuple[xr.DataArray, str]]:
    """The user's species picks variables from a file of several species, and names those of a file of one."""
    own = _own_species(variables, options)
    stated = {species for _, species in own if species}
    matching = [(v, species) for v, species in own if species and species.casefold() == given.casefold()]
    holds_several = len(stated) > 1 or any(_is_only_a_species(v) for v, _ in matching)
    if matching and holds_several and not options.variables:
        if unnamed := [v for v, species in own if not species]:
            source.warn(f"left out, as of no stated species: {_listed(unnamed)}; see {option('variable')}")
        return matching
    if len(stated) > 1:
        raise EmicatError(
            f"it holds {', '.join(sorted(stated))}, so {option('species', given)} cannot name them all: "
            "give one of these, or leave it out"
        )
    if stated and not _is_from_description(options):
        [other] = stated
        if other != given and known_species(other):
            source.warn(f"it speaks of {other}, but is read as {given}, as was asked")
    return [(variable, given) for variable in variables]


def _with_stated_species(
    dataset: xr.Dataset, variables: list[xr.DataArray], source: Source, options: Options
) -> list[tuple[xr.DataArray, str]]:
    """A variable that names no species has the file's, unless the file seems to hold several."""
    own = _own_species(variables, options)
    stated = {species for _, species in own if species}
    common = file_species(dataset, source)
    holds_several = bool(stated - {common}) or any(_is_only_a_species(v) for v, species in own if species)
    if holds_several or not common:
        own = _with_other_species(own, source, options)
    for variable, species in own:
        has_species_dimension = any(str(dim).lower() in SPECIES_KEYS for dim in variable.dims)
        if species or has_species_dimension or (common and not holds_several):
            continue
        cause = f"it does not say what species {variable.name} is"
        if stated:
            raise MissingOptionError(
                f"{cause}: give {_variable_and('species')}, or a description with {option('reader')}",
                remedies=[option("variable", shell_word(str(variable.name))), option("species", "SPECIES")],
            )
        raise MissingOptionError(f"{cause}: give {option('species')}", "species")
    return [(variable, species or common or "") for variable, species in own]


def _with_other_species(
    own: list[tuple[xr.DataArray, str | None]], source: Source, options: Options
) -> list[tuple[xr.DataArray, str | None]]:
    """Where the file's species cannot stand in, lesser evidence counts. Beside species, `fuel` is no emission."""
    found = []
    for variable, species in own:
        is_fuel = _FUEL.fullmatch(str(variable.name)) and not options.variables and options.kind == "emission"
        if not species and is_fuel and any(other for _, other in own):
            source.warn(f"{variable.name} is left out, as it is no emission; see {_variable_and('kind')}")
        else:
            found.append((variable, species or other_species(variable)))
    return found


def _is_only_a_species(variable: xr.DataArray) -> bool:
    """Whether it is named like `CO` or `E_CO`. Beside it, `ALK4` is another species and not a sector of CO."""
    return bool(known_species(re.sub(r"(?i)^(e|emi|emis)_", "", str(variable.name))))


def warn_of_flux_beside_mass(chosen: list[EmissionVariable], source: Source) -> None:
    """A file may give the same emissions both per area and per cell."""
    for species in dict.fromkeys(emission.species for emission in chosen):
        variables = [emission.variable for emission in chosen if emission.species == species]
        by_per_area = {parse_units(units_of(v) or "").per_area: v for v in variables if has_emission_units(v)}
        if len(by_per_area) > 1:
            both = _listed(list(by_per_area.values()))
            source.warn(f"{both} are both counted, but may be the same emissions; see {option('variable')}")
