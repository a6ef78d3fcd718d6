"""`report`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from ...etl.store.selection import Selection
from ...models.database import Database
from ..file_names import named_after
from ..options import Overwrite, Ref, Unit, with_groups
from ..output import note, progress_bar

app = typer.Typer()


@app.command()
@with_groups()
def report(
    database: Database,
    ref: Ref,
    selection: Selection,
    output: Annotated[Path | None, Option("--output", "-o", help="The page to write. Default: REF.html.")] = None,
    unit: Unit = "Tg",
    rows: Annotated[int, Option(help="The most rows to show in one table.")] = 200,
    verify: Annotated[bool, Option(help="Check that nothing was altered, which reads every field.")] = True,
    overwrite: Overwrite = False,
) -> None:
    """Write one self-contained HTML page for a reviewer: maps, totals, checks, factors, sources and lineage."""
    from ...catalog.report import report

    output = output or named_after([ref], ".html")
    with progress_bar() as progress:
        found = report(
            database,
            ref,
            output,
            selection,
            unit=unit,
            rows=rows,
            verify=verify,
            overwrite=overwrite,
            progress=progress,
        )
    for key, what in (("problems", "problems of integrity"), ("mismatches", "totals that do not match")):
        if found[key]:
            note(f"warning: the report shows {what}: {found[key]}")
    note(f"wrote {output}")
