"""Overlays whose masks go by place: each takes its share of a cell."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...core.field import Field
from ...core.geometry import Region, polygons
from ...core.grid import Grid
from ...core.region_fractions import SLIVER
from ...core.regrid import regrid
from ...core.summation import added, grouped
from ...core.values import Lazy, add, zero_filled
from .matching import gathered
from .operation import Row
from .regions import Area, Owners
from .step import Step

_CHUNK_CELLS = 2**20  # the sums take a dozen arrays, so a strip is done a part at a time


@dataclass(eq=False)
class Overlay:
    """One inventory and its mask. A mask that no region gives is where the inventory has data."""

    row: Row
    fields: list[Field]
    shape: BaseGeometry
    has_region: bool
    extent: BaseGeometry
    owners: Owners | None  # the regions whose mass it replaces, if it does not go by place


class Stack:
    """Overlays from the top down, with the part of each mask that those above it leave in view."""

    def __init__(self, step: Step, inventories: Sequence[Overlay], clip: bool | None) -> None:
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

        def shares(shape: tuple[int, ...], rows: slice) -> Iterator[tuple[int, np.ndarray, np.ndarray, np.ndarray]]:
            """For each overlay: its number, its mass, the share of that in view, and each cell's share taken so far."""
            taken = np.zeros(shape)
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
                in_view = np.divide(shown, claimed, out=1 - taken, where=claimed > 0)
                taken = taken + shown
                yield n, top, in_view, taken

        def lay(strip: np.ndarray, rows: slice) -> np.ndarray:
            mass = taken = np.zeros(strip.shape)
            for _, top, in_view, taken_so_far in shares(strip.shape, rows):
                mass, taken = mass + zero_filled(top) * in_view, taken_so_far
            return np.where(taken > 0, zero_filled(strip) * _left(taken) + mass, strip)

        def term(number: int | None, strip: np.ndarray, rows: slice) -> np.ndarray:
            """What one overlay adds to the result, or with None the background."""
            share = taken = np.zeros(strip.shape)
            for n, _, in_view, taken_so_far in shares(strip.shape, rows):
                taken = taken_so_far
                if n == number:
                    share = in_view
            return strip * (_left(taken) if number is None else share * (taken > 0))

        def apply(strip: np.ndarray, rows: slice) -> np.ndarray:
            result, height = np.empty(strip.shape), max(1, _CHUNK_CELLS // strip.shape[1])
            for start in range(0, len(strip), height):
                chunk = strip[start : start + height]
                first = rows.start + start
                result[start : start + height] = lay(chunk, slice(first, first + len(chunk)))
            return result

        terms = [field.map(partial(term, None)), *(top.map(partial(term, n)) for n, top in enumerate(tops))]
        values = replace(field, attribution=None).map(apply).values
        return replace(field, values=values, attribution=added(terms).attribution)

    def _reaches_rows(self, n: int, grid: Grid, rows: slice) -> bool:
        """Whether an overlay's grid reaches these rows."""
        if not grid.is_latlon:
            return True
        _, south, _, north = self.inventories[n].extent.bounds
        return bool(south < grid.y_edges[rows.stop] and north > grid.y_edges[rows.start])

    def _masked(self, n: int, part: Field, field: Field) -> Field:
        """The overlay's mass within its mask, on its own grid."""
        inventory, mask = self.inventories[n], self.masks[n]
        if not inventory.has_region:
            return part

        def apply(strip: np.ndarray, rows: slice) -> np.ndarray:
            cover = mask.cover(part.grid, self.step.split(field), rows) if mask else np.zeros(strip.shape)
            if self.clip is None and ((cover == 0) & (np.abs(strip) > 0)).any():
                warn_of_mass_beyond(self.step, inventory)
            if self.clip:
                return strip * cover
            return strip * (cover > 0)

        return part.map(apply)


def warn_of_mass_beyond(step: Step, inventory: Overlay) -> None:
    step.warn(
        f"{inventory.row['from']} has mass beyond the mask, which is left out, but cells that the mask "
        "cuts are taken whole: give clip = true to take their share, or clip = false"
    )


def _left(taken: np.ndarray) -> np.ndarray:
    return np.where(taken > 1 - SLIVER, 0, 1 - taken)


def _data_share(parts: Sequence[Field], grid: Grid) -> Lazy:
    """Of the part of each cell of `grid` that the parts' grids cover, the share in which any of them has data."""
    shares = []
    for same in grouped(parts, lambda part: part.grid).values():
        whole = replace(same[0], values=add([part.values for part in same]), kind="factor", layer=None, mode=None)
        shares.append(regrid(whole.map(lambda strip, _: 1.0 - np.isnan(strip)), grid).values)
    return Lazy(grid.shape, lambda rows: np.max([zero_filled(share[rows]) for share in shares], axis=0))
