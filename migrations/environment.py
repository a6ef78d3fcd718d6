"""Running Alembic, for `emicat db upgrade` and for the `alembic` command in a clone."""

import subprocess
import sys
from typing import Any, cast

from alembic import context
from alembic.util import CommandError
from sqlalchemy import Connection

from ..core.errors import EmicatError
from ..models import schema
from ..models.base import SCHEMA
from ..models.database import Connection as Driver
from ..models.database import Database, Lock
from . import install


def run() -> None:
    connection = context.config.attributes.get("connection")
    if connection is not None:  # from `schema.migrate`, which holds the lock and commits
        _migrate(connection)
        return
    if context.is_offline_mode():
        raise CommandError("the revisions install data from Python, so they cannot be written out as SQL")
    try:
        _run_command(Database())
    except EmicatError as error:
        raise CommandError(str(error)) from error


def _run_command(database: Database) -> None:
    """Serve the `alembic` command. Nothing is committed unless it moves the schema."""
    if database.server and _command_name() in ("check", "revision"):
        _create_if_empty(database)
    try:
        with database.transaction(check=False) as transaction:
            Lock.SCHEMA.hold(transaction.connection)
            connection = transaction.session.connection()
            # Alembic leaves the default schema's name off what it reads, and the models spell it out.
            connection.dialect.default_schema_name = "public"
            if not _migrate(connection, **_autogenerate_options()):
                transaction.connection.rollback()
    finally:
        database.close()


def _command_name() -> str | None:
    arguments = context.config.cmd_opts
    if arguments is None:
        return None
    function, *_ = arguments.cmd
    return function.__name__


def _create_if_empty(database: Database) -> None:
    """Give a new private server a catalog to compare the models with. An existing catalog is left as it is."""
    with database.open() as connection:
        revision = schema.revision_of(connection)
    if revision is None:
        # In a process of its own, because Alembic's `context` is global and cannot be nested.
        subprocess.run([sys.executable, "-m", "emicat", "db", "upgrade"], check=True)


def _migrate(connection: Connection, **options: Any) -> bool:
    """Do what Alembic was asked to. Returns whether the schema's revision changed."""
    install.prepare(connection)
    context.configure(connection=connection, version_table_schema=SCHEMA, **options)
    before = context.get_context().get_current_revision()
    context.run_migrations()
    after = context.get_context().get_current_revision()
    if before is not None and before != after == schema.revisions()[-1]:
        _complete_totals(connection)
    if after not in (before, None):
        connection.exec_driver_sql("SELECT emicat.add_seal(NULL)")
    install.run_sql(connection, "roles.sql")
    return after != before


def _complete_totals(connection: Connection) -> None:
    """Give stored versions the totals that the new revisions keep. The store works only on the latest schema."""
    from ..etl.store.regions import RegionalTotals

    RegionalTotals(cast(Driver, connection.connection.driver_connection)).complete()


def _autogenerate_options() -> dict[str, Any]:
    from geoalchemy2.alembic_helpers import render_item

    from ..models.tables import Base

    return {
        "target_metadata": Base.metadata,
        "include_schemas": True,
        "include_name": _is_ours,
        "render_item": render_item,
        "process_revision_directives": _number_revision,
    }


def _is_ours(name: str | None, kind: str, parents: Any) -> bool:
    """Other schemas hold PostGIS and the users' own tables."""
    return kind != "schema" or name == SCHEMA


def _number_revision(migration: Any, revision: Any, scripts: list[Any]) -> None:
    """Revisions count up from 0001, because `schema.revisions` orders them by their file names."""
    [script] = scripts
    script.rev_id = f"{int(context.script.get_current_head() or 0) + 1:04d}"
