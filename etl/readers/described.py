"""A description says what an inventory's files do not, and a general reader does the rest.

The built-in readers of netCDF inventories make one from a file's name and header. Users write one in TOML.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from ...core.errors import EmicatError
from ...core.field import ALL_SECTORS, Field, Surface
from ...core.options import option
from ...core.species import species_name
from ..formats.netcdf.signature import contradicting_species
from ..formats.netcdf.species_and_sectors import is_total
from ..sources.make_field import DescribedOptions
from ..sources.source import About, Options, Source
from .base import Match, Reader
from .generic.cf import Cf


@dataclass(frozen=True)
class Sector:
    """What to call a sector that the reader finds, and where its sources lie."""

    name: str | None = None
    surface: Surface | None = None


@dataclass(frozen=True, kw_only=True)
class Contents:
    """What a file, or one of its variables, holds. What is None is left to the file."""

    species: str | None = None
    basis: str | None = None
    units: str | None = None
    sector: str | None = None
    surface: Surface | None = None


@dataclass(frozen=True, kw_only=True)
class Description(Contents):
    about: About = field(default_factory=About)
    year: int | None = None
    month: int | None = None
    variables: Mapping[str, Contents] = field(default_factory=dict)  # if any, only these are read
    sectors: Mapping[str, Sector] = field(default_factory=dict)
    bases: Mapping[str, str] = field(default_factory=dict)  # by species, where `basis` is not given
    flags: Mapping[str, Any] = field(default_factory=dict)  # defaults for kind, earth and grid
    settings: Mapping[str, str] = field(default_factory=dict)  # defaults for --option
    doubt: str | None = None  # a warning about the basis, unless the user gives one


class DescribedReader(Reader):
    """A general reader, told what `description` says. The user's flags go before both."""

    settings = Cf.settings

    @abstractmethod
    def description(self, source: Source) -> Description | None:
        """None for a file that is not this inventory's."""

    def general(self, source: Source) -> Reader:
        return Cf()

    def recognise(self, source: Source) -> Match:
        if self.general(source).recognise(source) and self.description(source):
            return Match.INVENTORY
        return Match.NO

    def describe(self, source: Source, options: Options) -> About:
        description = self._required_description(source)
        found = self.general(source).describe(source, _options(description, Contents(), options, options.variables))
        return replace(found, **{key: value for key, value in asdict(description.about).items() if value})

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        description, general = self._required_description(source), self.general(source)
        if description.doubt and not options.basis:
            source.warn(description.doubt)
        for variables, contents in _passes(description, options):
            for found in general.read(source, _options(description, contents, options, variables)):
                yield _with_sector(found, description, contents)
        # Totals that the file states by sector no longer fit sectors that were renamed or left out.
        if description.sector or description.sectors or description.variables:
            source.stated_totals[:] = [stated for stated in source.stated_totals if not stated.sector]

    def _required_description(self, source: Source) -> Description:
        if description := self.description(source):
            return description
        raise EmicatError(
            f"its name or contents do not fit the reader {self.name}: leave {option('reader')} out, or give another"
        )


class InventoryReader(DescribedReader):
    """A built-in description. It goes by a file's name, so it does not hold where the contents say otherwise."""

    def recognise(self, source: Source) -> Match:
        description = self.description(source) if super().recognise(source) else None
        if description and not contradicting_species(source, description.species):
            return Match.INVENTORY
        return Match.NO

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        species = self._required_description(source).species
        if other := contradicting_species(source, species):
            raise EmicatError(
                f"the reader {self.name} takes it for {species}, but it holds {other}: give {option('reader', 'cf')}"
            )
        return super().read(source, options)


def _with_sector(found: Field, description: Description, contents: Contents) -> Field:
    """The field with the sector and surface that are described for it. The most specific statement wins."""
    name = contents.sector or description.sector or found.sector
    sectors = {key.casefold(): sector for key, sector in description.sectors.items()}
    sector = sectors.get(name.casefold(), Sector())
    name = sector.name or name
    if is_total(name):
        name = ALL_SECTORS
    return replace(
        found, sector=name, surface=contents.surface or sector.surface or description.surface or found.surface
    )


def _passes(description: Description, options: Options) -> list[tuple[tuple[str, ...], Contents]]:
    """The variables to ask the general reader for in each pass, with what they hold."""
    if not description.variables:
        return [(options.variables, Contents())]
    described = {name.casefold(): contents for name, contents in description.variables.items()}
    names = options.variables or description.variables
    passes = [((name,), described.get(name.casefold(), Contents())) for name in names]
    if not options.species:
        return passes
    wanted = species_name(options.species).casefold()
    of_species = []
    for variables, contents in passes:
        if contents.species and species_name(contents.species).casefold() == wanted:
            of_species.append((variables, contents))
    return of_species or passes


def _options(description: Description, contents: Contents, options: Options, variables: tuple[str, ...]) -> Options:
    """The options for the general reader: the user's, with the description's where the user gives none.

    Species and year are the description's, so that the pipeline refuses the fields if an option contradicts them.
    """
    # A user's description may wrap a built-in one, whose options then hold the user's description already.
    outer = options if isinstance(options, DescribedOptions) else DescribedOptions(**vars(options))
    defaults = {
        key: value for key, value in description.flags.items() if getattr(options, key) == getattr(Options(), key)
    }
    return replace(
        outer,
        **defaults,
        variables=variables,
        species=contents.species or description.species or options.species,
        species_described=bool(contents.species or description.species) or outer.species_described,
        year=description.year or options.year,
        month=outer.month or description.month,
        basis=options.basis or contents.basis or description.basis,
        units=options.units or contents.units or description.units,
        bases={species_name(species): basis for species, basis in description.bases.items()} | dict(outer.bases or {}),
        extra={**description.settings, **options.extra},
    )
