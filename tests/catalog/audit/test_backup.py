import pytest

from emicat.catalog.audit.verify import latest_seal
from emicat.models.database import Database

from support.cli import Cli
from support.data import counts


def contents(database):
    hashed = "SELECT md5(string_agg(md5(t::text), '' ORDER BY md5(t::text))) FROM emicat.{} AS t"
    return {table: database.rows(hashed.format(table)) for table in counts(database)}


@pytest.mark.parametrize("template", ["template0", "emicat"], ids=["bare", "migrated"])
def test_a_restored_catalog_is_identical_and_alive(cli, database, new_database, files, tmp_path, template):
    cli("db", "backup", tmp_path / "it's $a dump")
    other = Cli(new_database(template=template))
    other("db", "restore", tmp_path / "it's $a dump")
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

    other = Cli(new_database(template="template0"))
    (tmp_path / "half").write_bytes(dump.read_bytes()[:-5000])
    (tmp_path / "text").write_text("DROP TABLE x")
    assert "half" in other.error("db", "restore", tmp_path / "half")
    assert "not a backup" in other.error("db", "restore", tmp_path / "text")
    assert "holds no catalog" in other.error("list")
    other("db", "restore", dump)
    assert len(other.rows("list")) == 3
