"""What a reader's author hands to the suite in tests/readers/test_contract.py."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from emicat.etl.ingest.validate import read
from emicat.etl.readers import choice
from emicat.etl.sources.discovery import gather
from emicat.etl.sources.source import Options


@dataclass(frozen=True)
class Spot:
    """The kg that the cell holding a point has in a period, summed over the fields that fit."""

    lon: float
    lat: float
    kg: float
    period: str  # as it prints: "2010", "2010-02", "2010-01..2010-03"
    species: str | None = None
    sector: str | None = None


@dataclass(frozen=True)
class Case:
    """A small synthetic file and what it holds, worked out without the reader."""

    reader: str
    write: Callable[[Path], Path]  # writes the file, with any companions, into an empty folder, and returns it
    kg: float  # of all its fields together
    spots: list[Spot]
    options: dict = field(default_factory=dict)  # members of Options
    label: str = ""  # tells several cases of one reader apart
    rel: float = 1e-6
    # False for a list of rows with no count or total, which may still be well formed when it is cut short.
    shows_cuts: bool = True


def filled(path, **options):
    """For each field of a file, the kg in each cell that is neither zero nor missing, by the cell's centre."""
    found = []
    with gather([path]) as [source]:
        for one in read(source, choice.choose(source), Options(**options)):
            values, x, y = np.nan_to_num(one.values), one.grid.x.round(4), one.grid.y.round(4)
            found.append({(x[column], y[row]): values[row, column] for row, column in np.argwhere(values)})
    return found
