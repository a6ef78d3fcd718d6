"""The rows that hold regional totals. Plain SQL, because workers write them for every field."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from ...core.region_summary import Summary
from ...models import bulk
from ...models.database import Connection
from .reuse import ROUNDING

_ROWS_AT_ONCE = 128

_SAVED = """
SELECT region_set_id, by_area || by_land || by_sea AS totals, bounds, cells || missing AS sizes
FROM emicat.regional_total LEFT JOIN emicat.regional_bounds USING (raster_id, region_set_id) WHERE raster_id = %s
"""
_SAVED_ATTRIBUTED = "SELECT region_set_id, totals FROM emicat.attributed_total WHERE attribution_id = %s"
_REAL_ROUNDING = 1e-6


def save(connection: Connection, raster_ids: Sequence[int], by_set: Mapping[int, Summary]) -> None:
    """The arrays of each summary have one more axis in front, for the rasters."""
    totals, bounds = [], []
    for set_id, own in by_set.items():
        keys = list(map(bulk.bigint, raster_ids)), [bulk.bigint(set_id)] * len(raster_ids)
        totals += zip(*keys, *(bulk.arrays(split, "float8") for split in own.totals.swapaxes(0, 1)), strict=True)
        low_and_high = bulk.arrays(np.hstack([own.low, own.high]).reshape(len(raster_ids), -1), "float8")
        sizes = bulk.arrays(own.cells, "float4"), bulk.arrays(own.missing, "float4")
        bounds += zip(*keys, low_and_high, *sizes, strict=True)
    _insert(connection, "regional_total (raster_id, region_set_id, by_area, by_land, by_sea)", totals)
    _insert(connection, "regional_bounds (raster_id, region_set_id, bounds, cells, missing)", bounds)


def save_attributed(connection: Connection, attribution_id: int, by_set: Mapping[int, np.ndarray]) -> None:
    rows = [(bulk.bigint(attribution_id), bulk.bigint(id), bulk.array(own, "float8")) for id, own in by_set.items()]
    _insert(connection, "attributed_total (attribution_id, region_set_id, totals)", rows)


def _insert(connection: Connection, table: str, rows: list[tuple[bytes, ...]]) -> None:
    """A row that is there already is left as it is. The keys go in order, so that writers of one raster queue up."""
    rows.sort()
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        some = rows[start : start + _ROWS_AT_ONCE]
        statement = f"INSERT INTO emicat.{table} VALUES {_placeholders(len(some), len(some[0]))} ON CONFLICT DO NOTHING"
        bulk.execute(connection, statement, [[value for row in some for value in row]])


@cache
def _placeholders(rows: int, columns: int) -> str:
    numbers = np.arange(1, rows * columns + 1).reshape(rows, columns).tolist()
    return ", ".join("(" + ", ".join(f"${number}" for number in row) + ")" for row in numbers)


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
