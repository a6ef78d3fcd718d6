"""Stored data keeps opening: the release's catalog and backup, and its recipes, descriptions and export configs."""

import re
import shlex
from pathlib import Path

import numpy as np
import psycopg
import pytest
import xarray as xr
from pytest import approx
from release.history import DATA, EXPORT, INGESTS, RECIPES, recorded

from emicat import Catalog

from support.cli import Cli

pytestmark = pytest.mark.filterwarnings("ignore::emicat.EmicatWarning")

ANSWERS = recorded("answers")


def ramp_sum(cells):
    """The grids hold 1, 2, 3 and so on."""
    return cells * (cells + 1) / 2


def background_kg():
    """A flux over 2020 on 8 x 10 cells of one degree from 46 N, with the north-west cell missing."""
    flux = np.arange(1, 81).reshape(8, 10) * 1e-13
    flux[-1, 0] = 0
    row_areas = 6_371_000**2 * np.radians(1) * np.diff(np.sin(np.radians(np.arange(46, 55))))
    return flux.sum(axis=1) @ row_areas * 366 * 86_400


# Worked out from the source files and recipes, without emicat. All species, bases and years are added up.
WORLD_KG = {
    "background@1": background_kg(),
    "national@1": ramp_sum(120) * 1000,
    "farms@1": ramp_sum(12 * 16),
    **{
        f"{grid}-{format}@1": ramp_sum(20) * 1000
        for grid in ("lambert", "laea", "uncoded")
        for format in ("netcdf", "geotiff")
    },
    "plants@1": (1200 + 300 + 500 + 800) * 1000,
    "stacks@1": (120 + 80) * 1000,
    "stacks@2": (120 + 80 + 110 + 70) * 1000,
    "synthetic-valley@2024.1": ramp_sum(12) * (1000 + 2 * 1000 + 3),
    "synthetic-harbour@1": ramp_sum(12) * (1 + 2),
    "draft@retracted": ramp_sum(120) * 1000 * 1000,
    "plain@1": (110 + 70) * 1000 * 0.5 * (1 + 1.1),
    "regridded@1": ramp_sum(20) * 1000,
    "seasonal@1": background_kg(),
    "by-days@1": (120 + 80 + 110 + 70) * 1000,
}


def by_key(rows):
    """Recorded totals, by region, species, basis and year."""
    return {tuple(key): kg for *key, kg in rows}


def found_by_key(rows):
    return {(row["region"], row["species"], row["basis"], row["year"]): row["value"] for row in rows}


def above_zero(totals):
    return {key: kg for key, kg in totals.items() if kg and kg > 0}


def world_kg(cli, ref):
    return sum(row["value"] for row in cli.rows("totals", ref))


def content_hashes(cli):
    return {
        f"{row['dataset']}@{row['version']}": row["content_hash"] for row in cli.rows("sql", "TABLE emicat.versions")
    }


def test_the_recorded_world_totals_are_right():
    totals = {ref: sum(by_key(ANSWERS["totals"][ref]["world"]).values()) for ref in WORLD_KG}
    assert totals == approx(WORLD_KG, rel=1e-9)


def test_it_verifies_with_the_old_seal_and_replays_its_recipes(old_url):
    result = Cli(old_url)("verify", "--replay", "--seal", ANSWERS["seal"])
    assert re.search(r"\b[0-9a-f]{64}\b", result.out)
    assert content_hashes(Cli(old_url)) == ANSWERS["content hashes"]


def test_a_wrong_seal_fails(upgraded_url):
    wrong = ANSWERS["seal"][::-1]
    result = Cli(upgraded_url).run("verify", "stacks@1", "--no-sources", "--seal", wrong, "--format", "json")
    assert result.code == 1
    assert wrong in result.out


def test_the_command_gives_the_same_totals(old_url):
    cli = Cli(old_url)
    for ref, totals in ANSWERS["totals"].items():
        assert found_by_key(cli.rows("totals", ref)) == approx(by_key(totals["world"]), rel=1e-12), ref
    for ref in ("background@1", "lambert-geotiff@1", "plants@1", "overlaid@1"):
        for regions in ("countries", "provinces"):
            found = above_zero(found_by_key(cli.rows("totals", ref, "--regions", regions)))
            assert found == approx(by_key(ANSWERS["totals"][ref][regions]), rel=1e-12), (ref, regions)


