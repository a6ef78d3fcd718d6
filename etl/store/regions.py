"""Stored regions, and the totals that are kept for them.

Plain SQL, because exports read the regions, and workers store totals for every field.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, partial

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...core.attribution import COUNTRIES, Parts
from ...core.borders import Borders, stated_and_rest
from ...core.geometry import WORLD, Region
from ...core.grid import Grid
from ...core.region_fractions import SPLITS, RegionFractions
from ...core.region_summary import RegionSummaries, Summary
from ...core.values import strips
from ...models.database import Connection, Row
from . import saved_totals
from .attributions import ATTRIBUTIONS, read_parts
from .grids import load_grid
from .tiles import read_rows

_EMISSIONS = "coalesce(%(rasters)s::bigint[], ARRAY(SELECT raster_id FROM emicat.field WHERE kind = 'emission'))"
_RASTERS_LACKING = f"""
SELECT id, grid_id, dtype FROM emicat.tiled_raster AS r
WHERE id = ANY ({_EMISSIONS})
  AND (SELECT count(*) FROM emicat.regional_total JOIN emicat.regional_bounds USING (raster_id, region_set_id)
       WHERE raster_id = r.id AND region_set_id = ANY (%(sets)s)) < cardinality(%(sets)s::bigint[])
ORDER BY grid_id, id
"""
_ATTRIBUTIONS_LACKING = f"""{ATTRIBUTIONS}
WHERE a.raster_id = ANY ({_EMISSIONS}) AND EXISTS (
    SELECT FROM unnest(%(sets)s::bigint[]) AS wanted (id)
    WHERE (wanted.id = a.region_set_id
           OR s.name = 'countries' AND wanted.id IN (SELECT region_set_id FROM emicat.region_member))
      AND wanted.id NOT IN (SELECT region_set_id FROM emicat.attributed_total WHERE attribution_id = a.id))
