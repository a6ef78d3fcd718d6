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
RegionHandling = Literal["cut", "own", "none", "new"]


def as_list(value: Any) -> list[Any]:
    if isinstance(value, list):
        return value
    return [value]


def _lower_case(value: Any) -> Any:
    if isinstance(value, str):
        return value.strip().lower()
    return value


# Metadata for `Annotated`. The first two mark the keys that are spelled in full before a recipe is stored.
INPUT = "names a version"
GRID = "names a grid"
MANY = BeforeValidator(as_list)
LOWER = BeforeValidator(_lower_case)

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
    def metadata(self) -> list[Any]:
        """Its `Annotated` metadata, also that inside `X | None`."""
        types = [self.annotation, *getattr(self.annotation, "__args__", ())]
        return [item for type_ in types for item in getattr(type_, "__metadata__", ())]


@dataclass(frozen=True)
class Operation:
    """A registered operation. `region` says how a step's region is applied:

    - `cut`: the function gets each field's part in the region, and the rest is put back afterwards.
    - `own`: it gets whole fields, and applies the region itself.
    - `none`: the step cannot have a region.
    - `new`: it gets no fields. The step's species, sector, year and region describe those that it makes.
    """

    name: str
    function: Callable[..., Iterable[Field]]
    region: RegionHandling
    conserves: bool  # whatever mass goes missing has left the grid
    keys: Mapping[str, Key]


_OPERATIONS: dict[str, Operation] = {}


def operation(name: str, region: RegionHandling = "cut", conserves: bool = False) -> Callable[[Function], Function]:
    """Make a function the operation `name`. A parameter such as `from_` is the key `from`."""

    def register(function: Function) -> Function:
        _OPERATIONS[name] = Operation(name, function, region, conserves, keys_of(function))
        return function

    return register


def keys_of(function: Callable[..., Any]) -> dict[str, Key]:
    hints = get_type_hints(function, include_extras=True)
    keys = {}
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.KEYWORD_ONLY:
            keys[name.rstrip("_")] = Key(hints[name], required=parameter.default is parameter.empty)
    return keys


@cache
def operations() -> dict[str, Operation]:
    """All operations by name. Importing the modules of `operations/` registers them."""
    package = import_module(f"{__package__}.operations")
    for module in pkgutil.iter_modules(package.__path__):
        import_module(f"{package.__name__}.{module.name}")
    return _OPERATIONS
