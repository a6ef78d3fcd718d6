"""Checking a stored raster against itself: its tiles' bytes, their sums, its digest and its regional totals."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from functools import cache

import numpy as np

from ...core.geometry import footprint
from ...core.grid import Grid
from ...core.region_fractions import SPLITS, accumulate
from ...core.values import TILE, strips
from ...models import raster
from ...models.database import Connection
from .grids import load_grid
from .regions import RegionalTotals

Problem = tuple[str, str]  # the check, and what it found
_MOST = 5  # tiles named for one raster
_ROUNDING = 1e-9

_TILES = """
SELECT p.tile_row, p.tile_column, t.digest, t.total, t.cells, ST_AsBinary(t.rast) FROM emicat.raster_tile AS p
LEFT JOIN emicat.tile AS t ON t.id = p.tile_id WHERE p.raster_id = %s AND p.tile_row BETWEEN %s AND %s ORDER BY 1, 2
"""


class RasterAudit:
    """Reads each raster once, however many fields share it."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.totals = RegionalTotals(connection)
        self.problems = cache(lambda *key: list(self._problems(*key)))
        self._grid = cache(self._load_grid)

    def _load_grid(self, grid_id: int) -> tuple[Grid, bool]:
        """The grid, and whether all that is stored with its edges agrees with them."""
        grid = load_grid(self.connection, grid_id)
        if self._grid_digest(grid_id) != grid.digest:
            return grid, False
        [row] = self.connection.execute(
            "SELECT is_angular = %s AND x_edges = %b AND y_edges = %b "
            "AND ST_Area(ST_SymDifference(footprint, ST_GeomFromWKB(%b, 4326))) < 1e-3 * ST_Area(footprint) AS sound "
            "FROM emicat.grid WHERE id = %s",
            [grid.is_angular, grid.x_edges.tolist(), grid.y_edges.tolist(), footprint(grid).wkb, grid_id],
        )
        return grid, row["sound"]

    def _grid_digest(self, grid_id: int) -> str | None:
        row = self.connection.execute("SELECT digest FROM emicat.grid WHERE id = %s", [grid_id]).fetchone()
        return row["digest"] if row else None

    def _problems(self, raster_id: int, grid_id: int, regional: bool) -> Iterator[Problem]:
        grid, sound = self._grid(grid_id)
        if not sound:
            yield "grid", f"its grid ({grid_id}) was changed"
            return
        [stored] = self.connection.execute("SELECT * FROM emicat.tiled_raster WHERE id = %s", [raster_id])
        if stored["grid_id"] != grid_id and self._grid_digest(stored["grid_id"]) != grid.digest:
            yield "raster", "its raster is said to be on another grid"
        places: list[tuple[int, int, bytes]] = []
        faults: list[Problem] = []
        total, size, totals = 0.0, 0.0, None
        for rows in strips(grid.shape):
            strip = self._strip(raster_id, grid, rows, stored["dtype"], places, faults)
            total += float(np.nansum(strip, dtype=np.float64))
            size += float(np.nansum(np.abs(strip), dtype=np.float64))
            if regional:
                totals = accumulate(totals, self.totals.shares(grid).strip_totals(strip, rows))
        yield from faults[:_MOST]
        if raster.raster_digest(grid, places) != stored["digest"]:
            yield "raster", "its tiles do not give its raster's digest: one was changed, moved, added or removed"
        elif not abs(total - stored["total"]) <= _ROUNDING * size:
            yield "raster", f"its cells add up to {total!r}, but its raster's total is stored as {stored['total']!r}"
        elif totals is not None:
            yield from self._regional_problems(raster_id, totals, size)

    def _strip(
        self, raster_id: int, grid: Grid, rows: slice, dtype: str, places: list, faults: list[Problem]
    ) -> np.ndarray:
        """A strip's values. Each tile's place and true digest is added to `places`, and its faults to `faults`."""
        strip = np.zeros((rows.stop - rows.start, grid.shape[1]))
        # The first and last strips also take in tiles that were moved off the grid.
        first = rows.start // TILE if rows.start else -(2**31)
        last = (rows.stop - 1) // TILE if rows.stop < grid.shape[0] else 2**31 - 1
        with self.connection.cursor(binary=True) as cursor:
            for row, column, digest, total, cells, wkb in cursor.stream(_TILES, [raster_id, first, last]):
                places.append((row, column, hashlib.sha256(wkb or b"").digest()))
                name = f"the tile at row {row}, column {column}"
                if wkb is None or places[-1][2] != digest:
                    faults.append(("tile", f"{name} does not hold the values that were stored"))
                    continue
                values = raster.decode(wkb)
                target = strip[max(row * TILE - rows.start, 0) :, max(column, 0) * TILE :][:TILE, :TILE]
                if values.shape != target.shape or values.dtype != dtype:
                    faults.append(("tile", f"{name} does not fit its raster"))
                    continue
                target[:] = values
                found = float(np.nansum(target))
                if (
                    not abs(found - total) <= _ROUNDING * np.nansum(np.abs(target))
                    or cells != np.isfinite(target).sum()
                ):
                    faults.append(
                        ("tile sum", f"{name} adds up to {found!r}, but is stored as {total!r} in {cells} cells")
                    )
        return strip

    def _regional_problems(self, raster_id: int, totals: np.ndarray, size: float) -> Iterator[Problem]:
        rows = self.connection.execute("SELECT * FROM emicat.regional_total WHERE raster_id = %s", [raster_id])
        by_set = {row["region_set_id"]: [row[f"by_{split}"] for split in SPLITS] for row in rows}
        for one, found in zip(self.totals.sets, self.totals.by_set(totals).values(), strict=True):
            if [len(part) for part in by_set.get(one.id, ())] != [len(one.regions)] * len(SPLITS):
                yield "regional total", f"its totals for the set {one.name} are missing"
                continue
            stored = np.array(by_set[one.id], dtype=np.float64)
            wrong = ~np.isclose(stored, found, rtol=_ROUNDING, atol=1e-13 * size, equal_nan=True)
            for split, position in np.argwhere(wrong)[:1]:
                where = f"{one.regions[position].code} ({one.name}, {SPLITS[split]} split)"
                yield (
                    "regional total",
                    f"{where} is stored as {stored[split, position]:.10g}, "
                    f"but its cells give {found[split, position]:.10g}",
                )
