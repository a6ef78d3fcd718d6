"""Scaling each region's own pattern to a total: how an old grid is brought to a new year."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ....core.errors import EmicatError, naming
from ....core.field import ALL_SECTORS, Field
from ....core.period import Period
from ....core.summation import grouped
from ....core.values import Lazy
from ...formats.national_layouts import is_memo_item
from ..operation import Names, Rows, Text, Year, operation
from ..periods import by_year, moved_to, only_year, uncovered
from ..regions import Area
from ..row_matching import place_of
from ..step import Step
from ..totals import (
    NoPattern,
    Totals,
    check_one_a_place,
    check_patterns,
    lies_in_step,
    listing,
    names_of,
    ratio,
    spread_by_area,
    sums_in,
    total_in_kg,
    warn_of_partial_cover,
)

_LARGE_FACTOR = 10
_ROUNDING = 1e-9


@operation("scale-to-totals", region="own")
def scale_to_totals(
    step: Step,
    *,
    totals: Totals,
    to_year: Year | None = None,
    unit: Text | None = None,
    basis: Text | None = None,
    no_pattern: NoPattern | None = None,
    table_sector: Names | None = None,
) -> Iterable[Field]:
    """Scale each region's mass in each year to its total. With `to_year`, the fields are moved to that year first."""
    if "month" in step.given:
        raise EmicatError("key month: totals are annual")
    if any(field.kind != "emission" for field in step.fields):
        raise EmicatError('key kind: totals are of emissions, so give kind = "emission"')
    with naming("key totals"):
        rows = [row for row in totals if lies_in_step(step, row)]
    if len({field.species for field in step.fields}) > 1 and not all("species" in row for row in rows):
        raise EmicatError("key species: there are several, so say which the totals are of")
    rows_by_key = grouped(rows, lambda row: (row.get("species", "").casefold(), row.get("year")))
    made, used, unscaled = [], [], []
    for (species, year), fields in grouped(_dated(step, to_year), _species_and_year).items():
        its_rows = [row for name in (species, "") for when in (year, None) for row in rows_by_key.get((name, when), ())]
        groups, rest = _by_sector(step, fields, its_rows)
        made += rest
        unscaled += rest
        for same_fields, same_rows in groups:
            used += same_rows
            named = {"species": fields[0].species, "year": year}
            with naming("key totals"):
                in_kg = [total_in_kg(row | named, row.get("unit", unit), row.get("basis", basis)) for row in same_rows]
                made += _scaled(step, same_fields, in_kg)
    if not used:
        raise EmicatError("key totals: no row has the species, sector and year of a field: see to_year")
    if unscaled:
        names = dict.fromkeys(f"({field.species}, {field.sector}, {field.period.start.year})" for field in unscaled)
        step.warn(f"there is no total for {listing(list(names))}, whose amounts stay as they are")
    used_ids = set(map(id, used))
    step.store_only("totals", [row for row in totals if id(row) in used_ids])
    return step.merged(made)


def _species_and_year(field: Field) -> tuple[str, int]:
    return field.species.casefold(), field.period.start.year


def _dated(step: Step, to_year: int | None) -> list[Field]:
    """The step's fields, each within one year."""
    is_mean = {bool(field.period.climatology) for field in step.fields}
    if to_year is None:
        if True in is_mean:
            raise EmicatError("key to_year: it is needed, because a multi-year mean has no year of its own")
        return [piece for field in step.fields for _, piece in by_year(field)]
    if only_year(step.fields) is None or len(is_mean) > 1:
        raise EmicatError("key year: the fields are of several years, so say which is to be scaled")
    return step.merged(moved_to(step.fields, to_year, step.edition))


