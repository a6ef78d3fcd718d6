"""The ship hindcast's, REAS-POP's and LLNL's own formats, for the programs that read them."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...core.errors import EmicatError, warn
from ...core.field import Field
from ...core.options import option, setting
from ...core.period import Period, gaps
from ...core.regrid import regrid
from .base import Request, Writer
from .native_formats import FORMATS, NativeFormat


class Native(Writer):
    name = "native"
    summary = "An inventory's original layout"
    other_suffixes = (".asc", ".dat", ".nc", ".txt")
    settings = {  # noqa: RUF012
        "layout": f"{', '.join(FORMATS)}; by default the one that the output's name, the dataset or the species show",
        "digits": "llnl: 3 significant digits, as Fortran's E12.3 writes, or up to 5, which it still reads",
    }

    def suits(self, path: Path) -> bool:
        return super().suits(path) or any(layout.pattern.fullmatch(path.name) for layout in FORMATS.values())

    def write(self, fields: Sequence[Field], path: Path, request: Request) -> None:
        layout = _layout(fields, path, request)
        if request.units:
            raise EmicatError(f"the {layout.name} layout has units of its own: leave out {option('units')}")
        if any(field.period.climatology for field in fields):
            raise EmicatError(
                f"the {layout.name} layout cannot hold a multi-year mean: choose a year with {option('year')}"
            )
        if fields[0].grid != layout.grid and not layout.fits(fields[0].grid):
            warn(f"the fields are regridded to the {layout.grid} of the {layout.name} layout")
        files = _files(fields, layout)
        _check_names([name for name, _ in files], path, layout)
        one_file = _names_a_file(path)
        if not one_file:
            path.mkdir()
        for (name, period), contents in files.items():
            _check_contents(name, period, contents)
            layout.write(contents, period, path if one_file else path / name, request)


def _layout(fields: Sequence[Field], path: Path, request: Request) -> NativeFormat:
    """The one asked for, else the one that the output's name shows, else the dataset's, else the species'."""
    layouts = FORMATS.values()
    if name := request.settings.get("layout"):
        found = [layout for layout in layouts if name.lower() in (layout.name, layout.dataset)]
    else:
        dataset = request.attributes.get("emicat_version", "").lower()
        species = {field.species for field in fields}
        by_name = [layout for layout in layouts if layout.pattern.fullmatch(path.name)]
        by_dataset = [layout for layout in layouts if layout.dataset in dataset]
        by_species = [layout for layout in layouts if species <= layout.bases.keys()]
        found = by_name or by_dataset or by_species
    if len(found) != 1:
        choices = setting("layout", ", ".join(FORMATS), keyword="settings")
        raise EmicatError(f"say which native format to write, with {choices}")
    return found[0]


def _files(fields: Sequence[Field], layout: NativeFormat) -> dict[tuple[str, Period], list[Field]]:
    """For each file's name and period, the fields that go into it, on the format's grid."""
    files = defaultdict(list)
    for field in fields:
        regridded = regrid(_in_basis(field, layout), layout.grid)
        for year, _ in field.period.split("year"):
            for name, period in layout.files(field, year.start.year):
                if field.period.share(period):
                    files[name, period].append(regridded)
    return files


def _check_names(names: Sequence[str], path: Path, layout: NativeFormat) -> None:
    """Refuse files that would overwrite each other, or that `path` cannot stand for."""
    for name, count in Counter(names).items():
        if count > 1:
            raise EmicatError(f"more than one year would be written as {name}: choose one with {option('year')}")
    if not _names_a_file(path):
        return
    if len(names) > 1:
        raise EmicatError(
            f"the selection makes {len(names)} files, such as {names[0]} and {names[1]}: "
            f"give {option('output', flag='-o')} a folder, "
            f"or narrow it with {option('species')}, {option('sector')} and {option('year')}"
        )
    if layout.pattern.fullmatch(path.name) and not path.name.lower().startswith(names[0].lower()):
        raise EmicatError(f"the selection makes {names[0]}, and would be misread under the name {path.name}")


def _in_basis(field: Field, layout: NativeFormat) -> Field:
    """The format fixes the basis of its own species. Others keep theirs."""
    basis = layout.bases.get(field.species, field.basis)
    if basis != field.basis:
        warn(f"{field.species} is converted from {field.basis} to {basis}, which the {layout.name} layout counts")
    return replace(field.in_basis(basis), layer=None, mode=None)


def _names_a_file(path: Path) -> bool:
    named = any(layout.pattern.fullmatch(path.name) for layout in FORMATS.values())
    return named or bool(re.fullmatch(r"\.(nc4?|txt|dat|asc)", path.suffix, re.I))


def _check_contents(name: str, period: Period, fields: Sequence[Field]) -> None:
    kinds = sorted({f"{field.species} as {field.basis}" for field in fields})
    if len(kinds) > 1:
        raise EmicatError(
            f"{name} would add {kinds[0]} to {kinds[1]}: "
            f"give {option('basis', flag='--as')}, or choose one with {option('species')}"
        )
    if gap := gaps(period, [span for field in fields for span in field.period.spans]):
        warn(f"{name} stands for {period}, but holds nothing for {gap}")


WRITERS = [Native()]
