"""Keeping a version on the grids that it has, where their coordinate system was stored under another spelling.

A grid's name for its system is part of every content hash. Without this, files that version 0.1 ingested would
count as other content today. Only the version that is ingested again or extended has a say, so a content hash
never depends on what else a catalog holds.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...core.field import Field
from ...core.grid import Grid
from ..formats.crs import is_same_system


def series_and_period(field: Field) -> tuple:
    return tuple(name.casefold() for name in field.series), field.period


class StoredGrids:
    """The grids of stored fields. Those of earlier fields are preferred."""

    def __init__(self, fields: Iterable[Field]) -> None:
        self._grids: dict[Grid, None] = {}
        self._by_field: dict[tuple, list[Grid]] = {}
        for field in fields:
            if not field.grid.is_latlon:  # which has only ever had one name
                self._grids[field.grid] = None
                self._by_field.setdefault(series_and_period(field), []).append(field.grid)

    def apply(self, field: Field) -> Field:
        """The field on the stored grid that is the same as its own, if there is one."""
        if field.grid.is_latlon:
            return field
        # A version may hold one grid under two spellings, so the field's own counterpart comes first.
        for grid in (*self._by_field.get(series_and_period(field), ()), *self._grids):
            if _same_edges(grid, field.grid) and is_same_system(grid.crs, field.grid.crs):
                return replace(field, grid=grid)
        return field


def _same_edges(a: Grid, b: Grid) -> bool:
    return np.array_equal(a.x_edges, b.x_edges) and np.array_equal(a.y_edges, b.y_edges)
