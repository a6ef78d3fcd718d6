"""`plot`."""

from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Option

from ...etl.store.selection import Selection
from ...models.database import Database
from ..file_names import named_after
from ..options import As, Bounds, Overwrite, Refs, with_groups
from ..output import note, show_rows
from ..working import working

app = typer.Typer()


@app.command()
@with_groups()
def plot(
    database: Database,
    refs: Refs,
    selection: Selection,
    output: Annotated[
        Path | None, Option("--output", "-o", help="The picture to write: .png, .svg or .pdf. Default: REF.png.")
    ] = None,
    kind: Annotated[
        Literal["map", "series", "regions"],
        Option(case_sensitive=False, help="A map, a time series, or regions as bars."),
    ] = "map",
    units: Annotated[str | None, Option(help="A flux for a map (default: kg m-2 s-1), or a mass for a chart.")] = None,
    basis: As = None,
    by: Annotated[
        str | None,
        Option(metavar="KEY", help="Split the lines or bars by category, sector, region, layer or mode."),
    ] = None,
    step: Annotated[
        Literal["year", "month", "day", "hour"] | None,
        Option(case_sensitive=False, help="The time step of a series. Default: the shortest that the data has."),
    ] = None,
    top: Annotated[int | None, Option(help="How many bars or lines to draw. Default: 15 bars, 10 lines.")] = None,
    scale: Annotated[
        Literal["log", "linear"] | None, Option(case_sensitive=False, help="Default: log for a map, else linear.")
    ] = None,
    range: Annotated[
        str | None, Option(metavar="LOW,HIGH", help="The limits of the colour scale or value axis.")
    ] = None,
    borders: Annotated[
        str | None, Option(metavar="SET", help="The region set to outline on a map, or none. Default: countries.")
    ] = None,
    title: Annotated[str | None, Option(help="A title above the picture.")] = None,
    width: Annotated[float, Option(help="The width in inches.")] = 7.2,
    dpi: Annotated[int, Option(help="Pixels per inch.")] = 200,
    bounds: Bounds = False,
    overwrite: Overwrite = False,
    format: Annotated[
        Literal["table", "csv", "json"] | None,
        Option("--format", case_sensitive=False, help="Also print the plotted numbers; for a map, its total."),
    ] = None,
) -> None:
    """Draw one version or several as a map, a time series or bars. Each species gets a panel.

    A map of two versions, or of two years of one, shows the second minus the first.
    """
    from ...catalog.plot import PlotOptions, plot

    options = PlotOptions(kind, units, basis, by, step, top, scale, range, borders, title, width, dpi, bounds)
    output = output or named_after(refs, ".png")
    with working(f"drawing {output}"):
        rows = plot(database, refs, output, selection, options, overwrite)
    if format:
        show_rows(rows, format)
    note(f"wrote {output}")
