"""Whose mass the cells of one of our own exports hold. `etl/writers/cf_attribution.py` writes it."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from ....core.attribution import BY_PLACE, Attribution, Parts, at_cells, in_rows, run_starts
from ....core.errors import EmicatError
from ....core.field import Field
from ....core.grid import Grid

GROUP = "attribution"
_CANCELLED = 1e-9  # parts that add up to less than this share of their sizes


def with_attribution(field: Field, file: Any, variable: str, indexers: Sequence[Mapping[Any, int]]) -> Field:
    """`file` is the `netCDF4.Dataset`, and `field` the sum of the slices of `variable` that `indexers` choose."""
    if GROUP not in file.groups or variable not in file[GROUP].groups:
        return field
    group, grid, values = file[GROUP][variable], field.grid, field.values
    group.set_auto_mask(False)

    @cache
    def listed() -> Parts:
        try:
            return Parts.merged([_slice_parts(group, indexer, grid) for indexer in indexers])
        except (AttributeError, IndexError, KeyError, ValueError) as error:
            raise EmicatError(f"it is an export whose attribution of {variable} is damaged ({error})") from error

    def read(rows: slice) -> Parts:
        return _fitted(in_rows(listed(), rows, grid.shape[1]), values[rows], rows)

    return replace(field, attribution=Attribution(str(getattr(group, "region_set", "")), read))


def _slice_parts(group: Any, indexer: Mapping[Any, int], grid: Grid) -> Parts:
    """Without those of cells that have been cut out of the file since."""
    index = tuple(indexer.get(dimension, 0) for dimension in group["start"].dimensions)
    start = int(group["start"][index])
    span = slice(start, start + int(group["count"][index]))
    x, y = grid.from_lonlat(group["lon"][span], group["lat"][span])
    row, column = np.searchsorted(grid.y_edges, y) - 1, np.searchsorted(grid.x_edges, x) - 1
    height, width = grid.shape
    kg = group["amount"][span] * group["scale"][index]
    parts = Parts(row * width + column, group["region"][span], kg, tuple(json.loads(group.codes)))
    return parts.only((row >= 0) & (row < height) & (column >= 0) & (column < width))


def _fitted(parts: Parts, strip: np.ndarray, rows: slice) -> Parts:
    """Each cell's parts, scaled alike to what it holds now: its values may have been edited, or read in other units."""
    if not len(parts):
        return parts
    cells, sums = parts.by_cell()
    held, starts = at_cells(strip, rows, cells), run_starts(parts.cell)
    cancelled = np.abs(sums) <= _CANCELLED * np.add.reduceat(np.abs(parts.kg), starts)
    factors = np.divide(held, sums, out=np.ones(len(cells)), where=~cancelled)
    scaled = parts.times(np.repeat(factors, np.diff(starts, append=len(parts))))
    return Parts.merged([scaled, Parts.of(cells, BY_PLACE, held - sums).only(cancelled)])
