"""Options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Annotated, Any, Literal, get_type_hints

import typer
from typer import Argument, Option

from ..core.errors import EmicatError, warn
from ..etl.store.comma_lists import with_lists_split
from ..etl.store.selection import Selection
from ..models.database import Database
from .completion import complete_refs, complete_region_sets

_WHOLE_GRID_BY_DEFAULT = ("totals", "list", "export")  # others may total by country unasked
_REF = "DATASET@VERSION, or DATASET for its latest version."
Ref = Annotated[str, Argument(metavar="REF", autocompletion=complete_refs, help=_REF)]
Refs = Annotated[list[str], Argument(metavar="REF...", autocompletion=complete_refs, help=f"One or more of {_REF}")]
Bounds = Annotated[
    bool, Option("--bounds", help="Add the lowest and highest total that the cells on a region's border allow.")
]
Years = Annotated[list[str] | None, Option("--year", metavar="YEAR", help="Only these years: A,B or repeated.")]
Format = Annotated[Literal["table", "csv", "json"], Option("--format", case_sensitive=False, help="How to print rows.")]
Url = Annotated[
    str | None,
    Option("--db", metavar="URL", help="The catalog's address. Default: EMICAT_DATABASE_URL, else the private server."),
]
Output = Annotated[Path, Option("--output", "-o", help="The file to write.")]
Overwrite = Annotated[bool, Option("--overwrite", "--force", help="Replace the output if it exists.")]
As = Annotated[str | None, Option("--as", metavar="BASIS", help="Count the mass as this, such as N, NO2, S or C.")]
Unit = Annotated[str, Option(help="A unit of mass, such as t, kt, Gg or Tg.")]
Earth = Annotated[
    Literal["sphere", "wgs84"], Option(case_sensitive=False, help="The Earth's shape, for converting fluxes.")
]
Settings = Annotated[
    list[str] | None,
    Option(
        "--option",
        metavar="KEY=VALUE",
        help="A setting of the reader or format: `emicat readers` and `emicat formats` list them.",
    ),
]
WorkerCount = Annotated[int | None, Option("--workers", metavar="N", help="Share the work between N local processes.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Share the work between a Dask cluster's workers.")]


def settings(pairs: list[str] | None) -> dict[str, str]:
    parsed = {}
    for pair in pairs or ():
        if "=" not in pair:
            raise EmicatError(f"--option takes KEY=VALUE, not {pair!r}")
        key, _, value = pair.partition("=")
        key, value = key.strip().lower(), value.strip()
        if parsed.setdefault(key, value) != value:
            raise EmicatError(f"--option {key} takes one value, and was given {parsed[key]!r} and {value!r}")
    return parsed


def _database(context: typer.Context, db: Url = None) -> Database:
    before_command = context.find_root().params.get("db")
    if db and before_command and db != before_command:
        context.fail("--db takes one value, and was given 2 different ones")
    return context.with_resource(closing(Database(db or before_command)))


def _selection(
    context: typer.Context,
    regions: Annotated[
        str | None,
        Option(metavar="SET", autocompletion=complete_region_sets, help="Every region of a set, such as countries."),
    ] = None,
    region: Annotated[
        list[str] | None, Option(metavar="CODE", help="Regions, by code or name: A,B or repeated.")
    ] = None,
    bbox: Annotated[
        str | None, Option(metavar="W,S,E,N", help="A box in degrees; W > E crosses the date line.")
    ] = None,
    geometry: Annotated[
        Path | None, Option(metavar="FILE", help="The polygons of a vector file, as one region.")
    ] = None,
    species: Annotated[list[str] | None, Option(metavar="NAME", help="Only these species: A,B or repeated.")] = None,
    sector: Annotated[list[str] | None, Option(metavar="NAME", help="Only these sectors: A,B or repeated.")] = None,
    category: Annotated[
        list[str] | None, Option(metavar="NAME", help="Only the sectors of these categories, such as energy.")
    ] = None,
    year: Years = None,
    start: Annotated[str | None, Option("--from", metavar="DATE", help="From this year, month or day.")] = None,
    end: Annotated[
        str | None, Option("--to", metavar="DATE", help="Up to and including this year, month or day.")
    ] = None,
    split: Annotated[
        str, Option(help="How coastal cells are divided between regions: auto, area, land or sea.")
    ] = "auto",
) -> Selection:
    selection = Selection(species, sector, year, start, end, regions, region, bbox, geometry, split, category)
    has_place = regions or selection.region or bbox or geometry
    if selection.split != "auto" and not has_place and context.info_name in _WHOLE_GRID_BY_DEFAULT:
        warn(f"--split {split} has no effect without a region, box or geometry: all of the grid's mass is counted")
    return selection


def with_groups(**builders: Callable[..., Any]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Turn a command's parameters into groups of options.

    A parameter named in `builders` gives way to its builder's own parameters, and gets what the builder
    returns. `database` and `selection` are always groups, and bring `--db` and the filters.
    """
    builders = {"database": _database, "selection": _selection} | builders

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        own = _parameters(command)
        groups = {name: _parameters(builders[name]) for name in own if name in builders}
        shown = {name: parameter for name, parameter in own.items() if name not in groups}
        for name in reversed(groups):
            shown |= groups[name]

        @functools.wraps(command)
        def run(**given: Any) -> None:
            built = {name: builders[name](**{key: given[key] for key in group}) for name, group in groups.items()}
            if "selection" in built:
                built["selection"] = with_lists_split(built["database"], built["selection"])
            command(**{name: built[name] if name in built else given[name] for name in own})

        run.__signature__ = inspect.Signature(list(shown.values()))  # pyright: ignore[reportAttributeAccessIssue]
        run.__annotations__ = {name: parameter.annotation for name, parameter in shown.items()}
        del run.__wrapped__
        return run

    return decorate


def _parameters(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    hints = get_type_hints(function, include_extras=True)
    parameters = inspect.signature(function).parameters
    return {name: p.replace(annotation=hints[name], kind=p.KEYWORD_ONLY) for name, p in parameters.items()}
