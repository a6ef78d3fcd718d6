"""Moving mass: to another grid, or by some degrees."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Annotated, Any

import numpy as np
import pydantic

from ....core import regrid as regridding
from ....core.errors import EmicatError, naming
from ....core.field import Field
from ....core.geometry import footprint
from ....core.grid import Grid
from ....core.values import Lazy, add
from ...model_grids.targets import target_grid
from ..operation import GRID, Number, Ref, Row, operation
from ..step import Step

_FINER = 0.5  # a grid whose cells are smaller than this share of another's area
Degrees = Annotated[Number, pydantic.Field(ge=-90, le=90)]


@operation("regrid", region="none", conserves=True)
def regrid(step: Step, *, grid: Annotated[dict[str, Any], GRID] | None = None, like: Ref | None = None) -> list[Field]:
    """Move fields conservatively to `grid`, or to the grid of the version `like`."""
    if (grid is None) == (like is None):
        raise EmicatError("key grid or like: give exactly one of them")
    if like:
        grids = list(dict.fromkeys(field.grid for field in step.load(like)))
        if len(grids) > 1:
            raise EmicatError(f"key like: {like} has fields on {len(grids)} grids")
        target = grids[0]
    else:
        with naming("key grid"):
            target = _grid_of(grid or {})
    moved = []
    for field in step.fields:
        borders = None
        if field.attribution or not _is_finer(target, field.grid):
            borders = step.borders_for([field])
        moved.append(regridding.regrid(field, target, borders=borders))
    return step.merged(moved)


@lru_cache(maxsize=8)
def _is_finer(grid: Grid, other: Grid) -> bool:
    cell, other_cell = (footprint(one).area / math.prod(one.shape) for one in (grid, other))
    return cell < _FINER * other_cell


@operation("shift", conserves=True)
def shift(step: Step, *, east: Degrees = 0.0, north: Degrees = 0.0) -> Iterator[Field]:
    """Move the mass by so many degrees; west and south are negative."""
    step.refuse_factors()
    if not (east or north):
        raise EmicatError("key east or north: one of them is needed")
    for field in step.fields:
        grid = field.grid
        if not grid.is_latlon:
            raise EmicatError(f"({field}) is not on a latitude-longitude grid: `regrid` it first")
        if _has_gridded_properties(field):
            raise EmicatError(f"({field}) has heights or sizes for each cell: `sum` over layer and mode first")
        step.record(1.0, field, east=east, north=north)
        if field.attribution and not step.area.borders:
            step.warn("mass that is moved goes by its new place, whichever region it belonged to")
        yield replace(field, values=_shifted(field, east, north), attribution=None)


def _has_gridded_properties(field: Field) -> bool:
    properties = [value for owner in (field.layer, field.mode) if owner for value in vars(owner).values()]
    return any(isinstance(value, Lazy) for value in properties)


def _grid_of(grid: str | Row) -> Grid:
    """From a size or a name, or from its cell edges."""
    if isinstance(grid, str):
        return target_grid(grid)
    try:
        return Grid(np.array(grid["x"], float), np.array(grid["y"], float), str(grid["crs"]))
    except (KeyError, TypeError, ValueError):
        raise EmicatError('give a size such as "2x2.5", a name, a file, or the keys crs, x and y') from None


def _shifted(field: Field, east: float, north: float) -> Lazy:
    """Regridded from a copy of the grid that lies elsewhere. Rows that would pass a pole are left out."""
    grid = field.grid
    edges = grid.y_edges + north
    first = int(np.searchsorted(edges, -90))
    last = int(np.searchsorted(edges, 90, "right")) - 1
    if last <= first:
        raise EmicatError("key north: it moves the whole grid past a pole")
    source = Grid(grid.x_edges + east, edges[first : last + 1])
    kept = Lazy(source.shape, lambda rows: field.values[rows.start + first : rows.stop + first])
    vacated = field.map(lambda strip, _: strip * 0).values  # cells that the mass has left hold 0, and are not missing
    return add([regridding.regridder(source, grid).mass(kept), vacated])
