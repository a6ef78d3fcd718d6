"""Sealing a change anew does not make it honest: the program knows what it installs."""

import copy

import numpy as np
import psycopg
import pytest
import shapely
from pytest import approx

from emicat.catalog.audit import shipped
from emicat.catalog.audit.outlines import agree, fingerprint
from emicat.catalog.audit.verify import latest_seal
from emicat.core.errors import EmicatWarning
from emicat.models.database import Database

from support.tampering import problems, tamper

COUNTRY = "region_set_id = 1 AND code"
CHANGES = {
    "the outlines of countries": f"UPDATE emicat.region SET geom = ST_Translate(geom, 0.01, 0) WHERE {COUNTRY} = 'LUX'",
    "the outlines of image": "UPDATE emicat.region SET land_part = geom WHERE region_set_id = 2 AND code = 'OCEAN'",
    "the outlines of the land": "DELETE FROM emicat.land WHERE id = (SELECT id FROM emicat.land ORDER BY ST_Area(geom) "
    "DESC LIMIT 1)",
    "the region set countries": f"UPDATE emicat.region SET name = 'Gaul' WHERE {COUNTRY} = 'FRA'",
    "the region set eu27": "DELETE FROM emicat.region_member WHERE country = 'MLT' AND region_set_id = "
    "(SELECT id FROM emicat.region_set WHERE name = 'eu27')",
    "the list of published totals for aerocom": "UPDATE emicat.reference_total SET kg = kg * 2 WHERE id = 1",
    "the published table fire-heights": "DELETE FROM emicat.reference_datum WHERE name = 'fire-heights'",
    "the crosswalk of sectors": "UPDATE emicat.sector_crosswalk SET category = 'other' WHERE category = 'waste'",
    "the function refuse_change()": "CREATE OR REPLACE FUNCTION emicat.refuse_change() RETURNS trigger "
    "LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END'",
    "the function in_use(bigint)": "CREATE OR REPLACE FUNCTION emicat.in_use(raster_id bigint) RETURNS boolean "
    "LANGUAGE sql STABLE RETURN false",
    "the function as_period(text)": "ALTER FUNCTION emicat.as_period SET timezone = 'Asia/Tokyo'",
    "the function resolve(integer)": "CREATE FUNCTION emicat.resolve(int) RETURNS bigint LANGUAGE sql RETURN 1",
    "the trigger immutable on version": "CREATE OR REPLACE TRIGGER immutable BEFORE UPDATE OR DELETE OR TRUNCATE "
    "ON emicat.version FOR EACH STATEMENT WHEN (false) EXECUTE FUNCTION emicat.refuse_change()",
    "the trigger only_purge on field": "ALTER TABLE emicat.field ENABLE REPLICA TRIGGER only_purge",
    "the trigger no_late_rows on field": "DROP TRIGGER no_late_rows ON emicat.field",
    "the constraint field_unit_check": "ALTER TABLE emicat.field DROP CONSTRAINT field_unit_check, "
    "ADD CONSTRAINT field_unit_check CHECK (true)",
    "the constraint field_raster_id_fkey": "ALTER TABLE emicat.field DROP CONSTRAINT field_raster_id_fkey",
    "the unique index emicat.version_label_key": "DROP INDEX emicat.version_label_key",
    "the table or type retraction": "ALTER TABLE emicat.retraction ENABLE ROW LEVEL SECURITY",
    "the table or type regional_total": "CREATE TABLE public.more () INHERITS (emicat.regional_total)",
    "the rule quiet on output": "CREATE RULE quiet AS ON INSERT TO emicat.output DO INSTEAD NOTHING",
}


def named(database):
    return [problem.problem for problem in shipped.shipped_problems(database)]


def halve_the_totals(database):
    [view] = database.rows("SELECT pg_get_viewdef('emicat.regional_totals') AS text")
    database.connection.execute(
        "CREATE OR REPLACE VIEW emicat.regional_totals AS" + view["text"].replace("y.share *", "y.share / 2 *")
    )


