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
from ...core.species import species_name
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
        return Match.INVENTORY if self.general(source).recognise(source) and self.description(source) else Match.NO

    def describe(self, source: Source, options: Options) -> About:
        said = self._needed(source)
        found = self.general(source).describe(source, _options(said, Contents(), options, options.variables))
        return replace(found, **{key: value for key, value in asdict(said.about).items() if value})

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        said, general = self._needed(source), self.general(source)
        if said.doubt and not options.basis:
            source.warn(said.doubt)
        sectors = {name.casefold(): sector for name, sector in said.sectors.items()}
        for variables, contents in _passes(said, options):
            for found in general.read(source, _options(said, contents, options, variables)):
                name = contents.sector or said.sector or found.sector
                sector = sectors.get(name.casefold(), Sector())
                name = sector.name or name
                surface = contents.surface or sector.surface or said.surface or found.surface
                yield replace(found, sector=ALL_SECTORS if is_total(name) else name, surface=surface)
        if said.sector or said.sectors or said.variables:
            source.stated_totals[:] = [stated for stated in source.stated_totals if not stated.sector]

    def _needed(self, source: Source) -> Description:
        if said := self.description(source):
            return said
        raise EmicatError(
            f"its name or contents do not fit the reader {self.name}: leave --reader out, or give another"
        )


def _passes(said: Description, options: Options) -> list[tuple[tuple[str, ...], Contents]]:
    """The variables to ask the general reader for at each go, with what they hold."""
    if not said.variables:
        return [(options.variables, Contents())]
    described = {name.casefold(): contents for name, contents in said.variables.items()}
    names = options.variables or said.variables
    passes = [((name,), described.get(name.casefold(), Contents())) for name in names]
    wanted = options.species and species_name(options.species).casefold()
    return [one for one in passes if one[1].species and species_name(one[1].species).casefold() == wanted] or passes


def _options(said: Description, contents: Contents, options: Options, variables: tuple[str, ...]) -> Options:
    """Where a flag contradicts the description's species or year, the pipeline will refuse the fields."""
    outer = options if isinstance(options, DescribedOptions) else DescribedOptions(**vars(options))
    return replace(
        outer,
        **{key: value for key, value in said.flags.items() if getattr(options, key) == getattr(Options(), key)},
        variables=variables,
        species=contents.species or said.species or options.species,
        species_described=bool(contents.species or said.species) or outer.species_described,
        year=said.year or options.year,
        month=outer.month or said.month,
        basis=options.basis or contents.basis or said.basis,
        units=options.units or contents.units or said.units,
        bases={species_name(species): basis for species, basis in said.bases.items()} | dict(outer.bases or {}),
        extra={**said.settings, **options.extra},
    )
