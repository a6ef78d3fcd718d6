"""Changes in what describes the fields: grids, time steps, heights, sizes, surface and uncertainty."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from ...core.difference import compare
from ...core.field import Field
from ...core.grid import Grid
from ...core.summation import brief, covered, grouped
from ...etl.store.rasters import Stored
from ...models.database import Row
from ..selected_area import Area
from ..selected_fields import Part
from .cells import cell_rows
from .pairs import Pair
from .records import change

_PLAIN = ("species", "basis", "sector", "surface", "grid", "uncertainty", "sulfate_share", "om_oc_ratio")
_PROPERTIES: dict[str, Callable[[Any], Any]] = {name: lambda f, name=name: getattr(f, name) for name in _PLAIN} | {
    "calendar": lambda f: f.period.calendar,
    "precision": lambda f: f.values.dtype,
    "layer": lambda f: f.layer and f.layer.name,
    "layer_reference": lambda f: f.layer and f.layer.reference,
    "bottom_m": lambda f: f.layer and f.layer.bottom,
    "top_m": lambda f: f.layer and f.layer.top,
    "mode": lambda f: f.mode and f.mode.name,
    "radius_um": lambda f: f.mode and f.mode.radius,
    "sigma": lambda f: f.mode and f.mode.sigma,
    "density_kg_m3": lambda f: f.mode and f.mode.density,
}


def description_changes(pairs: Sequence[Pair], area: Area, top: int) -> list[Row]:
    """A change that a series makes in many periods gets one row."""
    rows, cells = [], []
    for pair in pairs:
        for row in _changes(pair):
            if found := _per_cell(pair, row["item"], area, top):
                row["cells"], largest = found
                cells += largest
            if row.get("cells") != 0:
                rows.append((pair, row))
    merged = []
    alike = grouped(rows, lambda one: (*one[0].names.values(), one[0].period.climatology, *map(str, one[1].values())))
    for (pair, row), *others in alike.values():
        period = brief(covered([pair.period, *(other.period for other, _ in others)]))
        merged.append({"part": "field"} | pair.names | {"period": period} | row)
    cells.sort(key=lambda row: -abs(row["difference"]))
    return merged + [row for same in grouped(cells, lambda r: (r["species"], r["item"])).values() for row in same[:top]]


def _changes(pair: Pair) -> Iterator[Row]:
    if not pair.matched:
        kind = pair.parts[0].stored.kind
        yield change("fields", kind if pair.a else None, kind if pair.b else None)
        return
    for item, read in _PROPERTIES.items():
        a, b = ({_identity(value := read(part.stored)): value for part in side} for side in (pair.a, pair.b))
        if a.keys() != b.keys():
            yield change(item, _shown(list(a.values())), _shown(list(b.values())))
    a, b = ({part.period.spans for part in side} for side in (pair.a, pair.b))
    if a != b:
        times = [covered([part.period for part in side]) for side in (pair.a, pair.b)]
        if times[0].spans != times[1].spans:
            yield change("time covered", *map(brief, times))
        elif len(a) == len(b):
            yield change("time steps", *(_shown([str(part.period) for part in side]) for side in (pair.a, pair.b)))
        if len(a) != len(b):
            yield change("time steps", len(a), len(b))


def _identity(value: Any) -> Any:
    return value.digest if isinstance(value, Stored) else value


def _shown(values: list[Any]) -> Any:
    if len(values) > 1:
        return "; ".join([*(str(_shown([value]) or "none") for value in values[:4]), *["..."] * (len(values) > 4)])
    [value] = values
    if isinstance(value, Grid):
        return f"{value} from {value.bounds[0]:.10g},{value.bounds[1]:.10g} [{value.digest[:8]}]"
    return "per cell" if isinstance(value, Stored) else value


def _per_cell(pair: Pair, item: str, area: Area, top: int) -> tuple[int, list[Row]] | None:
    """In how many cells a height or a radius changed, and the largest changes, where that can be told."""
    if item not in _PROPERTIES or not (len(pair.a) == len(pair.b) == 1 and pair.on_one_grid):
        return None

    def as_field(part: Part) -> Field | None:
        values = _PROPERTIES[item](part.stored)
        return area.cut(replace(part.stored, values=values), whole_cells=True) if isinstance(values, Stored) else None

    if not ((a := as_field(pair.a[0])) and (b := as_field(pair.b[0]))):
        return None
    changes = compare(a.values, b.values, top)
    return changes.cells, cell_rows(pair, a.grid, changes.largest, item, item.rpartition("_")[2])
