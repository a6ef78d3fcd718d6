"""`demo`."""

import shlex
import shutil
import sys
from pathlib import Path
from typing import Annotated

import typer

from ...models.database import Database
from ...models.server import default_home
from ..options import with_groups
from ..output import progress_bar

app = typer.Typer()

_FIRST_TOTAL = "synthetic-cdiac --region USA,CHN,JPN,DEU --year 2000 --unit Tg"
_TOTALS = (
    "synthetic-aerocom --species SO2 --year 2000 --region OECD_EU --by sector --as S --unit Gg",
    "synthetic-ship-hindcast --bbox=170,30,-170,60 --year 2000 --unit kt",
    "synthetic-reas-pop --species BaP --region CHN --from 2005-01 --to 2005-03 --by month",
    "synthetic-llnl --species NOx --as NO2 --by sector --unit Tg",
    "synthetic-omi-ship-nox --regions ship-lanes --year 2005 --unit Gg",
    "synthetic-aerocom synthetic-base --species SO2 --year 2000 --category shipping,natural --by category --unit Gg",
)
_NEXT = (
    "list",
    "totals synthetic-cdiac --regions countries --year 2000 --top 10 --unit TgC",
    "plot synthetic-cdiac --year 2000 -o map.png",
)


@app.command()
@with_groups()
def demo(
    context: typer.Context,
    database: Database,
    folder: Annotated[Path | None, typer.Option(help="Where to write the files. Default: demo in EMICAT_HOME.")] = None,
) -> None:
    """Load synthetic inventories, and show totals, an export and its provenance."""
    from ...catalog.demo import INVENTORIES, load

    def run(*words: str) -> None:
        print(f"\n$ emicat {shlex.join(words)}", flush=True)
        address = [] if database.server else ["--db", database.url]
        context.find_root().command.main([*words, *address], "emicat", standalone_mode=False)
        sys.stdout.flush()

    def store(inventory: str, folder: Path) -> None:
        print(f"Writing and ingesting a sample of {INVENTORIES[inventory]}", flush=True)
        with progress_bar() as progress:
            stored = load(database, inventory, folder, progress)
        for row in stored:
            print(f"  {row['dataset']}@{row['version']}", flush=True)

    folder = folder or default_home() / "demo"
    print("All numbers below are SYNTHETIC.\n")
    if database.server and not database.server.data.exists():
        print(f"Creating {database}", flush=True)
    first, *others = INVENTORIES
    store(first, folder)
    run("totals", *_FIRST_TOTAL.split())
    print()
    for inventory in others:
        store(inventory, folder)
    for arguments in _TOTALS:
        run("totals", *arguments.split())
    output = str(folder / "synthetic-export.nc")
    run("export", "synthetic-cdiac", "--grid", "2x2.5", "-o", output, "--overwrite")
    run("provenance", output)
    _suggest(folder, own_address=bool(context.params.get("db") or context.find_root().params.get("db")))


def _suggest(folder: Path, own_address: bool) -> None:
    print(f"\nThe sample files are in {folder}\n\nTry next:")
    activate = Path(sys.prefix, "bin", "activate")
    if activate.exists() and not shutil.which("emicat"):
        print(f"  source {shlex.quote(str(activate))}")
    print(f"  emicat inspect {shlex.quote(str(folder / 'synthetic-cdiac'))}")
    for command in _NEXT:
        print(f"  emicat {command}")
    if own_address:
        print("Give them the same --db.")
    print("\n`emicat -h` lists the commands, and docs/tutorial.md goes on from here.")
