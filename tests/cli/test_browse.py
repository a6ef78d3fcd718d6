"""`list` and `show`, and the comma lists of `references list`."""

from dataclasses import replace

import numpy as np
import pytest

from emicat.core.field import Field, SizeMode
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


@pytest.mark.parametrize("width", [80, 120])
def test_list_and_show_fit_the_terminal_with_a_line_for_each_row(cli, database, monkeypatch, width):
    fields = [field(name, "roads", 20) for name in ("CO", "CO2", "CH4", "NH3", "BC", "OC", "N2O")]
    fields += [
        field("SO2", "industry", kg, mode=SizeMode(name, 0.1, 1.8)) for name, kg in (("small", 40), ("large", 60))
    ]
    store(database, "an-inventory-with-a-long-name@1", fields, title="A long title. " * 20, notes="Advice. " * 40)
    store(database, "other@1", fields[:1])
    store(database, "other@2", fields[:2])
    cli("retract", "other@2", "--reason", "wrong units")
    monkeypatch.setenv("COLUMNS", str(width))
    listed, shown = (cli(*words).out.splitlines() for words in (["list"], ["show", "an-inventory-with-a-long-name"]))
    assert max(map(len, listed + shown)) <= width
    assert "BC, CH4, CO +5" in listed[-3] and "latest" in listed[-2] and "retracted" in listed[-1]
    assert shown[-1].split()[0] == "SO2" and shown[-1].split()[-2:] == ["2", "100"]
    assert len(cli.rows("show", "an-inventory-with-a-long-name")[0]["series"]) == 9


def test_a_split_of_the_whole_world_is_not_ignored_in_silence(cli, stored):
    assert "--split sea has no effect" in cli("totals", "many", "--split", "sea").err
    assert "no effect" not in cli("totals", "many", "--split", "land", "--region", "FRA").err
