"""`sectors list` and `sectors add`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ...catalog import sectors
from ...models.database import Database
from ..completion import complete_refs
from ..options import Format, with_groups
from ..output import show_rows

app = typer.Typer(name="sectors", help="Map each inventory's sectors to common categories.", no_args_is_help=True)


@app.command("list")
@with_groups()
def list_sectors(
    database: Database,
    ref: Annotated[
        str | None, Argument(autocompletion=complete_refs, help="Show this version's sectors instead.")
    ] = None,
    format: Format = "table",
) -> None:
    """List the category and GNFR letter of each sector."""
    show_rows(sectors.list_sectors(database, ref), format)


@app.command()
@with_groups()
def add(
    database: Database,
    file: Annotated[Path | None, Argument(help="A table with the columns sector, category and, if any, gnfr.")] = None,
    dataset: Annotated[str | None, Option(help="The dataset, where no column names it. Default: all.")] = None,
    like: Annotated[
        str | None, Option(metavar="NAME", help="The dataset uses these codes: ipcc1996, ipcc2006, crf, snap, edgar...")
    ] = None,
    format: Format = "table",
) -> None:
    """Assign categories to sectors. New entries override earlier ones."""
    show_rows([sectors.add_sectors(database, file, dataset=dataset, like=like)], format)
