"""Overlays that replace whole regions' mass, and leave that of their neighbours in the same cells."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.borders import Borders
from ...core.field import Field
from ...core.geometry import Region, polygons
from ...core.region_fractions import SLIVER, Split
from ...core.summation import added
from .matching import gathered
from .overlay_stack import Overlay, warn_of_mass_beyond
from .regions import Area, Owners, shape_of
from .step import Step


def own_regions(fields: Sequence[Field], borders: Borders) -> Owners | None:
    """The regions that an attributed inventory covers: those that have mass in it, or a whole cell with data.

    None if it covers all the regions that its data touches, or if no region has mass in it.
    """
    covered, touched = set(), set()
    for field in fields:
        if not borders.follows(field):
            return None
        covered |= {code for code, kg in borders.totals(field).items() if kg}
        has_data = replace(field, attribution=None).map(lambda strip, _: 1.0 - np.isnan(strip))
        touched |= {code for code, cells in borders.totals(has_data, "area").items() if cells > SLIVER}
        if touched - covered:
            covered |= _with_a_whole_cell(has_data, borders)
    if not covered or touched <= covered:
        return None
    return Owners(borders, frozenset(covered))


def _with_a_whole_cell(has_data: Field, borders: Borders) -> set[str]:
    cut = borders.settled(has_data, "area")

    def uncut(strip: np.ndarray, rows: slice) -> np.ndarray:
        strip = strip.copy()
        strip.flat[cut.parts(rows).cell - rows.start * strip.shape[1]] = 0
        return strip

    return {code for code, cells in borders.totals(has_data.map(uncut), "area").items() if cells > 0.5}


class OwnedOverlay:
    """One overlay whose mask is some regions of a set."""

    def __init__(self, step: Step, inventory: Overlay, owners: Owners, clip: bool | None) -> None:
        self.step, self.inventory, self.clip = step, inventory, clip
        self.borders, self.codes = owners
        self.reached = Area([Region("mask", "mask", inventory.shape)], step.inputs.land)
        self.extent = Area([Region("extent", "extent", inventory.extent)], step.inputs.land)
        regions = [region for region in self.borders.regions if region.code in self.codes]
        self.whole = Area([Region("regions", "regions", polygons(shape_of(regions)))], step.inputs.land, [owners])

    def over(self, field: Field, parts: Sequence[Field]) -> Field:
        """The field with the overlay's `parts` in place of the regions' mass, wherever the overlay has data."""
        grid, split = field.grid, self.step.split(field)
        cached = self.step.run.cache.cached_term
        top = cached(gathered([cached(self._own_mass(part, field)) for part in parts], grid, self.borders))

        def remains(strip: np.ndarray, rows: slice) -> np.ndarray:
            whole, reached = self.whole.cover(grid, split, rows), self.reached.cover(grid, split, rows)
            taken = np.divide(reached, whole, out=self.extent.cover(grid, split, rows), where=whole > 0)
            taken = taken * ~np.isnan(top.values[rows])
            return strip * np.where(taken > 1 - 1e-6, 0, 1 - taken)

        def where_it_counts(strip: np.ndarray, rows: slice) -> np.ndarray:
            return np.where((strip != 0) | (self.whole.cover(grid, split, rows) > 0), strip, np.nan)

        outside = self.step.scaled_in(self.whole, field, [0], elsewhere=1)
        inside = self.step.scaled_in(self.whole, field, [1], elsewhere=0)
        return added([outside, inside.map(remains), top.map(where_it_counts)])

    def _own_mass(self, part: Field, field: Field) -> Field:
        """What the overlay holds for the regions, on its own grid."""
        split = self.step.split(field)
        is_known = part.attribution is not None and self.borders.follows(part)
        if is_known and self.clip is not False:
            return replace(self._inside(part, part.split), surface=field.surface)
        part = replace(part, surface=field.surface, attribution=None)
        if self.clip:
            return self._inside(part, split)

        def whole_cells(strip: np.ndarray, rows: slice) -> np.ndarray:
            cover = self.whole.cover(part.grid, split, rows)
            if self.clip is None and ((cover == 0) & (np.abs(strip) > 0)).any():
                warn_of_mass_beyond(self.step, self.inventory)
            return strip * np.divide(1, cover, out=np.zeros(cover.shape), where=cover > 0)

        return self._inside(part.map(whole_cells), split)

    def _inside(self, part: Field, split: Split) -> Field:
        """Settled, so that it reads the same on the background's surface."""
        return self.whole.scaled(self.borders.settled(part, split), split, [1], elsewhere=0)
