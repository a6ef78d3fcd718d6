"""Running steps on small fields, with no database."""

from dataclasses import replace

import numpy as np
import shapely

from emicat.core.field import Field
from emicat.core.geometry import Region
from emicat.core.grid import Grid
from emicat.core.period import Period
from emicat.etl.recipes.recipe import Files, check
from emicat.etl.recipes.run import run

# One row of four cells, 0 to 4 E. Borders run north to south, so a share of a cell is a share of its width.
ROW = Grid.regular(0, 0, 1, 1, 4, 1)
REGIONS = {"WEST": (-5, 1.75), "EAST": (1.75, 3), "WIDE": (1, 3), "FAR": (50, 60)}
COAST = 1.5  # land lies to the west of it


def field(values, species="SO2", basis=None, period=None, grid=ROW, **more):
    values = np.array(values, dtype=float).reshape(grid.shape)
    return Field(grid, values, species, basis or species, period or Period.year(2000), **more)


def factor(values, name="map", unit="1", **more):
    return replace(field(values, name, **more), kind="factor", unit=unit)


class Inputs:
    def __init__(self, versions):
        self.versions = versions

    def fields(self, ref):
        found = self.versions[ref]
        return found if isinstance(found, list) else [found]

    def region(self, code):
        west, east = REGIONS[code]
        return Region(code, code, shapely.box(west, -5, east, 5))

    def owners(self, code):
        return None

    def borders(self, region_set):
        return None

    def land(self):
        return shapely.box(-20, -20, COAST, 20)


def derived(base, *steps, folder=None, **versions):
    recipe = {"dataset": "d", "version": "1", "step": list(steps)} | ({"from": "base"} if base else {})
    return run(check(recipe, Files(folder)), Inputs({"base": base, **versions}))


def cells(one):
    return np.asarray(one.values).ravel().tolist()


def result(base, *steps, **versions):
    """The cells of the one field that the steps give."""
    [only] = derived(base, *steps, **versions).fields
    return cells(only)
