"""Totals that follow attribution, their bounds and their warnings. All figures are synthetic."""

import pickle

import numpy as np
import psycopg
import pytest
import shapely
from pytest import approx

from emicat.catalog import Catalog
from emicat.catalog.selected_area import Area
from emicat.catalog.selected_fields import select_fields
from emicat.core.attribution import Attribution
from emicat.core.field import Field
from emicat.core.grid import Grid
from emicat.core.period import Period
from emicat.core.regrid import regrid
from emicat.etl.store.fields import field_digest, load_version, unstored_field
from emicat.etl.store.regions import load_borders
from emicat.etl.store.selection import Selection, resolve

from support.cli import Cli
from support.data import store

GRID = Grid.regular(0, 20, 0.5, 0.5, 24, 70)  # two rows of tiles, from the Sahara to the North Sea
NOISE = np.random.default_rng(0).normal(1, 1, GRID.shape)
BOX = (2.25, 46.25, 4.25, 48)


def cell(lon, lat):
    return int((lat - 20) * 2) * 24 + int(lon * 2)


def field(values, **more):
    return Field(GRID, values, "CO", "CO", Period.year(2000), **more)


def stated(*rows, dtype=float):
    cells, codes, kg = map(np.array, zip(*rows, strict=True))
    values = np.bincount(cells, kg, 24 * 70).reshape(GRID.shape).astype(dtype)
    return field(values, attribution=Attribution.from_rows(GRID.shape, cells, codes, kg))


NORTH_SEA, BORDER, PARIS = cell(3, 54), cell(6.2, 49.7), cell(2.3, 48.8)
ROWS = [(NORTH_SEA, "NLD", 100.0), (BORDER, "LUX", 1.1), (BORDER, "DEU", 1e6), (PARIS, "", 7.0), (PARIS, "SGP", -7.0)]


@pytest.fixture(scope="module")
def url(new_database):
    url = new_database()
    gap, coast = np.ones(GRID.shape), np.zeros(GRID.shape)
    gap[:, :9], coast.flat[cell(4.2, 52.2)] = np.nan, 4
    with Catalog(url) as catalog:
        for name, made in {
            "stated": stated(*ROWS),
            "noise": field(NOISE),
            "gap": field(gap),
            "coast": field(coast),
        }.items():
            store(catalog.database, f"{name}@1", [made])
    return url


def by_region(rows, column="value"):
    return {row["region"]: row[column] for row in rows if row[column]}


def loaded(database, ref):
    [stored] = load_version(database, resolve(database, ref)["version_id"])
    return stored


