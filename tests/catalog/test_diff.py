"""`emicat diff`, on synthetic fields whose differences are worked out by hand."""

import csv
import io
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from emicat.catalog.diff import diff
from emicat.core.field import Field, Layer, SizeMode
from emicat.core.grid import Grid
from emicat.core.period import Period
from emicat.etl.sources.source import About
from emicat.etl.store import rasters
from emicat.etl.store.activity import Activity, Factor
from emicat.etl.store.publish import Draft, SourceRecord, publishing
from emicat.etl.store.selection import Selection

from support.data import box_area, put, store

GRID = Grid.regular(0, 44, 1, 1, 12, 8)
FRANCE, GERMANY = (3, 2), (6, 10)  # the cells around 2.5 E, 47.5 N and 10.5 E, 50.5 N
YEAR = Period.year(2000)


@pytest.fixture(scope="module")
def url(new_database):
    """One catalog for all of these tests, each of which has a dataset of its own."""
    return new_database()


@pytest.fixture
def compare(database, cli, request):
    name = request.node.name

    def run(a, b, *flags):
        if a is not None:
            store(database, f"{name}@a", a)
            store(database, f"{name}@b", b)
        rows = cli.rows("diff", f"{name}@a", f"{name}@b", *flags)
        return lambda part, *keys: [tuple(row[key] for key in keys) for row in rows if row["part"] == part]

    return run


def field(changes=None, value=10.0, grid=GRID, **more):
    values = np.full(grid.shape, value)
    for place, new in (changes or {}).items():
        values[place] = new
    return replace(Field(grid, values, "SO2", "SO2", YEAR, "industry"), **more)


def test_equal_versions_have_no_differences_and_are_not_read(database, cli, monkeypatch):
    for label in "ab":
        store(database, f"equal@{label}", [field(), field(sector="ships")])
    monkeypatch.setattr(rasters, "read_rows", None)
    assert cli.rows("diff", "equal@a", "equal@b") == []
    assert "no differences" in cli("diff", "equal@a", "equal@b", "--exit-code").err


def test_one_cell_is_found_however_small_its_change(compare):
    found = compare([field({GERMANY: 1e18})], [field({GERMANY: 1e18, FRANCE: 10.25})])
    assert found("cell", "lon", "lat", "a", "b", "difference", "percent") == [(2.5, 47.5, 10, 10.25, 0.25, 2.5)]
    assert found("species", "difference", "cells", "gross") == [(0.25, 1, 0.25)]
    assert found("region", "region", "difference") == [("FRA", approx(0.25))]


def test_a_shift_that_leaves_the_total_alone(compare, cli):
    found = compare([field(), field(sector="ships")], [field({FRANCE: 3, GERMANY: 17}), field(sector="ships")])
    assert found("species", "a", "b", "difference", "cells", "gross") == [(1920, 1920, 0, 2, 14)]
    assert found("sector", "sector", "difference", "gross") == [("industry", 0, 14)]
    assert dict(found("region", "region", "difference")) == approx({"FRA": -7, "DEU": 7})
    name = "test_a_shift_that_leaves_the_total_alone"
    assert dict(found("region", "region", "b"))["DEU"] == approx(cli.total(f"{name}@b", "--region", "DEU"))

    assert compare(None, None, "--region", "germany")("species", "difference", "cells") == [(approx(7), 1)]
    assert compare(None, None, "--bbox=2,47,2.5,48")("species", "a", "difference") == [approx((10, -3.5))]
    assert compare(None, None, "--region", "ITA")("species") == []
    assert compare(None, None, "--sector", "SHIPS")("species") == []
    assert len(compare(None, None, "--top", "1")("cell")) == 1
    assert compare(None, None, "--unit", "t", "--as", "S")("species", "gross") == [(approx(0.014 * 32.06 / 64.058),)]

    table = cli.run("diff", f"{name}@a", f"{name}@b", "--exit-code")
    assert table.code == 3 and "Cells that changed most" in table.out and "Germany" in table.out
    rows = list(csv.DictReader(io.StringIO(cli("diff", f"{name}@a", f"{name}@b", "--format", "csv").out)))
    assert sorted(float(row["difference"]) for row in rows if row["part"] == "cell") == [-7, 7]
    assert "--species takes SO2" in cli.error("diff", f"{name}@a", f"{name}@b", "--species", "CO")
    assert "2000" in cli.error("diff", f"{name}@a", f"{name}@b", "--year", "1990")