ORDER BY r.grid_id, a.id
"""


@dataclass(frozen=True, eq=False)
class RegionSet:
    id: int
    name: str
    regions: list[Region]
    members: list[tuple[str, ...]]  # each region's countries, if the set is made of whole countries


def load_land(connection: Connection) -> BaseGeometry:
    """All land as one geometry: whatever the built-in OCEAN leaves."""
    return _parse_land(_load_ocean(connection)).geometry


def _load_ocean(connection: Connection) -> bytes:
    [row] = connection.execute(
        "SELECT ST_AsBinary(geom) AS wkb FROM emicat.region "
        "WHERE code = 'OCEAN' AND region_set_id = (SELECT id FROM emicat.region_set WHERE name = 'countries')",
        binary=True,
    )
    return row["wkb"]


def load_set(connection: Connection, set_id: int) -> RegionSet:
    rows = connection.execute(
        "SELECT s.name AS set_name, code, r.name, ST_AsBinary(geom) AS geom, ST_AsBinary(land_part) AS land_part, "
        "ARRAY(SELECT country FROM emicat.region_member AS m "
        "      WHERE (m.region_set_id, m.position) = (s.id, r.position) ORDER BY 1) AS members "
        "FROM emicat.region AS r JOIN emicat.region_set AS s ON s.id = region_set_id WHERE s.id = %s ORDER BY position",
        [set_id],
        binary=True,
    ).fetchall()
    regions = tuple((row["code"], row["name"], row["geom"], row["land_part"]) for row in rows)
    return _parse_set(set_id, rows[0]["set_name"], regions, tuple(tuple(row["members"]) for row in rows))


def _load_named(connection: Connection, name: str) -> RegionSet:
    [row] = connection.execute("SELECT id FROM emicat.region_set WHERE name = %s", [name])
    return load_set(connection, row["id"])


def _load_codes(connection: Connection, name: str) -> list[str]:
    query = "SELECT code FROM emicat.region JOIN emicat.region_set AS s ON s.id = region_set_id WHERE s.name = %s"
    return [row["code"] for row in connection.execute(query, [name])]


def load_borders(connection: Connection, name: str = COUNTRIES) -> Borders:
    """A stored set, whose regions must not overlap, for work that follows attribution."""
    return _borders(_load_named(connection, name), _parse_land(_load_ocean(connection)))


# These caches are keyed on the stored bytes, so they hold across catalogs and never hide a change.
@lru_cache(maxsize=1)
def _parse_land(ocean: bytes) -> Region:
    return Region("LAND", "All land", shapely.difference([WORLD], shapely.from_wkb(ocean))[0])


@lru_cache(maxsize=64)
def _parse_set(
    set_id: int, name: str, rows: tuple[tuple[str, str, bytes, bytes | None], ...], members: tuple[tuple[str, ...], ...]
) -> RegionSet:
    regions = []
    for code, title, wkb, land_wkb in rows:
        geometry = shapely.from_wkb(wkb)
        land_part = geometry if land_wkb is None else shapely.from_wkb(land_wkb)
        regions.append(Region(code, title, geometry, land_part))
    return RegionSet(set_id, name, regions, list(members) if any(members) else [])


@lru_cache(maxsize=8)
def _borders(region_set: RegionSet, land: Region) -> Borders:
    return Borders(region_set.name, region_set.regions, partial(getattr, land, "geometry"))


@lru_cache(maxsize=6)
def _summaries(grid: Grid, sets: tuple[RegionSet, ...], countries: RegionSet, land: Region) -> RegionSummaries:
    """A region that is made of whole countries has the sum of their shares, so its own outline is not needed."""
    from scipy import sparse

    drawn = list(countries.regions) if any(region_set.members for region_set in sets) else []
    index_of = {country.code: index for index, country in enumerate(drawn)}
    made_of = []
    for region_set in sets:
        if region_set.members:
            made_of += [[index_of[code] for code in codes if code in index_of] for codes in region_set.members]
        else:
            made_of += [[len(drawn) + index] for index in range(len(region_set.regions))]
            drawn += region_set.regions
    columns = [index for indexes in made_of for index in indexes]
    row_starts = np.cumsum([0, *map(len, made_of)])
    sums = sparse.csr_array((np.ones(len(columns)), columns, row_starts), shape=(len(made_of), len(drawn)))
    return RegionSummaries(RegionFractions(grid, drawn, land.geometry), sums)


def set_ids(connection: Connection) -> list[int]:
    """The sets in use. An earlier schema let an empty one be stored, which has no totals."""
    query = "SELECT id FROM emicat.region_sets WHERE EXISTS (SELECT FROM emicat.region WHERE region_set_id = id)"
    return [row["id"] for row in connection.execute(query + " ORDER BY id")]


class RegionalTotals:
    """Works out and stores totals in the regions of some sets: by default, all that exist now."""

    def __init__(self, connection: Connection, ids: Sequence[int] | None = None) -> None:
        self.connection = connection
        self.set_ids = set_ids(connection) if ids is None else list(ids)

    @cached_property
    def sets(self) -> list[RegionSet]:
        return [load_set(self.connection, set_id) for set_id in self.set_ids]

    @cached_property
    def _countries(self) -> RegionSet:
        loaded = [region_set for region_set in self.sets if region_set.name == COUNTRIES]
        return loaded[0] if loaded else _load_named(self.connection, COUNTRIES)

    @cached_property
    def _ocean(self) -> bytes:
        return _load_ocean(self.connection)

    @cached_property
    def _land(self) -> Region:
        return _parse_land(self._ocean)

    def load(self) -> None:
        """Read the regions, so that working out totals no longer needs the connection."""
        _ = self.sets, self._countries, self._ocean

    def prepare(self) -> None:
        """Do all that can be done before a grid is known."""
        self.load()
        _ = self._land

    def on(self, grid: Grid) -> RegionSummaries:
        """For the regions of all the sets, one after another."""
        return _summaries(grid, tuple(self.sets), self._countries, self._land)

    def by_set(self, summary: Summary) -> Iterator[tuple[RegionSet, Summary]]:
        """A summary from `on`, cut into each set's own."""
        start = 0
        for region_set in self.sets:
            yield region_set, summary.of(slice(start, start + len(region_set.regions)))
            start += len(region_set.regions)

    def _by_id(self, summary: Summary) -> dict[int, Summary]:
        return {region_set.id: own for region_set, own in self.by_set(summary)}

    def save(self, by_raster: Mapping[int, Summary]) -> None:
        if by_raster:
            stacked = Summary(*map(np.array, zip(*by_raster.values(), strict=True)))
            saved_totals.save(self.connection, list(by_raster), self._by_id(stacked))

    def agree(self, raster_id: int, summary: Summary | None) -> bool:
        """Whether all the totals that are saved for a raster are those of `summary`, if there is one."""
        return summary is None or saved_totals.agree(self.connection, raster_id, self._by_id(summary))

    def attributed(self, grid: Grid, region_set: str, split: str) -> AttributedTotals:
        return AttributedTotals(self, grid, region_set, split)

    def save_attributed(self, attribution_id: int, totals: AttributedTotals) -> None:
        saved_totals.save_attributed(self.connection, attribution_id, totals.by_id())

    def agree_attributed(self, attribution_id: int, totals: AttributedTotals | None) -> bool:
        return totals is None or saved_totals.agree_attributed(self.connection, attribution_id, totals.by_id())

    def complete(self, raster_ids: Sequence[int] | None = None) -> None:
        """Fill in, from the stored tiles, whatever these rasters and their attributions lack: by default, all."""
        wanted = {"rasters": None if raster_ids is None else list(raster_ids), "sets": self.set_ids}
        grids = cache(partial(load_grid, self.connection))
        for row in self.connection.execute(_RASTERS_LACKING, wanted).fetchall():
            grid, summary = grids(row["grid_id"]), None
            for rows, strip in self._strips(grid, row["id"], row["dtype"]):
                summary = self.on(grid).summary(strip, rows).plus(summary)
            assert summary is not None
            self.save({row["id"]: summary})
        for row in self.connection.execute(_ATTRIBUTIONS_LACKING, wanted).fetchall():
            self.save_attributed(row["id"], self.of_stored(row, grids(row["grid_id"])))

    def of_stored(self, attribution: Row, grid: Grid) -> AttributedTotals:
        """The totals of a row of `ATTRIBUTIONS`, worked out from what is stored."""
        totals = self.attributed(grid, attribution["region_set"], attribution["split"])
        for rows, strip in self._strips(grid, attribution["raster_id"], attribution["dtype"]):
            totals.add(read_parts(self.connection, attribution["id"], strip, rows), strip, rows)
        return totals

    def _strips(self, grid: Grid, raster_id: int, dtype: str) -> Iterator[tuple[slice, np.ndarray]]:
        for rows in strips(grid.shape):
            yield rows, read_rows(self.connection, raster_id, grid.shape[1], dtype, rows)


