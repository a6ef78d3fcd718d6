"""Writers: a module for each output format, which lists its writers in `WRITERS`."""

import pkgutil
import re
from functools import cache
from importlib import import_module
from pathlib import Path

from ...core.errors import EmicatError, warn
from ...core.options import option
from .base import Layout, Request, VariableWriter, Writer

__all__ = ["Layout", "Request", "VariableWriter", "Writer", "choose", "list_formats", "warn_of_ending", "writers"]


@cache
def writers() -> dict[str, Writer]:
    """Every writer, by its name."""
    modules = [import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__)]
    return {writer.name: writer for module in modules for writer in getattr(module, "WRITERS", ())}


def list_formats() -> list[dict[str, str]]:
    """Each format, the endings that choose it, the keys of its own settings, and what it is."""
    return [
        {
            "format": name,
            "endings": " ".join(writer.suffixes),
            "options": " ".join(writer.settings),
            "summary": writer.summary,
        }
        for name, writer in sorted(writers().items())
    ]


def warn_of_ending(name: str | None, path: Path) -> None:
    """Warn if what `choose` gives is not what the file's name suggests."""
    writer, ending = choose(name, path), path.suffix.lower()
    if writer.suits(path):
        return
    has_ending = re.fullmatch(r"\.[a-z]\w*", ending)  # which the end of a date or a version is not
    if name is None:
        cause = f"emicat writes no {ending} files" if has_ending else "it has no ending to choose a format by"
        warn(f"{path.name} is written as CF netCDF, as {cause}: {option('format')} takes {_names()}")
    elif has_ending:
        warn(f"{path.name} is written in the format {writer.name}, not as its ending {ending} suggests")


def _names() -> str:
    return ", ".join(sorted(writers()))


def choose(name: str | None, path: Path) -> Writer:
    """The writer of that name, else the one for the file's ending, else CF netCDF."""
    if name is None:
        for writer in writers().values():
            if path.suffix.lower() in writer.suffixes:
                return writer
        return writers()["cf"]
    if name.lower() == "netcdf":
        return writers()["cf"]
    if name.lower() not in writers():
        raise EmicatError(f"there is no format {name!r}; {option('format')} takes {_names()}")
    return writers()[name.lower()]
