"""A row of twelve cells in five made-up countries, and a dense model of it that shares no code with emicat."""

from calendar import monthrange
from functools import cache

import numpy as np
import shapely

from emicat.core.borders import Borders
from emicat.core.geometry import Region
from emicat.core.grid import Grid
from emicat.core.period import Period
from emicat.etl.recipes.recipe import check
from emicat.etl.recipes.regions import Owners
from emicat.etl.recipes.run import run

from support.recipes import field

# From west to east. B is smaller than a cell, and D has a coast within one.
COUNTRIES = {"A": (0, 2.3), "B": (2.3, 2.7), "C": (2.7, 6.5), "D": (6.5, 9.25), "OCEAN": (9.25, 12)}
GROUPS = {"AB": ["A", "B"], "BD": ["B", "D"]}
PROVINCES = {"P": (1.5, 4.25), "Q": (4.25, 7.75)}
DAYS = np.array([monthrange(2001, month)[1] for month in range(1, 13)])
SETS = {"countries": COUNTRIES, "provinces": PROVINCES}


def grid_of(width):
    return Grid.regular(0, 0, width, 1, round(12 / width), 1)


def strip(west, east):
    return shapely.box(west, 0, east, 1)


@cache
def borders_of(name):
    regions = [Region(code, code, strip(*ends)) for code, ends in SETS[name].items()]
    return Borders(name, regions, lambda: strip(0, 9.25))


class World:
    """What a recipe's names stand for."""

    def __init__(self, versions):
        self.versions = versions

    def fields(self, ref):
        return self.versions[ref]

    def region(self, code):
        ends = [(COUNTRIES | PROVINCES)[name] for name in GROUPS.get(code, [code])]
        return Region(f"set:{code}", code, shapely.union_all([strip(*pair) for pair in ends]))

    def owners(self, code):
        return Owners(
            borders_of("provinces" if code in PROVINCES else "countries"), frozenset(GROUPS.get(code, [code]))
        )

    def borders(self, region_set):
        return borders_of(region_set)

    def land(self):
        return strip(0, 9.25)


def derive(base, *steps, edition=2, **versions):
    recipe = {"dataset": "d", "version": "1", "step": list(steps)} | ({"from": "base"} if base else {})
    return run(check(recipe), World({"base": base, **versions}), edition).fields


def annual(values, species="SO2", **more):
    more.setdefault("period", Period.year(2001))
    return field(values, species, grid=grid_of(12 / len(values)), **more)


def overlap(west, east, count):
    """The share of each of `count` cells that lies between two longitudes."""
    edges = np.linspace(0, 12, count + 1)
    return np.clip(np.minimum(edges[1:], east) - np.maximum(edges[:-1], west), 0, None) * count / 12


def shares(count, surface="any", regions=COUNTRIES):
    """By region and cell. Mass on land leaves the sea out, unless the cell has no land."""
    by_area = np.array([overlap(*ends, count) for ends in regions.values()])
    if surface == "any":
        return by_area
    land = overlap(0, 9.25, count)
    on_land = np.array([overlap(west, min(east, 9.25), count) for west, east in regions.values()])
    return np.where(land > 0, on_land / np.where(land > 0, land, 1), by_area)


def dense(fields, regions=COUNTRIES):
    """The kg of each species, by month, region and cell: the attributed parts, and the rest by place."""
    found = {}
    for one in fields:
        values = np.nan_to_num(np.asarray(one.values, float)[0])
        kg = np.zeros((len(regions), len(values)))
        parts = one.parts(slice(0, 1))
        for cell, region, amount in zip(parts.cell, parts.region, parts.kg, strict=True):
            if code := parts.codes[region]:
                values[cell] -= amount
                if code != "-":
                    kg[list(regions).index(code), cell] += amount
        kg += values * shares(len(values), one.surface, regions)
        days = np.zeros(12)
        for month, part in one.period.split("month"):
            days[month.start.month - 1] = part.seconds
        found[one.species] = found.get(one.species, 0) + np.multiply.outer(days / days.sum(), kg)
    return found


def totals(fields, regions=COUNTRIES):
    return dict(zip(regions, sum(dense(fields, regions).values()).sum(axis=(0, 2)).tolist(), strict=True))
