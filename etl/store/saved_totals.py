"""The rows that hold regional totals. Plain SQL, because workers write them for every field."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import accumulate
from typing import LiteralString

import numpy as np

from ...core.region_fractions import Summary
from ...models.arrays import FloatArrayDumper
from ...models.database import Connection
from .reuse import ROUNDING

# All of a raster's numbers go in one array. Each set has `n` regions, and its numbers follow the first `at`.
_SAVE = """
WITH sets AS (SELECT * FROM unnest(%(sets)b::bigint[], %(starts)b::int[], %(sizes)b::int[]) AS s (id, at, n)),
totals AS (
    INSERT INTO emicat.regional_total (raster_id, region_set_id, by_area, by_land, by_sea)
    SELECT %(id)s, id, (%(all)b)[at + 1:at + n], (%(all)b)[at + n + 1:at + 2 * n], (%(all)b)[at + 2 * n + 1:at + 3 * n]
    FROM sets ON CONFLICT DO NOTHING)
INSERT INTO emicat.regional_bounds (raster_id, region_set_id, bounds, cells, missing)
SELECT %(id)s, id, (%(all)b)[at + 3 * n + 1:at + 9 * n], (%(all)b)[at + 9 * n + 1:at + 10 * n],
       (%(all)b)[at + 10 * n + 1:at + 11 * n]
FROM sets ON CONFLICT DO NOTHING
"""
_SAVE_ATTRIBUTED = """
INSERT INTO emicat.attributed_total (attribution_id, region_set_id, totals)
SELECT %(id)s, id, (%(all)b)[at + 1:at + 4 * n]
FROM unnest(%(sets)b::bigint[], %(starts)b::int[], %(sizes)b::int[]) AS s (id, at, n) ON CONFLICT DO NOTHING
"""
_SAVED = """
SELECT region_set_id, by_area || by_land || by_sea AS totals, bounds, cells || missing AS sizes
FROM emicat.regional_total LEFT JOIN emicat.regional_bounds USING (raster_id, region_set_id) WHERE raster_id = %s
"""
_SAVED_ATTRIBUTED = "SELECT region_set_id, totals FROM emicat.attributed_total WHERE attribution_id = %s"
_REAL_ROUNDING = 1e-6


def save(connection: Connection, raster_id: int, by_set: Mapping[int, Summary]) -> None:
    _insert(connection, _SAVE, raster_id, {set_id: np.vstack(own) for set_id, own in by_set.items()})


def save_attributed(connection: Connection, attribution_id: int, by_set: Mapping[int, np.ndarray]) -> None:
    _insert(connection, _SAVE_ATTRIBUTED, attribution_id, by_set)


def _insert(connection: Connection, statement: LiteralString, id: int, by_set: Mapping[int, np.ndarray]) -> None:
    """Each set's array has a column for each region."""
    if not by_set:
        return
    arrays = list(by_set.values())
    parameters = {
        "id": id,
        "sets": list(by_set),
        "starts": [0, *accumulate(array.size for array in arrays[:-1])],
        "sizes": [array.shape[1] for array in arrays],
        "all": np.concatenate([array.ravel() for array in arrays]),
    }
    with connection.cursor() as cursor:
        cursor.adapters.register_dumper(np.ndarray, FloatArrayDumper)
        cursor.execute(statement, parameters)


def agree(connection: Connection, raster_id: int, by_set: Mapping[int, Summary]) -> bool:
    """Whether all that is saved for a raster in these sets is what was just worked out."""
    saved = {row["region_set_id"]: row for row in connection.execute(_SAVED, [raster_id], binary=True)}
    for set_id, own in by_set.items():
        row = saved.get(set_id, {})
        if not (
            _agrees(row.get("totals"), own.totals, ROUNDING)
            and _agrees(row.get("bounds"), np.r_[own.low, own.high], ROUNDING)
            and _agrees(row.get("sizes"), np.r_[own.cells, own.missing], _REAL_ROUNDING)
        ):
            return False
    return True


def agree_attributed(connection: Connection, attribution_id: int, by_set: Mapping[int, np.ndarray]) -> bool:
    """As `agree`, for an attribution."""
    rows = connection.execute(_SAVED_ATTRIBUTED, [attribution_id], binary=True)
    saved = {row["region_set_id"]: row["totals"] for row in rows}
    return all(_agrees(saved.get(set_id), own, ROUNDING) for set_id, own in by_set.items())


def _agrees(saved: list[float | None] | None, found: np.ndarray, rounding: float) -> bool:
    """What is not saved yet cannot be wrong."""
    if saved is None:
        return True
    if len(saved) != found.size:
        return False
    noise = 1e-12 * np.nansum(np.abs(found))
    return np.allclose(np.array(saved, float), found.ravel(), rtol=rounding, atol=noise, equal_nan=True)
