"""Real countries through a catalog: reading back, national tables as published, and replaying an earlier edition."""

import numpy as np
import psycopg
import pytest
from pytest import approx

from emicat import Catalog
from emicat.core.grid import Grid
from emicat.core.period import Period
from emicat.etl.recipes import editions
from emicat.etl.recipes.derive import derive, stored_recipe

from support.data import store
from support.recipes import factor, field

pytestmark = pytest.mark.filterwarnings("ignore::emicat.core.errors.EmicatWarning")
BENELUX = Grid.regular(2, 48, 0.5, 0.5, 12, 12)
NEIGHBOURS = ["BEL", "LUX", "NLD", "DEU"]
WEBDAB = """# SYNTHETIC DATA: the numbers are made up.
# Format: ISO2;YEAR;SECTOR;POLLUTANT;UNIT;NUMBER/FLAG
BE;2020;A_PublicPower;SOx;Gg;3
BE;2020;B_Industry;SOx;Gg;4
LU;2020;A_PublicPower;SOx;Gg;-1
LU;2020;B_Industry;SOx;Gg;NE
LV;2020;A_PublicPower;SOx;Gg;2
BE;2020;A_PublicPower;CO;Gg;50
BE;2019;A_PublicPower;SOx;Gg;60
"""


@pytest.fixture
def base(database):
    store(database, "base@1", [field(np.arange(1, 145), grid=BENELUX, surface="land")])


def make(database, name, *steps, start="base"):
    recipe = {"dataset": name, "version": "1", "step": list(steps)}
    derive(database, recipe | {"from": start} if start else recipe)


def read(cli, ref, *options):
    regions = [word for code in NEIGHBOURS for word in ("--region", code)]
    return {row["region"]: row["value"] for row in cli.rows("totals", ref, "--unit", "kg", *regions, *options)}


def test_scaled_countries_and_groups_read_back_everywhere_after_regridding(cli, database, url, base):
    before = read(cli, "base")
    make(database, "half", {"op": "scale", "factors": {"LUX": 0.5, "NLD": 0}})
    steps = [{"op": "regrid", "grid": "4x5"}, {"op": "scale", "region": "image:OECD_EU", "factor": 3}]
    make(database, "coarse", *steps, start="half")
    expected = {code: 3 * kg for code, kg in before.items()} | {"LUX": 1.5 * before["LUX"], "NLD": 0}
    assert read(cli, "coarse") == approx(expected, rel=1e-9)
    query = "SELECT region, kg FROM emicat.regional_totals WHERE dataset = 'coarse' AND region_set = 'countries' "
    rows = database.rows(query + "AND region = ANY (%s)", [NEIGHBOURS])
    assert {row["region"]: row["kg"] for row in rows} == approx(expected, rel=1e-9)
    with Catalog(url) as catalog:
        table = catalog.totals("coarse", region=NEIGHBOURS, unit="kg")
        assert dict(zip(table["region"], table["value"], strict=True)) == approx(expected, rel=1e-9)
    cli("verify", "--replay")


def test_a_published_table_updates_a_grid_and_only_its_used_rows_are_stored(cli, database, base, tmp_path):
    (tmp_path / "webdab.txt").write_text(WEBDAB)
    step = {"op": "scale-to-totals", "totals": str(tmp_path / "webdab.txt"), "to_year": 2020}
    with pytest.warns(match="empty in LVA, so 20% of the totals is left out"):
        make(database, "new", step)
    assert read(cli, "new", "--year", 2020) == approx(read(cli, "base") | {"BEL": 7e6, "LUX": -1e6})
    stored = stored_recipe(database, "new")["step"][0]["totals"]
    assert sorted(row["total"] for row in stored) == [-1e6, 2e6, 7e6]

    people = factor(np.arange(144), "people", "persons", grid=BENELUX, period=Period.year(2020))
    store(database, "people@1", [people])
    step = {"op": "distribute", "totals": step["totals"], "from": "people", "species": "SO2", "year": 2020}
    make(database, "spread", step | {"region": "BEL"}, start=None)
    rows = cli.rows("totals", "spread", "--region", "BEL", "--by", "sector", "--unit", "Gg")
    assert {row["sector"]: row["value"] for row in rows} == approx({"A_PublicPower": 3, "B_Industry": 4})
    assert len(stored_recipe(database, "spread")["step"][0]["totals"]) == 2
    cli("verify", "--replay")


def test_a_version_of_the_first_edition_replays_and_an_altered_one_does_not(cli, database, url, base, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(editions, "EDITION", 1)
        make(database, "old", {"op": "scale", "region": "LUX", "factor": 0.5})
    assert read(cli, "old")["LUX"] > 0.6 * read(cli, "base")["LUX"]
    cli("verify", "--replay")
    assert "corrected since" in cli("recipe", "old").err
    with psycopg.connect(url) as connection:
        connection.execute("SET session_replication_role = replica")
        change = "jsonb_set(parameters, '{step,0,factor}', '0.5001')"
        connection.execute(f"UPDATE emicat.activity SET parameters = {change} WHERE kind = 'derive'")
    assert "now gives the content hash" in cli.run("verify", "--replay", "--format", "json").out


def test_bounds_that_a_recipe_narrowed_say_so(cli, database, base):
    make(database, "half", {"op": "scale", "region": "LUX", "factor": 0.5})
    caveat = "take its recipe's division of border cells as known"
    assert caveat in cli("totals", "half", "--region", "LUX", "--bounds").err
    assert caveat not in cli("totals", "base", "--region", "LUX", "--bounds").err
