"""Import paths that a released manual named, and whose code has since moved. Plug-ins still use them."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, cast

# For each old module, its names and where they are now.
MOVED = {
    "emicat.core.placement": {
        "place": "emicat.core.orientation:orient",
        "Placement": "emicat.core.orientation:Orientation",
    },
    "emicat.etl.readers": {
        "About": "emicat.etl.sources.source:About",
        "Options": "emicat.etl.sources.source:Options",
        "Source": "emicat.etl.sources.source:Source",
        "StatedTotal": "emicat.etl.sources.source:StatedTotal",
        "Match": "emicat.etl.readers.base:Match",
        "Reader": "emicat.etl.readers.base:Reader",
    },
    "emicat.etl.readers.making": {"make_field": "emicat.etl.sources.make_field:make_field"},
}


def moved(module: str, name: str) -> Any:
    """What `module` once held under `name`. A module that still exists calls this from its `__getattr__`."""
    if name not in MOVED[module]:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    home, _, new_name = MOVED[module][name].partition(":")
    return getattr(import_module(home), new_name)


class _RemovedModules:
    """A finder and loader. It is asked last, so it serves only the modules that have no file any more."""

    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(fullname, cast(Any, self)) if fullname in MOVED else None

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's own empty module will do."""

    def exec_module(self, module: ModuleType) -> None:
        for name in MOVED[module.__name__]:
            setattr(module, name, moved(module.__name__, name))


def install() -> None:
    sys.meta_path.append(_RemovedModules())
