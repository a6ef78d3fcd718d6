"""Which revision a catalog's schema is at, and moving it."""

from __future__ import annotations

from contextlib import AbstractContextManager
from functools import cache
from pathlib import Path
from typing import Protocol

import psycopg

from ..core.errors import EmicatError
from .connection import Connection, Lock, Transaction

MIGRATIONS = Path(__file__).parent.parent / "migrations"


class Connectable(Protocol):
    """What a migration needs of a `Database`: a way in that does not check the schema."""

    def transaction(self, check: bool) -> AbstractContextManager[Transaction]: ...


@cache
def revisions() -> list[str]:
    """The revisions that this program knows, oldest first. Each file's name starts with its number."""
    return sorted(path.name[:4] for path in (MIGRATIONS / "versions").glob("[0-9][0-9][0-9][0-9]_*.py"))


def revision_of(connection: Connection) -> str | None:
    """The catalog's revision, or None if the database holds no catalog."""
    try:
        with connection.transaction():  # so that the error does not end a transaction around this one
            row = connection.execute("SELECT version_num FROM emicat.alembic_version").fetchone()
    except psycopg.errors.UndefinedTable:
        return None
    return row["version_num"] if row else None


def refuse_newer(revision: str | None) -> None:
    if revision is not None and revision not in revisions():
        raise EmicatError(
            f"the catalog's schema ({revision}) is newer than this emicat's ({revisions()[-1]}): upgrade emicat"
        )


def refuse_old_geos(connection: Connection) -> None:
    """Before GEOS 3.10, PostGIS ignores `method=structure`, and drops the area where a polygon's parts overlap."""
    [found] = connection.execute(
        "SELECT postgis_geos_version() AS version, ST_Area(ST_MakeValid(ST_Collect("
        "ST_MakeEnvelope(0, 0, 2, 2), ST_MakeEnvelope(1, 1, 3, 3)), 'method=structure')) AS area"
    )
    if found["area"] != 7:
        raise EmicatError(
            f"the server's PostGIS (GEOS {found['version']}) gets the area of overlapping polygons wrong: it must "
            "be built with GEOS 3.10 or later. `emicat db backup` still works, to move the catalog"
        )


def migrate(database: Connectable, target: str = "head") -> None:
    """Move the schema up or down to `target`, in one transaction. `base` removes it."""
    with database.transaction(check=False) as transaction:
        Lock.SCHEMA.hold(transaction.connection)
        migrate_within(transaction, target)


def migrate_within(transaction: Transaction, target: str = "head") -> None:
    """As `migrate`, in a transaction that holds `Lock.SCHEMA`."""
    from alembic import command
    from alembic.config import Config

    current = revision_of(transaction.connection)
    refuse_newer(current)
    config = Config()
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    config.attributes["connection"] = transaction.session.connection()
    if _is_earlier(target, current):
        command.downgrade(config, target)
    else:
        command.upgrade(config, target)


def _is_earlier(target: str, current: str | None) -> bool:
    if target == "base":
        return True
    if target == "head" or current is None:
        return False
    return target < current
