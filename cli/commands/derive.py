"""`derive` and `recipe`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ...models.database import Database
from ..options import Format, Ref, Scheduler, WorkerCount, with_groups
from ..output import note, progress_bar, show_rows

app = typer.Typer()


@app.command()
@with_groups()
def derive(
    database: Database,
    recipe: Annotated[Path, Argument(metavar="RECIPE.toml", help="The recipe.")],
    dry_run: Annotated[bool, Option("--dry-run", help="Show each step's effect on totals; store nothing.")] = False,
    dataset: Annotated[str | None, Option(help="The dataset's name, in place of the recipe's.")] = None,
    version: Annotated[str | None, Option(help="The version's label, in place of the recipe's.")] = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    format: Format = "table",
) -> None:
    """Make a new version from a recipe, recording every factor and the mass of every step."""
    from ...etl.recipes.derive import derive

    if dry_run and (workers or scheduler):
        note("warning: --dry-run works in one process, so --workers and --scheduler have no effect")
    with progress_bar() as progress:
        made = derive(
            database,
            recipe,
            dry_run=dry_run,
            dataset=dataset,
            version=version,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    balance, ref = made.pop("mass_balance"), f"{made['dataset']}@{made['version']}"
    if dry_run:
        note(f"dry run: {ref} would have {made['fields']} fields and the content hash {made['content_hash']}")
    elif not made["created"]:
        note(f"{ref} already holds this content; nothing changed")
    show_rows(balance if dry_run else [made], format)


@app.command()
@with_groups()
def recipe(database: Database, ref: Ref) -> None:
    """Print the recipe of a derived version, for `derive` to run again."""
    from ...etl.recipes.derive import recipe_text

    print(recipe_text(database, ref), end="")
