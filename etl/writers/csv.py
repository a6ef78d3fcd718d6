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
from .conversion import Converter, units_label
from .variable_attributes import level_bounds

_ROWS = 2**15  # formatted at a time


class Csv(VariableWriter):
    name = "csv"
    summary = "A row for each cell and step that has an emission"
    suffixes = (".csv",)

    def write_variables(self, variables: Sequence[Variable], path: Path, request: Request) -> None:
        grid, units = variables[0].like.grid, request.units or "kg"
        converter = Converter(grid, request)
        attributes = {**request.attributes, "earth": request.earth}
        edges = "west,south,east,north"
        if not grid.is_latlon:
            attributes["crs"] = grid.crs
            edges = "x_from,y_from,x_to,y_to"
        with path.open("w", encoding="utf-8", newline="") as file:
            file.write(comment_lines({key: _safe_comment(value) for key, value in attributes.items()}))
            file.write(
                f"species,basis,sector,surface,layer,mode,start,end,calendar,lon,lat,{edges},area_m2,value,unit\n"
            )
            for variable in variables:
                unit = _safe_text(units_label(variable, units))
                for step, level in np.ndindex(len(variable.axis), variable.depth):
                    labels = _labels(variable, step, level)
                    for rows, strip in converter.strips(variable, step, level, units):
                        _write_cells(file, grid, rows, strip, converter.areas(rows), labels, unit)


def _labels(variable: Variable, step: int, level: int) -> str:
    """The first columns, which are the same for all the cells of a step and layer."""
    field, period = variable.like, variable.axis[step]
    *_, layer, mode = field.series
    bounds = level_bounds(variable)
    if bounds is not None:
        bottom, top = bounds[level]
        layer = f"{bottom:g}-{top:g}m"
    names = [_safe_text(name) for name in (field.species, field.basis, field.sector, field.surface, layer, mode)]
    return ",".join([*names, period.start.isoformat(), period.end.isoformat(), period.calendar])


def _write_cells(
    file: IO[str], grid: Grid, rows: slice, strip: np.ndarray, areas: np.ndarray, labels: str, unit: str
) -> None:
    emitting = np.flatnonzero(np.nan_to_num(strip))
    for start in range(0, len(emitting), _ROWS):
        strip_row, column = np.divmod(emitting[start : start + _ROWS], grid.shape[1])
        row = rows.start + strip_row
        lon, lat = np.round(grid.to_lonlat(grid.x[column], grid.y[row]), 10)
        edges = grid.x_edges[column], grid.y_edges[row], grid.x_edges[column + 1], grid.y_edges[row + 1]
        table = np.column_stack([lon, lat, *edges, areas[strip_row, column], strip[strip_row, column]])
        file.writelines(f"{labels},{','.join(map(repr, numbers))},{unit}\n" for numbers in table.tolist())


def _safe_text(text: str) -> str:
    """Quoted where need be, and with an apostrophe before what a spreadsheet would run as a formula."""
    if text.startswith(("=", "+", "-", "@", "\t", "\r")):
        text = f"'{text}"
    if set(text) & set(',;"#\r\n'):
        doubled = text.replace('"', '""')
        return f'"{doubled}"'
    return text


def _safe_comment(comment: str) -> str:
    """A spreadsheet starts a new cell at a comma in a comment, so a formula after one gets an apostrophe too."""
    return re.sub(r'([,;])(?=[\s"]*[=+\-@])', r"\1'", comment)


WRITERS = [Csv()]
