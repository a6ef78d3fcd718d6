"""`list`, `show` and `sql`."""

from typing import Annotated

import typer

from ...catalog import browse
from ...etl.store.selection import Selection
from ...models.database import Database
from ..options import Format, Ref, with_groups
from ..output import show_rows, show_table, text

app = typer.Typer()


@app.command("list")
@with_groups()
def list_versions(
    database: Database,
    selection: Selection,
    dataset: Annotated[str | None, typer.Argument(help="Only this dataset.")] = None,
    format: Format = "table",
) -> None:
    """List the datasets and their versions, or find those that hold a species, category, year or place."""
    show_rows(browse.versions(database, dataset, selection), format)


@app.command()
@with_groups()
def show(database: Database, ref: Ref, format: Format = "table") -> None:
    """Describe a version and its time series."""
    version = browse.show(database, ref)
    if format == "json":
        show_rows([version], format)
        return
    series = version.pop("series")
    if format == "table":
        for key, value in version.items():
            if value is not None and key != "ref":
                print(f"{key:13} {text(value)}")
        print()
    show_rows(series, format)


@app.command()
@with_groups()
def sql(
    database: Database, query: Annotated[str, typer.Argument(help="One SELECT.")], format: Format = "table"
) -> None:
    """Run a read-only SQL query."""
    show_table(*browse.query(database, query), format)
