"""`verify`, `repair`, `retract` and `purge`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ...core.errors import EmicatError
from ...models.database import Database
from ..completion import complete_refs
from ..options import Format, Ref, with_groups
from ..output import note, progress_bar, show_rows

app = typer.Typer()


@app.command()
@with_groups()
def verify(
    database: Database,
    ref: Annotated[
        str | None,
        Argument(metavar="[REF]", autocompletion=complete_refs, help="Only this version. Default: the whole catalog."),
    ] = None,
    sources: Annotated[bool, Option(help="Hash the source files again, where they are still present.")] = True,
    replay: Annotated[bool, Option("--replay", help="Run stored recipes again, and compare what they give.")] = False,
    seal: Annotated[str | None, Option(help="A seal from an earlier run, which must still be in the log.")] = None,
    format: Format = "table",
) -> None:
    """Recompute hashes and totals, and report anything that was altered."""
    from ...catalog.audit.verify import latest_seal, verify

    with progress_bar() as progress:
        problems = verify(database, ref, sources=sources, replay=replay, seal=seal, progress=progress)
    if problems or format == "json":
        show_rows(problems, format)
    if problems:
        raise EmicatError(f"{ref or 'the catalog'} fails {len(problems)} of its checks")
    say = print if format == "table" else note
    say(f"{ref or 'the catalog'} is intact. The log's seal is {latest_seal(database)}")


@app.command()
@with_groups()
def repair(
    database: Database,
    ref: Annotated[
        str | None, Argument(metavar="[REF]", autocompletion=complete_refs, help="Only this version and its ancestors.")
    ] = None,
    source: Annotated[list[Path] | None, Option(help="A source file or folder that has moved. Repeatable.")] = None,
    format: Format = "table",
) -> None:
    """Restore damaged values and totals from the source files or the recipe."""
    from ...catalog.audit.repair import repair

    with progress_bar() as progress:
        rows = repair(database, ref, source=source or (), progress=progress)
    if rows or format == "json":
        show_rows(rows, format)
    else:
        note("no values or totals are damaged")
    if left := sum(row["still_damaged"] for row in rows):
        raise EmicatError(f"{left} of the fields could not be mended")


@app.command()
@with_groups()
def retract(
    database: Database,
    ref: Ref,
    reason: Annotated[str, Option(help="Why it should not be used.")],
    format: Format = "table",
) -> None:
    """Mark a version as not to be used. This cannot be undone."""
    from ...catalog.audit.retract import retract

    show_rows([retract(database, ref, reason)], format)


@app.command()
@with_groups()
def purge(database: Database, ref: Ref, format: Format = "table") -> None:
    """Delete a retracted version's values for good, and keep its record."""
    from ...catalog.audit.retract import purge

    show_rows([purge(database, ref)], format)
