"""The demo: synthetic files in the inventories' own formats. Every number in them is made up.

Each module in `INVENTORIES` has `samples(folder)`, which writes files and returns how to ingest them. The files are
the same every time, so running the demo again changes nothing in the catalog.
"""

from __future__ import annotations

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
INVENTORIES = {
    "cdiac": "CDIAC's fossil CO2",
    "aerocom": "AeroCom's aerosols and precursors",
    "llnl": "LLNL's NOx and SO2",
    "reas_pop": "REAS-POP's PAHs",
    "ship_hindcast": "the ship hindcast",
    "ship_nox": "ship NOx from OMI",
    "recipe_inputs": "the inputs of the example recipes",
}


@dataclass(frozen=True)
class Sample:
    """A file or folder, and the options of its ingest."""

    path: Path
    options: Mapping[str, Any] = field(default_factory=dict)


def load(database: Database, inventory: str, folder: Path, progress: Progress = silent) -> list[Row]:
    """Write the files of one of `INVENTORIES` under `folder`, and ingest them."""
    folder.mkdir(parents=True, exist_ok=True)
    rows: list[Row] = []
    for sample in import_module(f"{__name__}.{inventory}").samples(folder):
        rows += ingest(database, sample.path, progress=progress, **sample.options)
    return rows
