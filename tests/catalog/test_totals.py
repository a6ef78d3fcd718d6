"""Totals through the command line, SQL and Python, against closed forms."""

import json
from datetime import datetime

import numpy as np
import psycopg
import pytest
import shapely
from hypothesis import HealthCheck, given, settings
from pytest import approx

from emicat.catalog import Catalog
from emicat.core.errors import EmicatError, EmicatWarning
from emicat.core.field import Field, Layer
from emicat.core.grid import Grid
from emicat.core.period import Period

from support.cli import Cli
from support.data import box_area, store
from support.shapes import polygon_area, stars

ONE = Grid.regular(-180, -90, 1, 1, 360, 180)
POLAR = Grid(np.linspace(-181.25, 178.75, 145), np.r_[-90, np.arange(-89, 90, 2), 90])
LAMBERT = Grid.regular(-9e5, -9e5, 2e4, 2e4, 90, 90, "+proj=lcc +lat_1=30 +lat_2=60 +lat_0=47 +lon_0=8 +R=6370000")
ROTATED = Grid.regular(-10, -10, 0.25, 0.25, 80, 80, "+proj=ob_tran +o_proj=longlat +o_lat_p=43 +lon_0=10 +R=6371000")
UNIFIED = Grid.regular(340, -10, 0.5, 0.5, 80, 40, "+proj=ob_tran +o_proj=longlat +o_lat_p=37.5 +lon_0=-2.5 +R=6371000")
FAR = Grid.regular(170, -10, 0.5, 0.5, 60, 40, "+proj=ob_tran +o_proj=longlat +o_lat_p=137 +lon_0=180 +R=6371000")
SMALL = Grid.regular(0, 40, 1, 1, 4, 2)


def field(grid, cells, period=None, species="CO", basis=None, **more):
    return Field(
        grid,
        np.broadcast_to(cells, grid.shape).astype(float),
        species,
        basis or species,
        period or Period.year(2000),
        **more,
    )


def areas(grid):
    """One kg a square metre."""
    x, y = grid.x_edges, grid.y_edges[:, None]
    return box_area(x[:-1], y[:-1], x[1:], y[1:])


@pytest.fixture(scope="module")
def url(new_database):
    url = new_database()
    noise = np.random.default_rng(1).random(ONE.shape)
    noise[100:110, 200:260], noise[:64, :64] = np.nan, 0
    with Catalog(url) as catalog:
        put = lambda ref, *fields: store(catalog.database, ref, fields)  # noqa: E731
        put("uniform@1", field(ONE, areas(ONE)))
        put("polar@1", field(POLAR, areas(POLAR)))
        put("noise@1", field(ONE, noise, surface="land"))
        for name, grid in (("lambert", LAMBERT), ("rotated", ROTATED), ("unified", UNIFIED), ("far", FAR)):
            put(f"{name}@1", field(grid, grid.cell_areas(), surface="land"))
        put("holes@1", field(SMALL, [[np.nan, 0, 3, 4]] * 2))
        put("mean@1", field(SMALL, 1), field(SMALL, 9, Period(Period.year(2000).spans, "noleap", (2000, 2009)), "SO2"))
        put("mixed@old", field(SMALL, 1000))
        put(
            "mixed@new",
            field(SMALL, 366, species="NOx", basis="N", sector="Ships", surface="sea"),
            field(SMALL, 1, species="NOx", basis="NO2", sector="roads", surface="land", layer=Layer.surface()),
            field(SMALL, 365, Period.year(2000, "noleap"), "SO2"),
            field(SMALL, 183, Period.months(1980, [1, 2, 3, 10, 11, 12]), "BC"),
            field(SMALL, 62, Period.between(datetime(2003, 12, 1), datetime(2004, 2, 1)), "NH3"),
            field(SMALL, 5, species="OC"),
            field(SMALL, 9, Period(Period.year(2000).spans, "noleap", (1997, 2002)), "OC"),
            field(SMALL, 1e9, species="diesel", kind="activity"),
        )
    return url


