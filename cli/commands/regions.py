"""`regions list`, `regions add` and `regions withdraw`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ...catalog import regions
from ...models.database import Database
from ..completion import complete_region_sets
from ..options import Format, with_groups
from ..output import show_rows
from ..working import working

app = typer.Typer(name="regions", help="List, add and withdraw region sets.", no_args_is_help=True)


@app.command("list")
@with_groups()
def list_regions(
    database: Database,
    region_set: Annotated[
        str | None, Argument(metavar="[SET]", autocompletion=complete_region_sets, help="List this set's regions.")
    ] = None,
    format: Format = "table",
) -> None:
    """List the region sets, or the regions of one."""
    show_rows(regions.list_regions(database, region_set), format)


@app.command()
@with_groups()
def add(
    database: Database,
    file: Annotated[Path, Argument(help="GeoJSON, a shapefile, a GeoPackage, or a table that groups countries.")],
    name: Annotated[str | None, Option(help="The set's name. Default: the file's.")] = None,
    code_field: Annotated[str | None, Option(help="The column of codes. Features with one code merge.")] = None,
    name_field: Annotated[str | None, Option(help="The column of full names.")] = None,
    layer: Annotated[str | None, Option(help="The layer or sheet, if the file has several.")] = None,
    crs: Annotated[str | None, Option(help="The coordinate system, such as EPSG:3035, if the file lacks it.")] = None,
    format: Format = "table",
) -> None:
    """Add a region set, and total every stored field in it."""
    with working(f"totalling every stored field in the regions of {file.name}"):
        added = regions.add_regions(
            database, file, name, code_field=code_field, name_field=name_field, layer=layer, crs=crs
        )
    show_rows([added], format)


@app.command()
@with_groups()
def withdraw(
    database: Database,
    region_set: Annotated[
        str, Argument(metavar="SET", autocompletion=complete_region_sets, help="A set that was added by mistake.")
    ],
    reason: Annotated[str, Option(help="Why it should not be used.")],
    format: Format = "table",
) -> None:
    """Take a region set out of use. This cannot be undone."""
    from ...catalog.audit.withdraw import withdraw_regions

    show_rows([withdraw_regions(database, region_set, reason)], format)
