"""A recipe as plain data: read from TOML, checked key by key, with its tables inlined."""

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
from ..formats.national_tables import is_national_table
from ..formats.text import load_toml
from ..model_grids.targets import target_grid
from .national_rows import with_national_rows
from .operation import GRID, LOWER, MANY, Key, Names, Operation, Row, Text, Year, operations
from .periods import months_of
from .tables import Columns, box_of, file_rows, inline_rows

MAX_STEPS = 100
ABOUT = ("title", "citation", "doi", "licence", "contact", "notes", "inventory")


def _integer_as_text(value: Any) -> Any:
    if type(value) is int:
        return str(value)
    return value


_Label = Annotated[Text, BeforeValidator(_integer_as_text)]
_TOP_LEVEL = {
    "dataset": Key(Text, required=True),
    "version": Key(_Label, required=True),
    "from": Key(Names, required=False),
    **dict.fromkeys(ABOUT, Key(Text, required=False)),
    "synthetic": Key(bool, required=False),
    "pins": Key(dict[Text, Text], required=False),
    "step": Key(list[dict[str, Any]], required=True),
}

# What any step may have.
COMMON = {
    name: Key(annotation, required=False)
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
        if self.folder is None:
            return None
        path = self.folder / Path(name.replace("\\", "/")).expanduser()
        if not path.is_file():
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
        step = f"step {number}"
        if op:
            step += f" ({op})"
        if str(error).startswith("key "):
            raise StepError(f"{step}, {error}") from error
        raise StepError(f"{step}: {error}") from error


def read_recipe(path: Path, **overrides: str) -> tuple[Row, list[Path]]:
    """The checked recipe, and the files that went into it."""
    given = load_toml(path)
    files = Files(path.absolute().parent, [path.absolute()])
    with naming(path):
        recipe = check(_normal_keys(given) | overrides, files)
    return recipe, files.read


def check(given: Mapping[str, Any], files: Files | None = None) -> Row:
    """The recipe in normal form, with no file left in it. Checking it again changes nothing."""
    files = files or Files()
    given = _normal_keys(given)
    if isinstance(given.get("step"), dict):
        raise EmicatError("write [[step]], with two pairs of brackets, above each step")
    recipe = _checked_keys(given, _TOP_LEVEL, _validated)
    if not 0 < len(recipe["step"]) <= MAX_STEPS:
        raise EmicatError(f"a recipe has from 1 to {MAX_STEPS} steps; a table does the work of many")
    return recipe | {"step": [_checked_step(number, step, files) for number, step in enumerate(recipe["step"], 1)]}


def as_toml(recipe: Row) -> str:
    """A recipe as the text of a file, with its keys in the usual order."""
    import tomli_w

    steps = [{key: step[key] for key in (*COMMON, *step) if key in step} for step in recipe["step"]]
    return tomli_w.dumps({key: recipe[key] for key in _TOP_LEVEL if key in recipe} | {"step": steps})


def _checked_step(number: int, given: Row, files: Files) -> Row:
    with in_step(number, None):
        given = _normal_keys(given)
        operation = _operation_of(given)
    from_file: Row = {}  # a table's file is the step's source, unless the step gives another

    def value_of(key: Key, value: Any) -> Any:
        if GRID in key.metadata and isinstance(value, str):
            return _grid(value.strip(), files)
        columns = columns_of(key)
        if not columns:
            return _validated(key, value)
        if not isinstance(value, str):
            return inline_rows(value, columns)
        path = files.find(value)
        if not path:
            raise EmicatError(f"there is no file {value!r}; a path starts from the recipe's folder")
        from_file["source"] = path.name
        if columns.national and "column" not in given and is_national_table(path):
            return path  # which of its rows are wanted depends on the other keys
        column = str(given["column"]) if "column" in given else None
        with naming(path.name):
            return file_rows(path, columns, column)

    with in_step(number, operation.name):
        keys = dict(operation.keys)
        if any(columns_of(key) for key in keys.values()):
            keys["column"] = Key(_Label, required=False)
        step = _checked_keys(given, keys | COMMON, value_of)
        step["op"] = operation.name
        if "column" in step and not from_file:
            raise EmicatError("key column: it picks a column of a file, and this step reads none")
        step.pop("column", None)
        step = with_national_rows(step)
        if operation.region == "none":
            _refuse_region(step)
    return from_file | step


def _operation_of(step: Row) -> Operation:
    name = re.sub(r"[\s_]", "-", str(step.get("op", "")).strip().lower())
    if name in operations():
        return operations()[name]
    choices = _choices(name, sorted(operations()))
    if "op" not in step:
        raise EmicatError(f"key op: it is missing{choices}")
    raise EmicatError(f"key op: {step['op']!r} is not an operation{choices}")


def _refuse_region(step: Row) -> None:
    for name in ("region", "regions", "bbox"):
        if name in step:
            raise EmicatError(
                f"key {name}: a field has one grid and one basis, so {step['op']} cannot change a part of it: "
                "`select` the region first, or `rename` it to a sector of its own"
            )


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


def _normal_keys(given: Mapping[str, Any]) -> Row:
    """Keys match in any letter case, and with `-` for `_`."""
    spelled = {key.strip().lower().replace("-", "_"): value for key, value in given.items()}
    if len(spelled) < len(given):
        raise EmicatError("a key is given twice, in two spellings")
    return spelled


def _checked_keys(given: Row, keys: Mapping[str, Key], value_of: Callable[[Key, Any], Any]) -> Row:
    for name in given:
        if name not in keys:
            raise EmicatError(f"key {name}: there is no such key{_choices(name, keys)}")
    for name, key in keys.items():
        if key.required and name not in given:
            raise EmicatError(f"key {name}: it is missing")
    values = {}
    for name, value in given.items():
        with naming(f"key {name}"):
            values[name] = value_of(keys[name], value)
    return values


def _choices(word: str, names: Iterable[str]) -> str:
    close = get_close_matches(word, list(names), n=1, cutoff=0.7)
    if close:
        return f"; did you mean {close[0]}?"
    return f"; the choices are {', '.join(names)}"


def columns_of(key: Key) -> Columns | None:
    return next((item for item in key.metadata if isinstance(item, Columns)), None)


def _validated(key: Key, value: Any) -> Any:
    """The value as pydantic checks and converts it, with pydantic's message reworded for a TOML file."""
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