def test_python_gives_the_same_totals(old_url):
    with Catalog(old_url) as catalog:
        for ref, totals in ANSWERS["totals"].items():
            for where, rows in totals.items():
                frame = catalog.totals(ref, regions=None if where == "world" else where)
                found = above_zero(found_by_key(frame.to_dict("records")))
                assert found == approx(by_key(rows), rel=1e-12), (ref, where)


def test_sql_gives_the_same_totals(old_url):
    query = """
        SELECT region, species, basis, year, sum(kg) FROM emicat.regional_totals
        WHERE dataset = %s AND version = %s AND region_set = %s GROUP BY 1, 2, 3, 4 HAVING sum(kg) > 0
    """
    with psycopg.connect(old_url) as connection:
        for ref, totals in ANSWERS["totals"].items():
            for regions in ("countries", "provinces"):
                rows = connection.execute(query, [*ref.split("@"), regions]).fetchall()
                assert by_key(rows) == approx(by_key(totals[regions]), rel=1e-12), (ref, regions)


def test_the_cells_are_where_they_were(old_url):
    with Catalog(old_url) as catalog:
        farms = catalog.open("farms")["NH3_agriculture"]
        assert farms.lon.values.tolist() == [4.25, 4.75, 5.25, 5.75]
        assert farms.lat.values.tolist() == [50.25, 50.75, 51.25, 51.75]
        assert farms.values.ravel() == approx(np.arange(1, 193))


def test_retractions_and_the_users_own_figure_stand(old_url):
    cli = Cli(old_url)
    assert "Wrong units" in cli("totals", "draft@retracted").err
    assert "purged" in cli.error("totals", "draft@purged", "--bbox=4,50,6,52")
    [record] = cli.rows("provenance", "draft@purged")
    assert (record["purged"], record["retracted"]) == (True, "Wrong units")
    assert "ok" in [row["status"] for row in cli.rows("check", "plants")]


def test_the_old_export_is_traced(old_url):
    [record] = Cli(old_url).rows("provenance", DATA / "export.nc")
    assert (record["role"], record["edited"], record["inputs"]) == ("export", False, ["background@1"])
    assert [source["name"] for source in record["lineage"][0]["sources"]] == ["background.nc"]


def test_the_same_files_and_descriptions_ingest_as_no_change(cli, in_data_folder):
    # Reading a table's country column is a result that later releases may correct.
    for ref in (ref for ref in INGESTS if not ref.startswith(("plants@", "draft@"))):
        [row] = cli.rows("ingest", *shlex.split(INGESTS[ref]))
        assert (row["created"], row["content_hash"]) == (False, ANSWERS["content hashes"][ref]), ref
    assert content_hashes(cli) == ANSWERS["content hashes"]


def test_recipes_still_run_as_written_and_as_stored(cli, in_data_folder):
    """A later release may correct how a step treats a cell that a border cuts, so those totals need only be near."""
    for name in RECIPES:
        cli("derive", f"recipes/{name}.toml", "--version", "written")
        then = sum(by_key(ANSWERS["totals"][f"{name}@1"]["world"]).values())
        tolerance = 1e-9 if f"{name}@1" in WORLD_KG else 0.25
        assert world_kg(cli, f"{name}@written") == approx(then, rel=tolerance), name

        Path("stored.toml").write_text(ANSWERS["recipes"][name])
        assert cli.rows("derive", "stored.toml", "--version", "stored", "--dry-run"), name

    Path("printed.toml").write_text(cli("recipe", "plain@1").out)
    cli("derive", "printed.toml", "--version", "printed")
    hashes = content_hashes(cli)
    assert hashes["plain@1"] == hashes["plain@written"] == hashes["plain@printed"]


def test_the_export_config_writes_the_same_values(cli, in_data_folder):
    cli("export", *shlex.split(EXPORT), "-o", "again.nc")
    with xr.open_dataset("export.nc") as old, xr.open_dataset("again.nc") as new:
        assert old["SO2"].sum() == approx(9 * old["PSO4"].sum().item()) and old["SO2"].sum() > 0
        for name in old.variables:
            xr.testing.assert_allclose(new[name].variable, old[name].variable, rtol=1e-9)


def test_new_work_extends_the_old_chain_of_seals(cli, in_data_folder):
    cli("ingest", "sources/stacks-2020.csv", "--dataset", "later", "--grid", "2", "--basis", "NO2")
    assert cli.rows("verify", "later", "--seal", ANSWERS["seal"]) == []
    assert sum(row["value"] for row in cli.rows("totals", "later", "--regions", "provinces")) == approx(180_000)
