"""Placed fields, left in files by the workers that regrid them, for the one that writes the export."""

from __future__ import annotations

import tempfile
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from ...core.values import Lazy, Values, strips
from .regrid import Placed


@dataclass(frozen=True)
class Parked:
    values: Lazy
    properties: list[Lazy]  # per-cell heights and radii, in the order of `Field.map_properties`
    inside: float
    total: float

    def restore(self, placed: Placed) -> Placed:
        """`placed`, with nothing left to read from the catalog."""
        properties = iter(self.properties)
        field = replace(placed.field.map_properties(lambda _: next(properties)), values=self.values)
        source = replace(
            placed.source, values=Lazy(placed.source.grid.shape, placed.source.values.__getitem__, self.total)
        )
        return replace(placed, field=field, source=source, inside=lambda: self.inside)


def park(placed: Placed, folder: Path) -> Parked:
    values, properties = _save(placed.field.values, folder), []
    placed.field.map_properties(lambda one: properties.append(_save(one, folder)) or one)
    return Parked(values, properties, placed.inside(), placed.source.total)


def _save(values: Values, folder: Path) -> Lazy:
    dtype = None
    with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
        for rows in strips(values.shape):
            strip = values[rows]
            dtype = dtype or strip.dtype.str
            file.write(np.ascontiguousarray(strip, dtype).data)
    return Lazy((values.shape[0], values.shape[1]), partial(_load, file.name, np.dtype(dtype), values.shape[1]))


def _load(path: str, dtype: np.dtype, width: int, rows: slice) -> np.ndarray:
    count, offset = (rows.stop - rows.start) * width, rows.start * width * dtype.itemsize
    return np.fromfile(path, dtype, count, offset=offset).reshape(-1, width)
