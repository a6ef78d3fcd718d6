"""`export`."""

from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Option

from ...etl.store.selection import Selection
from ...models.database import Database
from ..options import As, Output, Overwrite, Ref, Scheduler, Settings, WorkerCount, settings, with_groups
from ..output import progress_bar, show_rows

app = typer.Typer()


def _report_format(given: str) -> str:
    """Here `--format` is easily taken for the format of the files."""
    if given.lower() not in ("table", "csv", "json"):
        raise typer.BadParameter(
            f"{given!r} is not table, csv or json, which say how the report is printed. "
            "The files' format is --to-format, such as --to-format cf for netCDF."
        )
    return given.lower()


@app.command()
@with_groups()
def export(
    database: Database,
    ref: Ref,
    output: Output,
    selection: Selection,
    to_format: Annotated[
        str | None,
        Option(help="One of `emicat formats`, such as cf, hemco, wrfchem or cmaq. Default: by the ending, else cf."),
    ] = None,
    grid: Annotated[
        str | None,
        Option(
            help="Latitude x longitude in degrees (2x2.5), a name (geos-4x5, T63), a netCDF file such as wrfinput, "
            "or GRIDDESC:NAME; see `emicat grids`. Default: the inventory's grid."
        ),
    ] = None,
    units: Annotated[
        str | None, Option(help="A flux, or a mass such as kg. Default: kg m-2 s-1; kg in CSV and GeoTIFF.")
    ] = None,
    basis: As = None,
    step: Annotated[str | None, Option(help="Sum or split to each year, month, day or hour.")] = None,
    base_year: Annotated[
        str | None, Option(metavar="YEAR|mean", help="Use this year of the inventory for the dates asked for.")
    ] = None,
    layers: Annotated[
        str | None, Option(metavar="TOPS", help="The tops of the model's layers in m above ground: 50,150,500.")
    ] = None,
    terrain: Annotated[
        str | None, Option(metavar="FILE|M", help="The height of the ground, for sources placed above sea level.")
    ] = None,
    profiles: Annotated[
        list[str] | None,
        Option(metavar="tno|FILE", help="Month, weekday, hour and height profiles by sector. Repeatable."),
    ] = None,
    mechanism: Annotated[
        str | None,
        Option(metavar="NAME|FILE", help="Map species to one of `emicat mechanisms`, or to a file's."),
    ] = None,
    sum_sectors: Annotated[bool, Option("--sum-sectors", help="Add the sectors up.")] = False,
    config: Annotated[
        Path | None, Option(metavar="FILE", help="A TOML file of profiles, size bins, species maps and these flags.")
    ] = None,
    earth: Annotated[
        Literal["sphere", "wgs84"] | None,
        Option(case_sensitive=False, help="The Earth's shape, for converting fluxes. Default: sphere."),
    ] = None,
    option: Settings = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
    format: Annotated[
        str, Option("--format", metavar="table|csv|json", callback=_report_format, help="How to print the report.")
    ] = "table",
) -> None:
    """Write a version to gridded files, and report the mass in, out and outside the domain."""
    from ...etl.cluster import Workers
    from ...etl.export.run import Target, export

    shape = {"step": step, "base_year": base_year, "layers": layers, "terrain": terrain}
    target = Target(
        to_format,
        grid,
        units,
        basis,
        earth,
        settings(option),
        sum_sectors=sum_sectors or None,
        config=config,
        profiles=profiles or None,
        mechanism=mechanism,
        **shape,
    )
    with progress_bar() as progress:
        rows = export(database, ref, output, selection, target, overwrite, progress, Workers(workers, scheduler))
    show_rows(rows, format)
