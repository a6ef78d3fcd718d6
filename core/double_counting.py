"""Finding fields that would count the same emissions twice."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import shapely

from .errors import EmicatError
from .field import ALL_SECTORS, Field
from .geometry import footprint
from .grid import Grid


def double_counts(fields: Sequence[Field]) -> Iterator[tuple[int, int]]:
    """The indexes of pairs with one species, layer and mode at one time and place, and a sector in common."""
    groups = defaultdict(list)
    for index, field in enumerate(fields):
        kind, species, _, _, _, layer, mode = field.series
        for start, end in field.period.spans:
            groups[kind, species.casefold(), layer, mode, field.period.climatology].append((start, end, index))
    neighbours = _neighbours(list({field.grid for field in fields}))
    for spans in groups.values():
        # By grid and sector, the spans that may not have ended.
        running: dict[Grid, dict[str, list]] = defaultdict(lambda: defaultdict(list))
        for start, end, index in sorted(spans):
            grid, sector = fields[index].grid, fields[index].sector.casefold()
            for there in (running[other] for other in neighbours[grid] if other in running):
                for rival in list(there) if sector == ALL_SECTORS else (sector, ALL_SECTORS):
                    there[rival] = [(until, other) for until, other in there[rival] if until > start]
                    for _, other in there[rival]:
                        yield min(other, index), max(other, index)
            running[grid][sector].append((end, index))


def refuse_double_counts(fields: Sequence[Field], origins: Sequence[str]) -> None:
    """Stop if two fields hold the same emissions. `origins` says where each is from."""
    for first, second in double_counts(fields):
        remedy = "choose with --variable" if origins[first] == origins[second] else "leave one out"
        raise EmicatError(
            f"{origins[second]} ({fields[second]}) and {origins[first]} ({fields[first]}) would count the same "
            f"emissions twice: {remedy}, or give them sectors of their own"
        )


def _neighbours(grids: list[Grid]) -> dict[Grid, list[Grid]]:
    """For each grid, those that share some ground with it, itself included."""
    grids = sorted(grids, key=lambda grid: grid.digest)
    found = {grid: [grid] for grid in grids}
    if len(grids) > 1:
        outlines = [footprint(grid) for grid in grids]
        for a, b in shapely.STRtree(outlines).query(outlines).T:
            if a != b and _meet(grids[a], grids[b]):
                found[grids[a]].append(grids[b])
    return found


def _meet(a: Grid, b: Grid) -> bool:
    """Tiles that only touch, or whose edges differ by rounding, do not."""
    flat = a.crs == b.crs and not a.is_latlon
    first, second = (shapely.box(*grid.bounds) if flat else footprint(grid) for grid in (a, b))
    cell = min(first.area / math.prod(a.shape), second.area / math.prod(b.shape))
    return not (first & second).buffer(-0.01 * math.sqrt(cell)).is_empty
