"""The demo: synthetic files in the inventories' own formats. Every number in them is made up.

Each module here may have `samples(folder)`, which writes files and returns how to ingest them. The files are
the same every time, so running the demo again changes nothing in the catalog.
"""

from __future__ import annotations

import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

from ...etl.ingest.run import ingest
from ...etl.progress import Progress, silent
from ...etl.sources.source import SYNTHETIC_MARK
from ...models.database import Database, Row

LABEL = f"{SYNTHETIC_MARK}: made up for the emicat demo"


@dataclass(frozen=True)
class Sample:
    """A file or folder, and the options of its ingest."""

    path: Path
    options: Mapping[str, Any] = field(default_factory=dict)


def load(database: Database, folder: Path, progress: Progress = silent) -> list[Row]:
    """Write the files under `folder`, and ingest them."""
    folder.mkdir(parents=True, exist_ok=True)
    samples: list[Sample] = []
    for found in pkgutil.iter_modules(__path__):
        module = import_module(f"{__name__}.{found.name}")
        if hasattr(module, "samples"):
            samples += module.samples(folder)
    rows: list[Row] = []
    for sample in samples:
        rows += ingest(database, sample.path, progress=progress, **sample.options)
    return rows
