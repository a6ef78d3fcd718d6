"""Regridded fields, spilled to files by the workers that regrid them, for the worker that writes the export."""

from __future__ import annotations

import tempfile
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from ...core.values import Lazy, Values, strips
from .regrid import RegriddedField


@dataclass(frozen=True)
class SpilledField:
    """Small enough to send between workers: its values are read from the files."""

    values: Lazy
    properties: list[Lazy]  # per-cell heights and radii, in the order of `Field.map_properties`
    mass_inside: float
    source_total: float

    def restore(self, regridded: RegriddedField) -> RegriddedField:
        """`regridded`, with nothing left to read from the catalog."""
        properties = iter(self.properties)

        def next_property(_: Values) -> Values:
            return next(properties)

        field = replace(regridded.field.map_properties(next_property), values=self.values)
        source = regridded.source
        source = replace(source, values=Lazy(source.grid.shape, source.values.__getitem__, self.source_total))
        return replace(regridded, field=field, source=source, mass_inside=lambda: self.mass_inside)


def spill(regridded: RegriddedField, folder: Path) -> SpilledField:
    values = _save(regridded.field.values, folder)
    properties = []

    def save_property(per_cell: Values) -> Values:
        properties.append(_save(per_cell, folder))
        return per_cell

    regridded.field.map_properties(save_property)
    return SpilledField(values, properties, regridded.mass_inside(), regridded.source.total)


def _save(values: Values, folder: Path) -> Lazy:
    dtype = None
    with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
        for rows in strips(values.shape):
            strip = values[rows]
            dtype = dtype or strip.dtype.str  # the first strip sets it for the file
            file.write(np.ascontiguousarray(strip, dtype).data)
    height, width = values.shape
    return Lazy((height, width), partial(_load, file.name, np.dtype(dtype), width))


def _load(path: str, dtype: np.dtype, width: int, rows: slice) -> np.ndarray:
    count = (rows.stop - rows.start) * width
    offset = rows.start * width * dtype.itemsize
    return np.fromfile(path, dtype, count, offset=offset).reshape(-1, width)
