"""The `alembic` command, as a developer runs it in a clone."""

import shutil

import pytest
from alembic.config import main

from emicat.models import schema
from emicat.models.server import PrivateServer

from support import ROOT


@pytest.fixture
def alembic(tmp_path):
    """Runs the command on a copy of alembic.ini and migrations/, so that new revisions land in `tmp_path`."""
    shutil.copy(ROOT / "alembic.ini", tmp_path)
    shutil.copytree(ROOT / "migrations", tmp_path / "migrations", ignore=shutil.ignore_patterns("data", "sql"))
    return lambda *arguments: main(["--config", str(tmp_path / "alembic.ini"), *arguments])


def test_the_models_agree_with_the_migrations_on_a_new_private_server(alembic, tmp_path, monkeypatch):
    monkeypatch.setenv("EMICAT_HOME", str(tmp_path / "home"))
    try:
        alembic("check")
    finally:
        PrivateServer().stop()


def test_autogenerate_writes_the_next_revision(alembic, url, database, tmp_path, monkeypatch):
    monkeypatch.setenv("EMICAT_DATABASE_URL", url)
    database.connection.execute("CREATE TABLE public.mine (id int); ALTER TABLE region DROP COLUMN land_part CASCADE")
    with pytest.raises(SystemExit):
        alembic("check")

    alembic("revision", "--autogenerate", "-m", "Add the land part")
    number = f"{len(schema.revisions()) + 1:04d}"
    written = (tmp_path / "migrations" / "versions" / f"{number}_add_the_land_part.py").read_text()
    assert f'down_revision = "{schema.revisions()[-1]}"' in written
    assert "mine" not in written

    alembic("upgrade", "head")
    assert schema.revision_of(database.connection) == number
    alembic("check")


def test_a_bad_address_is_a_short_error(alembic, monkeypatch):
    monkeypatch.setenv("EMICAT_DATABASE_URL", "not an address")
    with pytest.raises(SystemExit):
        alembic("check")
