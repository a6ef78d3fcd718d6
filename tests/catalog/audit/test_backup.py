import psycopg

from emicat.catalog.admin import dump_script
from emicat.catalog.audit.verify import latest_seal
from emicat.models.database import Database

from support.cli import Cli
from support.data import counts


def contents(database):
    hashed = "SELECT md5(string_agg(md5(t::text), '' ORDER BY md5(t::text))) FROM emicat.{} AS t"
    return {table: database.rows(hashed.format(table)) for table in counts(database)}


def execute(cli, statements):
    with psycopg.connect(cli.url) as connection:
        connection.execute(statements)


def test_a_restored_catalog_is_identical_and_alive(cli, database, new_database, files, tmp_path):
    cli("db", "backup", tmp_path / "it's $a dump")
    other = Cli(new_database())
    execute(other, "CREATE TABLE emicat.mine AS SELECT 7 AS n; CREATE VIEW seen AS TABLE emicat.mine")
    other("db", "restore", tmp_path / "it's $a dump")
    assert other.rows("sql", "TABLE seen") == [{"n": 7}]
    execute(other, "DROP TABLE emicat.mine CASCADE")
    restored = Database(other.url)
    assert contents(restored) == contents(database)
    other("verify", "--seal", latest_seal(database))
    other("ingest", files / "CO_2000_v1.nc", "--dataset", "more")
    assert other.total("more", "--bbox=3,4,15,16") == cli.total("a", "--bbox=3,4,15,16")
    assert restored.rows("SELECT has_table_privilege('emicat_reader', 'emicat.fields', 'SELECT') AS may") == [
        {"may": True}
    ]
    restored.close()


def test_nothing_is_lost_to_a_backup_or_a_restore(cli, new_database, tmp_path):
    dump = tmp_path / "dump"
    cli("db", "backup", dump)
    assert "--overwrite" in cli.error("db", "backup", dump)
    assert "holds a catalog already" in cli.error("db", "restore", dump)

    other = Cli(new_database())
    execute(other, "CREATE TABLE emicat.mine AS SELECT 7 AS n")
    (tmp_path / "text").write_text("DROP TABLE x")
    assert "not a backup" in other.error("db", "restore", tmp_path / "text")
    (tmp_path / "cut").write_bytes(dump.read_bytes()[:-5000])
    assert "cut: " in other.error("db", "restore", tmp_path / "cut")
    execute(other, "CREATE FUNCTION emicat.twice(int) RETURNS int RETURN 2 * $1")
    assert "would drop the function emicat.twice" in other.error("db", "restore", dump)
    execute(other, "CREATE VIEW newest AS TABLE emicat.versions")
    assert "view newest depends on" in other.error("db", "restore", dump)
    assert other.rows("sql", "SELECT twice(n), (SELECT count(*) FROM newest) FROM mine") == [{"twice": 14, "count": 0}]
    assert other.rows("list") == []


def test_a_backup_moves_to_postgis_in_another_schema_and_no_lz4(cli, database, new_database, tmp_path, monkeypatch):
    # As a server that was built without lz4 answers.
    refusal = b"RAISE feature_not_supported;"
    monkeypatch.setattr(dump_script, "_IF_SUPPORTED", dump_script._IF_SUPPORTED.replace(rb"\g<0>", refusal))
    cli("db", "backup", tmp_path / "dump")
    other = Cli(new_database(template="template0"))
    execute(other, 'CREATE SCHEMA "Our GIS"; CREATE EXTENSION postgis SCHEMA "Our GIS"')
    other("db", "restore", tmp_path / "dump")
    other("verify", "--seal", latest_seal(database))
    assert other.total("a", "--bbox=3,4,15,16") == cli.total("a", "--bbox=3,4,15,16")
    assert other.rows("sql", "SELECT count(*) FROM pg_attribute WHERE attcompression = 'l'") == [{"count": 0}]


def test_a_backup_says_which_client_programs_it_needs(cli, database, tmp_path, monkeypatch):
    monkeypatch.setenv("EMICAT_PG_BIN", str(tmp_path))
    major = database.connection.info.server_version // 10000
    assert f"postgresql-client-{major}" in cli.error("db", "backup", tmp_path / "dump")
