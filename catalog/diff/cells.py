"""Changed cells, as rows."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...core.difference import Cell
from ...core.grid import Grid
from ...models.database import Row
from .pairs import Pair


def change_columns(a: float, b: float, difference: float, unit: str, scale: float = 1.0) -> Row:
    """The numbers of a row. NaN, for no data, becomes None."""
    old = None if math.isnan(a) else float(a) / scale
    new = None if math.isnan(b) else float(b) / scale
    difference = float(difference) / scale
    percent = 100 * difference / abs(old) if old else None
    return {"a": old, "b": new, "difference": difference, "percent": percent, "unit": unit}


def cell_rows(pair: Pair, grid: Grid, cells: Sequence[Cell], item: str, unit: str, scale: float = 1.0) -> list[Row]:
    """A row for each cell, with the longitude and latitude of its centre."""
    if not cells:
        return []
    lon, lat = grid.to_lonlat(grid.x[[cell.column for cell in cells]], grid.y[[cell.row for cell in cells]])
    lon, lat = np.round((lon + 180) % 360 - 180, 6).tolist(), np.round(lat, 6).tolist()
    head = {"part": "cell"} | pair.names | {"period": pair.period.brief(), "item": item}
    return [
        head | {"lon": x, "lat": y} | change_columns(cell.a, cell.b, cell.difference, unit, scale)
        for cell, x, y in zip(cells, lon, lat, strict=True)
    ]
