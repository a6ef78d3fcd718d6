"""The second half of an export: regridded fields are assembled into the variables of a file."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO, cast

import numpy as np

from ...core.errors import EmicatError, warn
from ...core.field import Field
from ...core.field_filter import last_rule
from ...core.heights import NEAR_GROUND, Levels, is_at_surface
from ...core.options import option
from ...core.output_variables import Arrangement, Term, Variable, arrange
from ...core.period import Period, Step
from ...core.profiles import LENGTHS
from ...core.speciation import Chemistry, Product, counted_as, in_own_mass
from ...core.species import basis_name
from ...core.units import parse_units
from ..model_grids.domain import Domain
from ..writers import VariableWriter, Writer
from .config import Config
from .profile_choice import ProfileChoice
from .regrid import Regridded, RegriddedField
from .speciate import Speciated, speciate
from .spool import spooled


@dataclass(frozen=True, eq=False)
class Assembly:
    """Variables that are ready for a writer, and what the mass balance needs to know of them."""

    variables: list[Variable]
    chemistry: Chemistry
    arrangement: Arrangement
    origins: Mapping[Term, RegriddedField]  # of each term of the variables
    unbinned: list[Field]  # mass that no bin of radius takes
    speciated: Speciated


def assemble(
    regridded: Regridded, during: Period | None, config: Config, writer: Writer, scratch: IO[bytes]
) -> Assembly:
    """`scratch` has to stay open while the variables are read."""
    how = _arrangement(regridded, during, config, writer)
    size_bins = [origin.field.species for origin in regridded.fields if origin.notes]
    chemistry = Chemistry(config.molar_mass, (*config.aerosols, *size_bins))
    sectors = config.lookups.sectors
    speciated = speciate(regridded.fields, config.loaded_mechanism, config.map, chemistry, sectors, writer, scratch)
    profiles = ProfileChoice(config, regridded.domain.grid)
    origins = {term: origin for origin in speciated.fields for term in _terms(origin, config, speciated, profiles, how)}
    variables = arrange(list(origins), how)
    _spool_reused(variables, origins, scratch)
    _warn_of_settings(regridded, config, how)
    _warn_of_heights(list(origins), how)
    profiles.warn_of_gaps([origin.field for origin in regridded.fields])
    return Assembly(variables, speciated.chemistry, how, origins, regridded.unbinned, speciated)


def _arrangement(regridded: Regridded, during: Period | None, config: Config, writer: Writer) -> Arrangement:
    """What the user and the format ask for, unless they conflict."""
    layout, takes_variables = regridded.layout, isinstance(writer, VariableWriter)
    if layout.step and config.step not in (None, layout.step):
        raise EmicatError(f"the format {writer.name} has a step of one {layout.step}: leave out {option('step')}")
    if config.tops is not None and not takes_variables:
        raise EmicatError(f"the format {writer.name} cannot hold a model's layers: leave out {option('layers')}")
    if config.terrain is not None and config.tops is None:
        raise EmicatError(f"{option('terrain')} only serves {option('layers')}: give those too")
    step = layout.step or cast(Step | None, config.step)
    climatologies = {origin.field.period.climatology for origin in regridded.fields}
    if step in ("day", "hour") and any(climatologies):
        raise EmicatError(
            f"a multi-year mean has no {step}s of its own: "
            f"give {option('base_year', 'mean')}, with {option('start')} and {option('end')}"
        )
    if layout.for_model and len(climatologies) > 1:
        raise EmicatError(
            "a model's file has one time axis, which a multi-year mean cannot share with other data: "
            f"choose the years with {option('year')} or {option('start')}, "
            f"or the mean with {option('base_year', 'mean')} and {option('year')}"
        )
    levels = None
    if config.tops is not None:
        levels = Levels(tuple(config.tops), _terrain(regridded.domain, config))
    return Arrangement(
        during,
        step,
        levels,
        sum_sectors=bool(config.sum_sectors or layout.sum_sectors),
        by_species=layout.by_species,
        for_model=layout.for_model,
        keep_disjoint=not takes_variables,
    )


def _terrain(domain: Domain, config: Config) -> float | np.ndarray | None:
    """The height or the file that the user gave, else the model's own terrain."""
    if config.terrain is None:
        return domain.terrain
    try:
        return float(config.terrain)
    except ValueError:
        from ..model_grids.files import read_terrain  # it loads the netCDF libraries

        return read_terrain(Path(str(config.terrain)).expanduser(), config.terrain_variable, domain.grid)


def _injected(field: Field, config: Config) -> Field:
    """The field at the heights of its [[injection]], if it has one."""
    if injection := last_rule(config.injection, field):
        return replace(field, layer=injection.layer)
    return field


def _terms(
    origin: RegriddedField, config: Config, speciated: Speciated, profiles: ProfileChoice, how: Arrangement
) -> list[Term]:
    """A term for each species that the field goes into."""
    field = _injected(origin.field, config)
    products = _products(origin, config, speciated)
    if how.for_model:
        products = [_for_model(product, field, config) for product in products]
    term = Term(field, 1.0, profiles.timing(field), origin.notes, profiles.heights(field), _is_aerocoms(field, config))
    return [
        replace(term, field=replace(field, species=product.species, basis=product.basis), factor=product.factor)
        for product in products
    ]


