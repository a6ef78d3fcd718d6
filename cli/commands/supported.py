"""`readers`, `formats`, `grids` and `mechanisms`. They need no database."""

import shutil
import textwrap
from collections.abc import Sequence

import typer

from ...models.database import Row
from ..options import Format
from ..output import show_rows, text

app = typer.Typer()


@app.command()
def readers(format: Format = "table") -> None:
    """List the inventories and file formats that ingest reads, for --reader."""
    from ...etl.readers import registry

    rows = [
        {"reader": name, "summary": reader.summary, "options": ", ".join(reader.settings)}
        for name, reader in sorted(registry.readers().items())
    ]
    _show_described(rows, format)


@app.command()
def formats(format: Format = "table") -> None:
    """List the file formats that export writes, for --to-format."""
    from ...etl.writers import list_formats

    _show_described(list_formats(), format)


@app.command()
def grids(format: Format = "table") -> None:
    """List the model grids and grid files that export takes, for --grid."""
    from ...etl.model_grids.targets import list_grids

    _show_described(list_grids(), format)


@app.command()
def mechanisms(format: Format = "table") -> None:
    """List the chemical mechanisms that export maps species to, for --mechanism."""
    from ...etl.mechanisms import shipped_mechanisms

    _show_described(shipped_mechanisms(), format, summary="title")


def _show_described(rows: Sequence[Row], format: str, summary: str = "summary") -> None:
    """As a table: each name with its summary, and its other values below. Text is wrapped, never cut."""
    if format != "table":
        show_rows(rows, format)
        return
    name = next(iter(rows[0]))
    indent = max(len(row[name]) for row in rows) + 2
    width = max(shutil.get_terminal_size().columns - indent, 30)
    for row in rows:
        details = [f"{key}: {text(value)}" for key, value in row.items() if value and key not in (name, summary)]
        label = text(row[name])
        for paragraph in (text(row[summary] or None), *details):
            for line in textwrap.wrap(paragraph, width, break_long_words=False, break_on_hyphens=False):
                print(f"{label:{indent}}{line}")
                label = ""
