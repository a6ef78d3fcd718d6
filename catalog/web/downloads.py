"""The table as CSV, and the grid as netCDF."""

from __future__ import annotations

import io
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO, NamedTuple

from ...etl.export.run import Target, export
from ...etl.store.selection import resolve, resolve_each
from ...models.database import Database, Row
from ..selected_fields import select_fields
from ..serialise import write_csv
from . import limits, tables
from .queries import Filters, GridQuery, TotalsQuery


class Download(NamedTuple):
    name: str
    file: BinaryIO


def table(database: Database, query: TotalsQuery) -> Download:
    rows = tables.totals(database, query).rows
    columns = list(dict.fromkeys(key for row in rows for key in row))
    text = io.StringIO()
    write_csv(text, columns, [[row.get(column) for column in columns] for row in rows])
    versions = resolve_each(database, query.ref)
    return Download(f"{_name(database, versions, query)}.csv", io.BytesIO(text.getvalue().encode()))


def grid(database: Database, query: GridQuery) -> Download:
    """What `emicat export` writes. The connection is read-only, so it is not logged."""
    version, selection = resolve(database, query.ref), query.selection()
    limits.check_cells(select_fields(database, [version], selection), limits.DOWNLOAD_CELLS)
    with tempfile.TemporaryDirectory(prefix="emicat-serve-") as folder:
        path = Path(folder) / f"{_name(database, [version], query)}.nc"
        export(database, version["ref"], path, selection, Target())
        return Download(path.name, path.open("rb"))  # it can be read until it is closed, and leaves nothing behind


def _name(database: Database, versions: Sequence[Row], filters: Filters) -> str:
    """It starts with SYNTHETIC or RETRACTED where that is so, and has only characters that are safe anywhere."""
    words = [*tables.cautions(database, versions), versions[0]["ref"], filters.species or ""]
    return re.sub(r"[^A-Za-z0-9.-]+", "_", " ".join(words))[:120].strip("_.-") or "emicat"
