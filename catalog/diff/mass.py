"""Changes in mass: by species, sector, period, region and cell."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.difference import Changes, compare
from ...core.summation import brief, common_grid, concurrent, covered, grouped, summed
from ...core.units import kg_in
from ...core.values import zero_filled
from ...etl.progress import Progress
from ...models.database import Row
from ..selected_area import Area, sum_known
from ..selected_fields import Part
from .cells import cell_rows, figures
from .pairs import Pair

_SUMMING = 1e-13  # the relative error of a float64 sum


def mass_changes(pairs: Sequence[Pair], area: Area, unit: str, top: int, progress: Progress) -> list[Row]:
    rows, done = [], 0
    # A multi-year mean is another account of its years, so it is never added to them.
    for same in grouped(pairs, lambda pair: (pair.parts[0].quantity, pair.period.climatology)).values():
        first = same[0].parts[0].stored
        own = (unit, kg_in(unit)) if first.kind == "emission" else (first.unit, 1.0)
        changes, cells = {}, []
        for pair in same:
            progress(str(pair.parts[0].stored), done := done + 1, len(pairs))
            if not pair.matched:
                continue
            changes[pair] = Changes()
            if not pair.same_values(with_surface=area.geometry is not None):
                grid = common_grid(part.stored.grid for part in pair.parts)
                a, b = (
                    summed([area.cut(part.field, whole_cells=first.kind == "factor") for part in side], grid)
                    for side in (pair.a, pair.b)
                )
                found = changes[pair] = compare(a, b, top, pair.tolerance, missing_matters=pair.on_one_grid)
                cells += cell_rows(pair, grid, found.largest, first.kind, *own)
                cells, found.largest = heapq.nlargest(top, cells, key=lambda row: abs(row["difference"])), []
        rows += cells
        if first.kind == "factor":
            rows += _factor_rows(changes)
            continue
        if any(pair not in changes or changes[pair].cells for pair in same):
            rows += _Sums(area.amounts([part for pair in same for part in pair.parts]), changes, *own).rows(same)
        if first.kind == "emission" and area.regions:
            rows += _region_rows(same, area, *own)
    return rows


@dataclass(frozen=True)
class _Sums:
    """The pairs of one quantity, added up in several ways."""

    amounts: dict[Part, float]
    changes: dict[Pair, Changes]
    unit: str
    scale: float

    def rows(self, pairs: Sequence[Pair]) -> Iterator[Row]:
        yield from self._row("species", {}, pairs)
        alone = [one for pair in pairs for one in _by_sector(pair)]
        for same in grouped(alone, lambda pair: pair.names["sector"].casefold()).values():
            yield from self._row("sector", {"sector": same[0].names["sector"]}, same)
        for same in concurrent(pairs, lambda pair: pair.period):
            yield from self._row("period", {"period": brief(covered([pair.period for pair in same]))}, same)

    def _row(self, part: str, names: Row, pairs: Sequence[Pair]) -> Iterator[Row]:
        compared = [self.changes[pair] for pair in pairs if pair in self.changes]
        # Summing the cells' changes keeps one that would be lost in the last digits of the totals.
        terms = [changes.net for changes in compared]
        for pair in pairs:
            if pair not in self.changes:
                terms += [self.amounts[one] for one in pair.b] + [-self.amounts[one] for one in pair.a]
        terms = [term for term in terms if not math.isnan(term)]
        cells, gross = sum(changes.cells for changes in compared), sum(changes.gross for changes in compared)
        if not cells and len(terms) == len(compared):
            return
        net = math.fsum(terms)
        a = sum_known([self.amounts[one] for pair in pairs for one in pair.a])
        b = sum_known([self.amounts[one] for pair in pairs for one in pair.b])
        yield (
            _head(part, pairs[0])
            | names
            | figures(a, b, net if abs(net) > _SUMMING * gross else 0.0, self.unit, self.scale)
            | {"cells": cells if compared else None, "gross": gross / self.scale if compared else None}
        )


def _head(part: str, pair: Pair) -> Row:
    years = pair.period.climatology
    mean = {"period": f"mean of {years[0]}-{years[1]}"} if years else {}
    return {"part": part, "species": pair.names["species"], "basis": pair.names["basis"]} | mean


def _by_sector(pair: Pair) -> list[Pair]:
    """The pair, or if it pools several sectors, each of them on its own."""
    if len({part.stored.sector.casefold() for part in pair.parts}) == 1:
        return [pair]
    return [Pair([part], []) for part in pair.a] + [Pair([], [part]) for part in pair.b]


def _region_rows(pairs: Sequence[Pair], area: Area, unit: str, scale: float) -> Iterator[Row]:
    """From the stored regional totals, and so just what `emicat totals` gives. The largest change is first."""
    kinds = grouped(pairs, lambda pair: pair.same_values(with_surface=True))
    if not (changed := kinds.get(False)):
        return
    a = area.sum_by_region([part for pair in changed for part in pair.a])
    b = area.sum_by_region([part for pair in changed for part in pair.b])
    change = zero_filled(b) - zero_filled(a)
    tolerance = max(_SUMMING, *(pair.tolerance if pair.matched else 0.0 for pair in changed))
    size = np.fmax(np.abs(a), np.abs(b))
    noise = _SUMMING * np.nansum(size) * (tolerance > _SUMMING)
    places = np.flatnonzero(np.abs(change) > np.maximum(tolerance * size, noise))
    shared = area.sum_by_region([part for pair in kinds.get(True, ()) for part in pair.a])
    for place in sorted(places, key=lambda place: -abs(change[place])):
        region = area.regions[place]
        totals = sum_known([a[place], shared[place]]), sum_known([b[place], shared[place]])
        yield (
            _head("region", pairs[0])
            | {"region": region["code"], "region_name": region["name"]}
            | figures(*totals, change[place], unit, scale)
        )


def _factor_rows(changes: dict[Pair, Changes]) -> Iterator[Row]:
    """Fields of factors have no totals."""
    for pair, found in changes.items():
        if found.cells:
            said = {"period": brief(pair.period), "item": "values", "change": "changed", "cells": found.cells}
            yield {"part": "field"} | pair.names | said
