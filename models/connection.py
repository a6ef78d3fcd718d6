"""One connection to PostgreSQL: how it is set up, and the locks and transactions that it can hold."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import TYPE_CHECKING, Any

import psycopg
from psycopg import sql
from psycopg.rows import dict_row

from ..core.errors import warn

if TYPE_CHECKING:
    from sqlalchemy.orm import Session

Row = dict[str, Any]

_LOCK_NAMESPACE = 0x656D6963  # "emic", which keeps our advisory locks apart from other programs'
_SET_UP = """
SELECT set_config('timezone', 'UTC', false), set_config('jit', 'off', false),
       set_config('search_path', concat_ws(', ', 'emicat',
           (SELECT extnamespace::regnamespace FROM pg_extension WHERE extname = 'postgis'), 'public'), false)
"""


class Connection(psycopg.Connection[Any]):
    """`execute` gives rows as dicts. Plain cursors, which SQLAlchemy uses, still give tuples."""

    def execute(
        self, query: Any, params: Any = None, *, prepare: bool | None = None, binary: bool = False
    ) -> psycopg.Cursor[Row]:
        return self.cursor(row_factory=dict_row, binary=binary).execute(query, params, prepare=prepare)


def open_connection(url: str) -> Connection:
    """A connection in autocommit and UTC, on which the warnings of our SQL functions become Python's."""
    options: Row = {"client_encoding": "UTF8", "fallback_application_name": "emicat"}
    if "connect_timeout" not in url:
        options["connect_timeout"] = 30
    connection = Connection.connect(url, autocommit=True, **options)
    connection.add_notice_handler(_warn_of_notice)
    connection.execute(_SET_UP)
    return connection


def raised_by_emicat(sqlstate: str | None) -> bool:
    """Whether an error or notice comes from our own SQL functions, whose codes all start with EM."""
    return sqlstate is not None and sqlstate.startswith("EM")


def _warn_of_notice(notice: psycopg.errors.Diagnostic) -> None:
    if raised_by_emicat(notice.sqlstate):
        warn(str(notice.message_primary))


class Lock(IntEnum):
    """Advisory locks. Always take them in this order."""

    SCHEMA = 1  # held alone by a migration
    CONTENT = 2  # shared by all who store rasters; held alone to delete them
    NEW_SET = 3  # held alone while a region set is added
    REGIONS = 4  # shared while publishing; held alone while a new set's totals are completed
    PUBLISH = 5  # held alone while a version's rows are written
    SEAL = 6  # held alone, by the server itself, from sealing an activity to its commit

    def hold(self, connection: Connection, shared: bool = False, session: bool = False, wait: bool = True) -> bool:
        """Take the lock until the transaction, or the `session`, ends. Returns whether it is now held."""
        function = "pg_advisory" if wait else "pg_try_advisory"
        if not session:
            function += "_xact"
        function += "_lock"
        if shared:
            function += "_shared"
        query = sql.SQL("SELECT {}(%s, %s) AS held").format(sql.Identifier(function))
        [row] = connection.execute(query, [_LOCK_NAMESPACE, int(self)])
        if wait:
            return True
        return row["held"]


@dataclass(frozen=True)
class Transaction:
    """One transaction, through the ORM for records and through psycopg for rasters."""

    session: Session
    connection: Connection
