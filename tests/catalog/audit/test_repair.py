import zipfile

import numpy as np
import psycopg
import pytest
from pytest import approx

from emicat.catalog.audit.verify import latest_seal

from support.cli import Cli
from support.data import write_netcdf
from support.tampering import problems, tamper

TOTAL = 16200 * 16201 / 2
RASTER = "(SELECT raster_id FROM emicat.field WHERE version_id = {})"
A = RASTER.format(2)


def tile_of(version_id):
    return f"id = (SELECT max(tile_id) FROM emicat.raster_tile WHERE raster_id = {RASTER.format(version_id)})"


def damage(url, version_id):
    tamper(url, f"UPDATE emicat.tile SET rast = ST_SetValue(rast, 1, 1, -5) WHERE {tile_of(version_id)}")


def origins(rows):
    return {row["dataset"]: row["mended_from"] for row in rows}


def test_tiles_are_mended_from_the_source_and_then_the_recipe(cli, url, database):
    seal = latest_seal(database)
    assert cli.rows("repair", "b") == [] and latest_seal(database) == seal
    damage(url, 2)
    damage(url, 3)
    assert origins(cli.rows("repair", "b")) == {"a": "CO_2000_v1.nc", "b": "the recipe"}
    cli("verify", "--replay", "--seal", seal)
    [cells] = database.rows("SELECT sum((ST_SummaryStats(rast)).sum) FROM emicat.rasters WHERE dataset = 'b'")
    assert cells["sum"] == approx(1.5 * TOTAL, rel=1e-12)
    [repaired] = cli.rows("provenance", "b")[0]["repairs"]
    assert repaired["parameters"]["mended"][0]["from"] == "the recipe"


@pytest.mark.parametrize(
    ("statement", "origin"),
    [
        (f"DELETE FROM emicat.tile WHERE {tile_of(2)}", "CO_2000_v1.nc"),
        (f"UPDATE emicat.raster_tile SET tile_row = 9 WHERE raster_id = {A} AND tile_row = 1", "CO_2000_v1.nc"),
        (f"UPDATE emicat.tile SET total = 1 WHERE {tile_of(2)}", "the catalog"),
        (f"UPDATE emicat.regional_total SET by_land[1] = 1e9 WHERE raster_id = {A}", "the catalog"),
    ],
    ids=["lost tile", "moved tiles", "tile sum", "regional total"],
)
def test_each_kind_of_damage_is_mended(cli, url, statement, origin):
    tamper(url, statement)
    assert origins(cli.rows("repair")) == {"a": origin}
    cli("verify")


def test_only_the_very_source_mends_wherever_it_now_is(cli, url, database, tmp_path):
    path = write_netcdf(tmp_path / "x.nc", {"x": (np.full((18, 36), 2.0), {})})
    cli("ingest", path, "--dataset", "c", "--species", "CO", "--units", "t", "--year", "2000", "--variable", "x")
    with zipfile.ZipFile(tmp_path / "copy.zip", "w") as archive:
        archive.write(path, "x.nc")
    write_netcdf(path, {"x": (np.full((18, 36), 3.0), {})})
    damage(url, 4)
    seal = latest_seal(database)
    failed = cli.run("repair", "c")
    assert failed.code == 1 and "--source" in failed.err and latest_seal(database) == seal
    assert problems(cli, "c", "--no-sources")
    writer = Cli(psycopg.conninfo.make_conninfo(url, options="-c role=emicat_writer"))
    assert "owns" in writer.error("repair", "c")
    cli("repair", "c", "--source", tmp_path / "copy.zip")
    cli("verify", "c", "--no-sources")
    assert cli.total("c", "--bbox=-180,-90,180,90") == approx(18 * 36 * 2000)


@pytest.mark.parametrize(
    "statement", ["UPDATE emicat.attribution SET bands[1] = 'junk'", "UPDATE emicat.attributed_total SET totals[1] = 7"]
)
def test_an_attribution_is_mended(cli, url, tmp_path, statement):
    recipe = 'dataset = "c"\nversion = "1"\nfrom = "a"\n[[step]]\nop = "scale"\nfactor = 0.5\nregion = "LUX"\n'
    (tmp_path / "c.toml").write_text(recipe)
    cli("derive", tmp_path / "c.toml")
    tamper(url, statement)
    assert list(origins(cli.rows("repair", "c"))) == ["c"]
    cli("verify", "c")
    assert cli.total("c", "--region", "LUX") == approx(cli.total("a", "--region", "LUX") / 2)


def test_a_damaged_tile_does_not_spread(cli, url, files, tmp_path):
    damage(url, 2)
    cli("ingest", files / "CO_2000_v1.nc", "--dataset", "again")
    cli("verify", "again")
    (tmp_path / "c.toml").write_text('dataset = "c"\nversion = "1"\nfrom = "a"\n[[step]]\nop = "scale"\nfactor = 2\n')
    assert "damaged" in cli.error("derive", tmp_path / "c.toml")
    cli("repair")
    cli("derive", tmp_path / "c.toml")
    assert cli.total("c") == approx(2 * TOTAL, rel=1e-12)
