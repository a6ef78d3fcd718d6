"""Checking a stored raster against itself: its tiles' bytes, their sums, its digest and its regional totals.

Plain SQL, because it streams tiles, on the connection that holds the snapshot of `emicat verify`.
"""

from __future__ import annotations

import hashlib
import zlib
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from ...core.geometry import footprint
from ...core.grid import Grid
from ...core.region_fractions import SPLITS, Summary
from ...core.values import TILE, strips
from ...models import parts, raster
from ...models.database import Connection
from .attributions import ATTRIBUTIONS
from .grids import load_grid
from .regions import RegionalTotals, RegionSet

Problem = tuple[str, str]  # the check, and what it found
_MAX_TILE_PROBLEMS = 5  # reported for one raster
_ROUNDING = 1e-9
_FLOAT32 = 1e-6

# What the rows of each stored array are.
_TOTALS = [f"{split} split" for split in SPLITS]
_BOUNDS = [f"{bound} bound, {split} split" for bound in ("low", "high") for split in SPLITS]
_SIZES = ["size in cells", "missing cells"]
_ATTRIBUTED = ["attributed", "attributed, low bound", "attributed, high bound", "attributed, land split"]

_TILES = """
SELECT p.tile_row, p.tile_column, t.digest, t.total, t.cells, ST_AsBinary(t.rast) FROM emicat.raster_tile AS p
LEFT JOIN emicat.tile AS t ON t.id = p.tile_id WHERE p.raster_id = %s AND p.tile_row BETWEEN %s AND %s ORDER BY 1, 2
"""


