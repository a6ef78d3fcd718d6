"""`check`."""

from collections import Counter
from typing import Annotated

import typer

from ...core.errors import EmicatError
from ...models.database import Database
from ..footnotes import show_noted
from ..options import Format, Ref, Unit, with_groups
from ..output import note

app = typer.Typer()


@app.command()
@with_groups()
def check(
    database: Database,
    ref: Ref,
    everything: Annotated[
        bool, typer.Option("--all", help="Also list published totals that the version has no data for.")
    ] = False,
    unit: Unit = "kg",
    format: Format = "table",
) -> None:
    """Compare a version's totals with published ones and those its files state.

    A mismatch is an error.
    """
    from ...catalog.check import MISMATCH, NO_DATA, check

    rows = check(database, ref, unit)
    counts = Counter(row["status"] for row in rows)
    show_noted([row for row in rows if everything or row["status"] != NO_DATA], format)
    if rows:
        note(", ".join(f"{count} {status}" for status, count in counts.most_common()))
    if counts[NO_DATA] == len(rows):
        note(f"warning: nothing was checked, as no total is known for what {ref} holds; see `emicat references add`")
    if counts[MISMATCH]:
        raise EmicatError(f"{ref} does not match {counts[MISMATCH]} of the totals: see the rows marked {MISMATCH}")
