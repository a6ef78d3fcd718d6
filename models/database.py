"""Connecting to a catalog, through psycopg or through SQLAlchemy."""

from __future__ import annotations

import os
import re
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, LiteralString, cast
from weakref import WeakSet

import psycopg
from psycopg import sql
from psycopg.conninfo import conninfo_to_dict

from ..core.errors import EmicatError
from . import schema
from .connection import Connection, Lock, Row, Transaction, open_connection, raised_by_emicat
from .server import PrivateServer

if TYPE_CHECKING:
    from sqlalchemy.engine import Engine, ExceptionContext
    from sqlalchemy.orm import Session

__all__ = ["Connection", "Database", "Lock", "Parameters", "Query", "Row", "Transaction"]

Query = LiteralString | sql.SQL | sql.Composed
Parameters = Sequence[Any] | Mapping[str, Any] | None

_DATABASES: WeakSet[Database] = WeakSet()


class Database:
    """The catalog at `url`, else at EMICAT_DATABASE_URL, else on the private server. It connects when used.

    `session` and `transaction` go through the models. `rows` and `connection` take plain SQL, and do not import
    SQLAlchemy, which takes longer to load than `emicat totals` takes to answer.

    Threads may share one, and so may forked processes: each gets connections of its own.
    """

    def __init__(self, url: str | None = None) -> None:
        url = url or os.environ.get("EMICAT_DATABASE_URL")
        self.server: PrivateServer | None = None
        if url:
            self.url = re.sub(r"^(postgres\w*)\+\w+:", r"\1:", str(url))  # without a driver, such as +psycopg
        else:
            self.server = PrivateServer()
            self.url = self.server.url()
        self._address = _parse_address(self.url)
        self._engine: Engine | None = None
        self._geos_checked = False
        self._start_unconnected()

    def _start_unconnected(self) -> None:
        """Any connections so far are a parent process's. They are let go unclosed, or it would lose them too."""
        self._connections: dict[threading.Thread, Connection] = {}
        self._lock = threading.Lock()
        if self._engine is not None:
            self._engine.dispose(close=False)
        _DATABASES.add(self)

    def __getstate__(self) -> Row:
        """A worker gets the address only. It never starts a private server of its own."""
        return self.__dict__ | {"_connections": {}, "_lock": None, "_engine": None, "server": None}

    def __setstate__(self, state: Row) -> None:
        self.__dict__.update(state)
        self._start_unconnected()

    def __str__(self) -> str:
        """The address without its password."""
        if self.server:
            return f"the private server in {self.server.home}"
        return f"database {self._address.get('dbname', '')} on {self._address.get('host', 'this machine')}"

    @property
    def connection(self) -> Connection:
        """This thread's standing connection, in autocommit."""
        thread = threading.current_thread()
        connection = self._connections.get(thread)
        if connection is None or connection.closed:
            connection = self.connect()
            with self._lock:
                self._connections[thread] = connection
                for ended in [other for other in self._connections if not other.is_alive()]:
                    if ended is not thread:  # the main thread counts as ended while Python exits
                        self._connections.pop(ended).close()
        return connection

    def rows(self, query: Query, parameters: Parameters = None) -> list[Row]:
        with self.errors():
            return self.connection.execute(query, parameters).fetchall()

    @property
    def engine(self) -> Engine:
        """A SQLAlchemy engine, whose connections are made by `connect` and whose errors are `EmicatError`s."""
        with self._lock:
            if self._engine is None:
                self._engine = self._new_engine(self.connect)
            return self._engine

    @contextmanager
    def session(self) -> Iterator[Session]:
        """A session for reading through the models. It commits nothing, and what it has loaded stays readable."""
        from sqlalchemy.orm import Session

        with self.errors(), Session(self.engine) as session:
            yield session

    @contextmanager
    def transaction(self, check: bool = True) -> Iterator[Transaction]:
        """A transaction on a connection of its own. It commits at the end, unless something is raised.

        Without `check`, the schema may be at any revision, or absent.
        """
        from sqlalchemy.orm import Session

        engine = self.engine if check else self._new_engine(self.open)
        with self.errors(), engine.connect() as pooled, Session(pooled, expire_on_commit=False) as session:
            connection = cast(Connection, pooled.connection.driver_connection)
            try:
                session.connection()
                yield Transaction(session, connection)
                session.commit()
            finally:
                with suppress(psycopg.Error):  # so that its locks are free by the time that we return
                    connection.rollback()
                pooled.invalidate()  # a writer changes the connection's settings, so it is not used again

    def close(self) -> None:
        with self._lock:
            while self._connections:
                _, connection = self._connections.popitem()
                connection.close()
        if self._engine is not None:
            self._engine.dispose()

    def connect(self) -> Connection:
        """A new connection to a catalog at this program's schema. Only the private server is migrated."""
        connection = self.open()
        with self.errors():
            revision = schema.revision_of(connection)
            if revision == schema.revisions()[-1]:
                if not self._geos_checked:
                    schema.refuse_old_geos(connection)
                    self._geos_checked = True
                return connection
        connection.close()
        schema.refuse_newer(revision)
        if not self.server:
            state = f"has an older schema ({revision})" if revision else "holds no catalog yet"
            raise EmicatError(f"{self} {state}: run `emicat db upgrade` on it")
        with self.server.locked():
            if self.server.pid():  # an earlier release may have started it, and left no record of the host
                self.server.start()
        schema.migrate(self)
        return self.open()

    def open(self) -> Connection:
        """A new connection, whatever the schema. The private server is started if need be."""
        with self.errors():
            try:
                return open_connection(self.url)
            except psycopg.OperationalError:
                if not self.server:
                    raise
            with self.server.locked():
                _start(self.server)
            return open_connection(self.url)

    @contextmanager
    def errors(self) -> Iterator[None]:
        """Turn the database's errors into short ones of ours."""
        try:
            yield
        except psycopg.Error as error:
            raise self._translated(error) from error

    def _translated(self, error: psycopg.Error) -> EmicatError:
        message = error.diag.message_primary or " ".join(str(error).split()[:40])
        if password := self._address.get("password"):
            message = message.replace(str(password), "***")
        if raised_by_emicat(error.sqlstate):
            return EmicatError(message)
        shutting_down = (error.sqlstate or "").startswith("57P0")
        if isinstance(error, psycopg.errors.InsufficientPrivilege):
            message += "; reading needs the role emicat_reader, and changing needs emicat_writer"
        elif isinstance(error, psycopg.errors.DiskFull):
            message = f"its disk is full, and nothing was changed ({message})"
        elif shutting_down or "server closed the connection" in message:
            message = "the server stopped in mid-work; what was not finished is undone, so run the command again"
        return EmicatError(f"{self}: {message}")

    def _new_engine(self, connect: Callable[[], Connection]) -> Engine:
        from sqlalchemy import create_engine, event

        def connect_for_transactions() -> Connection:
            connection = connect()
            connection.autocommit = False
            return connection

        def translate(context: ExceptionContext) -> EmicatError | None:
            # When a pooled connection fails its ping, the pool replaces it.
            if isinstance(context.original_exception, psycopg.Error) and not context.is_pre_ping:
                return self._translated(context.original_exception)
            return None

        engine = create_engine(
            "postgresql+psycopg://",
            creator=connect_for_transactions,
            pool_pre_ping=True,
            max_overflow=-1,  # no thread waits for another's connection
            use_native_hstore=False,
        )
        event.listen(engine, "handle_error", translate)
        return engine


def _after_fork() -> None:
    for database in list(_DATABASES):
        database._start_unconnected()


os.register_at_fork(after_in_child=_after_fork)


def _parse_address(url: str) -> Row:
    """The host, port, user and so on in `url`. The error never quotes it, since it may hold a password."""
    malformed = EmicatError(
        "the database address is not like postgresql://user:password@host:port/name; "
        "write any @, / or % in a password as %40, %2F or %25"
    )
    try:
        address = conninfo_to_dict(url)
    except psycopg.ProgrammingError:
        raise malformed from None
    # A stray @ or / in a password leaves the rest of it in one of these.
    has_at_sign = any("@" in str(address.get(key, "")) for key in ("host", "port", "dbname"))
    is_escaped = "%40" in url.rpartition("@")[2]
    if has_at_sign and "://" in url and not is_escaped:
        raise malformed
    return address


def _start(server: PrivateServer) -> None:
    """Start the private server, wait until it has recovered from any crash, and make its database."""
    deadline = time.monotonic() + 120
    while True:
        server.start()
        try:
            with open_connection(server.url("postgres")) as connection, suppress(psycopg.errors.DuplicateDatabase):
                connection.execute("CREATE DATABASE emicat")
            return
        except psycopg.OperationalError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.2)