@pytest.mark.parametrize("ref", ["uniform", "polar"])
@pytest.mark.parametrize(
    "bounds",
    [
        (-10.25, 35.5, 30.75, 60.3),
        (170, -20, 190, 20),
        (-180, 88.3, 180, 90),
        (3.2, 7.1, 3.21, 7.12),
        (-180, -90, 180, 90),
        (200, -5, 359, 5),
    ],
)
def test_boxes_match_the_closed_form(cli, ref, bounds):
    west, south, east, north = bounds
    assert cli.total(ref, f"--bbox={west},{south},{-170 if east == 190 else east},{north}") == approx(
        box_area(*bounds), rel=1e-9
    )


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=20)
@given(stars())
def test_polygons_match_a_spherical_calculation(catalog, polygon):
    assert catalog.totals("polar", geometry=polygon)["value"][0] == approx(polygon_area(polygon), rel=1e-8)


@pytest.mark.parametrize("ref", ["lambert", "rotated", "unified"])
def test_projected_grids_in_sql(cli, ref):
    assert cli.total(ref, "--bbox=3,44,12.3,50", "--split", "area") == approx(box_area(3, 44, 12.3, 50), rel=2e-5)


@pytest.mark.parametrize("ref", ["unified", "far"])
def test_a_rotated_grid_across_its_own_meridians(cli, ref):
    assert cli.total(ref, "--bbox=-180,-90,180,90") == approx(cli.total(ref), rel=1e-9)


@pytest.mark.parametrize("split", ["area", "land", "sea"])
@pytest.mark.parametrize(
    ("ref", "codes"), [("noise", ["JPN", "FJI", "ZAF", "MCO"]), ("polar", ["FJI"]), ("lambert", ["ITA"])]
)
def test_sql_and_stored_totals_agree(cli, ref, codes, split):
    """They share no code: one is PL/pgSQL on tiles, the other NumPy at ingest."""
    for code in codes:
        query = f"""SELECT kg FROM region, emicat.total_in('{ref}', geom, split => '{split}')
                    WHERE code = '{code}' AND region_set_id = 1"""
        assert cli.rows("sql", query)[0]["kg"] == approx(
            cli.total(ref, "--region", code, "--split", split), rel=1e-6, abs=1e-9
        )


@pytest.mark.parametrize("region_set", ["countries", "image"])
@pytest.mark.parametrize("split", ["area", "land", "sea"])
def test_global_sets_add_up_to_the_world(catalog, region_set, split):
    parts = catalog.totals("noise", regions=region_set, split=split)
    assert parts["value"].sum() == approx(catalog.totals("noise")["value"][0], rel=1e-10)
    assert set(parts["split"]) == {split}


def test_known_areas_of_built_in_regions(cli):
    assert cli.total("uniform", "--region", "switzerland") == approx(41_285e6, rel=0.01)
    assert cli.total("uniform", "--region", "BISCAY") == approx(box_area(-10, 43.5, -3.3, 50), rel=1e-9)
    assert len(cli.rows("regions", "list", "IMAGE")) == 19


def test_no_data_is_null_and_zero_is_zero(cli):
    found = [cli.total("holes", f"--bbox={box}") for box in ("0,40,1,42", "0,40,2,42", "2.5,30,9,50", "50,0,60,10")]
    assert found == [None, 0, approx(11), None]
    assert cli.total("holes", "--region", "JPN") is None
    assert cli.total("noise", "--bbox=-170,-80,-150,-60") == 0  # a tile that is left out
    assert cli.rows("sql", "SELECT kg FROM regional_totals WHERE dataset = 'holes' AND region = 'JPN'") == [
        {"kg": None}
    ]


def test_bases_are_added_only_after_conversion(cli):
    rows = cli.rows("totals", "MIXED", "--species", "nox")
    assert {row["basis"]: (row["value"], row["split"]) for row in rows} == {"N": (8 * 366, "sea"), "NO2": (8, "land")}
    [row] = cli.rows("totals", "mixed", "--species", "NOx", "--as", "no2", "--unit", "t")
    assert row == {
        "dataset": "mixed", "version": "new", "region": "world", "species": "NOx", "basis": "NO2", "year": 2000,
        "split": "land+sea", "value": approx((8 * 366 * 46.005 / 14.007 + 8) / 1000), "unit": "t",
    }  # fmt: skip
    assert "cannot be counted as N" in cli.error("totals", "mixed", "--as", "N")


