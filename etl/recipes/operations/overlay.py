"""Laying other inventories over the fields, by region and priority."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Annotated

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ....core.errors import EmicatError, naming
from ....core.field import ALL_SECTORS, Field
from ....core.geometry import Region, footprint, polygons
from ....core.grid import Grid
from ....core.region_fractions import SLIVER
from ....core.regrid import regrid
from ....core.summation import grouped
from ....core.values import Lazy, add, zero_filled
from ..matching import gathered, series
from ..operation import Names, Ref, Row, Rows, operation
from ..periods import portion, uncovered
from ..regions import Area, shape_of
from ..step import Step
from ..tables import Columns

_CHUNK_CELLS = 2**20  # the sums take a dozen arrays, so a strip is done a part at a time
Overlays = Annotated[Rows, Columns(("priority",), ("from",), ("from",), scope=("region", "bbox"), signed=True)]


@dataclass(eq=False)
class _Overlay:
    """One inventory and its mask. A mask that no region gives is where the inventory has data."""

    row: Row
    fields: list[Field]
    shape: BaseGeometry
    has_region: bool
    extent: tuple[float, float, float, float]


@operation("overlay", region="own")
def overlay(
    step: Step,
    *,
    from_: Ref | None = None,
    from_sector: Names | None = None,
    overlays: Overlays | None = None,
    clip: bool | None = None,
) -> Iterator[Field]:
    """Replace the fields, within a mask, by those of another version.

    A cell that the mask cuts gets the overlay's mass, and the background's share outside the mask. With `clip`,
    for an overlay that runs on past its mask, it gets only the overlay's share inside.
    """
    step.refuse_factors()
    if (from_ is None) == (overlays is None):
        raise EmicatError("key from or overlays: give exactly one of them")
    # The higher priority lies on top, and then the later row.
    rows: Rows = overlays or [{"from": from_}]
    bottom_up = sorted(rows, key=lambda row: row.get("priority", 0))
    inventories = [_load_overlay(step, row, from_sector) for row in reversed(bottom_up)]
    stack_of = cache(lambda stacked: _Stack(step, stacked, clip))
    used: set[Field] = set()
    for field in step.fields:
        found = {}
        for inventory in inventories:
            with naming(f"key from: {inventory.row['from']}"):
                if parts := _counterparts(field, inventory.fields):
                    found[inventory] = [_in_period_and_basis(part, field) for part in parts]
                    used.update(parts)
                    step.record(None, field, inventory.row | {"species": True, "sector": True}, clip=bool(clip))
        if found:
            yield stack_of(tuple(found)).over(field, list(found.values()))
        else:
            yield field
    for inventory in inventories:
        _check_used(step, inventory, used)


def _in_period_and_basis(part: Field, field: Field) -> Field:
    period = part.period.within(field.period) or part.period
    return portion(part, period).in_basis(field.basis)


def _check_used(step: Step, inventory: _Overlay, used: set[Field]) -> None:
    ref = inventory.row["from"]
    if not used.intersection(inventory.fields):
        raise EmicatError(
            f"key from: {ref} has no field with the species, sector, layer and time of one here; "
            f"it has ({inventory.fields[0]}), and here is ({step.fields[0]})"
        )
    unused = [other for other in inventory.fields if other not in used and _is_expected(step, other)]
    if unused:
        step.warn(f"{len(unused)} fields of {ref} replace nothing and are left out: ({unused[0]})")


def _load_overlay(step: Step, row: Row, sector: list[str] | None) -> _Overlay:
    fields = step.load(row["from"], None, sector)
    if sector:
        sectors = {field.sector for field in step.fields}
        if len(sectors) > 1:
            raise EmicatError("key sector: say which one sector those of from_sector replace")
        fields = [replace(field, sector=next(iter(sectors))) for field in fields]
    regions = step.regions_of(row)
    extent = shapely.union_all([footprint(grid) for grid in dict.fromkeys(field.grid for field in fields)])
    return _Overlay(
        row,
        fields,
        shape=polygons(shape_of(regions) & step.shape & extent),
        has_region=bool(regions or step.area.regions),
        extent=extent.bounds,
    )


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


class _Stack:
    """Overlays from the top down, with the part of each mask that those above it leave in view."""

    def __init__(self, step: Step, inventories: Sequence[_Overlay], clip: bool | None) -> None:
        self.step, self.inventories, self.clip = step, inventories, clip
        self.masks = [self._area(inventory.shape) for inventory in inventories]
        self.hidden: list[list[Area | None]] = []  # for each mask, its part under each of those above
        shapes = [inventory.shape for inventory in inventories]
        visible: list[BaseGeometry] = []
        for n, shape in enumerate(shapes):
            self.hidden.append([self._area(shape & above) for above in visible])
            if n == 0:
                visible.append(shape)
            else:
                visible.append(shape - shapely.union_all(shapes[:n]))

    def _area(self, shape: BaseGeometry) -> Area | None:
        shape = polygons(shape)
        if shape.is_empty:
            return None
        return Area([Region("mask", "mask", shape)], self.step.inputs.land)

    def over(self, field: Field, parts: Sequence[Sequence[Field]]) -> Field:
        """The field with the overlays laid over it. `parts` has the counterparts from each overlay."""
        grid, split = field.grid, self.step.split(field)
        tops = [
            gathered([self._masked(n, part, field) for part in counterparts], grid)
            for n, counterparts in enumerate(parts)
        ]
        data_shares = [_data_share(counterparts, grid) for counterparts in parts]

        def cover(area: Area | None, rows: slice) -> np.ndarray | float:
            if area is None:
                return 0.0
            return area.cover(grid, split, rows)

        def lay(strip: np.ndarray, rows: slice) -> np.ndarray:
            mass = np.zeros(strip.shape)  # from the overlays so far
            taken = np.zeros(strip.shape)  # the share of each cell that they occupy
            fills = []  # for each, the share of its mask in which it has data
            for n, inventory in enumerate(self.inventories):
                if not self._reaches_rows(n, grid, rows):
                    fills.append(0.0)
                    continue
                top, mask = tops[n].values[rows], cover(self.masks[n], rows)
                if inventory.has_region:
                    fills.append(~np.isnan(top))
                else:
                    fills.append(data_shares[n][rows])
                hidden = sum(cover(area, rows) * fill for area, fill in zip(self.hidden[n], fills, strict=False))
                claimed = mask * fills[n]
                shown = np.clip(claimed - hidden, 0, 1 - taken)
                # Its mass is kept in the proportion in which its claim is in view.
                mass += zero_filled(top) * np.divide(shown, claimed, out=1 - taken, where=claimed > 0)
                taken += shown
            background_share = np.where(taken > 1 - SLIVER, 0, 1 - taken)
            return np.where(taken > 0, zero_filled(strip) * background_share + mass, strip)

        def apply(strip: np.ndarray, rows: slice) -> np.ndarray:
            result, height = np.empty(strip.shape), max(1, _CHUNK_CELLS // strip.shape[1])
            for start in range(0, len(strip), height):
                chunk = strip[start : start + height]
                first = rows.start + start
                result[start : start + height] = lay(chunk, slice(first, first + len(chunk)))
            return result

        return field.map(apply)

    def _reaches_rows(self, n: int, grid: Grid, rows: slice) -> bool:
        """Whether an overlay's grid reaches these rows."""
        if not grid.is_latlon:
            return True
        _, south, _, north = self.inventories[n].extent
        return bool(south < grid.y_edges[rows.stop] and north > grid.y_edges[rows.start])

    def _masked(self, n: int, part: Field, field: Field) -> Field:
        """The overlay's mass within its mask, on its own grid."""
        inventory, mask = self.inventories[n], self.masks[n]
        if not inventory.has_region:
            return part

        def apply(strip: np.ndarray, rows: slice) -> np.ndarray:
            cover = mask.cover(part.grid, self.step.split(field), rows) if mask else np.zeros(strip.shape)
            if self.clip is None and ((cover == 0) & (np.abs(strip) > 0)).any():
                self.step.warn(
                    f"{inventory.row['from']} has mass beyond the mask, which is left out, but cells that the mask "
                    "cuts are taken whole: give clip = true to take their share, or clip = false"
                )
            if self.clip:
                return strip * cover
            return strip * (cover > 0)

        return part.map(apply)


def _data_share(parts: Sequence[Field], grid: Grid) -> Lazy:
    """Of the part of each cell of `grid` that the parts' grids cover, the share in which any of them has data."""
    shares = []
    for same in grouped(parts, lambda part: part.grid).values():
        whole = replace(same[0], values=add([part.values for part in same]), kind="factor", layer=None, mode=None)
        shares.append(regrid(whole.map(lambda strip, _: 1.0 - np.isnan(strip)), grid).values)
    return Lazy(grid.shape, lambda rows: np.max([zero_filled(share[rows]) for share in shares], axis=0))
