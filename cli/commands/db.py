"""`db`: the server and its schema."""

from pathlib import Path
from typing import Annotated

import typer

from ...catalog.admin import server as admin
from ...models.database import Database
from ..options import Format, Overwrite, with_groups
from ..output import note, show_rows
from ..working import working

app = typer.Typer(name="db", help="Start, stop, upgrade and back up the database.", no_args_is_help=True)


@app.command()
@with_groups()
def start(
    database: Database,
    take_over: Annotated[
        bool,
        typer.Option(
            "--take-over",
            help="Start it here although it last ran on another machine. Be sure that it has stopped there.",
        ),
    ] = False,
) -> None:
    """Start the private server, creating it if need be."""
    admin.start(database, take_over)
    note(f"{database} is running")


@app.command()
@with_groups()
def stop(database: Database) -> None:
    """Stop the private server. The next command starts it again."""
    note(f"{database} {'was stopped' if admin.stop(database) else 'is not running'}")


@app.command()
@with_groups()
def status(database: Database, format: Format = "table") -> None:
    """Show whether the server runs, and its PostgreSQL, PostGIS and schema versions."""
    show_rows([admin.status(database)], format)


@app.command()
@with_groups()
def url(database: Database) -> None:
    """Print an address that psql and QGIS accept."""
    if database.server:
        admin.start(database)
    print(database.url)


@app.command()
@with_groups()
def upgrade(database: Database) -> None:
    """Create the schema, or bring it up to this program's revision."""
    with working("upgrading the schema and the stored totals"):
        revision = admin.upgrade(database)
    note(f"{database} is at revision {revision}")


@app.command()
@with_groups()
def backup(
    database: Database, file: Annotated[Path, typer.Argument(help="The file to write.")], overwrite: Overwrite = False
) -> None:
    """Write the whole catalog to one file."""
    from ...catalog.admin.backup import backup

    with working(f"writing {file}"):
        backup(database, file, overwrite)
    note(f"{database} is backed up in {file}")


@app.command()
@with_groups()
def restore(database: Database, file: Annotated[Path, typer.Argument(help="What `db backup` wrote.")]) -> None:
    """Fill an empty catalog from a backup, also on a newer PostgreSQL."""
    from ...catalog.admin.backup import restore

    with working(f"restoring {file}"):
        restore(database, file)
    note(f"{database} is restored from {file}")
