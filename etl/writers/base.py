"""What a writer is given. A writer never touches the database."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar

from ...core.field import Field
from ...core.grid import Earth, Grid
from ...core.output_variables import Arrangement, Term, Variable, arrange
from ...core.period import Step
from ...core.sectors import CommonSector
from ...core.speciation import Chemistry
from ...core.values import Values
from ..model_grids.domain import Domain

NETCDF_SUFFIXES = (".nc", ".nc4", ".ncf", ".cdf", ".netcdf")


@dataclass(frozen=True)
class Layout:
    """What a format needs its fields to be like. The export makes them so, and refuses flags that ask otherwise."""

    grid: Grid | None = None
    step: Step | None = None  # summed or split to this
    sum_sectors: bool = False
    by_species: bool = False  # one variable a species: sectors, injection ranges and size modes are all summed
    for_model: bool = False  # species in their own mass, on one axis of whole steps of the real calendar
    keeps_extent: bool = False  # a cut to a region does not crop the grid


@dataclass(frozen=True)
class Request:
    """How the user wants it written, and what every file should say about where it comes from."""

    attributes: Mapping[str, str]  # title, references, history, and the emicat_* keys that trace the file
    units: str | None = None
    earth: Earth = "sphere"
    settings: Mapping[str, str] = field(default_factory=dict)  # --option KEY=VALUE
    domain: Domain | None = None  # the grid, with what else its model states
    destination: Path | None = None  # where `path` will end up
    chemistry: Chemistry = field(default_factory=Chemistry)
    coverage: Values | None = None  # the share of each cell that the inventory speaks for; None for the whole globe
    sectors: Mapping[str, CommonSector] = field(default_factory=dict)  # by the fields' own names


class Writer(ABC):
    """Writes fields in one format. Raise `EmicatError` for what the format cannot hold."""

    name: ClassVar[str]  # for --to-format
    summary: ClassVar[str] = ""  # one line, for the list of formats
    suffixes: ClassVar[tuple[str, ...]] = ()  # file endings that choose it
    other_suffixes: ClassVar[tuple[str, ...]] = ()  # endings that suit it, but do not choose it
    settings: ClassVar[Mapping[str, str]] = {}  # each key of Request.settings that it takes, with its meaning
    holds_meshes: ClassVar[bool] = False
    holds_attribution: ClassVar[bool] = False  # it writes whose mass a field's cells hold
    remainders: ClassVar[Mapping[str, Mapping[str, float]]] = {}  # totals that its model adds to their parts

    def suits(self, path: Path) -> bool:
        """Whether the name's ending is one that this format's files have."""
        return path.suffix.lower() in (*self.suffixes, *self.other_suffixes)

    def layout(self, fields: Sequence[Field], settings: Mapping[str, str]) -> Layout:
        """What the format needs, given the selected fields as they are stored. Their values should not be read."""
        return Layout()

    @abstractmethod
    def write(self, fields: Sequence[Field], path: Path, request: Request) -> None:
        """Write `fields`, which share one grid, to `path`: a file, or a folder that the writer makes.

        `path` is in an empty scratch folder. It, and anything written beside it, is moved to its destination
        only after this returns. Values are lazy: read each field once, through `strips`, and keep none. What is
        read is what the export reports as written, and it fails if that is not all.
        """


class VariableWriter(Writer):
    """A writer that takes whole variables, and so can have layers and any number of time steps."""

    @abstractmethod
    def write_variables(self, variables: Sequence[Variable], path: Path, request: Request) -> None:
        """As `write`. Each step of a variable is one stretch of time."""

    def write(self, fields: Sequence[Field], path: Path, request: Request) -> None:
        needs = self.layout(fields, request.settings)
        how = Arrangement(step=needs.step, by_species=needs.by_species, for_model=needs.for_model)
        self.write_variables(arrange([Term(field) for field in fields], how), path, request)
