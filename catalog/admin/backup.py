"""Backing a catalog up and restoring it, with PostgreSQL's own tools."""

from __future__ import annotations

import os
import shutil
import subprocess
from pathlib import Path

from psycopg.conninfo import conninfo_to_dict, make_conninfo

from ...core.errors import EmicatError, naming
from ...etl.export.staging import staged
from ...migrations.install import prepare
from ...models import schema
from ...models.binaries import installed
from ...models.database import Database, Lock


def backup(database: Database, path: str | Path, overwrite: bool = False) -> None:
    """Write one consistent snapshot, at whatever revision the schema is. Others can go on working."""
    with database.errors(), database.open() as connection:
        revision = schema.revision_of(connection)
    if revision is None:
        database.connect().close()
    with staged(Path(path), overwrite) as stage:
        with naming(path):
            _run(database, "pg_dump", "--format=custom", "--compress=1", "--schema=emicat", f"--file={stage.path}")
        stage.deliver()


def restore(database: Database, path: str | Path) -> None:
    """Fill an empty database from a backup, all or nothing, then bring its schema up to date."""
    file = str(Path(path).absolute())
    with naming(path), Path(path).open("rb") as stream:
        if stream.read(5) != b"PGDMP" or " TABLE DATA emicat seal " not in _run(
            database, "pg_restore", "--list", file, connect=False
        ):
            raise EmicatError("it is not a backup that `emicat db backup` wrote")
    with database.transaction(check=False) as transaction:
        connection = transaction.connection
        Lock.SCHEMA.hold(connection)
        Lock.CONTENT.hold(connection)
        [found] = connection.execute("SELECT to_regclass('emicat.activity') IS NOT NULL AS catalog")
        if found["catalog"] and connection.execute("SELECT FROM emicat.activity LIMIT 1").rowcount:
            raise EmicatError(f"{database} holds a catalog already: restore into a new database or a new EMICAT_HOME")
        prepare(transaction.session.connection())
        connection.execute("DROP SCHEMA emicat CASCADE")
    with naming(path):
        _run(database, "pg_restore", "--single-transaction", "--no-owner", "--no-privileges", file)
    schema.migrate(database)
    with database.errors():
        database.connection.execute("ANALYZE")


def _run(database: Database, program: str, *arguments: str, connect: bool = True) -> str:
    """Run a client program. The password goes by environment, so that it is in no list of processes."""
    folders = [database.server.binaries()] if database.server else installed()
    if not (command := folders[0][program] if folders else shutil.which(program)):
        raise EmicatError(f"{program} was not found: install PostgreSQL's client programs")
    address = conninfo_to_dict(database.url)
    password = address.pop("password", None)
    environment = os.environ | ({"PGPASSWORD": str(password)} if password else {})
    target = ["--no-password", f"--dbname={make_conninfo('', **address)}"] if connect else []
    done = subprocess.run(
        [command, *target, *arguments], env=environment, capture_output=True, text=True, errors="replace", check=False
    )
    if done.returncode:
        raise EmicatError((done.stderr.strip() or f"{program} was stopped").splitlines()[0])
    return done.stdout
