"""An input file, what the user says about it, and the release that it belongs to."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from ...core.field import Kind, Surface
from ...core.grid import Earth

SYNTHETIC_MARK = "SYNTHETIC DATA"


@dataclass(frozen=True)
class Options:
    """What the user says about the files. Each value overrides the file, or fills in for it.

    A reader uses `variables`, `species`, `basis`, `units`, `year`, `earth`, `kind` and its own `extra`
    settings. The pipeline applies `sector` and `surface` to whatever the reader gives, and refuses fields
    that contradict `species`, `basis` or `year`.
    """

    variables: tuple[str, ...] = ()
    species: str | None = None
    sector: str | None = None
    basis: str | None = None
    units: str | None = None
    year: int | None = None
    surface: Surface | None = None
    grid: str | None = None  # where to place points, as `etl.model_grids.targets.target_grid` reads it
    earth: Earth = "sphere"
    kind: Kind = "emission"
    extra: Mapping[str, str] = field(default_factory=dict)  # --option KEY=VALUE


@dataclass(frozen=True)
class About:
    """The release that a file belongs to. Files with one `dataset` and `version` make one version."""

    dataset: str | None = None
    version: str | None = None
    title: str | None = None
    citation: str | None = None
    doi: str | None = None
    licence: str | None = None
    contact: str | None = None
    notes: str | None = None  # advice on use
    inventory: str | None = None  # the key of its published totals in emicat.reference_total
    synthetic: bool = False


@dataclass(frozen=True)
class StatedTotal:
    """A total that a file states for itself. `precision_kg` is the unit of its last printed digit.

    It covers the file's fields of this species, and of this sector and year where those are given.
    """

    species: str
    basis: str
    kg: float
    precision_kg: float
    year: int | None = None
    sector: str | None = None
    note: str = ""


@dataclass(eq=False)
class Source:
    """One input file, unpacked if need be, with all that its reader notes down for the catalog."""

    path: Path  # where it can be read now; its last part is the file's own name
    name: str  # what messages and the catalog call it: `file.nc`, or `bundle.zip/inner/file.nc`
    origin: Path  # the file that the user has: itself, or the outermost archive
    batch: Sequence[Source] = field(default=(), repr=False)  # every file of this ingest, itself included
    units: list[str] = field(default_factory=list)  # as the file spells them
    attributes: dict[str, Any] = field(default_factory=dict)  # the file's metadata, and choices made for it
    stated_totals: list[StatedTotal] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    in_memory: bool = False  # the user has an xarray object, of which `path` is a temporary copy

    @cached_property
    def head(self) -> bytes:
        """The first 8 KiB."""
        with self.path.open("rb") as file:
            return file.read(8192)

    @cached_property
    def says_synthetic(self) -> bool:
        """Whether `SYNTHETIC_MARK` stands near the file's start or end, as in a header or a last comment."""
        with self.path.open("rb") as file:
            file.seek(max(0, self.path.stat().st_size - 1024))
            return SYNTHETIC_MARK.encode() in (self.head + file.read()).replace(b"\0", b"")

    def warn(self, message: str) -> None:
        """Note a warning, once. It is shown with the file's name and stored, and `--strict` stops on it."""
        if message not in self.warnings:
            self.warnings.append(message)