def parse_again(database):
    """As a restore does."""
    for view in database.rows("SELECT viewname, definition FROM pg_views WHERE schemaname = 'emicat'"):
        database.connection.execute(f"CREATE OR REPLACE VIEW emicat.{view['viewname']} AS {view['definition']}")
    for function in database.rows(
        "SELECT pg_get_functiondef(oid) FROM pg_proc WHERE pronamespace = 'emicat'::regnamespace"
    ):
        database.connection.execute(function["pg_get_functiondef"])


@pytest.fixture
def other_server(monkeypatch):
    """As if the manifest came from a PostgreSQL that prints otherwise, and a GEOS that orders vertices otherwise."""
    manifest = copy.deepcopy(shipped._manifest())
    manifest["major"] -= 1
    manifest["restored"] = {}
    for name, definition in manifest["definitions"].items():
        manifest["definitions"][name] = definition.replace("SELECT ", "SELECT /* */ ").replace("\n", "\n ")
    for outline in manifest["outlines"].values():
        outline["checksum"] = "another"
    monkeypatch.setattr(shipped, "_manifest", lambda: manifest)


@pytest.fixture
def reader(url, database):
    database.connection.execute(f"REVOKE TEMPORARY ON DATABASE {database.connection.info.dbname} FROM PUBLIC")
    reader = Database(psycopg.conninfo.make_conninfo(url, options="-c role=emicat_reader"))
    yield reader
    reader.close()


def test_the_manifest_describes_what_the_migrations_install(database):
    assert named(database) == [], f"after changing a migration or its data, run `{shipped.REFRESH}`"


def test_each_change_is_named_though_it_is_sealed_anew(cli, url, database):
    seal = latest_seal(database)
    halve_the_totals(database)
    for statement in CHANGES.values():
        tamper(url, statement)
    database.connection.execute("SELECT emicat.add_seal(NULL)")
    found = problems(cli, "--seal", seal)
    subjects = {row["problem"].split(" is ")[0].split(" are ")[0] for row in found if row["check"] == "built-in"}
    assert subjects == {*CHANGES, "the view regional_totals"}
    assert "guard" in {row["check"] for row in found}


def test_a_catalog_too_changed_to_read_still_gets_its_answer(cli, database):
    database.connection.execute("ALTER VIEW emicat.versions RENAME purged TO gone")
    found = [row["problem"] for row in problems(cli)]
    assert "the view versions is not as emicat installs it" in found and "cannot run" in found[-1]


def test_another_server_is_not_called_altered_and_a_change_there_is(other_server, url, database):
    tamper(url, "UPDATE emicat.region SET geom = ST_Reverse(ST_Segmentize(geom, 1)) WHERE region_set_id = 2")
    tamper(url, "UPDATE emicat.land SET geom = ST_Reverse(geom)")
    parse_again(database)
    database.connection.execute("CREATE INDEX ON emicat.field (species)")
    assert named(database) == []
    halve_the_totals(database)
    assert named(database) == ["the view regional_totals is not as emicat installs it"]


def test_a_reader_needs_no_temporary_objects_even_after_a_restore(reader, database):
    assert named(reader) == []
    parse_again(database)
    assert named(reader) == []
    halve_the_totals(database)
    assert named(reader) == ["the view regional_totals is not as emicat installs it"]


def test_what_a_reader_cannot_check_on_another_server_is_said(other_server, reader):
    with pytest.warns(EmicatWarning, match="was not checked"):
        assert named(reader) == []


def test_a_fingerprint_is_the_integral_and_adds_up_over_pieces():
    east, north = 0.011, 0.017
    integral = (np.exp(3j * east) - 1) / (1j * east) * (np.exp(2j * north) - 1) / (1j * north)
    assert abs(fingerprint(shapely.box(0, 0, 3, 2))[0]) == approx(abs(integral))
    ring = shapely.Point(5, 5).buffer(4) - shapely.Point(5, 6).buffer(1)
    halves = [ring & shapely.box(0, 0, 5.5, 10), shapely.reverse(ring & shapely.box(5.5, 0, 10, 10))]
    assert agree(fingerprint(halves), fingerprint(ring), 1e-9)
    assert not agree(fingerprint(halves[0]), fingerprint(ring))
