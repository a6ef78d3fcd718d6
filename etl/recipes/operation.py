"""What an operation is: a function from a `Step` and its own keys to the fields that replace the step's.

Its keyword parameters are the keys that a recipe may give, and their annotations are the checks on them.
"""

from __future__ import annotations

import inspect
import pkgutil
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Annotated, Any, Literal, TypeVar, get_type_hints

import pydantic
from pydantic import BeforeValidator, StringConstraints

from ...core.field import Field

Row = dict[str, Any]
Rows = list[Row]
Function = TypeVar("Function", bound=Callable[..., Iterable[Field]])
Reach = Literal["cut", "own", "whole", "new"]

INPUT, GRID = "names a version", "names a grid"  # notes on the keys that are pinned
MANY = BeforeValidator(lambda value: value if isinstance(value, list) else [value])
LOWER = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)

Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, pattern=r"^[^\x00]*$")]
Names = Annotated[list[Text], pydantic.Field(min_length=1), MANY]
Number = Annotated[float, pydantic.Field(strict=True, allow_inf_nan=False)]
Amount = Annotated[Number, pydantic.Field(ge=0)]
Share = Annotated[Number, pydantic.Field(ge=0, le=1)]
Year = Annotated[int, pydantic.Field(strict=True, ge=1, le=9998)]
Years = Annotated[list[Year], pydantic.Field(min_length=1, max_length=2), MANY]
Surface = Annotated[Literal["land", "sea", "any"], LOWER]
Ref = Annotated[Text, INPUT]


@dataclass(frozen=True, eq=False)
class Key:
    """One key of a step."""

    annotation: Any
    required: bool

    @property
    def marks(self) -> list[Any]:
        """Its `Annotated` notes, also those inside `X | None`."""
        kinds = [self.annotation, *getattr(self.annotation, "__args__", ())]
        return [mark for kind in kinds for mark in getattr(kind, "__metadata__", ())]


@dataclass(frozen=True)
class Operation:
    """`reach` says what a step's region does.

    With `cut`, the function gets each field's part in the region, and the rest is put back afterwards. With
    `own`, it gets whole fields and sees to the region itself. A `whole` operation takes no region. A `new` one
    gets no fields: its species, sector and year name those that it makes.
    """

    name: str
    function: Callable[..., Iterable[Field]]
    reach: Reach
    conserves: bool  # whatever mass goes missing has left the grid
    keys: Mapping[str, Key]


_OPERATIONS: dict[str, Operation] = {}


def operation(name: str, reach: Reach = "cut", conserves: bool = False) -> Callable[[Function], Function]:
    """Make a function the operation `name`. A parameter such as `from_` is the key `from`."""

    def register(function: Function) -> Function:
        _OPERATIONS[name] = Operation(name, function, reach, conserves, keys_of(function))
        return function

    return register


def keys_of(function: Callable[..., Any]) -> dict[str, Key]:
    hints = get_type_hints(function, include_extras=True)
    parameters = [p for p in inspect.signature(function).parameters.values() if p.kind is p.KEYWORD_ONLY]
    return {p.name.rstrip("_"): Key(hints[p.name], p.default is p.empty) for p in parameters}


@cache
def operations() -> dict[str, Operation]:
    package = import_module(f"{__package__}.operations")
    for module in pkgutil.iter_modules(package.__path__):
        import_module(f"{package.__name__}.{module.name}")
    return _OPERATIONS
