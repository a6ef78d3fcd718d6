"""The names in a netCDF file's header, for the readers that know their inventory by its name and header."""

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
