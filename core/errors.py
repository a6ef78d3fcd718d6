"""How emicat tells its user that something is wrong."""

import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from importlib import import_module
from types import ModuleType
from typing import TypeVar

T = TypeVar("T")

# Each thread has its own. `warnings.catch_warnings` has one state for all, and threads can leave it ignoring for good.
_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)
_prefix: ContextVar[str] = ContextVar("prefix", default="")
_ignoring: ContextVar[bool] = ContextVar("ignoring", default=False)


class EmicatError(Exception):
    """An error that the user can fix. The message is a line or two: the file, the cause, the remedy."""


class EmicatWarning(UserWarning):
    """Something that the user should know about a result."""


def warn(message: str) -> None:
    """Raise an `EmicatWarning`, which the command line prints on standard error."""
    message = _prefix.get() + message
    collected = _collected.get()
    if collected is None:
        warnings.warn(message, EmicatWarning, stacklevel=callers_level())
    else:
        collected.append(message)


def callers_level() -> int:
    """The `stacklevel` of the line that called emicat, however deep the warning arises."""
    outermost = 1
    for level, (frame, _) in enumerate(traceback.walk_stack(sys._getframe(1)), 1):
        if frame.f_globals.get("__name__", "").startswith("emicat."):
            outermost = level
    return outermost + 1


def collecting_warnings() -> AbstractContextManager[list[str]]:
    """Inside, and in this thread only, `warn` adds its message to the list and raises nothing."""
    return _setting(_collected, [])  # pyright: ignore[reportReturnType]


def warnings_of(subject: str | None) -> AbstractContextManager[str]:
    """Put `subject`, if there is one, in front of this thread's warnings."""
    return _setting(_prefix, f"{subject}: " if subject else _prefix.get())


def ignoring_warnings() -> AbstractContextManager[bool]:
    """Drop the warnings that a library raises inside, in this thread only."""
    warnings.simplefilter("ignore", _Ignored)
    return _setting(_ignoring, True)


class _WhileIgnoring(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return _ignoring.get()


class _Ignored(Warning, metaclass=_WhileIgnoring):
    """To Python's filters, every warning is of this category inside `ignoring_warnings`, and none is outside."""


@contextmanager
def _setting(variable: ContextVar[T], value: T) -> Iterator[T]:
    token = variable.set(value)
    try:
        yield value
    finally:
        variable.reset(token)


@contextmanager
def naming(subject: object) -> Iterator[None]:
    """Put `subject`, such as a file's name, in front of any `EmicatError` raised inside."""
    try:
        yield
    except EmicatError as error:
        if str(error).startswith(str(subject)):
            raise
        raise EmicatError(f"{subject}: {error}") from error


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise EmicatError(
            f"this needs {module.split('.')[0]}, which is not installed. "
            f'In emicat\'s folder, run: pip install ".[{extra}]"'
        ) from error
