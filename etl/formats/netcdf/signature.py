"""A quick look into a netCDF file, for the readers that know their inventory by its name and header."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ...sources.copies import as_published
from ...sources.source import About, Source
from .dataset import header


@dataclass(frozen=True)
class Signature:
    """A file's global attributes and the names of its variables, with all names in lower case."""

    attributes: dict[str, str]
    variables: frozenset[str]

    @property
    def exported(self) -> bool:
        """Whether emicat wrote it, so that it is no publisher's file, whatever its name."""
        return "emicat_activity" in self.attributes


def vouched(source: Source, about: About) -> About:
    """`about`, as far as a netCDF file has a right to it."""
    seen = signature(source)
    synthetic = seen.attributes.get("synthetic", "").strip().lower() not in ("", "false", "no", "0")
    return replace(as_published(source, about) if seen.exported else about, synthetic=synthetic)


def signature(source: Source) -> Signature:
    """It is empty for a file that cannot be opened as netCDF."""
    said = header(source)
    attributes = {name.lower(): str(value) for name, value in said.attributes.items()}
    return Signature(attributes, frozenset(name.lower() for name in said.variables))
