"""One connection to PostgreSQL: how it is set up, and the locks and transactions that it can hold."""

from __future__ import annotations

import json
from dataclasses import dataclass
from enum import IntEnum
from typing import TYPE_CHECKING, Any

import psycopg
from psycopg import sql
from psycopg.rows import dict_row

from ..core.errors import EmicatError, warn
from .waiting import watched

if TYPE_CHECKING:
    from sqlalchemy.orm import Session

Row = dict[str, Any]

_LOCK_NAMESPACE = 0x656D6963  # "emic", which keeps our advisory locks apart from other programs'

# What our queries, and the parsing of their results, rely on. A server, a database or a role may have other defaults.
_SETTINGS = {
    "TimeZone": "UTC",
    "DateStyle": "ISO, MDY",
    "IntervalStyle": "postgres",
    "extra_float_digits": "1",
    "bytea_output": "hex",
    "array_nulls": "on",
    "standard_conforming_strings": "on",
    "quote_all_identifiers": "off",
    "transform_null_equals": "off",
    "client_min_messages": "notice",
    "default_transaction_isolation": "read committed",
    "jit": "off",
    "statement_timeout": "0",
    "lock_timeout": "0",
    "transaction_timeout": "0",
    "idle_in_transaction_session_timeout": "0",
    "idle_session_timeout": "0",
}
# A timeout that the user gives, in the address or in PGOPTIONS, stands.
_SET_UP = """
SELECT pg_backend_pid() AS pid, count(set_config(name, wanted.value, false)),
       set_config('search_path', concat_ws(', ', 'emicat',
           (SELECT extnamespace::regnamespace FROM pg_extension WHERE extname = 'postgis'), 'public'), false)
FROM json_each_text(%s::json) AS wanted (name, value) JOIN pg_settings USING (name)
WHERE NOT (source = 'client' AND name ~ 'timeout')
"""
_BLOCKER = """
SELECT wanted.relation::regclass::text, CASE WHEN wanted.classid = %s::oid THEN wanted.objid::bigint END,
       holder.pid, holder.usename, holder.application_name
FROM pg_locks AS wanted JOIN pg_stat_activity AS holder ON holder.pid = ANY (pg_blocking_pids(wanted.pid))
WHERE wanted.pid = %s AND NOT wanted.granted
"""


class Connection(psycopg.Connection[Any]):
    """`execute` gives rows as dicts. Plain cursors, which SQLAlchemy uses, still give tuples."""

    url = ""
    server_pid: int | None = None

    def execute(
        self, query: Any, params: Any = None, *, prepare: bool | None = None, binary: bool = False
    ) -> psycopg.Cursor[Row]:
        return self.cursor(row_factory=dict_row, binary=binary).execute(query, params, prepare=prepare)

    def set_up(self) -> None:
        [row] = self.execute(_SET_UP, [json.dumps(_SETTINGS)])
        self.server_pid = row["pid"]

    def wait(self, gen: Any, *arguments: Any, **options: Any) -> Any:
        """psycopg passes every exchange with the server through here."""
        return super().wait(watched(gen, self._blocker), *arguments, **options)

    def _blocker(self) -> str | None:
        """The lock that this connection waits for, if any, and who holds it."""
        if self.server_pid is None:
            return None
        try:
            with psycopg.connect(self.url, autocommit=True, connect_timeout=5) as observer:
                found = observer.execute(_BLOCKER, [_LOCK_NAMESPACE, self.server_pid]).fetchone()
        except psycopg.Error:
            return None
        if not found:
            return None
        table, lock, pid, role, program = found
        what = f"a lock on {table}" if table else _LOCK_HOLDERS.get(lock, "another transaction to end")
        return f"{what} (server process {pid}: {program or 'a program'}, run by {role or 'the server'})"


def open_connection(url: str) -> Connection:
    """A connection in autocommit, with our settings, on which the warnings of our SQL functions become Python's."""
    connection = _connect(url)
    try:
        if _shares_sessions(connection):
            raise EmicatError(
                "the database is behind a pooler in transaction mode, such as PgBouncer, and emicat needs a session "
                "of its own: use the server's own port, or a pool with pool_mode = session"
            )
        connection.set_up()
    except BaseException:
        connection.close()
        raise
    connection.add_notice_handler(_warn_of_notice)
    return connection


def _connect(url: str) -> Connection:
    options: Row = {"client_encoding": "UTF8", "fallback_application_name": "emicat"}
    if "connect_timeout" not in url:
        options["connect_timeout"] = 30
    connection = Connection.connect(url, autocommit=True, **options)
    connection.url = url
    return connection


def _shares_sessions(connection: Connection) -> bool:
    """Whether a pooler hands this connection's server process to other clients between transactions."""

    def process(client: Connection) -> int:
        [row] = client.execute("SELECT pg_backend_pid() AS pid", prepare=False)
        return row["pid"]

    own = process(connection)
    if own == connection.info.backend_pid:  # a pooler makes up a number of its own
        return False
    with _connect(connection.url) as other:
        first, second = process(other), process(other)
        return first == own or second != first or process(connection) != own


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


_LOCK_HOLDERS = {
    Lock.SCHEMA: "an upgrade or a restore to end",
    Lock.CONTENT: "another command to finish storing or deleting rasters",
    Lock.NEW_SET: "another region set to be added",
    Lock.REGIONS: "another command to finish its regional totals",
    Lock.PUBLISH: "another command to publish or retract a version",
    Lock.SEAL: "another command to commit",
}


@dataclass(frozen=True)
class Transaction:
    """One transaction, through the ORM for records and through psycopg for rasters."""

    session: Session
    connection: Connection