def _is_aerocoms(field: Field, config: Config) -> bool:
    """Whether the field's range is one that AeroCom's rule for the lowest 100 m bears on: a fire's or a volcano's."""
    layer = field.layer
    if not layer or last_rule(config.injection, field):
        return False
    if is_at_surface(layer):
        return config.lookups.is_from_aerocom or config.common(field).category == "fires"
    return config.lookups.is_from_aerocom and layer.reference == "sea level"


def _products(origin: RegriddedField, config: Config, speciated: Speciated) -> list[Product]:
    """The species of the mechanism or the field's [[map]], or else its own, in the mass basis that was asked for."""
    field, products = origin.field, speciated.products(origin)
    if products is None:
        products = [Product(field.species, field.basis, 1.0)]
        if speciation := last_rule(config.map, field):
            products = speciated.chemistry.products(field, speciation)
    if field.unit != "kg":  # a number of particles has no mass basis
        return products
    basis = config.basis
    if not basis and config.units:
        basis = parse_units(config.units).basis
    if not basis:
        return products
    return [counted_as(product, basis, field.om_oc_ratio) for product in products]


def _for_model(product: Product, field: Field, config: Config) -> Product:
    """A model counts each species in its own mass."""
    product = in_own_mass(product, field.om_oc_ratio)
    species, basis = product.species, product.basis
    if config.basis and basis_name(species, config.basis) != basis:
        raise EmicatError(f"a model's file counts {species} as {basis}: leave out {option('basis', flag='--as')}")
    if basis != species:
        warn(f"{species} is written in kg of {basis}, because its own mass is not known")
    return product


def _spool_reused(variables: Sequence[Variable], origins: Mapping[Term, RegriddedField], scratch: IO[bytes]) -> None:
    """A field that goes into several steps, layers or species is still read and regridded only once."""
    terms_of: defaultdict[RegriddedField, list[Term]] = defaultdict(list)
    reads: defaultdict[RegriddedField, int] = defaultdict(int)
    for variable in variables:
        for term in variable.terms:
            terms_of[origins[term]].append(term)
            reads[origins[term]] += variable.axis.steps_in(term.field.period) * variable.depth
    spool = partial(spooled, scratch)
    for origin, terms in terms_of.items():
        if reads[origin] > 1:
            values = spool(origin.field.values)
            for term in terms:
                term.field = replace(term.field.map_properties(spool), values=values)


def _warn_of_settings(regridded: Regridded, config: Config, how: Arrangement) -> None:
    """Warn of settings that have no effect, and of one that is probably missing."""
    fields = [origin.field for origin in regridded.fields]
    for name in ("profile", "injection", "map"):
        for rule in getattr(config, name):
            if not any(rule.covers(field) for field in fields):
                warn(f"{config.config}: the [[{name}]] for {rule} fits none of the exported fields")
    if config.bins and not any(origin.notes for origin in regridded.fields):
        warn(f"{config.config}: [[bins]] fits none of the exported fields")
    has_time_factors = any(scope.kind in LENGTHS for table in config.profile_tables for scope in table.factors)
    if (config.profile or has_time_factors) and not how.step:
        warn(f"profiles shape only the steps that are written: give {option('step', 'month')}, day or hour")
    has_unmapped_nox = any(field.species == "NOx" and not last_rule(config.map, field) for field in fields)
    if how.for_model and has_unmapped_nox and not config.mechanism:
        warn(f"NOx is written as NO, mole for mole; {option('mechanism')} or a [[map]] can share it between NO and NO2")


def _warn_of_heights(terms: Sequence[Term], how: Arrangement) -> None:
    """Warn of mass that is written lower than it is emitted."""
    highest = highest_above_ground = 0.0
    for term in terms:
        layer = term.field.layer
        if term.heights:
            highest_above_ground = max(highest_above_ground, term.heights.top)
        if not layer or (term.aerocom and is_at_surface(layer)):
            continue
        top = layer.top
        if not isinstance(top, int | float):  # a top for each cell may be at any height
            top = np.inf
        highest = max(highest, top)
        if layer.reference == "ground" and top < np.inf:
            highest_above_ground = max(highest_above_ground, top)
    if how.by_species and not how.levels and highest > NEAR_GROUND:
        warn(
            f"some fields are emitted aloft, but all is put in the lowest layer: give {option('layers')} to spread them"
        )
    if not how.levels and any(term.heights for term in terms):
        warn(f"the heights in {option('profiles')} are not used: give {option('layers')} to spread the mass over them")
    if how.levels and highest_above_ground > how.levels.tops[-1]:
        warn(
            f"some fields reach {highest_above_ground:g} m, above the top of {option('layers')}; "
            "that part is put in the highest layer"
        )
