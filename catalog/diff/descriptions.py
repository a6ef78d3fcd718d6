"""Changes in what describes the fields: grids, time steps, heights, sizes, surface, attribution and uncertainty."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from operator import attrgetter
from typing import Any

from ...core.difference import compare
from ...core.field import Field
from ...core.grid import Grid
from ...core.summation import covered, grouped
from ...etl.store.rasters import Stored
from ...models.database import Row
from ..selected_area import Area
from ..selected_fields import SelectedField
from .cells import cell_rows
from .pairs import Pair, attribution_of
from .records import change

_ATTRIBUTES = ("species", "basis", "sector", "surface", "grid", "uncertainty", "sulfate_share", "om_oc_ratio")
_PROPERTIES: dict[str, Callable[[Any], Any]] = {
    **{name: attrgetter(name) for name in _ATTRIBUTES},
    "attribution": attribution_of,
    "calendar": lambda field: field.period.calendar,
    "precision": lambda field: field.values.dtype,
    "layer": lambda field: field.layer and field.layer.name,
    "layer_reference": lambda field: field.layer and field.layer.reference,
    "bottom_m": lambda field: field.layer and field.layer.bottom,
    "top_m": lambda field: field.layer and field.layer.top,
    "mode": lambda field: field.mode and field.mode.name,
    "radius_um": lambda field: field.mode and field.mode.radius,
    "sigma": lambda field: field.mode and field.mode.sigma,
    "density_kg_m3": lambda field: field.mode and field.mode.density,
}


def description_changes(pairs: Sequence[Pair], area: Area, top: int) -> list[Row]:
    """A row for each property that changed, then the cells where a height or a radius changed most."""
    changes, cells = [], []
    for pair in pairs:
        for row in _changes(pair):
            if per_cell := _per_cell(pair, row["item"], area, top):
                row["cells"], largest = per_cell
                cells += largest
            if row.get("cells") != 0:
                changes.append((pair, row))
    rows = _merged_over_time(changes)
    cells.sort(key=lambda row: -abs(row["difference"]))
    for same in grouped(cells, lambda row: (row["species"], row["item"])).values():
        rows += same[:top]
    return rows


def _merged_over_time(changes: Sequence[tuple[Pair, Row]]) -> list[Row]:
    """A change that a series makes in many periods gets one row."""

    def all_but_period(item: tuple[Pair, Row]) -> Hashable:
        pair, row = item
        return *pair.names.values(), pair.period.climatology, *map(str, row.values())

    rows = []
    for same in grouped(changes, all_but_period).values():
        pair, row = same[0]
        period = covered([other.period for other, _ in same])
        rows.append({"part": "field", **pair.names, "period": period.brief(), **row})
    return rows


def _changes(pair: Pair) -> Iterator[Row]:
    if not pair.matched:
        kind = pair.fields[0].stored.kind
        if pair.a:
            yield change("fields", kind, None)
        else:
            yield change("fields", None, kind)
        return
    for item in _PROPERTIES:
        a, b = _distinct_values(pair.a, item), _distinct_values(pair.b, item)
        if a.keys() != b.keys():
            yield change(item, _summary(list(a.values())), _summary(list(b.values())))
    yield from _time_changes(pair)


def _time_changes(pair: Pair) -> Iterator[Row]:
    periods_a = [field.period for field in pair.a]
    periods_b = [field.period for field in pair.b]
    steps_a = {period.spans for period in periods_a}
    steps_b = {period.spans for period in periods_b}
    if steps_a == steps_b:
        return
    whole_a, whole_b = covered(periods_a), covered(periods_b)
    if whole_a.spans != whole_b.spans:
        yield change("time covered", whole_a.brief(), whole_b.brief())
    elif len(steps_a) == len(steps_b):
        yield change("time steps", _summary(list(map(str, periods_a))), _summary(list(map(str, periods_b))))
    if len(steps_a) != len(steps_b):
        yield change("time steps", len(steps_a), len(steps_b))


def _distinct_values(fields: Sequence[SelectedField], item: str) -> dict[Hashable, Any]:
    """The values that a property takes. A raster is keyed by its digest, and anything else by itself."""
    distinct = {}
    for field in fields:
        value = _PROPERTIES[item](field.stored)
        key = value.digest if isinstance(value, Stored) else value
        distinct[key] = value
    return distinct


def _summary(values: list[Any]) -> Any:
    """A single value as it is, or the first few as text."""
    if len(values) == 1:
        return _printable(values[0])
    texts = [str(_printable(value) or "none") for value in values[:4]]
    if len(values) > 4:
        texts.append("...")
    return "; ".join(texts)


def _printable(value: Any) -> Any:
    if isinstance(value, Grid):
        return f"{value} from {value.bounds[0]:.10g},{value.bounds[1]:.10g} [{value.digest[:8]}]"
    if isinstance(value, Stored):
        return "per cell"
    return value


def _per_cell(pair: Pair, item: str, area: Area, top: int) -> tuple[int, list[Row]] | None:
    """In how many cells a height or a radius changed, and the largest changes, where that can be told."""
    if item not in _PROPERTIES or not (len(pair.a) == len(pair.b) == 1 and pair.on_one_grid):
        return None

    def as_field(field: SelectedField) -> Field | None:
        values = _PROPERTIES[item](field.stored)
        if not isinstance(values, Stored):
            return None
        return area.cut(replace(field.stored, values=values), whole_cells=True)

    a, b = as_field(pair.a[0]), as_field(pair.b[0])
    if a is None or b is None:
        return None
    changes = compare(a.values, b.values, top)
    unit = item.rpartition("_")[2]  # as in top_m and radius_um
    return changes.cells, cell_rows(pair, a.grid, changes.largest, item, unit)
