"""Comparing two versions: their records, their descriptions and their mass."""

from __future__ import annotations

from ...core.errors import EmicatError
from ...core.options import option
from ...core.units import kg_in
from ...etl.progress import Progress, silent
from ...etl.store.selection import Selection, resolve
from ...models.database import Database, Row
from ..selected_area import Area
from ..selected_fields import select_fields
from .descriptions import description_changes
from .mass import mass_changes
from .pairs import pair_up
from .records import record_changes

SECTIONS = ("metadata", "source", "factor", "field", "species", "sector", "period", "region", "cell")


def diff(
    database: Database,
    a: str,
    b: str,
    selection: Selection,
    basis: str | None = None,
    unit: str = "kg",
    top: int = 10,
    progress: Progress = silent,
) -> list[Row]:
    """A row for each change from `a` to `b`, and none if they agree. Its `part` is one of `SECTIONS`."""
    if top < 0:
        raise EmicatError(f"{option('top')} takes 0 or more")
    kg_in(unit)  # refuses a bad unit before any work is done
    versions = resolve(database, a), resolve(database, b)
    area = Area(database, selection)
    before, after = select_fields(database, versions, selection, basis, ("emission", "activity", "factor"))
    pairs = pair_up(before, after)
    rows = record_changes(database, *versions, selection)
    rows += description_changes(pairs, area, top)
    rows += mass_changes(pairs, area, unit, top, progress)
    return sorted(rows, key=lambda row: SECTIONS.index(row["part"]))