def test_part_of_a_period_takes_its_share_in_its_own_calendar(cli):
    assert cli.total("mixed", "--sector", "ships", "--from", "2000-02", "--to", "2000-02") == approx(8 * 29)
    assert cli.total("mixed", "--species", "SO2", "--from", "2000-02-01", "--to", "2000-02-29") == approx(8 * 28)
    by_month = {row["month"]: row["value"] for row in cli.rows("totals", "mixed", "--species", "BC", "--by", "month")}
    assert by_month == approx({1: 8 * 31, 2: 8 * 29, 3: 8 * 31, 10: 8 * 31, 11: 8 * 30, 12: 8 * 31})
    days = cli.rows("totals", "mixed", "--species", "SO2", "--by", "day,sector")
    assert len(days) == 365 and days[59]["day"] == "2000-03-01" and days[59]["value"] == approx(8)


def test_a_field_across_new_year_is_shared_between_the_years(cli):
    assert {r["year"]: r["value"] for r in cli.rows("totals", "mixed", "--species", "NH3")} == approx(
        {2003: 248, 2004: 248}
    )
    query = (
        "SELECT year, sum(kg) FROM regional_totals WHERE species = 'NH3' AND region_set = 'image' GROUP BY 1 ORDER BY 1"
    )
    assert [tuple(row.values()) for row in cli.rows("sql", query)] == [(2003, approx(248)), (2004, approx(248))]


def test_a_climatology_is_kept_apart_and_an_activity_never_counts(cli):
    assert {r["year"]: r["value"] for r in cli.rows("totals", "mixed", "--species", "OC")} == {2000: 40, None: 72}
    assert cli.total("mixed", "--species", "OC", "--year", 2000) == 40
    assert "diesel" not in cli("totals", "mixed").out + cli("sql", "SELECT DISTINCT species FROM regional_totals").out


def test_gaps_in_time_are_reported(cli, catalog):
    assert "[1980-04-01,1980-10-01)" in cli("totals", "mixed", "--species", "BC", "--year", 1980).err
    assert cli("totals", "mixed", "--sector", "ships", "--year", 2000).err == ""
    assert "years from 1980 to 2004" in cli.error("totals", "mixed", "--year", 1900)
    with pytest.warns(EmicatWarning, match="not fully covered"):
        catalog.sql(
            "SELECT * FROM total_in('uniform', ST_MakeEnvelope(0, 0, 1, 1, 4326), during => '[1999-01-01,2001-01-01)')"
        )


@pytest.mark.parametrize(
    ("during", "days"),
    [
        ("'[2000-02-01,2000-02-29]'", 29),
        ("daterange('2000-01-01', '2000-03-01')", 60),
        ("tsrange('2000-01-01', '2000-01-01 12:00')", 0.5),
        ("tstzrange('2000-01-01 00:00+00', '2000-01-02 00:00+00')", 1),
        ("2000", 366),
        ("'2000-02'", 29),
        ("date '2000-03-01'", 1),
        ("int4range(2000, 2001)", 366),
    ],
)
def test_sql_needs_no_search_path_or_time_zone(url, during, days):
    with psycopg.connect(url, options="-c search_path= -c timezone=Pacific/Auckland -c datestyle=German") as connection:
        query = f"""SELECT species, basis, year, kg FROM emicat.total_in(
            'mixed@new', public.ST_MakeEnvelope(-5, 30, 20, 50, 4326), sector => 'SHIPS', during => {during})"""
        assert connection.execute(query).fetchall() == [("NOx", "N", 2000, approx(8 * days))]


def test_a_polygon_in_another_crs(cli):
    query = "SELECT kg FROM total_in('uniform', ST_Transform(ST_MakeEnvelope(5, 45, 15, 55, 4326), 3857))"
    assert cli.rows("sql", query)[0]["kg"] == approx(box_area(5, 45, 15, 55), rel=1e-9)
    assert "SRID" in cli.error("sql", "SELECT * FROM total_in('uniform', ST_MakeEnvelope(5, 45, 15, 55))")


