"""Writers: a module for each output format, which lists its writers in `WRITERS`."""

import pkgutil
from functools import cache
from importlib import import_module
from pathlib import Path

from ...core.errors import EmicatError
from ...core.options import option
from .base import Layout, Request, VariableWriter, Writer

__all__ = ["Layout", "Request", "VariableWriter", "Writer", "choose", "writers"]


@cache
def writers() -> dict[str, Writer]:
    """Every writer, by its name."""
    modules = [import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__)]
    return {writer.name: writer for module in modules for writer in getattr(module, "WRITERS", ())}


def choose(name: str | None, path: Path) -> Writer:
    """The writer of that name, else the one for the file's ending, else CF netCDF."""
    if name is None:
        for writer in writers().values():
            if path.suffix.lower() in writer.suffixes:
                return writer
        return writers()["cf"]
    if name.lower() not in writers():
        raise EmicatError(f"there is no format {name!r}; {option('format')} takes {', '.join(sorted(writers()))}")
    return writers()[name.lower()]
