"""Changing where the mass lies: other grids, other patterns, and totals put on a pattern."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
import pydantic

from ....core import regrid as regridding
from ....core.errors import EmicatError, naming
from ....core.field import ALL_SECTORS, Field
from ....core.grid import Grid
from ....core.period import Period
from ....core.species import basis_name
from ....core.summation import grouped
from ....core.units import parse_units
from ....core.values import Lazy, add, zero_filled
from ...model_grids.targets import target_grid
from ..matching import alike, gathered, merged
from ..operation import GRID, Amount, Names, Number, Ref, Row, Rows, Surface, Text, operation
from ..periods import during
from ..regions import Area, label
from ..row_matching import place_of
from ..step import Step
from ..tables import Columns

_NAMING_KEYS = ("species", "sector", "year")
_DENSITY = re.compile(
    r"/\s*(?:[ck]?m\W*[2²]|ha)|m\W*-\s*2|ha\W*-1|per\s+(?:sq|[ck]?m\W*[2²]|ha)|^(?:%|fraction)$", re.I
)

Totals = Annotated[
    Rows,
    Columns(("total",), ("total",), ("unit", "basis"), scope=(*_NAMING_KEYS, "region", "bbox"), short_form="region"),
]
Degrees = Annotated[Number, pydantic.Field(ge=-90, le=90)]


@operation("regrid", region="none", conserves=True)
def regrid(step: Step, *, grid: Annotated[dict[str, Any], GRID] | None = None, like: Ref | None = None) -> list[Field]:
    """Move fields conservatively to `grid`, or to the grid of the version `like`."""
    if (grid is None) == (like is None):
        raise EmicatError("key grid or like: give exactly one of them")
    if like:
        grids = list(dict.fromkeys(field.grid for field in step.load(like)))
        if len(grids) > 1:
            raise EmicatError(f"key like: {like} has fields on {len(grids)} grids")
        target = grids[0]
    else:
        with naming("key grid"):
            target = _grid_of(grid or {})
    return merged(regridding.regrid(field, target) for field in step.fields)


@operation("shift", conserves=True)
def shift(step: Step, *, east: Degrees = 0.0, north: Degrees = 0.0) -> Iterator[Field]:
    """Move the mass by so many degrees; west and south are negative."""
    step.refuse_factors()
    if not (east or north):
        raise EmicatError("key east or north: one of them is needed")
    for field in step.fields:
        grid = field.grid
        if not grid.is_latlon:
            raise EmicatError(f"({field}) is not on a latitude-longitude grid: `regrid` it first")
        if _has_gridded_properties(field):
            raise EmicatError(f"({field}) has heights or sizes for each cell: `sum` over layer and mode first")
        step.record(1.0, field, east=east, north=north)
        yield replace(field, values=_shifted(field, east, north))


@operation("replace-pattern", region="own")
def replace_pattern(
    step: Step, *, from_: Ref, from_species: Names | None = None, from_sector: Names | None = None
) -> Iterator[Field]:
    """In each region, take the pattern of another version, scaled to the total that was there."""
    step.refuse_factors()
    others = step.load(from_, from_species, from_sector)
    for field in step.fields:
        totals = step.area.totals(field, step.split(field))
        with naming(f"key from: {from_}"):
            pattern = _pattern(during(field.period, alike(field, others)), field.grid)
            scaled, sums = _scaled_to_totals(step, step.area, replace(pattern, surface=field.surface), totals)
        regions: Rows = [{"region": code} for code in step.given.get("region", ())]
        for row, total, pattern_total in zip(regions or [{}], totals, sums, strict=True):
            scope = row | {"species": True, "sector": True, "period": True, "from": from_}
            step.record(_ratio(total, pattern_total), field, scope, total=total, pattern_total=pattern_total)
        yield _replaced_in_region(step, field, scaled)


def _replaced_in_region(step: Step, field: Field, replacement: Field) -> Field:
    def apply(strip: np.ndarray, rows: slice) -> np.ndarray:
        kept = strip * (1 - step.cover(field, rows))
        new = replacement.values[rows]
        return np.where(new != 0, zero_filled(kept) + new, kept)

    return field.map(apply)


@operation("distribute", region="new")
def distribute(
    step: Step,
    *,
    from_: Ref,
    from_species: Names | None = None,
    from_sector: Names | None = None,
    total: Amount | None = None,
    totals: Totals | None = None,
    unit: Text | None = None,
    basis: Text | None = None,
    equally: bool = False,
    surface: Surface | None = None,
) -> Iterator[Field]:
    """New annual fields from totals, in proportion to a pattern, or `equally` over its cells above 0."""
    if (total is None) == (totals is None):
        raise EmicatError("key total or totals: give exactly one of them")
    if step.given.get("kind", "emission") != "emission":
        raise EmicatError("key kind: this step makes emissions only")
    others = step.load(from_, from_species, from_sector)
    with naming("key totals" if totals else "key total"):
        rows = _named_totals(step, totals or [{"total": total}], unit, basis)
    groups = grouped(rows, lambda row: (row["species"].casefold(), row["sector"].casefold(), row["year"]))
    for group in groups.values():
        _check_totals_of_one_field(group)
        first = group[0]
        named: Row = {name: first[name] for name in ("species", "basis", "sector")}
        named["period"] = Period.year(first["year"])
        with naming(f"key from: {from_}"):
            parts = during(named["period"], alike(replace(others[0], **named), others))
            pattern = _pattern(parts, parts[0].grid)
            if equally:
                pattern = pattern.map(lambda strip, _: (strip > 0).astype(np.float64))
            field = Field(pattern.grid, pattern.values, surface=surface or pattern.surface, **named)
            area = step.area
            if place_of(first):
                area = step.area_of(group)
            scaled, sums = _scaled_to_totals(step, area, field, [row["kg"] for row in group])
        for row, pattern_total in zip(group, sums, strict=True):
            step.record(_ratio(row["kg"], pattern_total), field, row | {"from": from_}, pattern_total=pattern_total)
        yield scaled


def _check_totals_of_one_field(rows: Rows) -> None:
    subject = f"{rows[0]['species']} in {rows[0]['year']}"
    places = [place_of(row) for row in rows]
    repeats_a_place = len(set(places)) < len(places)
    mixes_world_and_regions = len(places) > 1 and not all(places)
    if repeats_a_place or mixes_world_and_regions:
        raise EmicatError(f"key totals: {subject} needs one total, or one a region")
    if len({row["basis"] for row in rows}) > 1:
        raise EmicatError(f"key totals: {subject} is counted in more than one basis")


def _has_gridded_properties(field: Field) -> bool:
    properties = [value for owner in (field.layer, field.mode) if owner for value in vars(owner).values()]
    return any(isinstance(value, Lazy) for value in properties)


def _grid_of(grid: str | Row) -> Grid:
    """From a size or a name, or from its cell edges."""
    if isinstance(grid, str):
        return target_grid(grid)
    try:
        return Grid(np.array(grid["x"], float), np.array(grid["y"], float), str(grid["crs"]))
    except (KeyError, TypeError, ValueError):
        raise EmicatError('give a size such as "2x2.5", a name, a file, or the keys crs, x and y') from None


def _shifted(field: Field, east: float, north: float) -> Lazy:
    """Regridded from a copy of the grid that lies elsewhere. Rows that would pass a pole are left out."""
    grid = field.grid
    edges = grid.y_edges + north
    first = int(np.searchsorted(edges, -90))
    last = int(np.searchsorted(edges, 90, "right")) - 1
    if last <= first:
        raise EmicatError("key north: it moves the whole grid past a pole")
    source = Grid(grid.x_edges + east, edges[first : last + 1])
    kept = Lazy(source.shape, lambda rows: field.values[rows.start + first : rows.stop + first])
    vacated = field.map(lambda strip, _: strip * 0).values  # cells that the mass has left hold 0, and are not missing
    return add([regridding.regridder(source, grid).mass(kept), vacated])


def _ratio(total: float, pattern_total: float) -> float:
    if not pattern_total:
        return 0.0
    return total / pattern_total


def _pattern(parts: Sequence[Field], grid: Grid) -> Field:
    """An amount in each cell. A factor counts as one, after a density is multiplied by its cell's area."""

    def amount(part: Field) -> Field:
        if part.kind != "factor":
            return part
        if _DENSITY.search(part.unit):
            part = part.map(lambda strip, rows, own=part.grid: strip * own.cell_areas(rows=rows))
        return replace(part, kind="activity")

    def checked(strip: np.ndarray, _: slice) -> np.ndarray:
        if (strip < 0).any():
            raise EmicatError("a pattern cannot have negative cells")
        return zero_filled(strip)

    if parts[0].kind == "factor":
        parts = [gathered(parts, parts[0].grid)]
    return gathered([amount(part) for part in parts], grid).map(checked)


