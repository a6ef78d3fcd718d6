"""Asking in one message for all the options that a file needs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from ....core.errors import EmicatError
from ....core.options import caller, option, setting
from ...sources.source import Options, Source

T = TypeVar("T")

# Values with which to go on, only to learn what else is missing.
_STAND_INS: dict[str, Any] = {"units": "kg", "species": "CO2", "year": 2000, "basis": "NO2"}
_SETTING_STAND_INS = {"period": "year", "stamps": "start", "coordinates": "centres"}


class MissingOptionError(EmicatError):
    """The file does not say something, which the option or setting `key` would."""

    def __init__(self, message: str, key: str) -> None:
        super().__init__(message)
        self.key = key


def asking_for_all(prepare: Callable[[Source, Options], T], source: Source, options: Options) -> T:
    """The result of `prepare`. If that misses an option, it is tried with stand-ins, and the error names them all."""
    try:
        return prepare(source, options)
    except MissingOptionError as error:
        missing = {error.key: error}
    while True:
        trial = replace(
            options,
            **{key: _STAND_INS[key] for key in missing if key in _STAND_INS},
            extra={**options.extra, **{key: _SETTING_STAND_INS[key] for key in missing if key in _SETTING_STAND_INS}},
        )
        try:
            prepare(replace(source, warnings=[], units=[], attributes={}), trial)
        except MissingOptionError as error:
            if error.key not in missing:
                missing[error.key] = error
                continue
        except EmicatError:
            pass  # a stand-in may be its cause
        break
    if len(missing) == 1:
        raise next(iter(missing.values()))
    flags = [option(key, key.upper()) if key in _STAND_INS else setting(key, key.upper()) for key in missing]
    separator = " " if caller() == "command line" else ", "
    raise EmicatError(f"{'; '.join(map(str, missing.values()))}. In all, add: {separator.join(flags)}")
