"""The ship hindcast's, REAS-POP's and LLNL's own formats, for the programs that read them."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...core.errors import EmicatError, warn
from ...core.field import Field
from ...core.period import Period, gaps
from ...core.regrid import regrid
from .base import Request, Writer
from .native_formats import FORMATS, NativeFormat


class Native(Writer):
    name = "native"
    settings = {  # noqa: RUF012
        "layout": f"{', '.join(FORMATS)}; by default the one that the output's name, the dataset or the species show",
        "digits": "llnl: 3 significant digits, as Fortran's E12.3 writes, or up to 5, which it still reads",
    }

    def write(self, fields: Sequence[Field], path: Path, request: Request) -> None:
        layout = _layout(fields, path, request)
        if request.units:
            raise EmicatError(f"the {layout.name} layout has units of its own: leave out --units")
        if any(field.period.climatology for field in fields):
            raise EmicatError(f"the {layout.name} layout cannot hold a multi-year mean: choose a year with --year")
        if fields[0].grid != layout.grid and not layout.fits(fields[0].grid):
            warn(f"the fields are regridded to the {layout.grid} of the {layout.name} layout")
        files: dict[tuple[str, Period], list[Field]] = defaultdict(list)
        for field in fields:
            placed = regrid(_in_basis(field, layout), layout.grid)
            for year, _ in field.period.split("year"):
                for name, period in layout.files(field, year.start.year):
                    if field.period.share(period):
                        files[name, period].append(placed)
        names = [name for name, _ in files]
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise EmicatError(f"more than one year would be written as {twice}: choose one with --year")
        single = _names_a_file(path)
        if single and len(files) > 1:
            raise EmicatError(
                f"the selection makes {len(files)} files, such as {names[0]} and {names[1]}: "
                "give -o a folder, or narrow it with --species, --sector and --year"
            )
        if single and layout.pattern.fullmatch(path.name) and not path.name.lower().startswith(names[0].lower()):
            raise EmicatError(f"the selection makes {names[0]}, and would be misread under the name {path.name}")
        if not single:
            path.mkdir()
        for (name, period), parts in files.items():
            _check(name, period, parts)
            layout.write(parts, period, path if single else path / name, request)


def _layout(fields: Sequence[Field], path: Path, request: Request) -> NativeFormat:
    if name := request.settings.get("layout"):
        found = [layout for layout in FORMATS.values() if name.lower() in (layout.name, layout.dataset)]
    else:
        dataset, species = request.attributes.get("emicat_version", "").lower(), {field.species for field in fields}
        found = (
            [layout for layout in FORMATS.values() if layout.pattern.fullmatch(path.name)]
            or [layout for layout in FORMATS.values() if layout.dataset in dataset]
            or [layout for layout in FORMATS.values() if species <= layout.bases.keys()]
        )
    if len(found) != 1:
        raise EmicatError(f"say which native format to write, with --option layout={', '.join(FORMATS)}")
    return found[0]


def _in_basis(field: Field, layout: NativeFormat) -> Field:
    """The format fixes the basis of its own species. Others keep theirs."""
    basis = layout.bases.get(field.species, field.basis)
    if basis != field.basis:
        warn(f"{field.species} is converted from {field.basis} to {basis}, which the {layout.name} layout counts")
    return replace(field.in_basis(basis), layer=None, mode=None)


def _names_a_file(path: Path) -> bool:
    named = any(layout.pattern.fullmatch(path.name) for layout in FORMATS.values())
    return named or bool(re.fullmatch(r"\.(nc4?|txt|dat|asc)", path.suffix, re.I))


def _check(name: str, period: Period, parts: list[Field]) -> None:
    if len(kinds := sorted({f"{part.species} as {part.basis}" for part in parts})) > 1:
        raise EmicatError(f"{name} would add {kinds[0]} to {kinds[1]}: give --as, or choose one with --species")
    if gap := gaps(period, [span for part in parts for span in part.period.spans]):
        warn(f"{name} stands for {period}, but holds nothing for {gap}")


WRITERS = [Native()]
