"""Changes in mass: by species, sector, period, region and cell."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.difference import Changes, compare
from ...core.mass_units import mass_unit
from ...core.summation import common_grid, concurrent, covered, grouped, summed
from ...core.values import zero_filled
from ...etl.progress import Progress
from ...models.database import Row
from ..selected_area import Area, sum_known
from ..selected_fields import SelectedField
from .cells import cell_rows, change_columns
from .pairs import Pair

_SUMMING = 1e-13  # the relative error of a float64 sum


def mass_changes(pairs: Sequence[Pair], area: Area, unit: str, top: int, progress: Progress) -> list[Row]:
    rows, done = [], 0
    # A multi-year mean is another account of its years, so it is never added to them.
    for same in grouped(pairs, lambda pair: (pair.fields[0].quantity, pair.period.climatology)).values():
        first = same[0].fields[0].stored
        if first.kind == "emission":
            row_unit, scale = unit, mass_unit(unit)[0]
        else:
            row_unit, scale = first.unit, 1.0

        changes, cells = {}, []
        for pair in same:
            done += 1
            progress(str(pair.fields[0].stored), done, len(pairs))
            if pair.matched:
                changes[pair], largest = _compare_cells(pair, area, top, row_unit, scale)
                cells = heapq.nlargest(top, cells + largest, key=lambda row: abs(row["difference"]))
        rows += cells

        if first.kind == "factor":
            rows += _factor_rows(changes)
            continue
        if any(not pair.matched or changes[pair].cells for pair in same):
            amounts = area.amounts([field for pair in same for field in pair.fields])
            rows += _Sums(amounts, changes, row_unit, scale).rows(same)
        if first.kind == "emission" and area.regions:
            rows += _region_rows(same, area, row_unit, scale)
    return rows


def _compare_cells(pair: Pair, area: Area, top: int, unit: str, scale: float) -> tuple[Changes, list[Row]]:
    """How the two sides differ cell by cell, and rows for the `top` cells that differ most."""
    if pair.same_values(by_region=area.geometry is not None):
        return Changes(), []
    kind = pair.fields[0].stored.kind
    grid = common_grid(field.stored.grid for field in pair.fields)
    a = summed([area.cut(field.scaled, whole_cells=kind == "factor") for field in pair.a], grid)
    b = summed([area.cut(field.scaled, whole_cells=kind == "factor") for field in pair.b], grid)
    tolerance = pair.tolerance if area.geometry is None else pair.regional_tolerance
    changes = compare(a, b, top, tolerance, missing_matters=pair.on_one_grid)
    rows = cell_rows(pair, grid, changes.largest, kind, unit, scale)
    changes.largest = []  # so that memory does not grow with `top` for every pair
    return changes, rows


@dataclass(frozen=True)
class _Sums:
    """The pairs of one quantity, added up in several ways."""

    amounts: dict[SelectedField, float]
    changes: dict[Pair, Changes]
    unit: str
    scale: float

    def rows(self, pairs: Sequence[Pair]) -> Iterator[Row]:
        yield from self._row("species", {}, pairs)
        by_sector = [single for pair in pairs for single in _by_sector(pair)]
        for same in grouped(by_sector, lambda pair: pair.names["sector"].casefold()).values():
            yield from self._row("sector", {"sector": same[0].names["sector"]}, same)
        for same in concurrent(pairs, lambda pair: pair.period):
            yield from self._row("period", {"period": covered([pair.period for pair in same]).brief()}, same)

    def _row(self, section: str, names: Row, pairs: Sequence[Pair]) -> Iterator[Row]:
        compared = [self.changes[pair] for pair in pairs if pair in self.changes]
        # Summing the cells' changes keeps one that would be lost in the last digits of the totals.
        terms = [changes.net for changes in compared]
        for pair in pairs:
            if pair not in self.changes:
                terms += [self.amounts[field] for field in pair.b] + [-self.amounts[field] for field in pair.a]
        terms = [term for term in terms if not math.isnan(term)]
        cells, gross = sum(changes.cells for changes in compared), sum(changes.gross for changes in compared)
        if not cells and len(terms) == len(compared):
            return
        net = math.fsum(terms)
        a = sum_known([self.amounts[field] for pair in pairs for field in pair.a])
        b = sum_known([self.amounts[field] for pair in pairs for field in pair.b])
        if abs(net) <= _SUMMING * gross:
            net = 0.0
        row = _head(section, pairs[0]) | names | change_columns(a, b, net, self.unit, self.scale)
        if compared:
            yield row | {"cells": cells, "gross": gross / self.scale}
        else:
            yield row | {"cells": None, "gross": None}


def _head(section: str, pair: Pair) -> Row:
    row = {"part": section, "species": pair.names["species"], "basis": pair.names["basis"]}
    if years := pair.period.climatology:
        row["period"] = f"mean of {years[0]}-{years[1]}"
    return row


def _by_sector(pair: Pair) -> list[Pair]:
    """The pair, or if it pools several sectors, each of them on its own."""
    if len({field.stored.sector.casefold() for field in pair.fields}) == 1:
        return [pair]
    return [Pair([field], []) for field in pair.a] + [Pair([], [field]) for field in pair.b]


def _region_rows(pairs: Sequence[Pair], area: Area, unit: str, scale: float) -> Iterator[Row]:
    """From the stored regional totals, and so just what `emicat totals` gives. The largest change is first."""
    by_equality = grouped(pairs, lambda pair: pair.same_values(by_region=True))
    unchanged, changed = by_equality.get(True, []), by_equality.get(False, [])
    if not changed:
        return
    [a] = area.sum_by_region([field for pair in changed for field in pair.a])
    [b] = area.sum_by_region([field for pair in changed for field in pair.b])
    change = zero_filled(b) - zero_filled(a)
    tolerance = max([_SUMMING, *(pair.regional_tolerance for pair in changed if pair.matched)])
    size = np.fmax(np.abs(a), np.abs(b))
    threshold = tolerance * size
    if tolerance > _SUMMING:  # rounding in the whole may then show in a region that has next to nothing
        threshold = np.maximum(threshold, _SUMMING * np.nansum(size))
    indexes = np.flatnonzero(np.abs(change) > threshold)
    [common] = area.sum_by_region([field for pair in unchanged for field in pair.a])
    for index in sorted(indexes, key=lambda index: -abs(change[index])):
        region = area.regions[index]
        totals = sum_known([a[index], common[index]]), sum_known([b[index], common[index]])
        yield (
            _head("region", pairs[0])
            | {"region": region["code"], "region_name": region["name"]}
            | change_columns(*totals, change[index], unit, scale)
        )


def _factor_rows(changes: dict[Pair, Changes]) -> Iterator[Row]:
    """Fields of factors have no totals."""
    for pair, found in changes.items():
        if found.cells:
            columns = {"period": pair.period.brief(), "item": "values", "change": "changed", "cells": found.cells}
            yield {"part": "field"} | pair.names | columns
