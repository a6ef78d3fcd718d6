"""Storing fields from another process, for a version that a client will publish."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import closing, contextmanager
from dataclasses import dataclass

from ...core.errors import EmicatError
from ...core.field import Field
from ...models.database import Database, Lock
from .field_writer import FieldWriter, Submit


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
        """A function like that of `FieldWriter.queue`, which commits each field by itself."""
        with self.database.errors(), closing(self.database), self.database.connect() as connection:
            writer = FieldWriter(self.database, connection)

            def submit(field: Field) -> Future[Field]:
                with connection.transaction():
                    # Waiting here could be behind a purge, which waits for the client, which waits for us.
                    Lock.CONTENT.hold(connection, shared=True, wait=False)
                    with writer.queue() as put:
                        stored = put(field)
                    stored.result()  # an error undoes the transaction
                    [client] = connection.execute("SELECT pg_xact_status(%s::xid8) AS status", [self.transaction])
                    if client["status"] != "in progress":
                        raise EmicatError("the command that asked for this has ended")
                return stored

            yield submit
