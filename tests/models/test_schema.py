import psycopg
import pytest

from emicat.models import schema
from emicat.models.database import Database
from emicat.models.tables import Base

from support.cli import Cli
from support.data import counts

OBJECTS = """
SELECT relname AS name FROM pg_class WHERE relnamespace = 'emicat'::regnamespace
UNION ALL SELECT proname FROM pg_proc WHERE pronamespace = 'emicat'::regnamespace ORDER BY 1
"""


def test_the_models_have_every_check_constraint(database):
    """`alembic check` does not compare these."""
    checks = database.rows(
        "SELECT conname FROM pg_constraint WHERE contype = 'c' AND connamespace = 'emicat'::regnamespace"
    )
    modelled = {c.name for table in Base.metadata.tables.values() for c in table.constraints if hasattr(c, "sqltext")}
    assert {row["conname"] for row in checks} == modelled


def test_migrations_go_down_and_up(cli, database):
    objects, rows = database.rows(OBJECTS), counts(database)
    for revision in reversed(schema.revisions()[:-1]):
        schema.migrate(database, revision)
        assert "older schema" in cli.error("list") and "emicat db upgrade" in cli.error("list")
    schema.migrate(database, "base")
    assert {row["name"] for row in database.rows(OBJECTS)} == {"alembic_version", "alembic_version_pkc"}
    cli("db", "upgrade")
    assert (database.rows(OBJECTS), counts(database)) == (objects, rows)
    cli("verify")


def test_a_shared_server_is_migrated_only_on_request_wherever_postgis_is(new_database):
    url = new_database(template="template0")
    with psycopg.connect(url) as connection:
        connection.execute('CREATE SCHEMA "G is"; CREATE EXTENSION postgis SCHEMA "G is"')
    cli = Cli(url)
    assert "holds no catalog yet: run `emicat db upgrade`" in cli.error("list")
    assert cli.rows("db", "status")[0]["schema"] is None
    cli("db", "upgrade")
    assert cli.rows("sql", "SELECT ST_Area(as_region(ST_MakeEnvelope(170, 0, 190, 1, 4326)))") == [{"st_area": 20}]


@pytest.mark.parametrize("command", [["list"], ["db", "upgrade"]])
def test_a_newer_schema_is_left_alone(cli, url, command):
    with Database(url).open() as connection:
        connection.execute("UPDATE emicat.alembic_version SET version_num = '9999'")
        assert "upgrade emicat" in cli.error(*command)
        connection.execute("UPDATE emicat.alembic_version SET version_num = %s", schema.revisions()[-1:])
    cli("verify")
    cli(*command)


def test_users_own_tables_and_postgis_types_are_left_alone(url, cli):
    with psycopg.connect(url) as connection:
        connection.execute("CREATE TABLE mine (rast raster)")
    query = "SELECT pg_typeof(ST_Width(NULL::raster))::text AS width, to_regclass('public.mine')::text AS mine"
    assert cli.rows("sql", query) == [{"width": "integer", "mine": "mine"}]


def test_everything_has_a_comment(database):
    assert not database.rows("""
        SELECT relname, attname FROM pg_class AS c JOIN pg_attribute ON attrelid = c.oid AND attnum > 0
        WHERE relnamespace = 'emicat'::regnamespace AND relkind IN ('r', 'v') AND relname <> 'alembic_version'
          AND (col_description(c.oid, attnum) IS NULL OR obj_description(c.oid, 'pg_class') IS NULL)
        UNION ALL SELECT proname, NULL FROM pg_proc
        WHERE pronamespace = 'emicat'::regnamespace AND obj_description(oid, 'pg_proc') IS NULL""")
