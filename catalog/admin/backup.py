"""Backing a catalog up and restoring it, with PostgreSQL's own tools."""

from __future__ import annotations

import os
import shutil
import subprocess
from pathlib import Path

from psycopg.conninfo import conninfo_to_dict, make_conninfo
from sqlalchemy import exists, select

from ...core.errors import EmicatError, naming
from ...etl.export.staging import staged
from ...migrations.install import prepare
from ...models import schema
from ...models.binaries import installed
from ...models.database import Database, Lock
from ...models.tables import Activity


def backup(database: Database, path: str | Path, overwrite: bool = False) -> None:
    """Write one consistent snapshot, at whatever revision the schema is. Others can go on working."""
    with database.errors(), database.open() as connection:
        revision = schema.revision_of(connection)
    if revision is None:  # connecting installs the schema on the private server, and refuses an empty shared one
        database.connect().close()
    with staged(Path(path), overwrite) as stage:
        with naming(path):
            _run(database, "pg_dump", "--format=custom", "--compress=1", "--schema=emicat", f"--file={stage.path}")
        stage.deliver()


def restore(database: Database, path: str | Path) -> None:
    """Fill an empty database from a backup, all or nothing, then bring its schema up to date."""
    file = str(Path(path).absolute())
    with naming(path):
        if not _is_backup(database, Path(path)):
            raise EmicatError("it is not a backup that `emicat db backup` wrote")
    _make_room(database)
    with naming(path):
        _run(database, "pg_restore", "--single-transaction", "--no-owner", "--no-privileges", file)
    schema.migrate(database)
    with database.errors():
        database.connection.execute("ANALYZE")


def _is_backup(database: Database, path: Path) -> bool:
    """Whether the file is an archive of pg_dump's that holds a catalog's seals."""
    with path.open("rb") as stream:
        if stream.read(5) != b"PGDMP":
            return False
    contents = _run(database, "pg_restore", "--list", str(path.absolute()), connect=False)
    return " TABLE DATA emicat seal " in contents


def _make_room(database: Database) -> None:
    """Leave the database with what a backup relies on, but with no schema. A catalog that was ever used is refused."""
    with database.transaction(check=False) as transaction:
        connection = transaction.connection
        Lock.SCHEMA.hold(connection)
        Lock.CONTENT.hold(connection)
        [found] = connection.execute("SELECT to_regclass('emicat.activity') IS NOT NULL AS catalog")
        if found["catalog"] and transaction.session.scalar(select(exists().select_from(Activity))):
            raise EmicatError(f"{database} holds a catalog already: restore into a new database or a new EMICAT_HOME")
        prepare(transaction.session.connection())
        connection.execute("DROP SCHEMA emicat CASCADE")


def _run(database: Database, program: str, *arguments: str, connect: bool = True) -> str:
    """Run a client program. The password goes by environment, so that it is in no list of processes."""
    command = [_find_program(database, program)]
    environment = dict(os.environ)
    address = conninfo_to_dict(database.url)
    if password := address.pop("password", None):
        environment["PGPASSWORD"] = str(password)
    if connect:
        command += ["--no-password", f"--dbname={make_conninfo('', **address)}"]
    result = subprocess.run(
        [*command, *arguments], env=environment, capture_output=True, text=True, errors="replace", check=False
    )
    if result.returncode:
        message = result.stderr.strip() or f"{program} was stopped"
        raise EmicatError(message.splitlines()[0])
    return result.stdout


def _find_program(database: Database, program: str) -> str | Path:
    """The private server's own copy, else that of an installed server, else the one on the PATH."""
    if database.server:
        return database.server.binaries()[program]
    if installations := installed():
        return installations[0][program]
    if on_path := shutil.which(program):
        return on_path
    raise EmicatError(f"{program} was not found: install PostgreSQL's client programs")
