"""A chemical mechanism: the species that a model takes, and how an inventory's become them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from .errors import EmicatError
from .field import Field
from .names import listed
from .sectors import CATEGORIES, CommonSector
from .speciation import Chemistry, Speciation
from .species import conversion, species_name
from .voc_groups import GRAMS_A_MOLE, voc_group

_ROUNDING = 0.02  # how far published shares may sum from 1


class Route(NamedTuple):
    """`share` of a field's kg goes to `species`, as `factor` kg for each kg of the field. None is unmapped."""

    species: str | None
    factor: float
    share: float


@dataclass(frozen=True, kw_only=True)
class Rule(Speciation):
    """A map that may be limited to some categories of sectors."""

    category: str | tuple[str, ...] | None = None  # pyright: ignore[reportIncompatibleVariableOverride]

    def __post_init__(self) -> None:
        super().__post_init__()
        if unknown := set(listed(self.category)) - set(CATEGORIES):
            raise EmicatError(f"{min(unknown)!r} is not a category; they are {', '.join(CATEGORIES)}")

    def fits(self, source: Field, sector: CommonSector) -> bool:
        if self.category and sector.category not in listed(self.category):
            return False
        if self.sector and source.sector.casefold() not in map(str.casefold, listed(self.sector)):
            return False
        return family(source.species) in map(family, listed(self.species))


def family(species: str) -> str:
    """One key for all the names of a species or of a group of VOC. Organic matter goes with its carbon."""
    name = species_name(species)
    if name == "POM":
        return "oc"
    return (voc_group(name) or name).casefold()


def kg_of_family(source: Field) -> float:
    """The kg of the family's own mass in each kg of the field."""
    own = "OC" if source.species == "POM" else source.species
    return conversion(source.species, source.basis, own, source.om_oc_ratio)


@dataclass(frozen=True, kw_only=True)
class Mechanism:
    """All that a mechanism's file can say, under the same names."""

    title: str = ""
    model: str = ""
    format: str = ""  # of the files that its model reads
    citation: str = ""
    gases: tuple[str, ...] = ()
    aerosols: tuple[str, ...] = ()
    also_expected: tuple[str, ...] = ()  # what the model reads, but no map makes
    molar_mass: Mapping[str, float] = field(default_factory=dict)
    map: tuple[Rule, ...] = ()
    less: Mapping[str, Mapping[str, float]] = field(default_factory=dict)  # kg to take off, for each kg of a part
    nmvoc: Mapping[str, Mapping[str, float]] = field(default_factory=dict)  # shares by sector, GNFR or category
    namelist: Mapping[str, int] = field(default_factory=dict)  # for WRF-Chem's &chem

    def __post_init__(self) -> None:
        Chemistry(self.molar_mass)  # refuses a mass that is not above 0
        for rule in self.map:
            if unknown := [name for name in rule.to if name not in self.species]:
                raise EmicatError(f"the map for {rule} makes {unknown[0]}, which is in neither gases nor aerosols")
        for whole, parts in self.less.items():
            if not all(0 <= weight < math.inf for weight in parts.values()):
                raise EmicatError(f"the factors of {whole} under [less] must be 0 or more")
        try:
            TopologicalSorter({family(whole): self.parts_of(whole) for whole in self.less}).prepare()
        except CycleError:
            raise EmicatError("under [less], a species is a part of itself") from None
        for sector, shares in self.nmvoc.items():
            if unknown := [name for name in shares if not voc_group(name)]:
                raise EmicatError(f"{unknown[0]} in the NMVOC shares of {sector} is none of VOC01 to VOC25")
            if not (abs(sum(shares.values()) - 1) <= _ROUNDING and min(shares.values()) >= 0):
                raise EmicatError(f"the NMVOC shares of {sector} must be 0 or more, and sum to 1")

    @property
    def species(self) -> tuple[str, ...]:
        return *self.gases, *self.aerosols

    def parts_of(self, species: str) -> dict[str, float]:
        """The families that are counted in `species` as well as on their own, with the factor of each."""
        for whole, parts in self.less.items():
            if family(whole) == family(species):
                return {family(part): weight for part, weight in parts.items()}
        if family(species) == "nmvoc" and self.nmvoc:
            return {family(name): 1.0 for name in (*GRAMS_A_MOLE, "CH3OH")}
        return {}

    def with_species(self, chemistry: Chemistry) -> Chemistry:
        """`chemistry`, which knows this mechanism's species too. What it said already holds."""
        return replace(
            chemistry,
            molar_masses={**GRAMS_A_MOLE, **self.molar_mass, **chemistry.molar_masses},
            aerosols=(*self.aerosols, *chemistry.aerosols),
            namelist=self.namelist,
        )

    def routes(self, source: Field, sector: CommonSector, chemistry: Chemistry) -> list[Route]:
        """Where all of a field's mass goes: the shares sum to 1."""
        if source.species == "POM" or voc_group(source.species):
            factor = kg_of_family(source)
            name = voc_group(source.species) or "OC"
            routes = self._mapped(replace(source, species=name, basis=name), sector, chemistry)
            if routes:
                return [route._replace(factor=route.factor * factor) for route in routes]
        elif routes := self._mapped(source, sector, chemistry):
            return routes
        if own := self._own_name(source.species):
            return [Route(own, kg_of_family(source), 1.0)]
        if source.species == "NMVOC":
            return self._bulk(source, sector, chemistry)
        return [Route(None, 1.0, 1.0)]

    def _own_name(self, species: str) -> str | None:
        """The model's spelling of a species that it takes as it is."""
        return next((name for name in self.species if name.casefold() == species.casefold()), None)

    def _mapped(self, source: Field, sector: CommonSector, chemistry: Chemistry) -> list[Route]:
        rule = next((rule for rule in reversed(self.map) if rule.fits(source, sector)), None)
        if rule is None:
            return []
        products = [product for product in chemistry.products(source, rule) if product.factor]
        placed = min(sum(rule.to.values()), 1.0)
        if products and (rule.by == "mole" or math.isclose(placed, 1)):
            placed = 1.0
        made = sum(product.factor for product in products)
        routes = [Route(product.species, product.factor, placed * product.factor / made) for product in products]
        if placed < 1:
            routes.append(Route(None, 1 - placed, 1 - placed))
        return routes

    def _bulk(self, source: Field, sector: CommonSector, chemistry: Chemistry) -> list[Route]:
        """NMVOC, by way of its sector's shares of the groups."""
        shares = self.nmvoc_shares(source.sector, sector)
        if not shares:
            return [Route(None, 1.0, 1.0)]
        if source.basis != "NMVOC":
            raise EmicatError(f"{source} is counted as {source.basis}, but its shares are of its whole mass")
        factors: dict[str | None, float] = {}
        taken: dict[str | None, float] = {}
        whole = sum(shares.values())
        for group, share in shares.items():
            for route in self.routes(replace(source, species=group, basis=group), sector, chemistry):
                factors[route.species] = factors.get(route.species, 0.0) + route.factor * share / whole
                taken[route.species] = taken.get(route.species, 0.0) + route.share * share / whole
        return [Route(name, factor, taken[name]) for name, factor in factors.items() if factor]

    def nmvoc_shares(self, name: str, sector: CommonSector) -> Mapping[str, float]:
        """Those under the sector's own name, else under its GNFR letter, else under its category."""
        tables = {key.casefold(): shares for key, shares in self.nmvoc.items()}
        for key in (name, f"GNFR {sector.gnfr}", sector.category):
            if key and key.casefold() in tables:
                return tables[key.casefold()]
        return {}
