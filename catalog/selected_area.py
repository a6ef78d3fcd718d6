"""The area that a selection covers, and how much of each field lies there."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from math import isclose

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..core.errors import EmicatError
from ..core.field import Field
from ..core.geometry import WORLD, Region, polygons
from ..core.grid import Grid
from ..core.region_fractions import RegionFractions, Split, accumulate
from ..core.summation import grouped
from ..etl.store.region_lookup import find_regions, selected_regions
from ..etl.store.regions import load_land
from ..etl.store.selection import Selection
from ..models.database import Database, Row
from .selected_fields import SelectedField

_BATCH = 500_000  # regional totals per query


class Area:
    """The selection's regions, box or geometry, taken together. With none, it is the world."""

    def __init__(self, database: Database, selection: Selection) -> None:
        self.database, self.selection = database, selection
        self._shapes = selected_regions(database, selection)
        self._registered = find_regions(database, selection)
        self._fractions: dict[tuple[Grid, bool], RegionFractions] = {}

    @cached_property
    def geometry(self) -> BaseGeometry | None:
        """None for the world, and for a set that covers it."""
        if not self._shapes:
            return None
        if self._is_set and isclose(self._summed_area, WORLD.area, rel_tol=1e-9):
            return None
        return polygons(shapely.union_all([region.geometry for region in self._shapes]))

    @property
    def name(self) -> str:
        if self.geometry is None:
            return "world"
        if self._is_set:
            return self._registered[0]["set_name"]
        if box := self.selection.bbox:
            if not isinstance(box, str):
                box = ",".join(f"{edge:g}" for edge in box)
            return f"box {box}"
        return " + ".join(region.name for region in self._shapes)

    @cached_property
    def regions(self) -> list[Row]:
        """The regions to break totals down by: those chosen, else the countries. A polygon has none."""
        if self._shapes:
            return self._registered
        return find_regions(self.database, replace(self.selection, regions="countries"))

    def split(self, field: Field) -> Split:
        return field.split if self.selection.split == "auto" else self.selection.split  # pyright: ignore[reportReturnType]

    def weights(self, grid: Grid, split: Split, rows: slice) -> np.ndarray:
        """The share of each cell's mass that lies inside."""
        assert self.geometry is not None
        key = (grid, split == "area")
        if key not in self._fractions:
            land = None if split == "area" else load_land(self.database.connection)
            self._fractions[key] = RegionFractions(grid, [Region("", "", self.geometry)], land)
        return self._fractions[key].weights(split, rows)

    def cut(self, field: Field, whole_cells: bool = False) -> Field:
        """The field with 0 outside. A cell on the edge keeps its share, or with `whole_cells` all its value."""
        if self.geometry is None:
            return field

        def mask(strip: np.ndarray, rows: slice) -> np.ndarray:
            if whole_cells:
                return np.where(self.weights(field.grid, "area", rows) > 0, strip, 0.0)
            weights = self.weights(field.grid, self.split(field), rows)
            return np.where(weights > 0, strip * weights, 0.0)

        return field.map(mask)

    def amounts(self, fields: Sequence[SelectedField]) -> dict[SelectedField, float]:
        """Each field's amount inside, from stored totals where they serve. NaN if it has no data there."""
        if self.geometry is None:
            return {field: field.stored.total * field.factor for field in fields}
        overlap = not isclose(self._summed_area, self.geometry.area, rel_tol=1e-9)
        if self._registered and not overlap and all(field.stored.kind == "emission" for field in fields):
            return {field: sum_known(kg) for field, kg in self.by_region(fields)}
        rows = self.database.rows(
            "SELECT field_id, kg FROM emicat.field_totals_in(%s::bigint[], ST_GeomFromWKB(%b, 4326), %s)",
            [list({field.id for field in fields}), self.geometry.wkb, self.selection.split],
        )
        kg = {row["field_id"]: np.nan if row["kg"] is None else row["kg"] for row in rows}
        return {field: kg[field.id] * field.factor for field in fields}

    def by_region(self, fields: Sequence[SelectedField]) -> Iterator[tuple[SelectedField, np.ndarray]]:
        """Each emission's kg in each of `regions`; NaN where it has no data."""
        indexes_by_set = grouped(range(len(self.regions)), lambda index: self.regions[index]["region_set_id"])
        positions = np.array([region["position"] - 1 for region in self.regions], dtype=int)
        size = max(1, _BATCH // max(len(self.regions), 250))
        for start in range(0, len(fields), size):
            batch = fields[start : start + size]
            stored = self._stored_totals({field.id for field in batch}, list(indexes_by_set))
            for field in batch:
                kg = np.empty(len(self.regions))
                for set_id, indexes in indexes_by_set.items():
                    kg[indexes] = stored[field.id, set_id][positions[indexes]]
                yield field, kg * field.factor

    def sum_by_region(self, fields: Sequence[SelectedField]) -> np.ndarray:
        """The kg of all the fields in each of `regions`; NaN where none has data."""
        total = np.full(len(self.regions), np.nan)
        for _, kg in self.by_region(fields):
            total = accumulate(total, kg)
        return total

    def _stored_totals(self, field_ids: set[int], set_ids: list[int]) -> dict[tuple[int, int], np.ndarray]:
        """The kg in each region, by field and region set. These are bulk rows, so they are read in binary."""
        with self.database.errors():
            rows = self.database.connection.execute(
                """
                SELECT f.id, region_set_id, CASE emicat.split_for(f.surface, %s)
                       WHEN 'land' THEN by_land WHEN 'sea' THEN by_sea ELSE by_area END AS kg
                FROM emicat.field AS f JOIN emicat.regional_total USING (raster_id)
                WHERE f.id = ANY (%s::bigint[]) AND region_set_id = ANY (%s::bigint[])
                """,
                [self.selection.split, list(field_ids), set_ids],
                binary=True,
            )
            stored = {(row["id"], row["region_set_id"]): np.array(row["kg"], dtype=float) for row in rows}
        if len(stored) < len(field_ids) * len(set_ids):
            raise EmicatError("some stored regional totals are missing: run `emicat verify`")
        return stored

    @property
    def _is_set(self) -> bool:
        return bool(self.selection.regions and not self.selection.region)

    @property
    def _summed_area(self) -> float:
        return sum(region.geometry.area for region in self._shapes)


def sum_known(amounts: Sequence[float] | np.ndarray) -> float:
    """The sum of those that are not NaN, or NaN if there are none."""
    return np.nan if np.isnan(amounts).all() else float(np.nansum(amounts))
