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
    """What a migration needs of a `Database`: ways in that do not check the schema."""

    def open(self) -> Connection: ...

    def transaction(self, check: bool) -> AbstractContextManager[Transaction]: ...


@cache
def revisions() -> list[str]:
    """The revisions that this program knows, oldest first. Each file's name starts with its number."""
    return sorted(path.name[:4] for path in (MIGRATIONS / "versions").glob("[0-9][0-9][0-9][0-9]_*.py"))


def revision_of(connection: Connection) -> str | None:
    """The catalog's revision, or None if the database holds no catalog."""
    try:
        row = connection.execute("SELECT version_num FROM emicat.alembic_version").fetchone()
    except psycopg.errors.UndefinedTable:
        return None
    return row["version_num"] if row else None


def refuse_newer(revision: str | None) -> None:
    if revision is not None and revision not in revisions():
        raise EmicatError(
            f"the catalog's schema ({revision}) is newer than this emicat's ({revisions()[-1]}): upgrade emicat"
        )


def migrate(database: Connectable, target: str = "head") -> None:
    """Move the schema up or down to `target`, in one transaction. `base` removes it."""
    from alembic import command
    from alembic.config import Config

    with database.open() as connection:
        Lock.SCHEMA.hold(connection, session=True)
        current = revision_of(connection)
        refuse_newer(current)
        config = Config()
        config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
        with database.transaction(check=False) as transaction:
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
