"""Regridded fields, through a mechanism, into a model's species."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import IO

from ...core.errors import EmicatError, warn
from ...core.field_filter import last_rule
from ...core.mechanism import Mechanism, Route, family
from ...core.options import option
from ...core.sectors import CommonSector
from ...core.speciation import Chemistry, Product, Speciation
from ..mechanisms import LoadedMechanism
from ..writers import Writer
from .regrid import RegriddedField
from .remainders import with_remainders

_MODELS_FORMATS = ("hemco", "wrfchem", "cmaq", "cam")


@dataclass(frozen=True, eq=False)
class Speciated:
    """An export's fields, with totals cut to their remainders, and where a mechanism sends each."""

    fields: list[RegriddedField]
    chemistry: Chemistry
    routes: Mapping[RegriddedField, list[Route]] = field(default_factory=dict)

    def products(self, origin: RegriddedField) -> list[Product] | None:
        """None for a field that is not the mechanism's to map."""
        if origin not in self.routes:
            return None
        return [Product(route.species, route.species, route.factor) for route in self.routes[origin] if route.species]


def speciate(
    origins: Sequence[RegriddedField],
    loaded: LoadedMechanism | None,
    own_maps: Sequence[Speciation],
    chemistry: Chemistry,
    sectors: Mapping[str, CommonSector],
    writer: Writer,
    scratch: IO[bytes],
) -> Speciated:
    """A field that one of `own_maps` covers is left to it. With no mechanism, only the format's remainders apply."""
    mechanism = loaded.mechanism if loaded else Mechanism(less=writer.remainders)
    masses = [origin for origin in origins if origin.field.unit == "kg"]
    open_to_map = {origin for origin in masses if not last_rule(own_maps, origin.field)}
    remainders = {}
    if mechanism.less or mechanism.nmvoc:
        remainders = with_remainders(masses, open_to_map, mechanism, scratch)
    fields = [remainders.get(origin, origin) for origin in origins]
    if not loaded:
        return Speciated(fields, chemistry)

    if mechanism.format not in ("", writer.name) and writer.name in _MODELS_FORMATS:
        warn(f"{loaded.name} has the names for {option('format', mechanism.format)}, which {writer.name} may not read")
    chemistry = mechanism.with_species(chemistry)
    routes = {}
    for origin, remainder in zip(origins, fields, strict=True):
        if origin in open_to_map:
            sector = sectors.get(origin.field.sector, CommonSector())
            routes[remainder] = mechanism.routes(origin.field, sector, chemistry)
    made = {route.species for found in routes.values() for route in found if route.species}
    if not made and len(routes) == len(fields):
        given = ", ".join(dict.fromkeys(origin.field.species for origin in fields))
        _warn_of_unsplit_nmvoc(routes, mechanism, sectors)
        raise EmicatError(f"the mechanism {loaded.name} maps none of {given}")
    made |= {name for rule in own_maps for name in rule.to}
    _warn_of_gaps(loaded, made, routes)
    _warn_of_unsplit_nmvoc(routes, mechanism, sectors)
    return Speciated(fields, chemistry, routes)


def _warn_of_gaps(loaded: LoadedMechanism, made: set[str], routes: Mapping[RegriddedField, list[Route]]) -> None:
    """What the model expects and does not get, and what it is given no name for."""
    mechanism = loaded.mechanism
    if lacking := [name for name in (*mechanism.species, *mechanism.also_expected) if name not in made]:
        warn(f"{loaded.name} also takes {', '.join(lacking)}, which this export does not give")
    unmapped = [origin.field.species for origin, found in routes.items() if any(not one.species for one in found)]
    if unmapped:
        names = ", ".join(dict.fromkeys(unmapped))
        warn(f"{loaded.name} does not map some or all of {names}: that mass is kg_unmapped in the report")
    given = {family(origin.field.species) for origin in routes}
    for whole, parts in mechanism.less.items():
        is_written = any(found[0].species for origin, found in routes.items() if origin.field.species == whole)
        if is_written and not given & set(mechanism.parts_of(whole)):
            warn(f"the export has no {' or '.join(parts)} to take off {whole}, so its remainder holds them too")


def _warn_of_unsplit_nmvoc(
    routes: Mapping[RegriddedField, list[Route]], mechanism: Mechanism, sectors: Mapping[str, CommonSector]
) -> None:
    left_out = {
        origin.field.sector
        for origin, found in routes.items()
        if origin.field.species == "NMVOC" and not any(route.species for route in found)
    }
    unsplit = [name for name in sorted(left_out) if not mechanism.nmvoc_shares(name, sectors.get(name, CommonSector()))]
    if unsplit:
        warn(
            f"NMVOC is left out in {', '.join(unsplit)}, for which there are no shares of the groups: give the sector "
            f"a category, or shares under [nmvoc] in a {option('mechanism')} file"
        )
