"""`references list`, `references data`, `references add` and `references withdraw`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ...catalog import references
from ...etl.store.comma_lists import with_lists_split
from ...etl.store.selection import Selection
from ...models.database import Database
from ..footnotes import show_noted
from ..options import Format, Years, with_groups
from ..output import show_rows

app = typer.Typer(name="references", help="List, add and withdraw published figures.", no_args_is_help=True)


@app.command("list")
@with_groups()
def list_references(
    database: Database,
    inventory: Annotated[str | None, Argument(help="Only this inventory's, such as aerocom.")] = None,
    species: Annotated[list[str] | None, Option(help="Only these species: A,B or repeated.")] = None,
    region: Annotated[
        list[str] | None, Option(metavar="CODE", help="Only these regions, or world: A,B or repeated.")
    ] = None,
    year: Years = None,
    format: Format = "table",
) -> None:
    """List the published totals that `check` uses."""
    # With a set named, a Selection keeps `world` as a region.
    asked = with_lists_split(database, Selection(species=species, region=region, regions="any", year=year))
    rows = references.list_references(database, inventory, species=asked.species, region=asked.region)
    show_noted([row for row in rows if not year or row["year"] in asked.years], format)


@app.command()
@with_groups()
def data(
    database: Database,
    name: Annotated[str | None, Argument(help="Print this table's cells.")] = None,
    format: Format = "table",
) -> None:
    """List other published tables, such as emission factors, or print one."""
    show_noted(references.reference_data(database, name), format)


@app.command()
@with_groups()
def add(
    database: Database,
    file: Annotated[Path, Argument(help="A table with the columns species, year and value, or a national table.")],
    dataset: Annotated[str | None, Option(help="The dataset, or dataset@label, where no column names it.")] = None,
    unit: Annotated[str | None, Option(help="The unit, such as Tg or 'kt N', where no column gives it.")] = None,
    citation: Annotated[str | None, Option(help="The publication, where no column names it.")] = None,
    year: Years = None,
    by_sector: Annotated[bool, Option("--by-sector", help="A national table's sectors, not its totals.")] = False,
    format: Format = "table",
) -> None:
    """Add published totals for `check` to use."""
    added = references.add_references(
        database,
        file,
        dataset=dataset,
        citation=citation,
        unit=unit,
        year=Selection(year=year).years,
        by_sector=by_sector,
    )
    show_rows([added], format)


@app.command()
@with_groups()
def withdraw(
    database: Database,
    reason: Annotated[str, Option(help="Why they should not be used.")],
    ids: Annotated[list[int] | None, Argument(metavar="[ID]...", help="As `references list` shows them.")] = None,
    file: Annotated[str | None, Option(help="All that were added from a file of this name.")] = None,
    format: Format = "table",
) -> None:
    """Take totals that were added by mistake out of use."""
    from ...catalog.audit.withdraw import withdraw_references

    show_rows(withdraw_references(database, ids or (), reason=reason, file=file), format)
