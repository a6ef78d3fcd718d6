"""`totals`."""

from typing import Annotated

import typer

from ...catalog import totals as query
from ...etl.store.selection import Selection
from ...models.database import Database
from ..options import As, Format, Ref, Unit, with_groups
from ..output import show_rows

app = typer.Typer()


@app.command()
@with_groups()
def totals(
    database: Database,
    ref: Ref,
    selection: Selection,
    by: Annotated[list[str] | None, typer.Option(metavar="KEYS", help="Any of sector,month,day,layer,mode.")] = None,
    basis: As = None,
    unit: Unit = "kg",
    bounds: Annotated[bool, typer.Option("--bounds", help="Add the least and the most that the grid allows.")] = False,
    format: Format = "table",
) -> None:
    """Total a version's emissions by region, species and year."""
    show_rows(query.totals(database, ref, selection, by, basis, unit, bounds), format)
