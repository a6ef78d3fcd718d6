"""`totals`."""

from typing import Annotated

import typer

from ...catalog import totals as query
from ...etl.store.selection import Selection
from ...models.database import Database
from ..options import As, Bounds, Format, Refs, Unit, with_groups
from ..output import show_table

app = typer.Typer()


@app.command()
@with_groups()
def totals(
    database: Database,
    refs: Refs,
    selection: Selection,
    by: Annotated[
        list[str] | None, typer.Option(metavar="KEYS", help="Any of category,sector,month,day,layer,mode.")
    ] = None,
    basis: As = None,
    unit: Unit = "kg",
    bounds: Bounds = False,
    gwp: Annotated[
        str | None, typer.Option(metavar="REPORT", help="Add up gases as CO2e by these potentials, such as AR6GWP100.")
    ] = None,
    sort: Annotated[bool, typer.Option("--sort", help="Put each species' largest rows first.")] = False,
    top: Annotated[int | None, typer.Option(metavar="N", help="Only each species' N largest rows.")] = None,
    format: Format = "table",
) -> None:
    """Total emissions by region, species and year, of one version or of several side by side."""
    table = query.table_of_totals(database, refs, selection, by, basis, unit, bounds, gwp, sort, top)
    show_table(table.columns, table.rows, format, table.region_names)
