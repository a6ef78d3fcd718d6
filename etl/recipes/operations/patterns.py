"""Putting totals on a pattern."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ....core.errors import EmicatError, naming
from ....core.field import ALL_SECTORS, Field
from ....core.grid import Grid
from ....core.period import Period
from ....core.summation import added, grouped
from ....core.values import zero_filled
from ..densities import is_density
from ..matching import alike, gathered
from ..operation import Names, Number, Ref, Row, Rows, Surface, Text, operation
from ..periods import during
from ..regions import Area
from ..row_matching import place_of
from ..step import Step
from ..totals import (
    NAMING_KEYS,
    NoPattern,
    Totals,
    check_one_a_place,
    check_patterns,
    lies_in_step,
    passes_filters,
    ratio,
    spread_by_area,
    sums_in,
    total_in_kg,
    warn_of_ocean,
    warn_of_partial_cover,
)


@operation("replace-pattern", region="own")
def replace_pattern(
    step: Step, *, from_: Ref, from_species: Names | None = None, from_sector: Names | None = None
) -> Iterator[Field]:
    """In each region, take the pattern of another version, scaled to the total that was there."""
    step.refuse_factors()
    others = step.load(from_, from_species, from_sector)
    for field in step.fields:
        own = step.counterparts(field, others, instead="keeps its pattern")
        if not own:
            yield field
            continue
        step.warn_if_by_place(step.area, field)
        totals = step.area.totals(field, step.split(field))
        with naming(f"key from: {from_}"):
            pattern = replace(_pattern(step, during(field.period, own), field.grid), surface=field.surface)
            scaled, sums = _scaled_to_totals(step, step.area, pattern, totals)
        regions: Rows = [{"region": code} for code in step.given.get("region", ())]
        for row, total, pattern_total in zip(regions or [{}], totals, sums, strict=True):
            scope = row | {"species": True, "sector": True, "period": True, "from": from_}
            step.record(ratio(total, pattern_total), field, scope, total=total, pattern_total=pattern_total)
        yield _replaced_in_region(step, field, scaled)


def _replaced_in_region(step: Step, field: Field, replacement: Field) -> Field:
    [kept] = step.outside(field) or [field.scaled(0)]
    new = replacement.map(lambda strip, _: np.where(strip != 0, strip, np.nan))  # it makes no missing cell 0
    if not step.area.follows(field):
        new = replace(new, attribution=None)
    return added([kept, new])


@operation("distribute", region="new")
def distribute(
    step: Step,
    *,
    from_: Ref,
    from_species: Names | None = None,
    from_sector: Names | None = None,
    total: Number | None = None,
    totals: Totals | None = None,
    unit: Text | None = None,
    basis: Text | None = None,
    equally: bool = False,
    surface: Surface | None = None,
    no_pattern: NoPattern | None = None,
    table_sector: Names | None = None,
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
        check_one_a_place(group)
        first = group[0]
        named: Row = {name: first[name] for name in ("species", "basis", "sector")}
        named["period"] = Period.year(first["year"])
        with naming(f"key from: {from_}"):
            parts = during(named["period"], alike(replace(others[0], **named), others))
            pattern = _pattern(step, parts, parts[0].grid)
            if equally:
                pattern = pattern.map(lambda strip, _: np.where(np.isnan(strip), np.nan, strip > 0))
            field = Field(pattern.grid, pattern.values, surface=surface or pattern.surface, **named)
            field = replace(field, attribution=pattern.attribution)
            area = step.area
            if place_of(first):
                area = step.area_of(group)
            scaled, sums = _scaled_to_totals(step, area, field, [row["kg"] for row in group])
        for row, pattern_total in zip(group, sums, strict=True):
            step.record(ratio(row["kg"], pattern_total), field, row | {"from": from_}, pattern_total=pattern_total)
        yield scaled


def _pattern(step: Step, parts: Sequence[Field], grid: Grid) -> Field:
    """An amount in each cell. A factor counts as one, after a density is multiplied by its cell's area."""

    def amount(part: Field) -> Field:
        if part.kind != "factor":
            return part
        if is_density(part.unit, step.edition):
            part = part.map(lambda strip, rows, own=part.grid: strip * own.cell_areas(rows=rows))
        return replace(part, kind="activity")

    def checked(strip: np.ndarray, _: slice) -> np.ndarray:
        if (strip < 0).any():
            raise EmicatError("a pattern cannot have negative cells")
        return strip

    if parts[0].kind == "factor":
        parts = [gathered(parts, parts[0].grid)]
    return gathered([amount(part) for part in parts], grid, step.area.borders).map(checked)


def _scaled_to_totals(step: Step, area: Area, pattern: Field, totals: Sequence[float]) -> tuple[Field, list[float]]:
    """The pattern scaled to a total for each region, or to one for them all; and what it summed to before."""
    has_data = replace(pattern, attribution=None).map(lambda strip, _: 1.0 - np.isnan(strip))
    pattern = pattern.map(lambda strip, _: zero_filled(strip))
    if area.borders and not area.follows(pattern):  # the totals' regions matter here, not those of the pattern
        pattern = replace(pattern, attribution=None)
    step.warn_if_by_place(area, pattern)
    if area.borders and step.split(pattern) != pattern.split:
        pattern = area.borders.settled(pattern, step.split(pattern))
    sums = sums_in(area, pattern, step, len(totals))
    is_empty = [not amount > 0 for amount in sums]
    check_patterns(step, area, totals, is_empty)
    if step.given["op"] == "distribute" and not step.given.get("equally"):
        warn_of_partial_cover(step, area, has_data, totals)
        warn_of_ocean(step, area, pattern, totals)
    scaled = area.scaled(pattern, step.split(pattern), list(map(ratio, totals, sums)), elsewhere=0)
    unplaced = [total * empty for total, empty in zip(totals, is_empty, strict=True)]
    if any(unplaced) and step.given.get("no_pattern") == "area":
        scaled = added([scaled, spread_by_area(step, area, pattern, unplaced)])
    return scaled, sums


def _named_totals(step: Step, totals: Rows, unit: str | None, basis: str | None) -> Rows:
    """The rows within the step's filters, each with its species, basis, sector, year and kg."""
    if "month" in step.given:
        raise EmicatError("totals are annual: follow this step with `monthly`")
    rows, used = [], []
    for given in totals:
        row: Row = given | {name: _name_from_step(step, name) for name in NAMING_KEYS if name not in given}
        if passes_filters(step, row) and lies_in_step(step, row):
            rows.append(total_in_kg(row, row.get("unit", unit), row.get("basis", basis)))
            used.append(given)
    step.store_only("totals", used)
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