def test_each_country_gets_its_own_rows_in_the_command_and_in_sql(cli, database):
    expected = approx({"NLD": 100, "LUX": 1.1, "DEU": 1e6, "FRA": 7, "SGP": -7}, rel=1e-12)
    rows = cli.rows("totals", "stated", "--regions", "countries", "--bounds")
    assert [by_region(rows, column) for column in ("value", "low", "high")] == [expected] * 3
    rows += database.rows("SELECT * FROM emicat.regional_totals WHERE dataset = 'stated' AND region_set = 'countries'")
    assert [by_region(rows[len(rows) // 2 :], column) for column in ("kg", "low", "high")] == [expected] * 3
    assert {row["split"] for row in rows} == {"attributed"}


def test_sets_of_whole_countries_follow_and_all_else_goes_by_place(cli):
    image = by_region(cli.rows("totals", "stated", "--regions", "image"))
    assert image == approx({"OECD_EU": 1e6 + 108.1, "SE_ASIA": -7}, rel=1e-12)
    [sea] = cli.rows("totals", "stated", "--region", "OCEAN", "--split", "area")
    assert (sea["value"], sea["split"]) == (approx(100), "area")
    assert cli.total("stated", "--bbox=2,53,4,55") == approx(100)


def test_a_cut_holds_what_the_totals_say(database):
    selection = Selection(region=["NLD", "LUX"])
    [fields] = select_fields(database, [resolve(database, "stated")], selection)
    area = Area(database, selection)
    assert area.cut(fields[0].stored).total == approx(101.1)
    assert list(area.estimates(fields, bounds=True)[fields[0]]) == approx([101.1] * 3)


def test_the_digest_holds_the_attribution_and_a_worker_can_send_it(database):
    stored = pickle.loads(pickle.dumps(loaded(database, "stated")))
    other = stated(*[(cell, code.replace("NLD", "BEL"), kg) for cell, code, kg in ROWS])
    assert field_digest(stored) == field_digest(unstored_field(stated(*ROWS))) != field_digest(unstored_field(other))
    assert stored.parts(slice(60, 69)).by_code() == {"NLD": 100}


def test_scaled_countries_read_back_also_on_a_coarse_grid(cli, database):
    borders = load_borders(database.connection)
    factors = dict(zip(borders.codes, np.random.default_rng(1).uniform(0.1, 3, len(borders.codes)), strict=True))
    before = field(np.abs(NOISE).astype(np.float32), surface="land")
    scaled = borders.scaled(before, factors, keep_type=True)
    store(database, "before@1", [before])
    store(database, "scaled@1", [scaled])
    store(database, "coarse@1", [regrid(loaded(database, "scaled"), Grid.regular(0, 20, 5, 4, 3, 9), borders=borders)])
    base, *results = (
        by_region(cli.rows("totals", ref, "--regions", "countries")) for ref in ("before", "scaled", "coarse")
    )
    assert results == [approx({code: kg * factors[code] for code, kg in base.items()}, rel=1e-6)] * 2
    assert cli("verify").code == 0


def bounds_of(shape):
    """By shapely, for the area split."""
    x, y = np.meshgrid(GRID.x_edges[:-1], GRID.y_edges[:-1])
    share = shapely.area(shapely.intersection(shapely.box(x, y, x + 0.5, y + 0.5), shape)) / 0.25
    whole, cut = NOISE[share > 1 - 1e-6].sum(), NOISE[(share > 1e-12) & (share <= 1 - 1e-6)]
    return approx((whole + cut[cut < 0].sum(), whole + cut[cut > 0].sum()))


@pytest.mark.parametrize("region", ["countries:BEL", "countries:LUX", "image:OECD_EU"])
def test_bounds_of_a_region_mind_the_signs(cli, database, region):
    where = "WHERE region_set || ':' || region = %s"
    [shape] = database.rows(f"SELECT ST_AsBinary(geom) AS wkb FROM emicat.regions {where}", [region])
    rows = cli.rows("totals", "noise", "--region", region, "--bounds")
    rows += database.rows(f"SELECT low, high FROM emicat.regional_totals {where} AND dataset = 'noise'", [region])
    assert [(row["low"], row["high"]) for row in rows] == [bounds_of(shapely.from_wkb(shape["wkb"]))] * 2


def test_bounds_of_a_box_are_in_the_unit_asked_for(cli):
    [row] = cli.rows("totals", "noise", "--bbox=" + ",".join(map(str, BOX)), "--bounds", "--unit", "t")
    assert (row["low"] * 1000, row["high"] * 1000) == bounds_of(shapely.box(*BOX))


def test_a_coastal_cell_is_wholly_its_country_s_on_land(cli):
    rows = [
        cli.rows("totals", "coast", "--region", "NLD", "--bounds", "--split", split)[0] for split in ("area", "land")
    ]
    assert [(row["low"], row["high"]) for row in rows] == [approx((0, 4)), approx((4, 4))]


@pytest.mark.parametrize(
    ("arguments", "warning"),
    [
        ("noise --region LUX --region CHE", "too coarse for LUX:"),
        ("noise --bbox=2.1,46.1,2.3,46.3", "too coarse for"),
        ("gap --region BEL --region CHE", "missing cells cover part of BEL ("),
        ("gap --bbox=4,46,6,48", "(up to 25%)"),
        ("coast --region NLD --region BEL", "the coast matters for NLD (NLD has "),
        ("coast --bbox=4.3,50,7,53", "give --split land"),
        ("coast --region NLD --split area", None),
        ("stated --region LUX --region NLD", None),
        ("noise --region CHE", None),
    ],
)
def test_doubtful_totals_are_named(cli, arguments, warning):
    lines = cli("totals", *arguments.split()).err.splitlines()
    assert [warning in line for line in lines] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("change", "check"),
    [
        ("UPDATE emicat.attribution SET bands[2] = ''", "attribution"),
        ("UPDATE emicat.attribution SET split = 'sea'", "attribution"),
        ("UPDATE emicat.attributed_total SET totals[1] = 1e3", "regional total"),
        ("UPDATE emicat.regional_bounds SET bounds[1] = 1e3", "regional total"),
    ],
)
def test_a_change_is_refused_and_else_found(url, new_database, change, check):
    copy = new_database(url)
    with psycopg.connect(copy, autocommit=True) as connection:
        with pytest.raises(psycopg.DatabaseError, match="immutable"):
            connection.execute(change)
        connection.execute("SET session_replication_role = replica")
        connection.execute(change)
    with Catalog(copy) as catalog:
        assert {problem["check"] for problem in catalog.verify("stated")} == {check}


def test_a_purge_frees_only_the_attribution_that_no_other_version_holds(url, new_database):
    cli = Cli(new_database(url))
    count = "SELECT count(*) FROM emicat.attribution"
    with Catalog(cli.url) as catalog:
        [before] = catalog.database.rows(count)
        store(catalog.database, "same@1", [stated(*ROWS)])
        for ref, freed in (("stated@1", 0), ("same@1", 1)):
            assert cli.total("same", "--region", "NLD") == 100
            cli("retract", ref, "--reason", "a test")
            cli("purge", ref)
            assert catalog.database.rows(count) == [{"count": before["count"] - freed}]
    cli("verify")
