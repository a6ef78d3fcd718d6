"""Comparing stored arrays of regional totals, as the server sends them, with those that were worked out again."""

from __future__ import annotations

import re
import struct
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ...core.region_fractions import SPLITS
from ...core.region_summary import Summary
from ...models import bulk
from ...models.database import Connection
from .audit_tiles import ROUNDING, Problem
from .regions import RegionSet

_FLOAT32 = 1e-6

# What the rows of the stored arrays are.
_TOTALS = [f"{split} split" for split in SPLITS]
_BOUNDS = [f"{bound} bound, {split} split" for bound in ("low", "high") for split in SPLITS]
_SIZES = ["size in cells", "missing cells"]
_ATTRIBUTED = ["attributed", "attributed, low bound", "attributed, high bound", "attributed, land split"]
_ROWS_IN_ARRAYS = (1, 1, 1, len(_BOUNDS), 1, 1)
_ROUNDINGS = np.array([[ROUNDING]] * len(_TOTALS + _BOUNDS) + [[_FLOAT32]] * len(_SIZES))

_STORED = """
SELECT raster_id, region_set_id, array_send(by_area), array_send(by_land), array_send(by_sea), array_send(bounds),
       array_send(cells::float8[]), array_send(missing::float8[])
FROM emicat.regional_total AS t
LEFT JOIN LATERAL (SELECT bounds, cells, missing FROM emicat.regional_bounds
                   WHERE (raster_id, region_set_id) = (t.raster_id, t.region_set_id) OFFSET 0) AS b ON true
WHERE raster_id = ANY (ARRAY{})
"""
_ARRAY_HEADER = struct.Struct(">5i")  # dimensions, whether it has NULLs, type, length, first index
_ITEMS = re.compile(rb"\xff{4}|(.{12})", re.DOTALL)
_NAN_ITEM = struct.pack(">id", 8, np.nan)
_ARRAY_ITEM = np.dtype([("length", ">i4"), ("value", ">f8")])

Arrays = dict[int, list[bytes | None]]  # a raster's, by the id of their set


def stored_arrays(connection: Connection, raster_ids: list[int]) -> dict[int, Arrays]:
    """By the id of their raster."""
    by_raster: dict[int, Arrays] = defaultdict(dict)
    for raster_id, set_id, *arrays in bulk.fetch(connection, _STORED.format(raster_ids)):
        by_raster[raster_id][set_id] = arrays
    return by_raster


def regional_problems(sets: Sequence[RegionSet], stored: Arrays, summary: Summary, magnitude: float) -> list[Problem]:
    """For each set, the first number that is not the one in `summary`, which covers all the sets in turn."""
    found = np.vstack([summary.totals, summary.low, summary.high, summary.cells, summary.missing])
    numbers = found.copy()
    problems, places, start = [], [], 0
    for region_set in sets:
        place = slice(start, start + len(region_set.regions))
        own = _numbers(stored.get(region_set.id), _ROWS_IN_ARRAYS, len(region_set.regions))
        if own is None:
            problems.append(_missing(region_set))
        else:
            numbers[:, place] = own
        places.append(place)
        start = place.stop
    magnitudes = np.array([[magnitude]] * len(_TOTALS + _BOUNDS) + [[1]] * len(_SIZES))
    wrong = _wrong(numbers, found, _ROUNDINGS, magnitudes)
    if wrong.any():
        names = _TOTALS + _BOUNDS + _SIZES
        for region_set, place in zip(sets, places, strict=True):
            problems += _first(region_set, wrong[:, place], numbers[:, place], found[:, place], names)
    return problems


def attributed_problems(region_set: RegionSet, stored: bytes | None, found: np.ndarray) -> list[Problem]:
    numbers = _numbers([stored], [len(_ATTRIBUTED)], len(region_set.regions))
    if numbers is None:
        return [_missing(region_set)]
    wrong = _wrong(numbers, found, ROUNDING, float(np.nansum(np.abs(found))))
    return _first(region_set, wrong, numbers, found, _ATTRIBUTED)


def _numbers(arrays: Sequence[bytes | None] | None, rows: Sequence[int], regions: int) -> np.ndarray | None:
    """A column for each region, with NaN for NULL. None unless each array is indexed from 1, as the views assume."""
    if arrays is None:
        return None
    items = []
    for array, count in zip(arrays, rows, strict=True):
        if array is None or len(array) < _ARRAY_HEADER.size:
            return None
        dimensions, has_nulls, _, length, first = _ARRAY_HEADER.unpack_from(array)
        if (dimensions, length, first) != (1, count * regions, 1):
            return None
        own = array[_ARRAY_HEADER.size :]
        items.append(_with_nan(own) if has_nulls else own)
    return np.frombuffer(b"".join(items), _ARRAY_ITEM)["value"].reshape(-1, regions)


def _with_nan(items: bytes) -> bytes:
    """A NULL is sent as its length alone."""
    return b"".join([item or _NAN_ITEM for item in _ITEMS.findall(items)])


def _wrong(
    numbers: np.ndarray, found: np.ndarray, rounding: np.ndarray | float, magnitude: np.ndarray | float
) -> np.ndarray:
    agrees = np.abs(numbers - found) <= rounding * np.abs(found) + 1e-13 * magnitude
    return ~(agrees | np.isnan(numbers) & np.isnan(found))


def _missing(region_set: RegionSet) -> Problem:
    return "regional total", f"its totals for the set {region_set.name} are missing"


def _first(
    region_set: RegionSet, wrong: np.ndarray, numbers: np.ndarray, found: np.ndarray, names: Sequence[str]
) -> list[Problem]:
    if not wrong.any():
        return []
    row, position = np.argwhere(wrong)[0]
    where = f"{region_set.regions[position].code} ({region_set.name}, {names[row]})"
    message = f"{where} is stored as {numbers[row, position]:.10g}, but its cells give {found[row, position]:.10g}"
    return [("regional total", message)]
