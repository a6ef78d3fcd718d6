"""`list` and `show`, and the comma lists of `references list`."""

from dataclasses import replace

import numpy as np
import pytest

from emicat.core.field import Field
from emicat.core.grid import Grid
from emicat.core.period import Period

from support.data import store

GRID = Grid.regular(0, 44, 1, 1, 5, 4)


def field(species, sector, kg, year=2000, **more):
    return replace(Field(GRID, np.full(GRID.shape, kg / 20), species, species, Period.year(year), sector), **more)


@pytest.fixture
def stored(database):
    fields = [field("SO2", "roads", 20), field("CO", "roads", 40), field("SO2", "industry", 60)]
    store(database, "many@1", fields)
    store(database, "late@1", [field("CO", "roads", 20, 2010)])
    store(database, "new@1", [field("CO", "roads", 20, 1990)])


def test_versions_and_series_are_sorted_and_cut(cli, stored):
    for key, first in {"name": "late", "fields": "many", "year": "late", "published": "new"}.items():
        assert [row["dataset"] for row in cli.rows("list", "--sort", key, "--top", 1)] == [first]
    [version] = cli.rows("show", "many", "--top", 1)
    assert [(row["species"], row["value"]) for row in version["series"]] == [("CO", 40), ("SO2", 60)]


def test_references_take_lists(cli):
    rows = cli.rows("references", "list", "--species", "SO2,BC", "--year", "1750,2000", "--region", "world")
    assert {(row["species"], row["year"], row["region"]) for row in rows} == {
        (species, year, "world") for species in ("SO2", "BC") for year in (1750, 2000)
    }
