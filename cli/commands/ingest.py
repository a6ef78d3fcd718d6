"""`ingest` and `inspect`."""

from typing import Annotated, Any

import typer
from typer import Argument, Option

from ...models.database import Database
from ..command_to_paste import showing_command
from ..completion import complete_refs
from ..options import Earth, Format, Scheduler, Settings, WorkerCount, settings, with_groups
from ..output import note, progress_bar, show_rows
from ..working import working

app = typer.Typer()

Paths = Annotated[list[str], Argument(metavar="PATH...", help="Files, folders, globs or archives.")]


def _ingest_options(
    dataset: Annotated[str | None, Option(help="The dataset's name. Default: from the files.")] = None,
    version: Annotated[str | None, Option(help="The version's label. Default: from the files, else 1.")] = None,
    reader: Annotated[str | None, Option(help="One of `emicat readers`. Default: detected from the files.")] = None,
    variable: Annotated[list[str] | None, Option(help="Read only this variable. Repeatable.")] = None,
    species: Annotated[str | None, Option(help="The species, if the files do not name it.")] = None,
    sector: Annotated[str | None, Option(help="The sector of every field.")] = None,
    basis: Annotated[str | None, Option(help="The mass basis of the values, such as N, NO2, S or C.")] = None,
    units: Annotated[str | None, Option(help="The units of the values, such as 'kg m-2 s-1'.")] = None,
    year: Annotated[int | None, Option(help="The year of undated files, or the only year to read.")] = None,
    surface: Annotated[str | None, Option(help="Where the sources lie in a coastal cell: land, sea or any.")] = None,
    grid: Annotated[str | None, Option(help="The grid to place a table's points on, such as 0.1x0.1.")] = None,
    kind: Annotated[str, Option(help="emission; or activity or factor, as inputs to recipes.")] = "emission",
    earth: Earth = "sphere",
    option: Settings = None,
    title: Annotated[str | None, Option(help="The version's title.")] = None,
    citation: Annotated[str | None, Option(help="How to cite it.")] = None,
    doi: Annotated[str | None, Option(help="Its DOI.")] = None,
    licence: Annotated[str | None, Option(help="Its terms of use.")] = None,
    contact: Annotated[str | None, Option(help="Whom to ask about it.")] = None,
    notes: Annotated[str | None, Option(help="Advice on its use.")] = None,
    synthetic: Annotated[bool, Option("--synthetic", help="Label it as made-up data.")] = False,
    strict: Annotated[bool, Option("--strict", help="Stop at any warning about a file.")] = False,
) -> dict[str, Any]:
    given = dict(locals())
    given["extra"] = settings(given.pop("option"))
    return given


@app.command()
@with_groups(given=_ingest_options)
def ingest(
    context: typer.Context,
    database: Database,
    paths: Paths,
    given: dict[str, Any],
    extend: Annotated[
        str | None,
        Option(
            metavar="REF",
            autocompletion=complete_refs,
            help="Add the files to this version's fields, as a new version.",
        ),
    ] = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    format: Format = "table",
) -> None:
    """Store inventory files as a new version, all or nothing."""
    from ...etl.ingest.run import ingest

    with showing_command(context), progress_bar() as progress:
        rows = ingest(database, paths, extend=extend, workers=workers, scheduler=scheduler, progress=progress, **given)
    for row in rows:
        if not row["created"]:
            note(f"{row['dataset']}@{row['version']} already holds this content; nothing changed")
    show_rows(rows, format)


@app.command()
@with_groups(given=_ingest_options)
def inspect(context: typer.Context, paths: Paths, given: dict[str, Any], format: Format = "table") -> None:
    """Show what ingest would store, without a database."""
    from ...etl.ingest.inspect import inspect

    with showing_command(context), working("reading the files"):
        rows = inspect(paths, **given)
    show_rows(rows, format)
