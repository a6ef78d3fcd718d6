"""CSV: a row for each cell, step and layer that has an emission, below comment lines that trace the file."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import IO

import numpy as np

from ...core.grid import Grid
from ...core.output_variables import Variable
from ..sources.export_marks import comment_lines
from .base import Request, VariableWriter
from .common import Converter, label, level_bounds

_ROWS = 2**15  # formatted at a time


class Csv(VariableWriter):
    name = "csv"
    suffixes = (".csv",)

    def write_variables(self, variables: Sequence[Variable], path: Path, request: Request) -> None:
        grid, units = variables[0].like.grid, request.units or "kg"
        converter = Converter(grid, request)
        about = dict(request.attributes) | {"earth": request.earth} | ({} if grid.is_latlon else {"crs": grid.crs})
        place = "west,south,east,north" if grid.is_latlon else "x_from,y_from,x_to,y_to"
        with path.open("w", encoding="utf-8", newline="") as file:
            # A spreadsheet would start a new cell, and perhaps a formula, at a comma in a comment.
            file.write(comment_lines({key: _one_cell(value) for key, value in about.items()}))
            file.write(
                f"species,basis,sector,surface,layer,mode,start,end,calendar,lon,lat,{place},area_m2,value,unit\n"
            )
            for variable in variables:
                for step, level in np.ndindex(len(variable.axis), variable.depth):
                    before, after = _shared(variable, step, level), _text(label(variable, units))
                    for rows, strip in converter.strips(variable, step, level, units):
                        _write_cells(file, grid, rows, strip, converter.areas(rows), before, after)


def _shared(variable: Variable, step: int, level: int) -> str:
    like, period = variable.like, variable.axis[step]
    layer, mode = like.series[-2:]
    if (bounds := level_bounds(variable)) is not None:
        layer = "{:g}-{:g}m".format(*bounds[level])
    named = (like.species, like.basis, like.sector, like.surface, layer, mode)
    return ",".join([*map(_text, named), period.start.isoformat(), period.end.isoformat(), period.calendar])


def _write_cells(
    file: IO[str], grid: Grid, rows: slice, strip: np.ndarray, areas: np.ndarray, before: str, after: str
) -> None:
    emitting = np.flatnonzero(np.nan_to_num(strip))
    for start in range(0, len(emitting), _ROWS):
        within, column = np.divmod(emitting[start : start + _ROWS], grid.shape[1])
        row, x, y = within + rows.start, grid.x_edges, grid.y_edges
        centres = np.round(grid.to_lonlat(grid.x[column], grid.y[row]), 10)
        numbers = [*centres, x[column], y[row], x[column + 1], y[row + 1], areas[within, column], strip[within, column]]
        file.writelines(f"{before},{','.join(map(repr, line))},{after}\n" for line in np.transpose(numbers).tolist())


def _text(cell: str) -> str:
    """Quoted where need be, and with an apostrophe before what a spreadsheet would run as a formula."""
    cell = f"'{cell}" if cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell
    return '"{}"'.format(cell.replace('"', '""')) if set(cell) & set(',;"#\r\n') else cell


def _one_cell(comment: str) -> str:
    return re.sub(r'([,;])(?=[\s"]*[=+\-@])', r"\1'", comment)


WRITERS = [Csv()]
