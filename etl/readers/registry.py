"""The installed readers: emicat's own, and those that other packages add through the entry point `emicat.readers`."""

import pkgutil
from functools import cache
from importlib import import_module
from importlib.metadata import entry_points

from ...core.errors import EmicatError, warn
from ...core.options import option
from ..sources.source import Source
from . import generic, inventories
from .base import Match, Reader


@cache
def readers() -> dict[str, Reader]:
    """Every reader, by name."""
    modules = [
        import_module(module.name)
        for package in (generic, inventories)
        for module in pkgutil.iter_modules(package.__path__, f"{package.__name__}.")
    ]
    found: list[Reader] = [reader for module in modules for reader in getattr(module, "READERS", ())]
    for point in entry_points(group="emicat.readers"):
        try:
            reader_class = point.load()
            reader = reader_class()
            if not isinstance(reader, Reader) or not reader.name:
                raise TypeError("it is no subclass of emicat.etl.readers.Reader with a name")
            found.append(reader)
        except Exception as error:  # another package's fault must not stop the built-in readers
            warn(f"the reader {point.value} cannot be loaded: {error}")
    by_name: dict[str, Reader] = {}
    for reader in found:
        if by_name.setdefault(reader.name.lower(), reader) is not reader:
            raise EmicatError(f"two readers are named {reader.name}: uninstall or rename one")
    return by_name


def built_in(name: str) -> Reader:
    """A reader of emicat's own, or of an installed package."""
    try:
        return readers()[name.lower()]
    except KeyError:
        takes = ", ".join(sorted(readers()))
        raise EmicatError(
            f"there is no reader {name!r}; {option('reader')} takes {takes}, or a .toml description"
        ) from None


def best_fit(source: Source) -> Reader | None:
    """The installed reader that fits the file best, if any does."""
    fits = {reader: reader.recognise(source) for reader in readers().values()}
    best = max(fits.values(), default=Match.NO)
    if best == Match.NO:
        return None
    return only_one([reader for reader, fit in fits.items() if fit == best], source)


def only_one(chosen: list[Reader], source: Source) -> Reader | None:
    """The reader among those that fit equally well, if there is any. A tie is an error."""
    if len(chosen) > 1:
        names = " and ".join(reader.name for reader in chosen)
        raise EmicatError(f"{source.name}: the readers {names} both recognise it; choose one with {option('reader')}")
    return chosen[0] if chosen else None
