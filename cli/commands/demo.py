"""`demo`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from ...models.database import Database
from ...models.server import default_home
from ..options import with_groups
from ..output import progress_bar, show_rows

app = typer.Typer()

_TOTALS = (
    "synthetic-cdiac --region USA --region CHN --region JPN --region DEU --year 2000 --unit Tg",
    "synthetic-aerocom --species SO2 --year 2000 --region OECD_EU --by sector --as S --unit Gg",
    "synthetic-ship-hindcast --bbox=170,30,-170,60 --year 2000 --unit kt",
    "synthetic-reas-pop --species BaP --region CHN --from 2005-01 --to 2005-03 --by month",
    "synthetic-llnl --species NOx --as NO2 --by sector --unit Tg",
    "synthetic-omi-ship-nox --regions ship-lanes --year 2005 --unit Gg",
)


@app.command()
@with_groups()
def demo(
    context: typer.Context,
    database: Database,
    folder: Annotated[Path | None, typer.Option(help="Where to write the files. Default: demo in EMICAT_HOME.")] = None,
) -> None:
    """Write synthetic inventories, ingest them, total them, export one and trace it."""
    from ...catalog.demo import load

    def run(*words: str) -> None:
        print(f"\n$ emicat {shlex.join(words)}", flush=True)
        address = [] if database.server else ["--db", database.url]
        context.find_root().command.main([*words, *address], "emicat", standalone_mode=False)

    folder = folder or default_home() / "demo"
    print(f"All numbers below are SYNTHETIC. Writing files in {folder}, and ingesting them:\n", flush=True)
    with progress_bar() as progress:
        stored = load(database, folder, progress)
    show_rows([{key: row[key] for key in ("dataset", "version", "fields", "created")} for row in stored], "table")
    for arguments in _TOTALS:
        run("totals", *arguments.split())
    output = str(folder / "synthetic-export.nc")
    run("export", "synthetic-cdiac", "--grid", "2x2.5", "-o", output, "--overwrite")
    run("provenance", output)
