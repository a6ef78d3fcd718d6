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
from ....core.period import gaps
from ....core.region_fractions import SLIVER
from ....core.regrid import regrid
from ....core.summation import grouped
from ....core.values import Lazy, add, zero_filled
from ..matching import gathered
from ..operation import Names, Ref, Row, Rows, operation
from ..periods import portion
from ..regions import Area, shape_of
from ..step import Step
from ..tables import Columns

_CHUNK_CELLS = 2**20  # the sums take a dozen arrays, so a strip is done a part at a time
Overlays = Annotated[Rows, Columns(("priority",), ("from",), ("from",), scope=("region", "bbox"), signed=True)]


@dataclass(eq=False)
class _Sheet:
    """One inventory and its mask. A mask that no region gives is where the inventory has data."""

    row: Row
    fields: list[Field]
    shape: BaseGeometry
    masked: bool
    extent: tuple[float, float, float, float]


@operation("overlay", reach="own")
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
    ranked = sorted(enumerate(overlays or [{"from": from_}]), key=lambda pair: (pair[1].get("priority", 0), pair[0]))
    sheets = [_sheet(step, row, from_sector) for _, row in reversed(ranked)]
    stacks = cache(lambda own: _Stack(step, own, clip))
    used: set[Field] = set()
    for field in step.fields:
        found = {}
        for sheet in sheets:
            with naming(f"key from: {sheet.row['from']}"):
                if parts := _counterparts(field, sheet.fields):
                    found[sheet] = [
                        portion(o, o.period.within(field.period) or o.period).in_basis(field.basis) for o in parts
                    ]
                    used.update(parts)
                    step.record(None, field, sheet.row | {"species": True, "sector": True}, clip=bool(clip))
        yield stacks(tuple(found)).over(field, list(found.values())) if found else field
    for sheet in sheets:
        unused = [other for other in sheet.fields if other not in used and _asked(step, other)]
        if not used.intersection(sheet.fields):
            raise EmicatError(
                f"key from: {sheet.row['from']} has no field with the species, sector, layer and time of one here; "
                f"it has ({sheet.fields[0]}), and here is ({step.fields[0]})"
            )
        if unused:
            step.warn(f"{len(unused)} fields of {sheet.row['from']} replace nothing and are left out: ({unused[0]})")


def _sheet(step: Step, row: Row, sector: list[str] | None) -> _Sheet:
    fields = step.load(row["from"], None, sector)
    if sector:
        if len(sectors := {field.sector for field in step.fields}) > 1:
            raise EmicatError("key sector: say which one sector those of from_sector replace")
        fields = [replace(field, sector=next(iter(sectors))) for field in fields]
    regions = step.regions_of(row)
    extent = shapely.union_all([footprint(grid) for grid in dict.fromkeys(field.grid for field in fields)])
    return _Sheet(
        row,
        fields,
        polygons(shape_of(regions) & step.shape & extent),
        bool(regions or step.area.regions),
        extent.bounds,
    )


def _asked(step: Step, other: Field) -> bool:
    """Whether an overlay's field is of the step's species, time and sectors, and so was surely meant to be used."""
    sectors = [name.casefold() for name in step.given.get("sector", [other.sector])]
    return other.sector.casefold() in sectors and any(
        field.species.casefold() == other.species.casefold() and field.period.within(other.period)
        for field in step.fields
    )


def _counterparts(field: Field, others: Sequence[Field]) -> list[Field]:
    """The fields that stand for this one. Where it has all sectors, layers or modes in one, theirs add up."""

    def fits(other: Field) -> bool:
        own, theirs = ([part.casefold() for part in one.series] for one in (field, other))
        same_time = other.period.climatology == field.period.climatology and other.period.within(field.period)
        theirs[5] = "surface" if own[5] == "surface" and not other.layer else theirs[5]
        parts = zip(own[4:], theirs[4:], (ALL_SECTORS, "", ""), strict=True)
        named = (own[0], own[1], own[3]) == (theirs[0], theirs[1], theirs[3])
        return bool(same_time) and named and all(mine in (other, every) for mine, other, every in parts)

    parts = [other for other in others if fits(other)]
    missing = gaps(field.period, [span for part in parts for span in part.period.spans])
    if parts and missing and missing.seconds:
        raise EmicatError(f"it lacks {missing} of ({field}): limit the step by month")
    return parts