def test_a_swap_between_sectors_that_leaves_every_sum_alone(compare):
    one, other = {FRANCE: 9, GERMANY: 11}, {FRANCE: 11, GERMANY: 9}
    found = compare([field(one), field(other, sector="ships")], [field(other), field(one, sector="ships")])
    assert found("species", "difference", "cells", "gross") == [(0, 4, 8)]


def test_missing_differs_from_zero(compare):
    assert compare([field({FRANCE: np.nan})], [field({FRANCE: 0})])("cell", "a", "b") == [(None, 0)]


def test_a_year_against_its_months(compare):
    months = [field({FRANCE: 2} if m == 7 else {}, 1.0, period=Period.month(2000, m)) for m in range(1, 13)]
    found = compare([field(value=12.0), field(period=Period.year(1999))], months)
    assert found("period", "period", "a", "b", "difference") == [("1999", 960, None, -960), ("2000", 1152, 1153, 1)]
    assert found("cell", "period", "a", "b") == [("2000", 12, 13)]
    assert found("field", "period", "item", "change") == [
        ("1999", "fields", "removed"),
        ("2000", "time steps", "changed"),
    ]
    july = compare(None, None, "--from", "2000-07", "--to", "2000-07")
    assert july("species", "a", "b") == [approx((1152 * 31 / 366, 97))]


def test_a_multi_year_mean_is_not_added_to_its_years(compare):
    mean = Period(YEAR.spans, climatology=(1997, 2002))
    found = compare([field(), field(period=mean)], [field({FRANCE: 11}), field({FRANCE: 13}, period=mean)])
    assert found("species", "period", "a", "b") == [(None, 960, 961), ("mean of 1997-2002", 960, 963)]


def test_bases_are_converted_or_kept_apart(compare):
    a = [field(species="NOx", basis="N", value=14.007), field(species="NMVOC", basis="C")]
    b = [field({FRANCE: 92.01}, 46.005, species="NOx", basis="NO2"), field(species="NMVOC", basis="NMVOC")]
    found = compare(a, b)
    assert found("cell", "species", "basis", "a", "b") == [("NOx", "N", approx(14.007), approx(28.014))]
    assert found("species", "basis", "a", "b")[1:] == [("C", 960, None), ("NMVOC", None, 960)]
    assert ("basis", "N", "NO2") in found("field", "item", "a", "b")


def test_other_grids_are_compared_on_the_coarser_and_nothing_outside_it_is_lost(compare):
    fine = Grid.regular(0, 44, 0.5, 0.5, 28, 16)  # two degrees wider
    values = np.zeros(fine.shape)
    values[:, :24] = 2.5
    values[6, 4] += 3
    values[0, 27] = 5
    found = compare([field()], [field(grid=fine, values=values)])
    assert found("cell", "lon", "lat", "a", "b") == [(13.5, 44.5, None, approx(5)), (2.5, 47.5, 10, approx(13))]
    assert found("species", "difference", "cells") == [(approx(8), 2)]


def test_one_flux_on_grids_that_do_not_nest_is_no_change_in_mass(compare):
    def uniform(grid):
        x, y = grid.x_edges, grid.y_edges[:, None]
        return field(grid=grid, values=box_area(x[:-1], y[:-1], x[1:], y[1:]))

    found = compare([uniform(Grid.regular(170, 0, 2, 2, 9, 3))], [uniform(Grid.regular(-190, 0, 1.5, 1.2, 12, 5))])
    assert found("species") == found("cell") == []
    assert found("field", "item") == [("grid",)]