class RasterAudit:
    """Reads each raster once, however many fields share it."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.totals = RegionalTotals(connection)
        self.problems = cache(self._list_problems)
        self.attribution_problems = cache(self._list_attribution_problems)
        self._grid = cache(self._load_grid)

    def _list_problems(self, raster_id: int, grid_id: int, regional: bool) -> list[Problem]:
        return list(self._problems(raster_id, grid_id, regional))

    def _load_grid(self, grid_id: int) -> tuple[Grid, bool]:
        """The grid, and whether all that is stored with its edges agrees with them."""
        grid = load_grid(self.connection, grid_id)
        if self._grid_digest(grid_id) != grid.digest:
            return grid, False
        [row] = self.connection.execute(
            "SELECT is_angular = %s AND x_edges = %b AND y_edges = %b "
            "AND ST_Area(ST_SymDifference(footprint, ST_GeomFromWKB(%b, 4326))) < 1e-3 * ST_Area(footprint) AS intact "
            "FROM emicat.grid WHERE id = %s",
            [grid.is_angular, grid.x_edges.tolist(), grid.y_edges.tolist(), footprint(grid).wkb, grid_id],
        )
        return grid, row["intact"]

    def _grid_digest(self, grid_id: int) -> str | None:
        row = self.connection.execute("SELECT digest FROM emicat.grid WHERE id = %s", [grid_id]).fetchone()
        return row["digest"] if row else None

    def _problems(self, raster_id: int, grid_id: int, regional: bool) -> Iterator[Problem]:
        grid, intact = self._grid(grid_id)
        if not intact:
            yield "grid", f"its grid ({grid_id}) was changed"
            return
        [stored] = self.connection.execute("SELECT * FROM emicat.tiled_raster WHERE id = %s", [raster_id])
        if stored["grid_id"] != grid_id and self._grid_digest(stored["grid_id"]) != grid.digest:
            yield "raster", "its raster is said to be on another grid"
        keys: list[raster.TileKey] = []
        tile_problems: list[Problem] = []
        total = 0.0
        magnitude = 0.0  # the sum of absolute values, which sets how much rounding to allow
        summary = None
        for rows in strips(grid.shape):
            strip = self._strip(raster_id, grid, rows, stored["dtype"], keys, tile_problems)
            total += float(np.nansum(strip, dtype=np.float64))
            magnitude += float(np.nansum(np.abs(strip), dtype=np.float64))
            if regional:
                summary = self.totals.fractions(grid).summary(strip, rows).plus(summary)
        yield from tile_problems[:_MAX_TILE_PROBLEMS]
        if raster.raster_digest(grid, keys) != stored["digest"]:
            yield "raster", "its tiles do not give its raster's digest: one was changed, moved, added or removed"
        elif not abs(total - stored["total"]) <= _ROUNDING * magnitude:
            yield "raster", f"its cells add up to {total!r}, but its raster's total is stored as {stored['total']!r}"
        elif summary is not None:
            yield from self._regional_problems(raster_id, summary, magnitude)

    def _strip(
        self, raster_id: int, grid: Grid, rows: slice, dtype: str, keys: list[raster.TileKey], problems: list[Problem]
    ) -> np.ndarray:
        """A strip's values. Each tile is added to `keys` with its true digest, and its faults to `problems`."""
        strip = np.zeros((rows.stop - rows.start, grid.shape[1]))
        first, last = rows.start // TILE, (rows.stop - 1) // TILE
        # The first and last strips also take in tiles that were moved off the grid.
        if rows.start == 0:
            first = -(2**31)
        if rows.stop >= grid.shape[0]:
            last = 2**31 - 1
        with self.connection.cursor(binary=True) as cursor:
            for row, column, digest, total, cells, wkb in cursor.stream(_TILES, [raster_id, first, last]):
                true_digest = hashlib.sha256(wkb or b"").digest()
                keys.append(raster.TileKey(row, column, true_digest))
                name = f"the tile at row {row}, column {column}"
                if wkb is None or true_digest != digest:
                    problems.append(("tile", f"{name} does not hold the values that were stored"))
                    continue
                values = raster.decode(wkb)
                south, west = max(row * TILE - rows.start, 0), max(column, 0) * TILE
                target = strip[south : south + TILE, west : west + TILE]
                if values.shape != target.shape or values.dtype != dtype:
                    problems.append(("tile", f"{name} does not fit its raster"))
                    continue
                target[:] = values
                found = float(np.nansum(target))
                total_agrees = abs(found - total) <= _ROUNDING * np.nansum(np.abs(target))
                if not total_agrees or cells != np.isfinite(target).sum():
                    message = f"{name} adds up to {found!r}, but is stored as {total!r} in {cells} cells"
                    problems.append(("tile sum", message))
        return strip

    def _regional_problems(self, raster_id: int, summary: Summary, magnitude: float) -> Iterator[Problem]:
        query = "SELECT * FROM emicat.regional_total LEFT JOIN emicat.regional_bounds USING (raster_id, region_set_id) "
        rows = self.connection.execute(query + "WHERE raster_id = %s", [raster_id])
        by_set = {row["region_set_id"]: row for row in rows}
        for region_set, found in self.totals.by_set(summary):
            row = by_set.get(region_set.id, {})
            totals = [total for split in SPLITS for total in row.get(f"by_{split}", ())]
            problems = list(_differences(region_set, totals, found.totals, _TOTALS, magnitude))
            if not problems:
                problems += _differences(
                    region_set, row.get("bounds"), np.r_[found.low, found.high], _BOUNDS, magnitude
                )
            if not problems:
                sizes = np.array([found.cells, found.missing])
                problems += _differences(region_set, row["cells"] + row["missing"], sizes, _SIZES, 1, _FLOAT32)
            yield from problems

    def _list_attribution_problems(self, attribution_id: int, regional: bool) -> list[Problem]:
        [row] = self.connection.execute(f"{ATTRIBUTIONS} WHERE a.id = %s", [attribution_id])
        [held] = self.connection.execute("SELECT bands FROM emicat.attribution WHERE id = %s", [attribution_id])
        try:
            intact = parts.attribution_digest(row["region_set"], held["bands"]) == row["digest"]
        except zlib.error:
            intact = False
        if not intact:
            return [("attribution", "its attribution does not hold the parts that were stored")]
        if not regional:
            return []
        query = "SELECT region_set_id, totals FROM emicat.attributed_total WHERE attribution_id = %s"
        stored = {own["region_set_id"]: own["totals"] for own in self.connection.execute(query, [attribution_id])}
        problems = []
        for region_set, found in self.totals.of_stored(row, self._grid(row["grid_id"])[0]).by_set():
            magnitude = float(np.nansum(np.abs(found)))
            problems += _differences(region_set, stored.pop(region_set.id, None), found, _ATTRIBUTED, magnitude)
        if stored:
            problems.append(("regional total", "it has attributed totals in a set that does not follow them"))
        return problems


def _differences(
    region_set: RegionSet,
    stored: list[float | None] | None,
    found: np.ndarray,
    names: Sequence[str],
    magnitude: float,
    rounding: float = _ROUNDING,
) -> Iterator[Problem]:
    """The first stored number that is not the one `found`, which has a row for each of `names`."""
    if stored is None or len(stored) != found.size:
        yield "regional total", f"its totals for the set {region_set.name} are missing"
        return
    numbers = np.array(stored, dtype=np.float64).reshape(found.shape)
    wrong = ~np.isclose(numbers, found, rtol=rounding, atol=1e-13 * magnitude, equal_nan=True)
    if wrong.any():
        row, position = np.argwhere(wrong)[0]
        where = f"{region_set.regions[position].code} ({region_set.name}, {names[row]})"
        message = f"{where} is stored as {numbers[row, position]:.10g}, but its cells give {found[row, position]:.10g}"
        yield "regional total", message