class _Stack:
    """Sheets from the top down, with the part of each mask that those above it leave in view."""

    def __init__(self, step: Step, sheets: Sequence[_Sheet], clip: bool | None) -> None:
        self.step, self.sheets, self.clip = step, sheets, clip
        self.masks = [self._area(sheet.shape) for sheet in sheets]
        visible = [
            sheet.shape - shapely.union_all([s.shape for s in sheets[:n]]) if n else sheet.shape
            for n, sheet in enumerate(sheets)
        ]
        self.hidden = [[self._area(sheet.shape & above) for above in visible[:n]] for n, sheet in enumerate(sheets)]

    def _area(self, shape: BaseGeometry) -> Area | None:
        shape = polygons(shape)
        return None if shape.is_empty else Area([Region("mask", "mask", shape)], self.step.inputs.land)

    def over(self, field: Field, parts: Sequence[Sequence[Field]]) -> Field:
        grid, split = field.grid, self.step.split(field)
        tops = [gathered([self._masked(n, part, field) for part in own], grid) for n, own in enumerate(parts)]
        reach = [_reach(own, grid) for own in parts]

        def cover(area: Area | None, rows: slice) -> np.ndarray | float:
            return area.cover(grid, split, rows) if area else 0.0

        def lay(strip: np.ndarray, rows: slice) -> np.ndarray:
            mass, taken, fills = np.zeros(strip.shape), np.zeros(strip.shape), []
            for n, sheet in enumerate(self.sheets):
                if not self._near(n, grid, rows):
                    fills.append(0.0)
                    continue
                top, mask = tops[n].values[rows], cover(self.masks[n], rows)
                # The share of its mask in which the sheet has data.
                fills.append(~np.isnan(top) if sheet.masked else reach[n][rows])
                hidden = sum(cover(area, rows) * fill for area, fill in zip(self.hidden[n], fills, strict=False))
                own = mask * fills[n]
                shown = np.clip(own - hidden, 0, 1 - taken)
                mass += zero_filled(top) * np.divide(shown, own, out=1 - taken, where=own > 0)
                taken += shown
            left = np.where(taken > 1 - SLIVER, 0, 1 - taken)
            return np.where(taken > 0, zero_filled(strip) * left + mass, strip)

        def apply(strip: np.ndarray, rows: slice) -> np.ndarray:
            result, height = np.empty(strip.shape), max(1, _CHUNK_CELLS // strip.shape[1])
            for start in range(0, len(strip), height):
                chunk = strip[start : start + height]
                first = rows.start + start
                result[start : start + height] = lay(chunk, slice(first, first + len(chunk)))
            return result

        return field.map(apply)

    def _near(self, n: int, grid: Grid, rows: slice) -> bool:
        """Whether a sheet's grid reaches these rows."""
        if not grid.is_latlon:
            return True
        _, south, _, north = self.sheets[n].extent
        return bool(south < grid.y_edges[rows.stop] and north > grid.y_edges[rows.start])

    def _masked(self, n: int, part: Field, field: Field) -> Field:
        """The sheet's mass within its mask, on its own grid."""
        sheet, mask = self.sheets[n], self.masks[n]
        if not sheet.masked:
            return part

        def apply(strip: np.ndarray, rows: slice) -> np.ndarray:
            cover = mask.cover(part.grid, self.step.split(field), rows) if mask else np.zeros(strip.shape)
            if self.clip is None and ((cover == 0) & (np.abs(strip) > 0)).any():
                self.step.warn(
                    f"{sheet.row['from']} has mass beyond the mask, which is left out, but cells that the mask cuts "
                    "are taken whole: give clip = true to take their share, or clip = false"
                )
            return strip * (cover if self.clip else cover > 0)

        return part.map(apply)


def _reach(parts: Sequence[Field], grid: Grid) -> Lazy:
    """Of the part of each cell of `grid` that the parts' grids cover, the share in which any of them has data."""
    shares = []
    for same in grouped(parts, lambda part: part.grid).values():
        whole = replace(same[0], values=add([part.values for part in same]), kind="factor", layer=None, mode=None)
        shares.append(regrid(whole.map(lambda strip, _: 1.0 - np.isnan(strip)), grid).values)
    return Lazy(grid.shape, lambda rows: np.max([zero_filled(share[rows]) for share in shares], axis=0))
