"""A released catalog gains the later region sets, and keeps a set of its own that has the name of one."""

import subprocess

import psycopg
from pytest import approx
from release.conftest import _pg_restore

from support.cli import Cli


def test_an_upgrade_totals_stored_versions_in_the_new_sets(backup, new_database, drop_database):
    url = new_database(template="template0")
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("CREATE EXTENSION postgis; CREATE EXTENSION postgis_raster")
        subprocess.run([_pg_restore(), "--single-transaction", "--no-owner", f"--dbname={url}", backup], check=True)
        connection.execute("ANALYZE; SET session_replication_role = replica")
        connection.execute("UPDATE emicat.region_set SET name = 'EU27' WHERE name = 'provinces'")
        own = connection.execute("SELECT region FROM emicat.regions WHERE region_set = 'EU27'").fetchall()
    cli = Cli(url)
    assert "eu27-built-in" in cli("db", "upgrade").err
    assert {(row["region"],) for row in cli.rows("regions", "list", "eu27")} == set(own)
    continents = cli.rows("totals", "plants", "--regions", "continents", "--unit", "t")
    assert sum(row["value"] or 0 for row in continents) == approx(2800)
    assert [row["region"] for row in cli.rows("totals", "plants", "--regions", "eu27-built-in")] == ["EU27"]
    drop_database(url)
