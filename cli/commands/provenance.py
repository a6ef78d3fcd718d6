"""`provenance`."""

from typing import Annotated, Literal

import typer

from ...models.database import Database
from ..completion import complete_refs
from ..options import with_groups
from ..output import show_json, show_rows
from ..tree import draw

app = typer.Typer()


@app.command()
@with_groups()
def provenance(
    database: Database,
    subject: Annotated[
        str,
        typer.Argument(metavar="REF|FILE", autocompletion=complete_refs, help="A version, an export or a source file."),
    ],
    format: Annotated[
        Literal["tree", "table", "csv", "json", "prov", "prov-json"],
        typer.Option(case_sensitive=False, help="table is the same as tree; prov and prov-json give W3C PROV-JSON."),
    ] = "tree",
) -> None:
    """Show where a version or a file came from, or what was built on a source."""
    from ...catalog.audit.prov_json import prov_document
    from ...catalog.audit.provenance import provenance

    records = provenance(database, subject)
    if format in ("tree", "table"):
        print("\n".join(draw(records)))
    elif format in ("prov", "prov-json"):
        show_json(prov_document(records))
    else:
        show_rows(records, format)
