"""One PostGIS catalog for gridded emission inventories.

The code lives in the folders beside this one, which install as `emicat.core`, `emicat.etl` and so on.
"""

from importlib import import_module
from typing import Any

from . import released_paths

released_paths.install()

_HOMES = {"Catalog": "catalog", "EmicatError": "core.errors", "EmicatWarning": "core.errors"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'emicat' has no attribute {name!r}")
    return getattr(import_module(f"emicat.{_HOMES[name]}"), name)
