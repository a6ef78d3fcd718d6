"""Rows that name the cells of an inventory's regular grid by their centres."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.errors import EmicatError
from ...core.grid import Grid
from ...core.values import Lazy
from .points import scatter


@dataclass(frozen=True, eq=False)
class Lattice:
    """A grid, and each row's cell in it, counted from the south-west."""

    grid: Grid
    cells: np.ndarray

    @classmethod
    def holding(
        cls, centres: np.ndarray, lines: np.ndarray, step: float, domain: tuple[float, ...], offset: float
    ) -> Lattice:
        """The cells that cover `domain` (W, S, E, N), and more if `centres` (longitude, latitude) lie beyond it.

        Centres are `offset` past a multiple of `step`. A fixed domain keeps an inventory's files on one grid.
        """
        wrapped = np.column_stack([(centres[:, 0] + 180) % 360 - 180, centres[:, 1]])
        steps = (wrapped - offset) / step
        index = np.rint(steps).astype(np.int64)
        off_centre = (np.abs(steps - index) > 0.02).any(axis=1)
        off_earth = (np.abs(centres) > (360, 90 - step / 4)).any(axis=1)
        wrong = off_centre | off_earth
        if wrong.any():
            row = int(wrong.argmax())
            lon, lat = centres[row]
            raise EmicatError(
                f"line {lines[row]} has longitude {lon:g} and latitude {lat:g}, "
                f"which is not the centre of a {step:g} degree cell"
            )
        south_west, north_east = np.rint(np.reshape(domain, (2, 2)) / step).astype(np.int64)
        covered = np.vstack([south_west, north_east - 1, index])
        first, last = covered.min(axis=0), covered.max(axis=0)
        west, south = first * step + offset - step / 2
        nx, ny = last - first + 1
        columns, rows = (index - first).T
        return cls(Grid.regular(west, south, step, step, nx, ny), rows * nx + columns)

    @property
    def has_repeats(self) -> bool:
        return len(np.unique(self.cells)) < len(self.cells)

    def summed(self, amounts: np.ndarray) -> Lazy:
        """The rows' amounts on the grid. A cell with no row is zero."""
        return scatter(self.grid, self.cells, amounts)
