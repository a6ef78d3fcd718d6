"""Stack and plume heights, as layers.

Rows are sorted into classes of height, so that the number of fields stays small. Within its class, a cell has the
mean height of its rows, weighted by their mass.
"""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from .....core.errors import EmicatError
from .....core.field import Layer
from .....core.grid import Grid
from .....core.options import setting
from .....core.units import metres_in
from .....core.values import Lazy
from ....formats.headings import key, split_heading
from ....formats.netcdf.species_and_sectors import words
from ....formats.points import scatter
from ....formats.tables import Row, Table
from ....sources.source import Options

UNKNOWN = -1  # the class of a row with no height
_EDGES = (0, 50, 100, 150, 200, 300, 500, 1000, 2000, 5000, 10000, 15000, 20000, 60000)
_SUBJECTS = {"stack", "chimney", "release", "plume", "injection", "emission", "effective"}
_UNITS = {"m", "km", "ft", "feet", "metres", "meters"}
_SMOKE_HEIGHT = "stkhgt"  # of the FF10 and ORL lists of points, which give it in feet
# The middles of CLRTAP's stack height classes, which part at 45, 100, 150 and 200 m. The last has no top.
_CLRTAP_METRES = {1: 22.5, 2: 72.5, 3: 125.0, 4: 175.0, 5: 225.0}


@dataclass(frozen=True)
class HeightColumns:
    """Each row's height is in the first of `headings` that has one."""

    headings: tuple[str, ...]
    metres: float  # in their unit
    above_sea: bool
    are_classes: bool = False  # CLRTAP's, from 1 to 5

    def read(self, table: Table, rows: list[Row]) -> np.ndarray:
        """In metres, and NaN for a blank or a fill value."""
        heights = np.full(len(rows), np.nan)
        for heading in reversed(self.headings):
            column = table.numbers(rows, heading) * self.metres
            if self.are_classes:
                column = np.array([_CLRTAP_METRES.get(number, np.nan) for number in column.tolist()])
            heights = np.where((column >= 0) & (column < _EDGES[-1]), column, heights)
        return heights

    def layer(self, number: int, grid: Grid, cells: np.ndarray, heights: np.ndarray, masses: np.ndarray) -> Layer:
        """The layer of the rows in one class."""
        name = f"{_EDGES[number]}-{_EDGES[number + 1]}m"
        reference = "sea level" if self.above_sea else "ground"
        if not len(heights) or np.ptp(heights) == 0:
            height = float(heights[0]) if len(heights) else float(_EDGES[number])
            return Layer(name, height, height, reference)
        weights = np.where(np.abs(masses) > 0, np.abs(masses), 1e-30)
        weighted, total = scatter(grid, cells, heights * weights), scatter(grid, cells, weights)

        def mean(rows: slice) -> np.ndarray:
            with np.errstate(invalid="ignore"):
                return weighted[rows] / total[rows]

        means = Lazy(grid.shape, mean)
        return Layer(name, means, means, reference)


def classes(heights: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(heights), UNKNOWN, np.searchsorted(_EDGES, heights, "right") - 1)


def height_columns(table: Table, headings: list[str], units: dict[str, str], options: Options) -> HeightColumns | None:
    """Those that the user names, or the one of `headings` that is named like `stack height (m)`."""
    if options.extra.get("height"):
        chosen = [table.heading(name.strip()) for name in options.extra["height"].split(",")]
    else:
        chosen = [heading for heading in headings if _is_height(heading)]
        chosen = sorted(chosen, key=lambda heading: bool(words(heading) & {"stack", "chimney"}))[:1]  # a plume first
    if not chosen:
        return None
    terms = words(f"{chosen[0]} {units.get(chosen[0], '')}")
    usual_unit = "ft" if _SMOKE_HEIGHT in key(chosen[0]) else "m"
    unit = options.extra.get("height_units") or min(terms & _UNITS, default=usual_unit)
    metres = metres_in(unit.replace("meters", "m"))
    if not metres:
        raise EmicatError(f"{setting('height_units')} takes m, km or ft")
    reference = options.extra.get("height_above", "").lower()
    if reference not in ("", "ground", "sea"):
        raise EmicatError(f"{setting('height_above')} takes ground or sea")
    says_sea = bool(terms & {"asl", "amsl", "msl", "altitude"}) and "agl" not in terms
    return HeightColumns(tuple(chosen), metres, reference == "sea" or (says_sea and not reference))


def class_column(table: Table, texts: dict[str, set[str]]) -> HeightColumns | None:
    """The height classes of a CLRTAP list of large point sources. `texts` are those of the columns still unread."""
    heading = table.find("height class", "stack height class")
    if not heading or not texts.get(heading) or not table.find("lps", "gnfr"):
        return None
    if not all(re.fullmatch(r"[1-5]([.,]0)?", text) for text in texts[heading]):
        return None
    return HeightColumns((heading,), 1, above_sea=False, are_classes=True)


def _is_height(heading: str) -> bool:
    terms = words(re.sub(r"(?i)(?<=[a-z])height", " height", split_heading(heading)[0]))
    if key(split_heading(heading)[0]) == _SMOKE_HEIGHT:
        return True
    other_terms = terms - _SUBJECTS - _UNITS - {"top", "asl", "amsl", "msl", "agl"}
    return bool(terms & _SUBJECTS) and other_terms in ({"height"}, {"altitude"})
