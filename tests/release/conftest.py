"""The two promises to users of emicat 0.1.0 (commit 609c684): their programs keep working, and their data keep opening.

Everything in `data` is synthetic, and was made or read by that release; `make_catalog.py` says how. It is never made
again with later code. A later release may add keys, columns, flags, rows and warnings, so the tests ask for supersets.
"""

import lzma
import os
import shutil
import subprocess
from pathlib import Path

import psycopg
import pytest
from release.history import DATA

from support.cli import Cli


@pytest.fixture(scope="session")
def backup(tmp_path_factory):
    path = tmp_path_factory.mktemp("release") / "catalog.dump"
    path.write_bytes(lzma.decompress((DATA / "catalog.dump.xz").read_bytes()))
    return path


@pytest.fixture(scope="session")
def upgraded_url(backup, new_database, drop_database):
    """The database as the release left it, put back by PostgreSQL alone, and then upgraded. Do not write to it."""
    url = new_database(template="template0")
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("CREATE EXTENSION postgis; CREATE EXTENSION postgis_raster")
        subprocess.run([_pg_restore(), "--single-transaction", "--no-owner", f"--dbname={url}", backup], check=True)
        connection.execute("ANALYZE")
        assert connection.execute("TABLE emicat.alembic_version").fetchall() == [("0002",)]
    Cli(url)("db", "upgrade")
    yield url
    drop_database(url)


@pytest.fixture(scope="session")
def restored_url(backup, new_database, drop_database):
    """The release's backup, restored by today's emicat. Do not write to it."""
    url = new_database(template="template0")
    Cli(url)("db", "restore", backup)
    yield url
    drop_database(url)


@pytest.fixture(params=["upgraded_url", "restored_url"], ids=["in place", "from its backup"])
def old_url(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def url(upgraded_url, new_database, drop_database):
    """Here `cli` and `catalog` work on a copy of the released catalog."""
    yield (url := new_database(upgraded_url))
    drop_database(url)


@pytest.fixture
def in_data_folder(tmp_path, monkeypatch):
    """Work in a copy of `data`."""
    monkeypatch.chdir(shutil.copytree(DATA, tmp_path / "data", ignore=shutil.ignore_patterns("*.xz")))


def _pg_restore():
    folder = os.environ.get("EMICAT_PG_BIN")
    return Path(folder, "pg_restore") if folder else "pg_restore"
