"""Looking after the server and the schema."""

from __future__ import annotations

from ...core.errors import EmicatError
from ...models import schema
from ...models.database import Database, Row
from ...models.server import PrivateServer


def start(database: Database, take_over: bool = False) -> None:
    """With `take_over`, the caller vouches that no other machine runs the server."""
    server = _private(database)
    if take_over:
        with server.locked():
            server.start(take_over=True)
    database.connect().close()


def stop(database: Database) -> bool:
    """Returns whether the server was running."""
    server = _private(database)
    database.close()
    with server.locked():
        server.refuse_if_elsewhere()
        return server.stop()


def upgrade(database: Database) -> str:
    schema.migrate(database)
    return schema.revisions()[-1]


def status(database: Database) -> Row:
    """The server's state. A private server that is stopped stays so."""
    server = database.server
    if server and not server.pid():
        server.refuse_if_elsewhere()
        if server.data.exists():
            server.binaries()  # raises if no installed PostgreSQL can start it
        return {"server": str(database), "running": False}
    with database.errors(), database.open() as connection:
        [versions] = connection.execute(
            "SELECT split_part(current_setting('server_version'), ' ', 1) AS postgresql, "
            "(SELECT extversion FROM pg_extension WHERE extname = 'postgis') AS postgis, "
            "pg_database_size(current_database()) AS bytes"
        )
        revisions = {"schema": schema.revision_of(connection), "program_schema": schema.revisions()[-1]}
    return {"server": str(database), "running": True} | versions | revisions


def _private(database: Database) -> PrivateServer:
    if not database.server:
        raise EmicatError(f"{database} is a shared server, which emicat neither starts nor stops")
    return database.server
