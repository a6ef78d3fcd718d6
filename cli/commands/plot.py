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
    units: Annotated[
        str | None, Option("--units", "--unit", help="Of a map, a flux. Default: kg m-2 s-1. Of a chart, a mass.")
    ] = None,
    basis: As = None,
    by: Annotated[
        str | None,
        Option(metavar="KEY", help="A line, or a piece of each bar, by category, sector, region, layer or mode."),
    ] = None,
    step: Annotated[
        Literal["year", "month", "day", "hour"] | None,
        Option(case_sensitive=False, help="Of a series. Default: the shortest that suits its fields."),
    ] = None,
    top: Annotated[int | None, Option(help="How many bars or lines to draw. Default: 15 bars, 10 lines.")] = None,
    scale: Annotated[
        Literal["log", "linear"] | None, Option(case_sensitive=False, help="Default: log for a map, else linear.")
    ] = None,
    range: Annotated[str | None, Option(metavar="LOW,HIGH", help="The ends of the scale.")] = None,
    borders: Annotated[
        str | None, Option(metavar="SET", help="The region set to outline on a map, or none. Default: countries.")
    ] = None,
    title: Annotated[str | None, Option(help="A title above the picture.")] = None,
    width: Annotated[float, Option(help="In inches.")] = 7.2,
    dpi: Annotated[int, Option(help="Pixels an inch.")] = 200,
    bounds: Bounds = False,
    overwrite: Overwrite = False,
    format: Annotated[
        Literal["table", "csv", "json"] | None,
        Option("--format", case_sensitive=False, help="Also print the numbers drawn; of a map, its total."),
    ] = None,
) -> None:
    """Draw one version or several as a map, a time series or bars. Each species gets a panel.

    A map of two versions, or of two years of one, shows the second minus the first.
    """
    from ...catalog.plot import PlotOptions, plot

    options = PlotOptions(kind, units, basis, by, step, top, scale, range, borders, title, width, dpi, bounds)
    output = output or named_after(refs, ".png")
    rows = plot(database, refs, output, selection, options, overwrite)
    if format:
        show_rows(rows, format)
    note(f"wrote {output}")