def test_a_sector_split_in_two_is_still_compared(compare):
    found = compare([field()], [field(value=4.0, sector="power"), field({GERMANY: 8}, 6.0, sector="homes")])
    assert found("cell", "lon", "difference") == [(10.5, 2)]
    assert found("sector", "sector", "difference") == [("industry", -960), ("power", 384), ("homes", 578)]


def test_heights_sizes_surface_and_uncertainty(compare):
    tops = np.full(GRID.shape, 900.0)
    raised = tops.copy()
    raised[GERMANY] = 1500
    found = compare(
        [field(layer=Layer("plume", 100.0, tops), mode=SizeMode("fine", 0.04, 1.8), uncertainty=0.3)],
        [field(layer=Layer("plume", 200.0, raised), mode=SizeMode("fine", 0.05, 1.8), surface="land")],
    )
    assert set(found("field", "item", "a", "b", "cells")) == {
        ("surface", "any", "land", None),
        ("uncertainty", 0.3, None, None),
        ("bottom_m", 100, 200, None),
        ("top_m", "per cell", "per cell", 1),
        ("radius_um", 0.04, 0.05, None),
    }
    assert found("cell", "item", "lon", "difference", "unit") == [("top_m", 10.5, 600, "m")]
    assert found("species") == []
    assert dict(found("region", "region", "difference"))["OCEAN"] < 0  # coastal cells now count as land


def test_activities_and_factors_are_no_emissions(compare):
    def both(changes):
        fuel = field(changes, kind="activity", species="fuel", basis="fuel", unit="t")
        return [fuel, field(changes, kind="factor", species="cover", basis="cover", unit="1")]

    found = compare(both({}), both({FRANCE: 11}), "--unit", "Tg")
    assert found("species", "species", "difference", "unit") == [("fuel", 1, "t")]
    assert found("cell", "species", "difference") == [("fuel", 1), ("cover", 1)]


def test_metadata_sources_and_factors(database, cli):
    def publish(label, licence, files, factors):
        with publishing(database) as publisher:
            sources = [SourceRecord(name, 1, digest * 64, name, "cf") for name, digest in files.items()]
            activity = Activity("derive", {}, factors=[Factor(1, "scale", f, s) for s, f in factors.items()])
            about = About("record", label, licence=licence)
            publisher.publish(Draft(about, activity, put(publisher, field()), sources))

    publish("a", "CC0", {"same": "0", "edited": "1", "old": "2", "gone": "3"}, {"SO2": 1.5, "BC": 2.0})
    publish("b", "CC BY", {"same": "0", "edited": "4", "new": "2"}, {"SO2": 1.25, "BC": 2.0, "CO": 3.0})
    rows = cli.rows("diff", "record@a", "record@b")
    assert {(r["part"], r["name"] or r["species"], r["item"], r["change"], r["a"], r["b"]) for r in rows} == {
        ("metadata", None, "licence", "changed", "CC0", "CC BY"),
        ("source", "edited", "sha256", "changed", "1" * 64, "4" * 64),
        ("source", "new", "name", "changed", "old", "new"),
        ("source", "gone", "sha256", "removed", "3" * 64, None),
        ("factor", "SO2", "factor", "changed", 1.5, 1.25),
        ("factor", "CO", "factor", "added", None, 3.0),
    }


def test_memory_follows_the_strip_and_not_the_grid(database, monkeypatch):
    tall = Grid.regular(0, 44, 0.002, 0.002, 256, 4096)
    store(database, "tall@a", [field(grid=tall)])
    store(database, "tall@b", [field({(3000, 7): 14, (70, 200): 5}, grid=tall)])
    monkeypatch.setattr("emicat.core.values.STRIP_CELLS", 64 * 256)
    tracemalloc.start()
    rows = diff(database, "tall@a", "tall@b", Selection())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    cells = [(row["lon"], row["lat"], row["difference"]) for row in rows if row["part"] == "cell"]
    assert cells == [(0.401, 44.141, -5), (0.015, 50.001, 4)]
    assert peak < 8 * 256 * 4096 / 2
