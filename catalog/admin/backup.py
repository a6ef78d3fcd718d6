"""Backing a catalog up and restoring it, with PostgreSQL's own tools."""

from __future__ import annotations

import os
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from psycopg.conninfo import conninfo_to_dict, make_conninfo
from psycopg.errors import DependentObjectsStillExist

from ...core.errors import EmicatError, naming
from ...etl.export.staging import staged
from ...migrations.install import prepare
from ...models import schema
from ...models.binaries import OLDEST, installed
from ...models.database import Connection, Database, Lock, Transaction
from .dump_script import run_script

# Everything that was made in the database, and the columns of the catalog's tables.
_OBJECTS = """
SELECT (pg_identify_object(classid, objid, objsubid)).*
FROM (SELECT classid, objid, objsubid FROM pg_depend WHERE deptype IN ('n', 'a') AND objid >= 16384
      UNION SELECT 'pg_class'::regclass, attrelid, attnum FROM pg_attribute JOIN pg_class ON oid = attrelid
      WHERE relnamespace = 'emicat'::regnamespace AND relkind = 'r' AND attnum > 0 AND NOT attisdropped) AS made
"""
_ELSEWHERE = "restore into a new database or a new EMICAT_HOME"


def backup(database: Database, path: str | Path, overwrite: bool = False) -> None:
    """Write one consistent snapshot, at whatever revision the schema is. Others can go on working."""
    with database.errors(), database.open() as connection:
        revision = schema.revision_of(connection)
        major = connection.info.server_version // 10000
    if revision is None:  # connecting installs the schema on the private server, and refuses an empty shared one
        database.connect().close()
    # pg_dump refuses a server newer than itself, and the oldest that will do writes what most can read.
    program = _programs("pg_dump", major)[-1]
    address = conninfo_to_dict(database.url)
    password = address.pop("password", None)
    with staged(Path(path), overwrite) as stage:
        command = [program, "--no-password", f"--dbname={make_conninfo('', **address)}", f"--file={stage.path}"]
        command += ["--format=custom", "--compress=1", "--schema=emicat", "--encoding=UTF8"]
        with naming(path), _output_of(command, password):
            pass
        stage.deliver()


def restore(database: Database, path: str | Path) -> None:
    """Fill an empty catalog from a backup and bring its schema up to date, in one transaction."""
    program = _programs("pg_restore", OLDEST)[0]  # the newest reads the backups of all
    file = str(Path(path).absolute())
    with naming(path):
        if not _is_backup(program, file):
            raise EmicatError("it is not a backup that `emicat db backup` wrote")
    with database.transaction(check=False) as transaction:
        connection = transaction.connection
        Lock.SCHEMA.hold(connection)
        Lock.CONTENT.hold(connection)
        removed = _make_room(database, transaction)
        command = [program, "--no-owner", "--no-privileges", "--no-tablespaces", "--file=-", file]
        with naming(path), database.errors(), _output_of(command) as script:
            run_script(connection, script)
        schema.migrate_within(transaction)
        if lost := sorted(removed - _objects(connection)):
            raise EmicatError(f"restoring would drop {', '.join(lost[:5])}, so nothing was changed: {_ELSEWHERE}")
        connection.execute("ANALYZE")


def _is_backup(program: str, file: str) -> bool:
    """Whether the file is an archive of pg_dump's that holds a catalog's seals."""
    with Path(file).open("rb") as stream:
        if stream.read(5) != b"PGDMP":
            return False
    with _output_of([program, "--list", file]) as contents:
        return b" TABLE DATA emicat seal " in contents.read()


def _make_room(database: Database, transaction: Transaction) -> set[str]:
    """Remove a catalog that was never used, and return what went. The user's own tables stay."""
    connection = transaction.connection
    prepare(transaction.session.connection())
    removed = set()
    if schema.revision_of(connection):
        connection.execute("LOCK emicat.activity")
        if connection.execute("SELECT 1 FROM emicat.activity LIMIT 1").fetchone():
            raise EmicatError(f"{database} holds a catalog already: {_ELSEWHERE}")
        schema.migrate_within(transaction)  # so that all which is ours comes back under the same name
        before = _objects(connection)
        try:
            schema.migrate_within(transaction, "base")
        except EmicatError as error:
            if not isinstance(error.__cause__, DependentObjectsStillExist):
                raise
            dependent = str(error.__cause__.diag.message_detail).splitlines()[0]
            raise EmicatError(f"{dependent}, which restoring replaces, so nothing was changed: {_ELSEWHERE}") from error
        removed = before - _objects(connection)
    connection.execute("DROP TABLE IF EXISTS emicat.alembic_version")
    return removed


def _objects(connection: Connection) -> set[str]:
    rows = connection.execute(_OBJECTS)
    return {f"the {row['type']} {row['identity']}" for row in rows if row["schema"] != "pg_toast"}


@contextmanager
def _output_of(command: list[str], password: object = None) -> Iterator[IO[bytes]]:
    """Run a client program. The password goes by environment, so that it is in no list of processes."""
    environment = dict(os.environ)
    if password:
        environment["PGPASSWORD"] = str(password)
    with tempfile.TemporaryFile("w+", errors="replace") as errors:
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=errors) as process:
            assert process.stdout
            try:
                yield process.stdout
                process.communicate()
            except BaseException:
                process.kill()
                raise
        if process.returncode:
            errors.seek(0)
            raise EmicatError(errors.readline().strip() or f"{Path(command[0]).name} was stopped")


def _programs(name: str, major: int) -> list[str]:
    """The copies of a client program that are of version `major` or later, newest first."""
    found = [binaries[name] for binaries in installed(name) if binaries.major >= major]
    if not found:
        raise EmicatError(
            f"{name} of PostgreSQL {major} or later was not found. Install postgresql-client-{major} (from "
            f"PostgreSQL's own apt repository), conda's postgresql={major} or Homebrew's postgresql@{major}, "
            "or name its folder in EMICAT_PG_BIN"
        )
    return found