def _by_sector(step: Step, fields: list[Field], rows: Rows) -> tuple[list[tuple[list[Field], Rows]], list[Field]]:
    """The fields that each sector's rows are the totals of, and the fields that have none."""
    rows_of = grouped(rows, lambda row: row.get("sector", ALL_SECTORS).casefold())
    if ALL_SECTORS not in rows_of:
        fields_of = grouped(fields, lambda field: field.sector.casefold())
        groups = [(same, rows_of[sector]) for sector, same in fields_of.items() if sector in rows_of]
        return groups, [field for field in fields if field.sector.casefold() not in rows_of]
    if len(rows_of) > 1:
        raise EmicatError("key totals: it has totals both of sectors and of all sectors: give each a step of its own")
    memo = [field for field in fields if "sector" not in step.given and is_memo_item(field.sector)]
    counted = [field for field in fields if field not in memo]
    return [(counted, rows)] if counted else [], memo


def _scaled(step: Step, fields: list[Field], rows: Rows) -> Iterator[Field]:
    """Fields of one species and year, scaled so that they add up to the rows' totals."""
    check_one_a_place(rows)
    _refuse_part_of_year(fields, rows[0]["year"])
    area = step.area_of(rows, clip=False) if place_of(rows[0]) else step.area
    counted = [field.in_basis(rows[0]["basis"]) for field in fields]
    totals = [row["kg"] for row in rows]
    sums = np.sum([sums_in(area, field, step, len(rows)) for field in counted], axis=0).tolist()
    is_empty = [not amount for amount in sums]
    check_patterns(step, area, totals, is_empty)
    factors = [total / amount if amount else 1.0 for total, amount in zip(totals, sums, strict=True)]
    _warn_of_doubts(step, area, counted, totals, sums)
    for row, factor, amount in zip(rows, factors, sums, strict=True):
        step.record(factor, fields[0], row, pattern_total=amount)
    for field in fields:
        if area.borders and step.split(field) != field.split:
            field = area.borders.settled(field, step.split(field))
        yield step.scaled_in(area, field, factors, elsewhere=1)
    unplaced = [total * empty for total, empty in zip(totals, is_empty, strict=True)]
    if any(unplaced) and step.given.get("no_pattern") == "area":
        yield from _by_area(step, area, fields, counted, unplaced)


def _refuse_part_of_year(fields: list[Field], year: int) -> None:
    if missing := uncovered(Period.year(year, fields[0].period.calendar), fields):
        raise EmicatError(f"they are annual, and there is no {fields[0].species} for {missing}")


def _by_area(step: Step, area: Area, fields: list[Field], counted: list[Field], totals: list[float]) -> Iterator[Field]:
    """Totals that have no pattern, shared between the fields as the mass of the rest of the map is."""
    sizes = [abs(field.total) for field in counted]
    if not any(sizes):
        sizes = [field.period.seconds for field in fields]
    for field, like, size in zip(fields, counted, sizes, strict=True):
        even = spread_by_area(step, area, like, [total * size / sum(sizes) for total in totals])
        yield even.map(lambda strip, _: np.where(strip != 0, strip, np.nan)).in_basis(field.basis)


def _warn_of_doubts(step: Step, area: Area, fields: list[Field], totals: list[float], sums: list[float]) -> None:
    species = fields[0].species
    names = names_of(area, len(totals))
    large = [
        f"{name} ({total / amount:.3g})"
        for name, total, amount in zip(names, totals, sums, strict=True)
        if amount and abs(total / amount) > _LARGE_FACTOR
    ]
    if large:
        step.warn(f"the factor of {species} is above {_LARGE_FACTOR} in {listing(large)}, so check its pattern")
    if area is not step.area:
        held = sum(sums_in(step.area, field, step, 1)[0] for field in fields)
        unlisted = ratio(held - sum(sums), held)
        if abs(unlisted) > _ROUNDING:
            step.warn(f"{100 * unlisted:.3g}% of {species} lies in regions with no total, and stays as it is")
    grid = fields[0].grid
    if all(field.grid == grid for field in fields):  # a missing cell of an inventory may well be one with no source
        everywhere = Lazy(grid.shape, lambda rows: np.ones((rows.stop - rows.start, grid.shape[1])))
        warn_of_partial_cover(step, area, replace(fields[0], values=everywhere, attribution=None), totals)
