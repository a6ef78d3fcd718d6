"""`serve`."""

from contextlib import suppress
from typing import Annotated

import typer

from ...models.database import Database
from ..options import with_groups
from ..output import note

app = typer.Typer()


@app.command()
@with_groups()
def serve(
    database: Database,
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="The port; 0 takes a free one.")] = 8000,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where to listen; 0.0.0.0 is every network.")
    ] = "127.0.0.1",
    allow_host: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Another host name that browsers may use for it. Repeatable."),
    ] = None,
) -> None:
    """Serve a read-only web page of the catalog."""
    from ...catalog.web.server import Server

    server = Server(database, host, port, allow_host or ())
    if not server.is_loopback:
        note(f"warning: there is no log-in: anyone who can reach port {server.port} can read the whole catalog")
    print(f"The catalog is at {server.url} (Ctrl-C stops it)", flush=True)
    with suppress(KeyboardInterrupt):
        server.run()
