"""A recipe as plain data: read from TOML, checked key by key, with its tables inlined and its inputs pinned."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal

import pydantic
from pydantic import BeforeValidator

from ...core.errors import EmicatError, naming
from ...core.species import species_name
from ..formats.text import load_toml
from ..model_grids.targets import target_grid
from .operation import GRID, INPUT, LOWER, MANY, Key, Names, Row, Text, Year, operations
from .periods import months_of
from .tables import Columns, box_of, file_rows, inline_rows

MAX_STEPS = 100
ABOUT = ("title", "citation", "doi", "licence", "contact", "notes", "inventory")

_Label = Annotated[Text, BeforeValidator(lambda value: str(value) if type(value) is int else value)]
_TOP = {"dataset": Key(Text, True), "version": Key(_Label, True), "from": Key(Names, False)}
_TOP |= dict.fromkeys(ABOUT, Key(Text, False)) | {"synthetic": Key(bool, False), "pins": Key(dict[Text, Text], False)}
_TOP["step"] = Key(list[dict[str, Any]], True)

# What any step may have.
COMMON = {
    name: Key(annotation, False)
    for name, annotation in {
        "op": Text,
        "species": Annotated[Names, pydantic.AfterValidator(lambda names: list(map(species_name, names)))],
        "sector": Names,
        "kind": Annotated[Literal["emission", "activity", "factor"], LOWER],
        "region": Names,
        "regions": Text,
        "bbox": Annotated[list[float], BeforeValidator(box_of)],
        "split": Annotated[Literal["auto", "area", "land", "sea"], LOWER],
        "year": Annotated[list[Year], pydantic.Field(min_length=1), MANY],
        "month": Annotated[list[int], BeforeValidator(months_of)],
        "source": Text,
        "note": Text,
    }.items()
}


@dataclass
class Files:
    """Where a recipe's relative paths start, and the files that it has been found to name."""

    folder: Path | None = None  # None for a stored recipe, which names no files
    read: list[Path] = field(default_factory=list)

    def find(self, name: str) -> Path | None:
        path = self.folder and self.folder / Path(name.replace("\\", "/")).expanduser()
        if path is None or not path.is_file():
            return None
        if path not in self.read:
            self.read.append(path)
        return path


class StepError(EmicatError):
    """A fault that already says which step it is in."""


@contextmanager
def in_step(number: int, op: object) -> Iterator[None]:
    """Name the step in an error. Values are read late, through later steps, so the innermost one wins."""
    try:
        yield
    except StepError:
        raise
    except EmicatError as error:
        joint = "," if str(error).startswith("key ") else ":"
        raise StepError(f"step {number}{f' ({op})' if op else ''}{joint} {error}") from error


def read_recipe(path: Path, **overrides: str | None) -> tuple[Row, list[Path]]:
    """The checked recipe, and the files that went into it."""
    given, files = load_toml(path), Files(path.absolute().parent, [path.absolute()])
    with naming(path):
        return check(_spelled(given) | {key: value for key, value in overrides.items() if value}, files), files.read


def check(given: Mapping[str, Any], files: Files | None = None) -> Row:
    """The recipe in its one spelling, with no file left in it. Checking it again changes nothing."""
    files = files or Files()
    given = _spelled(given)
    if isinstance(given.get("step"), dict):
        raise EmicatError("write [[step]], with two pairs of brackets, above each step")
    recipe = _values(given, _TOP, lambda name, key, value: _validated(key, value))
    if not 0 < len(recipe["step"]) <= MAX_STEPS:
        raise EmicatError(f"a recipe has from 1 to {MAX_STEPS} steps; a table does the work of many")
    return recipe | {"step": [_step(number, step, files) for number, step in enumerate(recipe["step"], 1)]}


def pin(recipe: Row, version: Callable[[str], str], regions: Callable[[str | None, str | None], list[str]]) -> Row:
    """The recipe with every name that could come to mean something else spelled in full.

    `version` gives `dataset@label`. `regions(set, name)` gives `set:code`, or with no name, all of the set's.
    """
    with naming("key from"):
        pinned = recipe | ({"from": [version(ref) for ref in recipe["from"]]} if "from" in recipe else {})
    pinned["step"] = [dict(step) for step in recipe["step"]]
    for number, step in enumerate(pinned["step"], 1):
        within, tabled = step.pop("regions", None), False
        with in_step(number, step["op"]):
            for name, key in operations()[step["op"]].keys.items():
                with naming(f"key {name}"):
                    if name in step and INPUT in key.marks:
                        step[name] = version(step[name])
                    elif name in step and _columns(key):
                        step[name] = [dict(row) for row in step[name]]
                        for row in step[name]:
                            if "from" in row:
                                row["from"] = version(row["from"])
                            if "region" in row:
                                [row["region"]], tabled = regions(within, row["region"]), True
            if names := step.get("region", [None] if within and not tabled else []):
                with naming("key region"):
                    step["region"] = list(dict.fromkeys(code for name in names for code in regions(within, name)))
                if "bbox" in step:
                    raise EmicatError("give a region or a bbox, not both")
    return pinned


