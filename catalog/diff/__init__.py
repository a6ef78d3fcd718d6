"""What changed from one version to another."""

from __future__ import annotations

from ...core.errors import EmicatError
from ...core.units import kg_in
from ...etl.progress import Progress, silent
from ...etl.store.selection import Selection, resolve
from ...models.database import Database, Row
from ..selected_area import Area
from ..selected_fields import load_parts
from .descriptions import description_changes
from .mass import mass_changes
from .pairs import pair_up
from .records import record_changes

PARTS = ("metadata", "source", "factor", "field", "species", "sector", "period", "region", "cell")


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
    """A row for each change from `a` to `b`, and none if they agree. Its `part` is one of `PARTS`."""
    if top < 0:
        raise EmicatError("--top takes 0 or more")
    kg_in(unit)
    versions = resolve(database, a), resolve(database, b)
    area = Area(database, selection)
    before, after = load_parts(database, versions, selection, basis, ("emission", "activity", "factor"))
    pairs = pair_up(before, after)
    rows = record_changes(database, *versions, selection)
    rows += description_changes(pairs, area, top)
    rows += mass_changes(pairs, area, unit, top, progress)
    return sorted(rows, key=lambda row: PARTS.index(row["part"]))
