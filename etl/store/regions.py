"""Stored regions, and the totals that are kept for them.

Plain SQL, because exports read the regions, and workers store totals for every field.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...core.geometry import WORLD, Region
from ...core.grid import Grid
from ...core.region_fractions import SPLITS, RegionFractions
from ...core.values import Lazy
from ...models.database import Connection
from .grids import load_grid
from .rasters import read_rows


@dataclass(frozen=True, eq=False)
class RegionSet:
    id: int
    name: str
    regions: list[Region]


def load_land(connection: Connection) -> BaseGeometry:
    """All land as one geometry: whatever the built-in OCEAN leaves."""
    return _load_land(connection).geometry


def _load_land(connection: Connection) -> Region:
    [row] = connection.execute(
        "SELECT ST_AsBinary(geom) AS wkb FROM emicat.region "
        "WHERE code = 'OCEAN' AND region_set_id = (SELECT id FROM emicat.region_set WHERE name = 'countries')",
        binary=True,
    )
    return _parse_land(row["wkb"])


def load_set(connection: Connection, set_id: int) -> RegionSet:
    rows = connection.execute(
        "SELECT s.name AS set_name, code, r.name, ST_AsBinary(geom) AS geom, ST_AsBinary(land_part) AS land_part "
        "FROM emicat.region AS r JOIN emicat.region_set AS s ON s.id = region_set_id WHERE s.id = %s ORDER BY position",
        [set_id],
        binary=True,
    ).fetchall()
    regions = tuple((row["code"], row["name"], row["geom"], row["land_part"]) for row in rows)
    return _parse_set(set_id, rows[0]["set_name"], regions)


# These caches are keyed on the stored bytes, so they hold across catalogs and never hide a change.
@lru_cache(maxsize=1)
def _parse_land(ocean: bytes) -> Region:
    return Region("LAND", "All land", WORLD - shapely.from_wkb(ocean))


@lru_cache(maxsize=8)
def _parse_set(set_id: int, name: str, rows: tuple[tuple[str, str, bytes, bytes | None], ...]) -> RegionSet:
    regions = []
    for code, title, wkb, land_wkb in rows:
        geometry = shapely.from_wkb(wkb)
        land_part = geometry if land_wkb is None else shapely.from_wkb(land_wkb)
        regions.append(Region(code, title, geometry, land_part))
    return RegionSet(set_id, name, regions)


@lru_cache(maxsize=6)
def _fractions(grid: Grid, sets: tuple[RegionSet, ...], land: Region) -> RegionFractions:
    return RegionFractions(grid, [region for region_set in sets for region in region_set.regions], land.geometry)


def set_ids(connection: Connection) -> list[int]:
    return [row["id"] for row in connection.execute("SELECT id FROM emicat.region_set ORDER BY id")]


class RegionalTotals:
    """Works out and stores rasters' totals in the regions of some sets: by default, all that exist now."""

    def __init__(self, connection: Connection, ids: Sequence[int] | None = None) -> None:
        self.connection = connection
        self.set_ids = set_ids(connection) if ids is None else list(ids)

    @cached_property
    def sets(self) -> list[RegionSet]:
        return [load_set(self.connection, set_id) for set_id in self.set_ids]

    @cached_property
    def _land(self) -> Region:
        return _load_land(self.connection)

    def shares(self, grid: Grid) -> RegionFractions:
        """Each region's share of each cell, for all the sets, one after another."""
        return _fractions(grid, tuple(self.sets), self._land)

    def by_set(self, totals: np.ndarray) -> dict[int, np.ndarray]:
        """Totals by (split, region) from `shares`, cut into each set's own."""
        ends = np.cumsum([len(region_set.regions) for region_set in self.sets])
        return dict(zip(self.set_ids, np.split(totals, ends[:-1], axis=1), strict=True))

    def save(self, raster_id: int, totals: np.ndarray) -> None:
        rows = []
        for set_id, set_totals in self.by_set(totals).items():
            by_area, by_land, by_sea = np.where(np.isnan(set_totals), None, set_totals).tolist()  # pyright: ignore
            rows.append([raster_id, set_id, by_area, by_land, by_sea])
        self.connection.cursor().executemany(
            "INSERT INTO emicat.regional_total (raster_id, region_set_id, by_area, by_land, by_sea) "
            "VALUES (%s, %s, %s::float8[], %s::float8[], %s::float8[]) ON CONFLICT DO NOTHING",
            rows,
        )

    def complete(self, raster_ids: Sequence[int] | None = None) -> None:
        """Fill in, from the stored tiles, whatever totals these rasters lack: by default, every emission's."""
        lacking = self.connection.execute(
            """
            SELECT id, grid_id, dtype FROM emicat.tiled_raster AS r
            WHERE id = ANY (coalesce(%s::bigint[], ARRAY(SELECT raster_id FROM emicat.field WHERE kind = 'emission')))
              AND (SELECT count(*) FROM emicat.regional_total WHERE raster_id = r.id AND region_set_id = ANY (%s)) < %s
            ORDER BY grid_id, id
            """,
            [None if raster_ids is None else list(raster_ids), self.set_ids, len(self.set_ids)],
        ).fetchall()
        grids = {id: load_grid(self.connection, id) for id in {row["grid_id"] for row in lacking}}
        for row in lacking:
            grid = grids[row["grid_id"]]
            values = Lazy(grid.shape, partial(read_rows, self.connection, row["id"], grid.shape[1], row["dtype"]))
            totals = self.shares(grid).totals(values)
            self.save(row["id"], np.array([totals[split] for split in SPLITS]))