def test_a_new_set_gets_totals_for_what_is_stored(new_database, url, tmp_path):
    cli, ring = Cli(new_database(url)), shapely.box(0, 0, 30, 30) - shapely.box(10, 10, 20, 20)
    feature = {"type": "Feature", "properties": {"name": "O'Ring; DROP"}, "geometry": ring.__geo_interface__}
    (tmp_path / "mine.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    cli("regions", "add", tmp_path / "mine.geojson")
    assert cli.total("polar", "--region", "o'ring; drop") == approx(box_area(0, 0, 30, 30) - box_area(10, 10, 20, 20))
    assert cli.total("noise", "--regions", "mine") == approx(
        cli.total("noise", "--geometry", tmp_path / "mine.geojson")
    )
    assert "already" in cli.error("regions", "add", tmp_path / "mine.geojson")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["nothing"], "no dataset 'nothing'"),
        (["mixed@3"], "old, new"),
        (["mixed", "--species", "CH4"], "only BC, NH3"),
        (["mixed", "--sector", "x' OR '1"], "no sector"),
        (["mixed", "--region", "Atlantis"], "regions list"),
        (["mixed", "--regions", "planets"], "countries"),
        (["mixed", "--bbox=1,2,3"], "W,S,E,N"),
        (["mixed", "--bbox=0,50,10,40"], "S < N"),
        (["mixed", "--bbox=0,0,1,1", "--region", "FRA"], "only one"),
        (["mixed", "--regions", ""], "regions is empty"),
        (["mixed", "--by", "colour"], "--by takes"),
        (["mixed", "--unit", "kg/s"], "unit of mass"),
        (["mixed", "--from", "2001", "--to", "2000"], "not after"),
    ],
)
def test_mistakes_are_named(cli, arguments, cause):
    assert cause in cli.error("totals", *arguments)


def test_python_gets_the_same_rows(cli, catalog):
    assert catalog.totals("mixed@old", regions="ship-tracks").dropna().empty
    assert catalog.totals("noise", region="NZL", unit="t").to_dict("records") == cli.rows(
        "totals", "noise", "--region", "NZL", "--unit", "t"
    )
    with pytest.raises(EmicatError, match="no dataset"):
        catalog.totals("nothing")
    with pytest.raises(EmicatError, match="region is empty"):
        catalog.totals("noise", region=[])
    assert catalog.totals("uniform", bbox=np.array([0, 0, 2, 3]), year="2000")["value"][0] == approx(
        box_area(0, 0, 2, 3)
    )


@pytest.mark.parametrize(
    ("command", "warning"),
    [
        (["totals", "holes", "--regions", "countries"], "covers only part of ESP:"),
        (["totals", "holes", "--bbox=2,41,9,42"], "covers only part of the region"),
        (
            ["totals", "mixed", "--species", "BC"],
            "a year is not fully covered: BC has no data in [1980-04-01,1980-10-01)",
        ),
        (["totals", "mean", "--year", 2000], "SO2 (all) is a multi-year mean"),
        (["sql", "SELECT * FROM total_in('uniform', ST_MakeEnvelope(170, 0, -170, 1, 4326))"], "write -170 as 190"),
        (["totals", "uniform", "--bbox=-170,0,170,1"], ""),
        (["totals", "holes", "--bbox=2,41,3,42"], ""),
        (["totals", "mixed", "--species", "OC", "--region", "world"], ""),
    ],
)
def test_a_total_that_could_mislead_comes_with_a_warning(cli, command, warning):
    output = cli(*command).err
    assert warning in output if warning else not output


def test_exports_warn_of_a_partly_covered_region_and_of_several_time_axes(cli, tmp_path):
    assert "only part of ESP" in cli("export", "holes", "--region", "ESP", "-o", tmp_path / "a.nc").err
    assert "only part of ESP" in cli("diff", "holes", "mixed@old", "--region", "ESP").err
    two = ["export", "mixed", "--species", "BC", "--species", "NH3", "-o", tmp_path / "b.nc", "--overwrite"]
    assert "different time axes" in cli(*two).err and not cli(*two[:4], *two[6:]).err