def as_toml(recipe: Row) -> str:
    """A recipe as the text of a file, with its keys in the usual order."""
    import tomli_w

    steps = [{key: step[key] for key in (*COMMON, *step) if key in step} for step in recipe["step"]]
    return tomli_w.dumps({key: recipe[key] for key in _TOP if key in recipe} | {"step": steps})


def _step(number: int, given: Row, files: Files) -> Row:
    with in_step(number, None):
        given = _spelled(given)
        op = re.sub(r"[\s_]", "-", str(given.get("op", "")).strip().lower())
        if op not in operations():
            fault = f"{given['op']!r} is not an operation" if "op" in given else "it is missing"
            raise EmicatError(f"key op: {fault}{_choices(op, sorted(operations()))}")
    operation, named = operations()[op], {}

    def value_of(name: str, key: Key, value: Any) -> Any:
        if GRID in key.marks and isinstance(value, str):
            return _grid(value.strip(), files)
        if not (columns := _columns(key)):
            return _validated(key, value)
        if not isinstance(value, str):
            return inline_rows(value, columns)
        if not (path := files.find(value)):
            raise EmicatError(f"there is no file {value!r}; a path starts from the recipe's folder")
        named["source"] = path.name
        with naming(path.name):
            return file_rows(path, columns, str(given["column"]) if "column" in given else None)

    with in_step(number, op):
        has_table = any(map(_columns, operation.keys.values()))
        keys = {**operation.keys, **({"column": Key(_Label, False)} if has_table else {}), **COMMON}
        step = _values(given, keys, value_of) | {"op": op}
        if step.pop("column", None) and not named:
            raise EmicatError("key column: it picks a column of a file, and this step reads none")
        if operation.reach == "whole" and (place := next((k for k in ("region", "regions", "bbox") if k in step), 0)):
            raise EmicatError(
                f"key {place}: a field has one grid and one basis, so {op} cannot change a part of it: "
                "`select` the region first, or `rename` it to a sector of its own"
            )
    return named | step


def _grid(spec: str, files: Files) -> str | Row:
    """A size or a name as it is; the grid of a file, or of `GRIDDESC:NAME`, spelled out."""
    for file in (spec, spec.rpartition(":")[0]):
        if path := files.find(file):
            grid = target_grid(f"{path}{spec.removeprefix(file)}")
            return {"crs": grid.crs, "x": grid.x_edges.tolist(), "y": grid.y_edges.tolist()}
        if Path(file).expanduser().is_file():
            raise EmicatError(f"there is no file {file!r}; a path starts from the recipe's folder")
    target_grid(spec)
    return spec


def _spelled(given: Mapping[str, Any]) -> Row:
    """Keys match in any letter case, and with `-` for `_`."""
    spelled = {key.strip().lower().replace("-", "_"): value for key, value in given.items()}
    if len(spelled) < len(given):
        raise EmicatError("a key is given twice, in two spellings")
    return spelled


def _values(given: Row, keys: Mapping[str, Key], value_of: Callable[[str, Key, Any], Any]) -> Row:
    if unknown := [name for name in given if name not in keys]:
        raise EmicatError(f"key {unknown[0]}: there is no such key{_choices(unknown[0], keys)}")
    if absent := [name for name, key in keys.items() if key.required and name not in given]:
        raise EmicatError(f"key {absent[0]}: it is missing")
    values = {}
    for name, value in given.items():
        with naming(f"key {name}"):
            values[name] = value_of(name, keys[name], value)
    return values


def _choices(word: str, names: Iterable[str]) -> str:
    close = get_close_matches(word, list(names), 1, 0.7)
    return f"; did you mean {close[0]}?" if close else f"; the choices are {', '.join(names)}"


def _columns(key: Key) -> Columns | None:
    return next((mark for mark in key.marks if isinstance(mark, Columns)), None)


def _validated(key: Key, value: Any) -> Any:
    try:
        return _adapter(key).validate_python(value)
    except pydantic.ValidationError as error:
        fault = error.errors()[0]
        cause = re.sub(r"^(Input|String|List|Value) ", "", fault["msg"]).replace(" after validation", "")
        cause = cause.replace("a valid string", "text in quotes").replace("a valid ", "a ").replace("a int", "an int")
        raise EmicatError(f"{str(fault['input'])[:60]!r} {cause}") from None


@cache
def _adapter(key: Key) -> pydantic.TypeAdapter[Any]:
    return pydantic.TypeAdapter(key.annotation)