class AttributedTotals:
    """The totals of a field that is attributed in `region_set`, added up strip by strip."""

    def __init__(self, totals: RegionalTotals, grid: Grid, region_set: str, split: str) -> None:
        self._totals, self._grid, self._region_set, self._split = totals, grid, region_set, SPLITS.index(split)
        self._codes = _load_codes(totals.connection, region_set)
        self._stated: Counter[str] = Counter()
        self._rest: Summary | None = None

    def add(self, parts: Parts, strip: np.ndarray, rows: slice) -> None:
        stated, rest = stated_and_rest(parts, strip, rows, self._codes)
        self._stated.update(stated)
        self._rest = self._totals.on(self._grid).summary(rest, rows).plus(self._rest)

    def by_set(self) -> Iterator[tuple[RegionSet, np.ndarray]]:
        """Each set that follows the attribution, with the rows of `attributed_total.totals`."""
        assert self._rest is not None
        for region_set, rest in self._totals.by_set(self._rest):
            if region_set.name == self._region_set:
                members = [(region.code,) for region in region_set.regions]
            elif region_set.members and self._region_set == COUNTRIES:
                members = region_set.members
            else:
                continue
            stated = np.array([sum(self._stated[code] for code in codes) for codes in members], np.float64)
            on_land = rest.totals[SPLITS.index("land")]
            by_place = np.array([rest.totals[self._split], rest.low[self._split], rest.high[self._split], on_land])
            yield region_set, np.where(stated == 0, by_place, np.nan_to_num(by_place) + stated)

    def by_id(self) -> dict[int, np.ndarray]:
        return {region_set.id: own for region_set, own in self.by_set()}
