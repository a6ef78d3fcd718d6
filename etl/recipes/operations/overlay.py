"""Laying other inventories over the fields, by region and priority."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Annotated, Literal

import numpy as np
import shapely

from ....core.errors import EmicatError, naming
from ....core.field import ALL_SECTORS, Field
from ....core.geometry import footprint, polygons
from ....core.values import strips, zero_filled
from ..matching import gathered, series
from ..operation import LOWER, Names, Ref, Row, Rows, operation
from ..overlay_owners import OwnedOverlay, own_regions
from ..overlay_stack import Overlay, Stack
from ..periods import portion, uncovered
from ..regions import Owners, common_borders, shape_of
from ..step import Step
from ..tables import Columns

_FEW = 0.1  # of an overlay's cells, and of the mass that its zeros would erase
Overlays = Annotated[Rows, Columns(("priority",), ("from",), ("from",), scope=("region", "bbox"), signed=True)]


@operation("overlay", region="own")
def overlay(
    step: Step,
    *,
    from_: Ref | None = None,
    from_sector: Names | None = None,
    overlays: Overlays | None = None,
    clip: bool | None = None,
    zeros: Annotated[Literal["data", "missing"], LOWER] | None = None,
) -> Iterator[Field]:
    """Replace the fields, within a mask, by those of another version.

    A cell that the mask cuts gets the overlay's mass, and the background's share outside the mask. With `clip`,
    for an overlay that runs on past its mask, it gets only the overlay's share inside. `zeros` says whether its cells
    of 0 replace the background too.
    """
    step.refuse_factors()
    if (from_ is None) == (overlays is None):
        raise EmicatError("key from or overlays: give exactly one of them")
    # The higher priority lies on top, and then the later row.
    rows: Rows = overlays or [{"from": from_}]
    bottom_up = sorted(rows, key=lambda row: row.get("priority", 0))
    inventories = [_load_overlay(step, row, from_sector, zeros) for row in reversed(bottom_up)]
    stack_of = cache(lambda stacked: Stack(step, stacked, clip))
    owned = cache(lambda inventory: OwnedOverlay(step, inventory, inventory.owners, clip))
    used: set[Field] = set()
    for field in step.fields:
        found = {}
        for inventory in inventories:
            with naming(f"key from: {inventory.row['from']}"):
                if parts := _counterparts(field, inventory.fields):
                    found[inventory] = [_in_period_and_basis(part, field) for part in parts]
                    used.update(parts)
                    step.record(None, field, inventory.row | {"species": True, "sector": True}, clip=bool(clip))
        borders = common_borders([inventory.owners for inventory in found])
        if borders and borders.follows(field):
            for inventory, parts in reversed(found.items()):
                field = owned(inventory).over(field, parts)
            yield field
        elif found:
            for inventory in found:
                if not (inventory.owners and inventory.owners.borders.follows(field)):
                    step.warn_if_by_place(
                        step.area_of([inventory.row]) if "region" in inventory.row else step.area, field
                    )
            yield stack_of(tuple(found)).over(field, list(found.values()))
        else:
            yield field
    for inventory in inventories:
        _check_used(step, inventory, used)


def _in_period_and_basis(part: Field, field: Field) -> Field:
    period = part.period.within(field.period) or part.period
    return portion(part, period).in_basis(field.basis)


def _check_used(step: Step, inventory: Overlay, used: set[Field]) -> None:
    ref = inventory.row["from"]
    if not used.intersection(inventory.fields):
        raise EmicatError(
            f"key from: {ref} has no field with the species, sector, layer and time of one here; "
            f"it has ({inventory.fields[0]}), and here is ({step.fields[0]})"
        )
    unused = [other for other in inventory.fields if other not in used and _is_expected(step, other)]
    if unused:
        step.warn(f"{len(unused)} fields of {ref} replace nothing and are left out: ({unused[0]})")


def _load_overlay(step: Step, row: Row, sector: list[str] | None, zeros: str | None) -> Overlay:
    fields = step.load(row["from"], None, sector)
    if sector:
        sectors = {field.sector for field in step.fields}
        if len(sectors) > 1:
            raise EmicatError("key sector: say which one sector those of from_sector replace")
        fields = [replace(field, sector=next(iter(sectors))) for field in fields]
    regions = step.regions_of(row)
    extent = shapely.union_all([footprint(grid) for grid in dict.fromkeys(field.grid for field in fields)])
    has_region = bool(regions or step.area.regions)
    owners = _owners(step, row, fields)
    if zeros is None and not has_region and step.edition >= 2:
        zeros = _meaning_of_zeros(step, row["from"], fields, owners)
    if zeros == "missing":
        fields = [field.map(lambda strip, _: np.where(strip == 0, np.nan, strip)) for field in fields]
    if owners and not has_region:
        regions = [region for region in owners.borders.regions if region.code in owners.codes]
    shape = polygons(shape_of(regions) & step.shape & extent)
    return Overlay(row, fields, shape, has_region, extent, owners)


def _owners(step: Step, row: Row, fields: list[Field]) -> Owners | None:
    """The regions of the row and the step, or else those that the overlay itself is known to cover."""
    if "bbox" in row:
        return None
    if "region" in row and step.area.regions:
        return step.area.own_part(step.owners_of(row))
    if "region" in row or step.area.regions:
        return step.owners_of(row if "region" in row else step.given)
    wanted = [other for other in fields if _is_expected(step, other)]
    borders = step.borders_for(wanted)
    if borders and any(other.attribution for other in wanted):
        return own_regions(wanted, borders)
    return None


def _meaning_of_zeros(step: Step, ref: str, others: list[Field], owners: Owners | None) -> str:
    """Zeros are data, unless the overlay is a few sources that hold little beside what its zeros would erase."""
    brought = erased = background = sources = cells = 0.0
    for field in step.fields:
        parts = [_in_period_and_basis(other, field) for other in others if _replaces(other, field)]
        if not parts:
            continue
        top = gathered([replace(part, attribution=None) for part in parts], field.grid)
        if owners:
            field = owners.borders.scaled(field, dict.fromkeys(owners.codes, 1.0), elsewhere=0)
        for rows in strips(field.grid.shape):
            new, old = np.abs(top.values[rows]), np.abs(zero_filled(field.values[rows]))
            brought += np.nansum(new)
            erased += old[new == 0].sum()
            background += old[new >= 0].sum()
            sources += (new > 0).sum()
            cells += (new >= 0).sum()
    if not erased > background / 2:
        return "data"
    loss = f"{erased / background:.0%} of the mass under it"
    if 0 < sources < _FEW * cells and brought < _FEW * erased:
        step.warn(f'{ref} has few sources, so only their cells are replaced: zeros = "data" would erase {loss}')
        return "missing"
    step.warn(f'the zeros of {ref} erase {loss}: give a region, or zeros = "missing" to keep that, or zeros = "data"')
    return "data"


def _is_expected(step: Step, other: Field) -> bool:
    """Whether an overlay's field is of the step's species, time and sectors, and so was surely meant to be used."""
    sectors = [name.casefold() for name in step.given.get("sector", [other.sector])]
    return other.sector.casefold() in sectors and any(
        field.species.casefold() == other.species.casefold() and field.period.within(other.period)
        for field in step.fields
    )


def _counterparts(field: Field, others: Sequence[Field]) -> list[Field]:
    """The fields of an overlay that replace this one. Together they must cover its period."""
    parts = [other for other in others if _replaces(other, field)]
    missing = uncovered(field.period, parts)
    if parts and missing:
        raise EmicatError(f"it lacks {missing} of ({field}): limit the step by month")
    return parts


def _replaces(other: Field, field: Field) -> bool:
    """Where the field has all sectors, layers or modes in one, any of the overlay's is a part of it."""
    kind, species, _, unit, sector, layer, mode = series(field)
    other_kind, other_species, _, other_unit, other_sector, other_layer, other_mode = series(other)
    if (kind, species, unit) != (other_kind, other_species, other_unit):
        return False
    if other.period.climatology != field.period.climatology or not other.period.within(field.period):
        return False
    if not other.layer:
        other_layer = "surface"
    return sector in (other_sector, ALL_SECTORS) and layer in (other_layer, "") and mode in (other_mode, "")
