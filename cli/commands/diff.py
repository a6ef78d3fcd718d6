"""`diff`."""

from itertools import groupby
from typing import Annotated

import typer
from typer import Argument, Option

from ...etl.store.selection import Selection
from ...models.database import Database, Row
from ..completion import complete_refs
from ..options import As, Format, Unit, with_groups
from ..output import note, progress_bar, show_rows, show_table, text

app = typer.Typer()

_COLUMNS = (
    *("part", "name", "op", "species", "basis", "sector", "layer", "mode", "period", "region", "region_name"),
    *("lon", "lat", "item", "change", "a", "b", "difference", "percent", "unit", "cells", "gross"),
)
_HEADINGS = {
    "metadata": "Metadata",
    "source": "Source files",
    "factor": "Scaling factors",
    "field": "Fields",
    "cell": "Cells that changed most",
}
_ROWS = 60  # of one section, in a table
_WIDTH = 72  # of one value


@app.command()
@with_groups()
def diff(
    database: Database,
    a: Annotated[str, Argument(metavar="A", autocompletion=complete_refs, help="The version to start from.")],
    selection: Selection,
    b: Annotated[
        str | None,
        Argument(
            metavar="[B]",
            autocompletion=complete_refs,
            help="The other version; differences are B - A. Leave it out to compare two years of A.",
        ),
    ] = None,
    basis: As = None,
    unit: Unit = "kg",
    top: Annotated[int, Option(help="How many cells, and in a table how many regions, to list for a species.")] = 10,
    exit_code: Annotated[bool, Option("--exit-code", help="Exit with 3 if anything differs.")] = False,
    format: Format = "table",
) -> None:
    """Compare two versions or years: metadata, fields, and mass by region and cell."""
    from ...catalog.diff import diff

    with progress_bar() as progress:
        rows = diff(database, a, b, selection, basis, unit, top, progress)
    if format == "table":
        _show_sections(rows, top)
    elif format == "csv":
        show_table(_COLUMNS, [[row.get(key) for key in _COLUMNS] for row in rows], format)
    else:
        show_rows([dict.fromkeys(_COLUMNS) | row for row in rows], format)
    if not rows:
        note("no differences")
    elif not any(row["part"] in ("species", "region", "cell") or row.get("cells") for row in rows):
        note("no mass differs")
    if rows and exit_code:
        raise typer.Exit(3)


def _show_sections(rows: list[Row], top: int) -> None:
    for number, (section, group) in enumerate(groupby(rows, key=lambda row: row["part"])):
        every = list(group)
        if section == "field":
            every = _merged(every)
        if section == "region":
            by_species = groupby(every, key=lambda row: (row["species"], row["basis"], row.get("period")))
            shown = [row for _, same in by_species for row in list(same)[:top]]
        elif section in ("species", "cell"):
            shown = every
        else:
            shown = every[:_ROWS]
        if number > 0:
            print()
        print(_HEADINGS.get(section, f"Mass by {section}"))
        columns = [key for key in _COLUMNS[1:] if key in ("a", "b") or any(row.get(key) is not None for row in shown)]
        if shown:
            show_table(columns, [[_short(key, row.get(key)) for key in columns] for row in shown], "table")
        if left := len(every) - len(shown):
            print(f"... and {left} more, which --format csv lists")


def _merged(rows: list[Row]) -> list[Row]:
    """One row for a change that many sectors, layers or modes have in common."""
    alike: dict[str, list[Row]] = {}
    for row in rows:
        alike.setdefault(str(row | dict.fromkeys(("sector", "layer", "mode"))), []).append(row)
    merged = []
    for same in alike.values():
        if len(same) <= 3:
            merged += same
        else:
            merged.append(same[0] | {"sector": f"{len(same)} series", "layer": None, "mode": None})
    return merged


def _short(key: str, value: object) -> object:
    if key == "percent" and isinstance(value, float):
        return float(f"{value:.4g}")
    return f"{text(value)[: _WIDTH - 3]}..." if len(text(value)) > _WIDTH else value
