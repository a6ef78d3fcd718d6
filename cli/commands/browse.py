"""`list`, `show` and `sql`."""

from typing import Annotated, Literal

import typer

from ...catalog import browse
from ...etl.store.selection import Selection
from ...models.database import Database, Row
from ..completion import complete_datasets
from ..options import Format, Ref, with_groups
from ..output import note, print_fact, show_rows, show_table, text
from ..summaries import merged_levels, series_summaries, version_summaries
from ..tables import terminal_width

app = typer.Typer()


@app.command("list")
@with_groups()
def list_versions(
    database: Database,
    selection: Selection,
    dataset: Annotated[str | None, typer.Argument(autocompletion=complete_datasets, help="Only this dataset.")] = None,
    sort: Annotated[
        Literal["name", "published", "year", "fields"],
        typer.Option(
            case_sensitive=False, help="By name, or with the newest, the latest year or the most fields first."
        ),
    ] = "name",
    top: Annotated[int | None, typer.Option(metavar="N", min=1, help="Only the first N versions.")] = None,
    format: Format = "table",
) -> None:
    """List versions, or find those that hold a species, category, year or place."""
    rows = browse.versions(database, dataset, selection)
    if sort != "name":
        column = {"published": "published_at", "year": "last_year", "fields": "fields"}[sort]
        rows.sort(key=lambda row: (row[column] is not None, row[column]), reverse=True)
    rows = rows[:top]
    width = terminal_width()
    if width and format == "table":
        rows = version_summaries(rows, width)
    show_rows(rows, format)


@app.command()
@with_groups()
def show(
    database: Database,
    ref: Ref,
    sort: Annotated[bool, typer.Option("--sort", help="Put each species' largest series first.")] = False,
    top: Annotated[int | None, typer.Option(metavar="N", min=1, help="Only each species' N largest series.")] = None,
    format: Format = "table",
) -> None:
    """Describe a version and its time series."""
    version = browse.show(database, ref)
    width = terminal_width() if format == "table" else None
    series = version.pop("series")
    if width:
        series = merged_levels(series)
    if sort or top:
        series = _largest_first(series, top)
    if format == "json":
        show_rows([version | {"series": series}], format)
        return
    if format == "table":
        for key, value in version.items():
            if value is not None and key != "ref":
                print_fact(f"{key:13} ", text(value))
        print()
    if width:
        show_rows(series_summaries(series, width), format)
        note("\n--format csv lists every layer, mode and column")
    else:
        show_rows(series, format)


def _largest_first(series: list[Row], top: int | None) -> list[Row]:
    """Only values of one species, basis and unit are compared."""
    comparable: dict[tuple, list[Row]] = {}
    for row in sorted(series, key=lambda row: (row["species"].casefold(), -abs(row["value"] or 0))):
        comparable.setdefault((row["kind"], row["species"], row["basis"], row["unit"]), []).append(row)
    return [row for rows in comparable.values() for row in rows[:top]]


@app.command()
@with_groups()
def sql(
    database: Database, query: Annotated[str, typer.Argument(help="One SELECT.")], format: Format = "table"
) -> None:
    """Run a read-only SQL query."""
    show_table(*browse.query(database, query), format)
