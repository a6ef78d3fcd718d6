"""Which of a netCDF file's variables are emissions to be added up, and of what."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ....core.errors import EmicatError
from ....core.field import ALL_SECTORS
from ....core.species import known_species, species_name
from ....core.units import is_emission_units, parse_units
from ...sources.make_field import DescribedOptions
from ...sources.source import Options, Source
from ..dates import SEASONS, date_in_variable
from . import species_and_sectors
from .areas import square_metres
from .dataset import attribute, is_export
from .horizontal_grid import Space, is_coordinate
from .time_steps import is_time

if TYPE_CHECKING:
    import xarray as xr

# What has the units of an emission and is none. Short words count in a variable's name only.
_NO_EMISSION = re.compile(
    r"uncertaint|standard.(error|deviation)|variance|percentile|quantile|confidence|anomal|(lower|upper).(bound|limit)"
    r"|deposition|burden|precipitation|evapo|difference",
    re.I,
)
_NO_EMISSION_WORDS = {"unc", "uncert", "err", "error", "std", "stdev", "stddev", "sd", "sigma", "spread", "diff"}
_NO_EMISSION_WORDS |= {"min", "max", "lower", "upper", "p05", "p5", "p95", "drydep", "wetdep", "column"}
# Words that tell apart estimates of the same emissions, or their rates at different times.
_RIVALS = re.compile(
    r"a?prior|apriori|a?posteriori?|opt|optimi[sz]ed|mean|median|low|high|best|central|annual|yearly|monthly|daily"
    rf"|(ssp|rcp|scen|scenario|member)\d+|{SEASONS}|weekdays?|weekends?|saturday|sunday"
)
_MASK_WORDS = {"mask", "landmask", "country", "region", "regions", "id", "ids", "flag", "area", "fraction"}


class Chosen(NamedTuple):
    variable: xr.DataArray
    species: str
    sector: str


def units_of(variable: xr.DataArray) -> str | None:
    return attribute(variable.attrs, "units", "unit")


def choose(dataset: xr.Dataset, where: Space, source: Source, options: Options) -> list[Chosen]:
    """The variables to read. Whatever might be an emission and is left out gets a warning."""
    gridded = [v for v in dataset.data_vars.values() if {where.y_dim, where.x_dim} <= set(v.dims)]
    if options.variables:
        variables = _named(gridded, options.variables)
    elif is_export(dataset) and (described := [v for v in gridded if "species" in v.attrs]):
        variables = described
    else:
        variables = _emissions(dataset, gridded, source, options)
    chosen = [
        Chosen(variable, species, species_and_sectors.sector_of(_undated(variable, dataset), species))
        for variable, species in _with_species(dataset, variables, source, options)
    ]
    if is_export(dataset) or options.variables or options.kind == "factor":
        return chosen
    depth = {v.name: sum(n > 1 and not is_time(dataset, dim) for dim, n in v.sizes.items()) for v in variables}
    chosen = [one for one in chosen if not _is_sum_of_others(one, chosen, depth, source)]
    for species in dict.fromkeys(one.species for one in chosen):
        alike = [
            one.variable for one in chosen if one.species == species and is_emission_units(units_of(one.variable) or "")
        ]
        if len(kinds := {parse_units(units_of(v) or "").per_area: v for v in alike}) > 1:
            source.warn(f"{_listed([*kinds.values()])} are both counted, but may be the same emissions; see --variable")
    return chosen


def _undated(variable: xr.DataArray, dataset: xr.Dataset) -> xr.DataArray:
    return variable.rename(date_in_variable(variable.name, dataset.data_vars)[0] or "field")


def _named(gridded: list[xr.DataArray], names: Sequence[str]) -> list[xr.DataArray]:
    by_name = {str(v.name).lower(): v for v in gridded} | {str(v.name): v for v in gridded}
    if absent := [name for name in names if name not in by_name and name.lower() not in by_name]:
        takes = ", ".join(str(v.name) for v in gridded)
        raise EmicatError(f"it has no gridded variable {absent[0]}; --variable takes {takes}")
    return [by_name[name if name in by_name else name.lower()] for name in dict.fromkeys(names)]


def _listed(variables: Sequence[xr.DataArray]) -> str:
    shown = [f"{v.name} ({units_of(v) or 'no units'})" for v in variables[:6]]
    return ", ".join(shown) + f" and {len(variables) - 6} more" * (len(variables) > 6) or "nothing"


def _emissions(
    dataset: xr.Dataset, gridded: list[xr.DataArray], source: Source, options: Options
) -> list[xr.DataArray]:
    ancillary = {name for v in gridded for name in (attribute(v.attrs, "ancillary_variables") or "").split()}
    data = [v for v in gridded if v.name not in ancillary and not is_coordinate(v) and not square_metres(v)]
    if not data and any(map(square_metres, gridded)):
        raise EmicatError(f"it holds cell areas, not emissions: {_listed(gridded)}")
    chosen = [v for v in data if is_emission_units(units_of(v) or "")]
    others = [v for v in data if not is_emission_units(units_of(v) or "")]
    others = [
        v for v in others if not species_and_sectors.words(str(v.name)) & _MASK_WORDS and "flag_values" not in v.attrs
    ]
    if options.kind != "emission":
        chosen, others = data, []
    elif options.units and not chosen:
        chosen, others = others, []
    if not chosen:
        raise EmicatError(
            f"no variable has the units of an emission; on its grid it has {_listed(gridded)}: "
            "give --variable and --units"
        )
    if unread := [v for v in others if re.match(r"$|[kmgt]?[gt]\b|kg|mol|ton", units_of(v) or "", re.I)]:
        source.warn(f"left out for want of an emission's units: {_listed(unread)}; see --variable and --units")
    if doubtful := [v for v in chosen if options.kind == "emission" and is_no_emission(v)]:
        if len(doubtful) == len(chosen):
            raise EmicatError(f"{_listed(doubtful)} may be no emission: to read it all the same, give --variable")
        source.warn(f"left out, as named like no emission: {_listed(doubtful)}; see --variable")
        chosen = [v for v in chosen if not is_no_emission(v)]
    if options.units and len({units_of(v) for v in chosen}) > 1:
        raise EmicatError(f"--units cannot fit all of {_listed(chosen)}: choose with --variable")
    if pair := rivals([str(v.name) for v in chosen]):
        raise EmicatError(
            f"{pair[0]} and {pair[1]} may be two estimates of the same emissions, or hold for different times: "
            "choose with --variable"
        )
    _note_other_grids(dataset, gridded, source)
    return chosen


def rivals(names: Sequence[str]) -> tuple[str, str] | None:
    """Two names, such as `flux` and `flux_prior`, whose values must not be added."""
    seen: dict[frozenset[str], str] = {}
    for name in names:
        named = species_and_sectors.words(name)
        other = seen.setdefault(frozenset(word for word in named if not _RIVALS.fullmatch(word)), name)
        if species_and_sectors.words(other) != named:
            return other, name
    return None


def is_no_emission(variable: xr.DataArray) -> bool:
    texts = (attribute(variable.attrs, key) or "" for key in ("standard_name", "long_name"))
    return named_like_no_emission(str(variable.name), " ".join(texts))


def named_like_no_emission(name: str, description: str = "") -> bool:
    said = f"{name} {description}".replace("evaporative", "")
    return bool(_NO_EMISSION.search(said) or species_and_sectors.words(name) & _NO_EMISSION_WORDS)


def _note_other_grids(dataset: xr.Dataset, gridded: list[xr.DataArray], source: Source) -> None:
    names = {v.name for v in gridded}
    elsewhere = [
        v
        for v in dataset.data_vars.values()
        if v.name not in names
        and is_emission_units(units_of(v) or "")
        and sum(is_coordinate(dataset[dim]) for dim in v.dims) > 1
    ]
    if elsewhere:
        source.warn(f"left out, as on another grid than the rest: {_listed(elsewhere)}")
    if groups := list(dataset.encoding["file"].groups):
        source.warn(f"its groups ({', '.join(groups[:6])}) are not read")


def _with_species(
    dataset: xr.Dataset, variables: list[xr.DataArray], source: Source, options: Options
) -> list[tuple[xr.DataArray, str]]:
    """Each variable with its species. `--species` picks from a file of several, and names a file of one."""
    described = isinstance(options, DescribedOptions) and options.species_described
    own = [(variable, species_and_sectors.own_species(variable, prose=not described)) for variable in variables]
    stated = {species for _, species in own if species}
    unnamed = [variable for variable, species in own if not species]
    if options.species:
        given = species_name(options.species)
        matching = [(v, species) for v, species in own if species and species.casefold() == given.casefold()]
        if matching and not options.variables and (len(stated) > 1 or any(_is_bare(v) for v, _ in matching)):
            if unnamed:
                source.warn(f"left out, as of no stated species: {_listed(unnamed)}; see --variable")
            return matching
        if len(stated) > 1:
            raise EmicatError(f"it holds {', '.join(sorted(stated))}, so --species {given} cannot name them all")
        if (other := next(iter(stated), given)) != given and known_species(other) and not described:
            source.warn(f"it speaks of {other}, but is read as {given}, as was asked")
        return [(variable, given) for variable in variables]
    common = species_and_sectors.file_species(dataset, source)
    # Beside a variable named CO, one named ALK4 is another species and not a sector of CO.
    in_doubt = stated - {common} or any(_is_bare(v) for v, species in own if species)
    for variable in unnamed:
        if (in_doubt or not common) and not any(
            str(dim).lower() in species_and_sectors.SPECIES_KEYS for dim in variable.dims
        ):
            flags = "--variable and --species, or a description with --reader" if stated else "--species"
            raise EmicatError(f"it does not say what species {variable.name} is: give {flags}")
    return [(variable, species or common or "") for variable, species in own]


def _is_bare(variable: xr.DataArray) -> bool:
    return bool(known_species(re.sub(r"(?i)^(e|emi|emis)_", "", str(variable.name))))


def _is_sum_of_others(one: Chosen, chosen: list[Chosen], depth: Mapping[Any, int], source: Source) -> bool:
    """A variable of more `depth` has sectors or levels of its own: it may be the parts of another, but not its sum."""
    own = depth[one.variable.name]
    siblings = [
        "parts" if depth[other.variable.name] > own and other.sector == ALL_SECTORS else other.sector
        for other in chosen
        if other.species == one.species and other is not one and depth[other.variable.name] >= own
    ]
    summed = is_sum_of(one.sector, siblings, source)
    if summed:
        source.warn(f"{one.variable.name} is left out, as the total of the sectors beside it; see --variable")
    return summed


def is_sum_of(sector: str, siblings: Sequence[str], source: Source) -> bool:
    """Whether a sector's name makes it the total of some beside it: `sum`, or `fossil_total` beside `fossil_coal`."""
    parts = [sibling for sibling in siblings if not species_and_sectors.is_total(sibling)]
    if species_and_sectors.is_total(sector):
        return bool(parts)
    named = species_and_sectors.words(sector)
    if not named & species_and_sectors.TOTAL_WORDS:
        if sum(part.startswith(f"{sector}_") for part in parts) > 1:
            source.warn(f"{sector} is counted, though it may be a total of the sectors named after it; see --variable")
        return False
    plain = [
        found for part in parts if not (found := species_and_sectors.words(part)) & species_and_sectors.TOTAL_WORDS
    ]
    if any(named - species_and_sectors.TOTAL_WORDS <= found for found in plain):
        return True
    if plain:
        source.warn(f"{sector} is counted, though it may be a total of the sectors beside it; see --variable")
    return False
