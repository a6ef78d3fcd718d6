"""The names in a netCDF file's header, for the readers that know their inventory by its name and header."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

from ....core.species import known_species
from ...sources.copies import as_published
from ...sources.source import About, Source
from .dataset import attribute, header
from .species_and_sectors import SPECIES_KEYS, species_mentioned

# Names under which inventories file the same substance.
_KIN = {"NO": "NOx", "NO2": "NOx", "CO2bio": "CO2", "OC": "POM"}


@dataclass(frozen=True)
class Signature:
    """A file's global attributes and the names of its variables, with all names in lower case."""

    attributes: dict[str, str]
    variables: frozenset[str]

    @property
    def exported(self) -> bool:
        """Whether emicat wrote it, so that it is no publisher's file, whatever its name."""
        return "emicat_activity" in self.attributes


def mentions(source: Source, pattern: str) -> bool:
    """Whether the file's name, its variables' names or its global attributes have this pattern, in any case."""
    contents = signature(source)
    return bool(re.search(pattern, " ".join([source.name, *contents.variables, *contents.attributes.values()]), re.I))


def has_one_degree_grid(source: Source) -> bool:
    return {180, 360} <= set(header(source).dimensions.values())


def contradicting_species(source: Source, expected: str | None) -> str | None:
    """A species that the file's attributes or variables name, if none of them names the `expected` one."""
    expected = known_species(expected or "")
    if not expected:
        return None
    head = header(source)
    named = set()
    for name, attributes in [("", head.attributes), *head.variables.items()]:
        stated = known_species(attribute(attributes, *SPECIES_KEYS) or "")
        named |= {stated} if stated else species_mentioned(name, prose=False)
    if not named or _KIN.get(expected, expected) in {_KIN.get(species, species) for species in named}:
        return None
    return min(named)


def about_file(source: Source, about: About) -> About:
    """`about` for this file: an export is not the publisher's release, and any file may say that it is synthetic."""
    contents = signature(source)
    if contents.exported:
        about = as_published(source, about)
    synthetic = contents.attributes.get("synthetic", "").strip().lower() not in ("", "false", "no", "0")
    return replace(about, synthetic=synthetic)


def signature(source: Source) -> Signature:
    """It is empty for a file that cannot be opened as netCDF."""
    head = header(source)
    attributes = {name.lower(): str(value) for name, value in head.attributes.items()}
    return Signature(attributes, frozenset(name.lower() for name in head.variables))
