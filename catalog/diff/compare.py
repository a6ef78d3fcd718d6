"""Comparing two versions: their records, their descriptions and their mass."""

from __future__ import annotations

from dataclasses import replace

from ...core.errors import EmicatError
from ...core.mass_units import mass_unit
from ...core.options import option
from ...etl.progress import Progress, silent
from ...etl.store.selection import Selection, resolve_each
from ...models.database import Database, Row
from ..selected_area import Area
from ..selected_fields import SelectedField, by_year, select_fields, two_years
from .descriptions import description_changes
from .mass import mass_changes
from .pairs import pair_up
from .records import record_changes

SECTIONS = ("metadata", "source", "factor", "field", "species", "sector", "period", "region", "cell")


def diff(
    database: Database,
    a: str,
    b: str | None,
    selection: Selection,
    basis: str | None = None,
    unit: str = "kg",
    top: int = 10,
    progress: Progress = silent,
) -> list[Row]:
    """A row for each change from `a` to `b`, and none if they agree. Its `part` is one of `SECTIONS`.

    One version, with two years in the selection, gives the changes from its earlier year to its later one.
    """
    if top < 0:
        raise EmicatError(f"{option('top')} takes 0 or more")
    _, basis = mass_unit(unit, basis)
    versions = resolve_each(database, [a] if b is None else [a, b])
    years = two_years(versions, selection)
    if b is None and not years:
        raise EmicatError(f"name a second version, or give {option('year')} two years of this one")
    if not years:
        versions = [versions[0], versions[-1]]  # also if they are the same
    area = Area(database, selection)
    sides = select_fields(database, versions, selection, basis, ("emission", "activity", "factor"))
    if years:
        earlier, later = by_year(versions[0], sides[0], years)
        sides = [[_redated(field, years[1]) for field in earlier], later]
    pairs = pair_up(*sides)
    rows = record_changes(database, versions[0], versions[-1], selection)
    rows += description_changes(pairs, area, top)
    rows += mass_changes(pairs, area, unit, top, progress)
    return sorted(rows, key=lambda row: SECTIONS.index(row["part"]))


def _redated(field: SelectedField, year: int) -> SelectedField:
    """The field with its mass on the same dates of another year, so that January meets January."""
    try:
        return replace(field, period=field.period.in_year(year))
    except EmicatError:  # a 29 February that has no partner keeps its date
        return field