def _scaled_to_totals(step: Step, area: Area, pattern: Field, totals: Sequence[float]) -> tuple[Field, list[float]]:
    """The pattern scaled to a total for each region, or to one for them all; and what it summed to before."""
    split = step.split(pattern)
    sums = area.totals(pattern, split)
    if len(totals) == 1:
        sums = [sum(sums)]
    names = [label(region) for region in area.regions] or ["the world"]
    empty = [name for name, total, amount in zip(names, totals, sums, strict=False) if total and not amount > 0]
    if empty:
        raise EmicatError(f"its pattern is empty in {', '.join(empty[:10])}, so the total there has nowhere to go")
    factors = [_ratio(total, pattern_total) for total, pattern_total in zip(totals, sums, strict=True)]
    scaled = pattern.map(lambda strip, rows: strip * area.blend(pattern.grid, split, rows, factors, elsewhere=0))
    return scaled, sums


def _named_totals(step: Step, totals: Rows, unit: str | None, basis: str | None) -> Rows:
    """The rows within the step's filters, each with its species, basis, sector, year and kg."""
    if "month" in step.given:
        raise EmicatError("totals are annual: follow this step with `monthly`")
    rows = []
    for given in totals:
        row: Row = given | {name: _name_from_step(step, name) for name in _NAMING_KEYS if name not in given}
        if not _passes_filters(step, row):
            continue
        if step.area.regions and place_of(row):
            raise EmicatError("its rows have regions, so the step cannot have one: follow it with `select`")
        rows.append(_total_in_kg(row, row.get("unit", unit), row.get("basis", basis)))
    if not rows:
        raise EmicatError("no row is within the step's limits")
    return rows


def _name_from_step(step: Step, name: str) -> str | int:
    """The species, sector or year of a row that gives none."""
    values = step.given.get(name, [])
    if len(values) == 1:
        return values[0]
    if name == "sector" and not values:
        return ALL_SECTORS
    raise EmicatError(f"its {name} is not known: give the step one `{name}`, or the table such a column")


def _passes_filters(step: Step, row: Row) -> bool:
    for name in _NAMING_KEYS:
        wanted = [str(value).casefold() for value in step.given.get(name, ())]
        if wanted and str(row[name]).casefold() not in wanted:
            return False
    return True


def _total_in_kg(row: Row, unit: str | None, basis: str | None) -> Row:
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
