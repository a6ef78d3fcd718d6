"""Naming an option in a message the way the caller would write it: `--year` on the command line, `year=` in Python."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal

Caller = Literal["command line", "python", "recipe"]

_caller: ContextVar[Caller] = ContextVar("caller", default="python")
_FLAGS = {"start": "--from", "end": "--to", "format": "--to-format", "extra": "--option", "settings": "--option"}


def caller() -> Caller:
    return _caller.get()


@contextmanager
def called_from(who: Caller) -> Iterator[None]:
    """Word the messages that are made inside for this caller."""
    token = _caller.set(who)
    try:
        yield
    finally:
        _caller.reset(token)


def option(keyword: str, value: object = None, *, flag: str | None = None) -> str:
    """The option with this Python `keyword`, and its value if there is one.

    Give `flag` where the command line's spelling does not follow from the keyword, as with `--as` for `basis`.
    A value of True stands for a switch.
    """
    if caller() == "command line":
        flag = flag or _FLAGS.get(keyword) or f"--{keyword.replace('_', '-')}"
        if value is None or value is True:
            return flag
        return f"{flag} {value}"
    if caller() == "recipe":
        if value is None:
            return f"the key {keyword}"
        return f"{keyword} = {_literal(value, true='true')}"
    if value is None:
        return f"{keyword}="
    return f"{keyword}={_literal(value)}"


def setting(key: str, value: object = None, *, keyword: str = "extra") -> str:
    """One of a reader's own settings or, with `keyword="settings"`, one of a writer's."""
    if caller() == "command line":
        if value is None:
            return f"--option {key}"
        return f"--option {key}={value}"
    if value is None:
        return f'{keyword}["{key}"]'
    return f'{keyword}={{"{key}": "{value}"}}'


def _literal(value: object, true: str = "True") -> str:
    if value is True:
        return true
    if isinstance(value, int | float):
        return str(value)
    return f'"{value}"'
