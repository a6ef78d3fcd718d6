"""Writers: a module for each output format, which lists its writers in `WRITERS`."""

import pkgutil
from functools import cache
from importlib import import_module
from pathlib import Path

from ...core.errors import EmicatError
from .base import Layout, Request, VariableWriter, Writer

__all__ = ["Layout", "Request", "VariableWriter", "Writer", "choose", "writers"]


@cache
def writers() -> dict[str, Writer]:
    modules = [import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__)]
    return {writer.name: writer for module in modules for writer in getattr(module, "WRITERS", ())}


def choose(name: str | None, path: Path) -> Writer:
    """The writer of that name, else the one for the file's ending, else CF netCDF."""
    if name is None:
        return next((w for w in writers().values() if path.suffix.lower() in w.suffixes), writers()["cf"])
    if name.lower() not in writers():
        raise EmicatError(f"there is no format {name!r}; --to-format takes {', '.join(sorted(writers()))}")
    return writers()[name.lower()]
