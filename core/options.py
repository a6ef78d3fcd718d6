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


def setting(key: str, *choices: object, keyword: str = "extra") -> str:
    """A reader's own setting or, with `keyword="settings"`, a writer's, and the values to choose from."""
    if caller() == "command line":
        if not choices:
            return f"--option {key}"
        return f"--option {key}={_either([str(choice) for choice in choices])}"
    if not choices:
        return f'{keyword}["{key}"]'
    values = _either([f'"{choice}"' for choice in choices])
    return f'{keyword}={{"{key}": {values}}}'


def _either(words: list[str]) -> str:
    if len(words) == 1:
        return words[0]
    return f"{', '.join(words[:-1])} or {words[-1]}"


def _literal(value: object, true: str = "True") -> str:
    if value is True:
        return true
    if isinstance(value, int | float):
        return str(value)
    return f'"{value}"'
