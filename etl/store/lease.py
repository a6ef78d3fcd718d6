"""Storing fields from another process, for a version that a client will publish."""

from __future__ import annotations

import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass

from ...core.errors import EmicatError
from ...core.field import Field
from ...models.database import Connection, Database, Lock
from .field_writer import FieldWriter, Submit

_SECONDS_TO_COMMIT = 2.0


@dataclass(frozen=True)
class Lease:
    """Lets workers commit rasters while the client's transaction runs.

    No field holds those rasters yet, so no query sees them. The client's lock keeps them from being swept
    until it publishes or fails.
    """

    database: Database
    transaction: str

    @contextmanager
    def writer(self) -> Iterator[Submit]:
        """A function like that of `FieldWriter.queue`. It commits now and then, so that workers share tiles."""
        with (
            self.database.errors(),
            closing(self.database),
            self.database.connect() as connection,
            ExitStack() as transaction,
        ):
            writer = FieldWriter(self.database, connection)
            put = transaction.enter_context(self._queue(writer, connection))
            began = time.monotonic()

            def submit(field: Field) -> Future[Field]:
                nonlocal put, began
                if time.monotonic() - began > _SECONDS_TO_COMMIT:
                    transaction.close()
                    put = transaction.enter_context(self._queue(writer, connection))
                    began = time.monotonic()
                return put(field)

            yield submit

    @contextmanager
    def _queue(self, writer: FieldWriter, connection: Connection) -> Iterator[Submit]:
        """One transaction."""
        with connection.transaction():
            # Waiting here could be behind a purge, which waits for the client, which waits for us.
            Lock.CONTENT.hold(connection, shared=True, wait=False)
            with writer.queue() as put:
                yield put
            [client] = connection.execute("SELECT pg_xact_status(%s::xid8) AS status", [self.transaction])
            if client["status"] != "in progress":
                raise EmicatError("the command that asked for this has ended")
