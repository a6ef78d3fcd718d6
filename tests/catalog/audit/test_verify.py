"""Every kind of row is refused a change; changed all the same by a superuser, it is found."""

import psycopg
import pytest

from emicat.catalog.audit.verify import latest_seal

from support.tampering import problems, tamper

A = "(SELECT raster_id FROM emicat.field WHERE version_id = 2)"
TILE = f"id = (SELECT max(tile_id) FROM emicat.raster_tile WHERE raster_id = {A})"

OWN_SET = "region_set_id = (SELECT max(id) FROM emicat.region_set)"
TAMPERING = [
    (f"UPDATE emicat.tile SET rast = ST_SetValue(rast, 1, 1, 0) WHERE {TILE}", "tile", "row 1, column 2"),
    (f"UPDATE emicat.tile SET rast = ST_SetUpperLeft(rast, 0, 0) WHERE {TILE}", "tile", "does not hold"),
    (
        f"UPDATE emicat.tile SET rast = ST_SetValue(rast, 1, 1, 0), total = total - ST_Value(rast, 1, 1), "
        f"digest = sha256(ST_AsBinary(ST_SetValue(rast, 1, 1, 0))) WHERE {TILE}",
        "raster",
        "digest",
    ),
    (f"UPDATE emicat.tile SET total = total * 1.000001 WHERE {TILE}", "tile sum", "adds up to"),
    (f"UPDATE emicat.tile SET cells = 0 WHERE {TILE}", "tile sum", "0 cells"),
    (f"DELETE FROM emicat.tile WHERE {TILE}", "tile", "does not hold"),
    (f"DELETE FROM emicat.raster_tile WHERE raster_id = {A} AND tile_column = 1", "raster", "removed"),
    (f"UPDATE emicat.raster_tile SET tile_row = 9 WHERE raster_id = {A} AND tile_row = 1", "raster", "moved"),
    (f"UPDATE emicat.tiled_raster SET total = 1 WHERE id = {A}", "raster", "add up to"),
    (f"DELETE FROM emicat.tiled_raster WHERE id = {A}", "field", "cannot be loaded"),
    ("UPDATE emicat.grid SET y_edges[2] = -89", "grid", "was changed"),
    ("UPDATE emicat.grid SET crs = 'junk'", "grid", "was changed"),
    ("UPDATE emicat.tiled_raster SET grid_id = 9", "raster", "another grid"),
    ("UPDATE emicat.field SET species = 'CO2' WHERE version_id = 2", "field", "description"),
    ("UPDATE emicat.field SET raster_id = 1 WHERE version_id = 2", "field", "its raster"),
    ("UPDATE emicat.field SET total = 1 WHERE version_id = 2", "field", "total"),
    ("UPDATE emicat.field SET years = '{2001}' WHERE version_id = 2", "log", "ingest"),
    ("DELETE FROM emicat.field WHERE version_id = 2", "content hash", "removed"),
    ("UPDATE emicat.version SET content_hash = 'x' WHERE id = 2", "content hash", "do not give"),
    ("UPDATE emicat.version SET citation = 'Them' WHERE id = 2", "log", "ingest"),
    ("UPDATE emicat.dataset SET synthetic = true", "log", "ingest"),
    (f"UPDATE emicat.regional_total SET by_land[1] = by_land[1] + 0.01 WHERE raster_id = {A}", "regional total", "ABW"),
    (f"DELETE FROM emicat.regional_total WHERE raster_id = {A} AND region_set_id = 2", "regional total", "image"),
    (f"UPDATE emicat.regional_bounds SET bounds[1] = 1e9 WHERE raster_id = {A}", "regional total", "low bound"),
    (f"UPDATE emicat.regional_bounds SET bounds[0] = 0 WHERE raster_id = {A}", "regional total", "missing"),
    ("UPDATE emicat.region SET code = 'XXX' WHERE code = 'FRA'", "log", "built-in"),
    (
        f"UPDATE emicat.region SET geom = ST_Translate(geom, 1, 0) WHERE {OWN_SET}",
        "regional total",
        "square",
    ),
    ("DELETE FROM emicat.land WHERE id = 1", "log", "built-in"),
    ("UPDATE emicat.reference_total SET kg = kg * 2", "log", "built-in"),
    ("UPDATE emicat.source SET sha256 = 'x' WHERE id = 2", "log", "ingest"),
    ("UPDATE emicat.activity SET os_user = 'someone' WHERE kind = 'derive'", "log", "derive"),
    ("DELETE FROM emicat.activity WHERE kind = 'export'", "log", "deleted"),
    ("DELETE FROM emicat.activity_input", "log", "derive"),
    ("UPDATE emicat.scaling_factor SET factor = 2", "log", "derive"),
    ("UPDATE emicat.mass_balance SET after = 2", "log", "export"),
    ("UPDATE emicat.output SET sha256 = 'x'", "log", "export"),
    ("DELETE FROM emicat.retraction", "log", "retract"),
    ("DELETE FROM emicat.seal WHERE activity_id = 3", "log", "chain"),
]


