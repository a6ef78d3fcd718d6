"""Totals by region, as a step is given them: in a table of the user's, or in a national table as published."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...core.countries import OCEAN
from ...core.errors import EmicatError
from ...core.field import Field
from ...core.grid import EARTH_RADIUS
from ...core.period import Period
from ...core.species import basis_name
from ...core.units import parse_units
from ...core.values import Lazy
from .operation import LOWER, Row, Rows
from .regions import Area, label
from .row_matching import place_of
from .step import Step
from .tables import Columns

NAMING_KEYS = ("species", "sector", "year")
_COLUMNS = Columns(
    ("total",),
    required=("total",),
    texts=("unit", "basis"),
    scope=(*NAMING_KEYS, "region", "bbox"),
    short_form="region",
    signed=True,
    national=True,
)
Totals = Annotated[Rows, _COLUMNS]
NoPattern = Annotated[Literal["refuse", "skip", "area"], LOWER]
_WELL_COVERED = 0.9  # of a region's area


def check_one_a_place(rows: Rows) -> None:
    subject = f"{rows[0]['species']} in {rows[0]['year']}"
    places = [place_of(row) for row in rows]
    repeats_a_place = len(set(places)) < len(places)
    mixes_world_and_regions = len(places) > 1 and not all(places)
    if repeats_a_place or mixes_world_and_regions:
        raise EmicatError(f"key totals: {subject} needs one total, or one a region")
    if len({row["basis"] for row in rows}) > 1:
        raise EmicatError(f"key totals: {subject} is counted in more than one basis")


def passes_filters(step: Step, row: Row) -> bool:
    for name in NAMING_KEYS:
        wanted = [str(value).casefold() for value in step.given.get(name, ())]
        if wanted and name in row and str(row[name]).casefold() not in wanted:
            return False
    return True


def total_in_kg(row: Row, unit: str | None, basis: str | None) -> Row:
    if not unit:
        raise EmicatError("its unit is not known: give `unit`, such as kg, t or Tg")
    species, units = row["species"], parse_units(unit)
    if units.per_area:
        raise EmicatError(f"the unit {unit!r} is per area, and a total is not")
    if species == "NOx" and not (basis or units.basis):
        raise EmicatError("NOx may be counted as N, NO or NO2: give `basis`")
    basis = basis_name(species, units.resolve_basis(species, basis))
    kg = row["total"] * units.to_kg(species, basis, Period.year(row["year"]))
    return row | {"unit": unit, "basis": basis, "kg": kg}


def lies_in_step(step: Step, row: Row) -> bool:
    """Whether a row's region is among the step's own. A total cannot be cut, so one that is in part is refused."""
    if not step.area.regions or not place_of(row):
        return True
    owners = step.owners_of(row)
    within = step.area.own_part(owners)
    if owners is None or within is None:
        raise EmicatError("its rows have regions, so the step can have only some of those: follow it with `select`")
    if within.codes and within.codes != owners.codes:
        raise EmicatError(f"the step's region holds only a part of {'+'.join(map(label, step.regions_of(row)))}")
    return bool(within.codes)


def ratio(total: float, pattern_total: float) -> float:
    if not pattern_total:
        return 0.0
    return total / pattern_total


def names_of(area: Area, count: int) -> list[str]:
    """What to call each of `count` totals. One total may be for several regions."""
    names = [label(region) for region in area.regions] or ["the world"]
    return names if len(names) == count else [", ".join(names[:10])]


def sums_in(area: Area, field: Field, step: Step, count: int) -> list[float]:
    """The field's mass for each of `count` totals."""
    sums = area.totals(field, step.split(field))
    return [sum(sums)] if count == 1 else sums


def check_patterns(step: Step, area: Area, totals: Sequence[float], is_empty: Sequence[bool]) -> None:
    """Refuse totals that have no pattern, or warn of what the key `no_pattern` does with them."""
    empty = [index for index, total in enumerate(totals) if total and is_empty[index]]
    if not empty:
        return
    names = names_of(area, len(totals))
    where = listing([names[index] for index in sorted(empty, key=lambda index: -abs(totals[index]))])
    choice = step.given.get("no_pattern", "refuse")
    if choice == "refuse":
        remedy = "" if step.given["op"] == "replace-pattern" else ': give no_pattern = "skip" or "area"'
        raise EmicatError(f"its pattern is empty in {where}, so the total there has nowhere to go{remedy}")
    share = sum(abs(totals[index]) for index in empty) / sum(map(abs, totals))
    outcome = "is left out" if choice == "skip" else "is spread by area, or left out where the grid does not reach"
    step.warn(f"the pattern is empty in {where}, so {100 * share:.3g}% of the totals {outcome}")


def spread_by_area(step: Step, area: Area, like: Field, totals: Sequence[float]) -> Field:
    """Each total in proportion to its region's area in the grid of `like`."""
    grid = like.grid
    areas = Lazy(grid.shape, lambda rows: grid.cell_areas(rows=rows) * np.ones(grid.shape[1]))
    even = Field(grid, areas, like.species, like.basis, like.period, like.sector, like.surface, like.layer, like.mode)
    if area.borders:
        even = area.borders.settled(even, "area")
    sums = area.totals(even, "area")
    factors = list(map(ratio, totals, [sum(sums)] if len(totals) == 1 else sums))
    return area.scaled(even, "area", factors, elsewhere=0)


def warn_of_partial_cover(step: Step, area: Area, has_data: Field, totals: Sequence[float]) -> None:
    """Name the regions whose whole total goes to a part of them. `has_data` is 1 where the pattern has data."""
    if not area.regions:
        return
    grid = has_data.grid
    covered = area.totals(has_data.map(lambda strip, rows: strip * grid.cell_areas(rows=rows)), "area")
    whole = [_square_metres(region.geometry) for region in area.regions]
    if len(totals) == 1:
        covered, whole = [sum(covered)], [sum(whole)]
    parts = []
    for name, total, some, size in zip(names_of(area, len(totals)), totals, covered, whole, strict=True):
        if total and name != OCEAN and 0 < some < _WELL_COVERED * size:
            parts.append((some / size, name))
    if parts:
        shares = [f"{100 * share:.2g}% of {name}" for share, name in sorted(parts)]
        step.warn(f"the pattern covers only {listing(shares)} by area, and the whole total goes to that part")


def warn_of_ocean(step: Step, area: Area, pattern: Field, totals: Sequence[float]) -> None:
    """A world table has a total for shipping, which a proxy for the land would put along its coasts."""
    at_sea = dict(zip(names_of(area, len(totals)), totals, strict=True)).get(OCEAN)
    if at_sea and len(totals) > 1 and pattern.surface != "sea":
        share = 100 * abs(at_sea) / sum(map(abs, totals))
        step.warn(f"{share:.3g}% of the totals is that of {OCEAN}, and follows whatever the pattern has at sea")


def _square_metres(geometry: BaseGeometry) -> float:
    def equal_area(points: np.ndarray) -> np.ndarray:
        return np.column_stack([np.radians(points[:, 0]), np.sin(np.radians(points[:, 1]))])

    return shapely.transform(geometry, equal_area).area * EARTH_RADIUS**2


def listing(names: Sequence[str]) -> str:
    more = f" and {len(names) - 10} more" if len(names) > 10 else ""
    return ", ".join(names[:10]) + more
