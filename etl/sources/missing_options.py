"""Asking in one message for all the options that a file needs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

from ...core.errors import EmicatError
from ...core.options import caller, option, setting
from .source import Options, Source

# Values with which to go on, only to learn what else is missing.
_STAND_INS: dict[str, Any] = {"units": "kg", "species": "CO2", "year": 2000, "basis": "NO2"}
_SETTING_STAND_INS = {
    "period": "year",
    "stamps": "start",
    "coordinates": "centres",
    "last": "keep",
    "crs": "EPSG:3857",
    "date": "2000-01-01",
}

Read = Callable[[Source, Options], Iterator[Any]]


class MissingOptionError(EmicatError):
    """The file does not say something, which the options or settings `keys` would.

    `remedies` are those options as the caller would write them, with a word in capitals where a value is to go.
    """

    def __init__(self, message: str, *keys: str, remedies: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.keys = keys
        self.remedies = tuple(remedies) or tuple(map(_remedy, keys))

    def worded(self, message: str) -> MissingOptionError:
        return MissingOptionError(message, *self.keys, remedies=self.remedies)


def _remedy(key: str) -> str:
    if key in _SETTING_STAND_INS:
        return setting(key, key.upper())
    return option(key, key.upper())


def first_missing(read: Read, source: Source, options: Options) -> MissingOptionError | None:
    """What `read` asks for before it gives its first field. It leaves no notes on `source`."""
    scratch = replace(source, warnings=[], units=[], attributes={}, stated_totals=[])
    try:
        next(read(scratch, options), None)
    except MissingOptionError as error:
        return error
    except (EmicatError, OSError):
        pass  # a stand-in may be its cause
    return None


def with_the_rest(first: MissingOptionError, read: Read, source: Source, options: Options) -> MissingOptionError:
    """`first`, joined with what `read` asks for next when it is given stand-ins."""
    errors = [first]
    while errors[-1].keys and set(errors[-1].keys) <= {*_STAND_INS, *_SETTING_STAND_INS}:
        keys = {key for error in errors for key in error.keys}
        settings = {key: value for key, value in _SETTING_STAND_INS.items() if key in keys}
        stand_ins = {key: value for key, value in _STAND_INS.items() if key in keys}
        error = first_missing(read, source, replace(options, **stand_ins, extra={**options.extra, **settings}))
        if error is None or keys & set(error.keys):
            break
        errors.append(error)
    return joined(errors)


def joined(errors: list[MissingOptionError]) -> MissingOptionError:
    if len(errors) == 1:
        return errors[0]
    remedies = dict.fromkeys(remedy for error in errors for remedy in error.remedies)
    message = "; ".join(map(str, errors))
    if caller() != "command line":  # which prints the whole command
        message += f". In all, add: {', '.join(remedies)}"
    return MissingOptionError(message, remedies=remedies)
