"""One PostGIS catalog for gridded emission inventories. Start with `Catalog`; to write a reader, see `emicat.plugin`.

The code lives in the folders beside this one, which install as `emicat.core`, `emicat.etl` and so on.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import released_paths

if TYPE_CHECKING:
    from .catalog import Catalog  # pyright: ignore[reportMissingModuleSource]
    from .core.errors import EmicatError, EmicatWarning  # pyright: ignore[reportMissingImports]

    __version__: str

__all__ = ["Catalog", "EmicatError", "EmicatWarning", "__version__"]

released_paths.install()

# Imported when first used, so that the command line starts quickly.
_HOMES = {"Catalog": "catalog", "EmicatError": "core.errors", "EmicatWarning": "core.errors"}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("emicat")
    if name not in _HOMES:
        raise AttributeError(f"module 'emicat' has no attribute {name!r}")
    return getattr(import_module(f"emicat.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*__all__, *(name for name in globals() if name.startswith("__"))})
