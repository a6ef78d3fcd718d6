"""Finding fields that would count the same emissions twice."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime

import shapely

from .errors import EmicatError
from .field import ALL_SECTORS, Field
from .geometry import footprint
from .grid import Grid
from .options import option


def double_counts(fields: Sequence[Field]) -> Iterator[tuple[int, int]]:
    """The indexes of pairs with one species, layer and mode at one time and place, and a sector in common."""
    groups = defaultdict(list)
    for index, field in enumerate(fields):
        kind, species, _, _, _, layer, mode = field.series
        for start, end in field.period.spans:
            groups[kind, species.casefold(), layer, mode, field.period.climatology].append((start, end, index))
    neighbours = _neighbours(list({field.grid for field in fields}))
    for spans in groups.values():
        yield from _overlaps(sorted(spans), fields, neighbours)


def _overlaps(
    spans: list[tuple[datetime, datetime, int]], fields: Sequence[Field], neighbours: dict[Grid, list[Grid]]
) -> Iterator[tuple[int, int]]:
    """One sweep through time, so that the work grows with the number of fields and not with its square."""
    # By grid and sector, the end and the index of each span that may not have ended.
    running: dict[Grid, dict[str, list]] = defaultdict(lambda: defaultdict(list))
    for start, end, index in spans:
        grid, sector = fields[index].grid, fields[index].sector.casefold()
        for neighbour in neighbours[grid]:
            by_sector = running[neighbour]
            rivals = list(by_sector) if sector == ALL_SECTORS else [sector, ALL_SECTORS]
            for rival in rivals:
                by_sector[rival] = [(until, other) for until, other in by_sector[rival] if until > start]
                for _, other in by_sector[rival]:
                    yield min(other, index), max(other, index)
        running[grid][sector].append((end, index))


def refuse_double_counts(fields: Sequence[Field], origins: Sequence[str]) -> None:
    """Stop if two fields hold the same emissions. `origins` says where each is from."""
    for first, second in double_counts(fields):
        remedy = f"choose with {option('variable')}" if origins[first] == origins[second] else "leave one out"
        raise EmicatError(
            f"{origins[second]} ({fields[second]}) and {origins[first]} ({fields[first]}) would count the same "
            f"emissions twice: {remedy}, or give them sectors of their own"
        )


def _neighbours(grids: list[Grid]) -> dict[Grid, list[Grid]]:
    """For each grid, those that overlap it, itself included."""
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
    if a.crs == b.crs and not a.is_latlon:
        first, second = shapely.box(*a.bounds), shapely.box(*b.bounds)
    else:
        first, second = footprint(a), footprint(b)
    cell = min(first.area / math.prod(a.shape), second.area / math.prod(b.shape))
    return not (first & second).buffer(-0.01 * math.sqrt(cell)).is_empty
