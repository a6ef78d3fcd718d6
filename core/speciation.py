"""From an inventory's species to a model's, by mass or by mole."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from .errors import EmicatError
from .field import Field
from .field_filter import FieldFilter
from .options import option
from .species import basis_name, conversion, known_species, molar_mass

_PARTICULATE = ("BC", "OC", "POM", "PM10", "PM2.5", "dust", "sea-salt", "SO4")


class Product(NamedTuple):
    """What a field is written as: `factor` kg of `basis` for each of its own."""

    species: str
    basis: str
    factor: float


@dataclass(frozen=True, kw_only=True)
class Speciation(FieldFilter):
    """Each mole or kg of `species` gives `to[name]` moles or kg of a model's species."""

    species: str | tuple[str, ...] | None = field()  # pyright: ignore[reportGeneralTypeIssues]
    to: Mapping[str, float]
    by: Literal["mole", "mass"]
    basis: str | None = None  # by mass: what the kg of `species` count, if not the species itself

    def __post_init__(self) -> None:
        if not self.to or not all(name.strip() and 0 <= factor < math.inf for name, factor in self.to.items()):
            raise EmicatError(
                f"the map for {self} needs names with factors of 0 or more: to = {{ NO = 0.9, NO2 = 0.1 }}"
            )


@dataclass(frozen=True)
class Chemistry:
    """What the user or a mechanism says of species: grams per mole, and which are particles."""

    molar_masses: Mapping[str, float] = field(default_factory=dict)
    aerosols: tuple[str, ...] = ()
    namelist: Mapping[str, int] | None = None  # a mechanism's settings for its model; None with no mechanism

    def __post_init__(self) -> None:
        for name, grams in self.molar_masses.items():
            if not 0 < grams < math.inf:
                raise EmicatError(f"the molar mass of {name} must be above 0")

    def is_aerosol(self, species: str) -> bool:
        return known_species(species) in _PARTICULATE or species.casefold() in map(str.casefold, self.aerosols)

    def grams_a_mole(self, species: str, basis: str) -> float:
        given = {name.casefold(): grams for name, grams in self.molar_masses.items()}
        if basis == species and species.casefold() in given:
            return given[species.casefold()]
        with suppress(EmicatError):
            return molar_mass(known_species(species) or species, known_species(basis) or basis)
        counted = "" if basis == species else f" as {basis}"
        raise EmicatError(
            f"the molar mass of {species}{counted} is not known: in the {option('config')} file, "
            "give it under [molar_mass], list it in aerosols, or map it by mass to other species"
        )

    def products(self, source: Field, rule: Speciation) -> list[Product]:
        if rule.by == "mole":
            moles = 1 / self.grams_a_mole(source.species, source.basis)
            return [Product(name, name, moles * n * self.grams_a_mole(name, name)) for name, n in rule.to.items()]
        if source.species == "NOx" and not rule.basis:
            raise EmicatError('a map of NOx by mass must say what the kg count: add basis = "NO2", "NO" or "N"')
        mass = conversion(source.species, source.basis, rule.basis or source.species, source.om_oc_ratio)
        return [Product(name, name, mass * share) for name, share in rule.to.items()]


def counted_as(product: Product, basis: str, om_oc_ratio: float | None) -> Product:
    factor = conversion(product.species, product.basis, basis, om_oc_ratio)
    return Product(product.species, basis_name(product.species, basis), product.factor * factor)


def in_own_mass(product: Product, om_oc_ratio: float | None) -> Product:
    """As models count it: SO2 in kg of SO2, not of S. NOx, which is no one molecule, becomes NO."""
    if product.species == "NOx":
        return counted_as(product, "NO", None)._replace(species="NO")
    try:
        return counted_as(product, product.species, om_oc_ratio)
    except EmicatError:  # a mixture, such as NMVOC as C, whose own mass is not known
        return product