def test_an_untouched_catalog_passes(cli):
    assert cli.rows("verify", "--replay") == []
    assert "b is intact" in cli("verify", "b").out


@pytest.mark.parametrize(("statement", "check", "words"), TAMPERING, ids=range(len(TAMPERING)))
def test_tampering_is_refused_and_else_named(cli, url, statement, check, words):
    with pytest.raises(psycopg.Error, match=r"immutable|foreign key"), psycopg.connect(url) as connection:
        connection.execute(statement)
    tamper(url, statement)
    found = problems(cli)
    assert any(row["check"] == check and words in row["problem"] for row in found), found


@pytest.mark.parametrize(
    "statement",
    [
        "TRUNCATE emicat.activity CASCADE",
        "TRUNCATE emicat.regional_total",
        "INSERT INTO emicat.field OVERRIDING USER VALUE SELECT * FROM emicat.field",
        "INSERT INTO emicat.raster_tile VALUES (2, 7, 7, 1)",
        "INSERT INTO emicat.scaling_factor OVERRIDING USER VALUE SELECT * FROM emicat.scaling_factor",
        "UPDATE emicat.field SET raster_id = NULL",
    ],
)
def test_nothing_is_added_to_or_emptied_from_the_past(url, statement):
    with pytest.raises(psycopg.Error, match="immutable"), psycopg.connect(url) as connection:
        connection.execute(statement)


def test_a_kept_seal_shows_a_log_that_was_cut_short(cli, url, database):
    seal = latest_seal(database)
    for table in ("seal", "output", "mass_balance", "activity_input"):
        tamper(url, f"DELETE FROM emicat.{table} WHERE activity_id = (SELECT max(id) FROM emicat.activity)")
    tamper(url, "DELETE FROM emicat.activity WHERE kind = 'export'")
    cli("verify")
    assert "cut short" in problems(cli, "--seal", seal)[0]["problem"]


def test_replay_finds_a_recipe_that_does_not_give_its_version(cli, url):
    tamper(url, "UPDATE emicat.activity SET parameters = replace(parameters::text, '1.5', '2.5')::jsonb")
    assert ("b@1", "replay") in [(row["version"], row["check"]) for row in problems(cli, "b", "--replay")]


def test_source_files_are_hashed_again_where_present(cli, files, tmp_path):
    path = tmp_path / "CO_2000.nc"
    path.write_bytes((files / "CO_2000_v1.nc").read_bytes())
    cli("ingest", path, "--dataset", "c")
    path.write_bytes(b"other")
    assert problems(cli, "c") == [
        {"version": "c@1", "check": "source", "problem": f"{path} is no longer the file that was ingested"}
    ]
    cli("verify", "c", "--no-sources")
    path.write_bytes((files / "CO_2000_v0.nc").read_bytes())
    cli("ingest", path, "--dataset", "c", "--version", "2")
    assert "were not checked" in cli("verify", "c@1").err
    path.unlink()
    assert "were not checked" in cli("verify", "c").err
