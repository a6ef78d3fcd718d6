"""The area that a selection covers, and how much of each field lies there."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from math import isclose
from typing import LiteralString

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..core.attribution import COUNTRIES
from ..core.errors import EmicatError
from ..core.field import Field
from ..core.geometry import WORLD, Region, polygons
from ..core.grid import Grid
from ..core.region_fractions import RegionFractions, Split, accumulate
from ..core.summation import grouped
from ..etl.store.region_lookup import find_regions, selected_regions
from ..etl.store.regions import load_borders, load_land, load_set
from ..etl.store.selection import Selection
from ..models.database import Database, Row
from .selected_fields import SelectedField
from .totals import warn_of_unsure_regions

_BATCH = 500_000  # regional totals per query

Columns = tuple[LiteralString, ...]  # of `emicat.stored_totals`
_KG: Columns = ("kg",)
_BOUNDED: Columns = ("kg", "low", "high")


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

    def splits(self, fields: Sequence[SelectedField]) -> list[str]:
        """How the totals of these fields in `regions` share a cell, as the column `split` of `totals` names it."""
        rows = self.database.rows(
            "SELECT DISTINCT split FROM emicat.field AS f, unnest(%s::bigint[]) AS set_id, "
            "emicat.stored_totals(f.raster_id, f.attribution_id, f.surface, set_id, %s) "
            "WHERE f.id = ANY (%s::bigint[]) ORDER BY 1",
            [list({row["region_set_id"] for row in self.regions}), self.selection.split, [f.id for f in fields]],
        )
        return [row["split"] for row in rows]

    def follows(self, field: Field) -> bool:
        """Whether the field's attribution tells what is inside."""
        if self.geometry is None or field.attribution is None:
            return False
        return bool(self._codes_in(field.attribution.region_set))

    def warn_of_doubts(self, version: Row, fields: Sequence[SelectedField], codes: Collection[str] = ()) -> None:
        """As `totals` does: of those of `regions` that have these `codes`, or else of the places that were named."""
        ids = sorted({field.id for field in fields if field.stored.kind == "emission"})
        selection = self.selection
        if codes:
            names = [f"{row['set_name']}:{row['code']}" for row in self.regions if row["code"] in codes]
            selection = replace(selection, regions=None, region=names)
        elif self._is_set or not self._shapes:
            return
        if ids:
            warn_of_unsure_regions(self.database, version, ids, selection)

    def weights(self, grid: Grid, split: Split, rows: slice) -> np.ndarray:
        """The share of each cell's mass that lies inside."""
        assert self.geometry is not None
        key = (grid, split == "area")
        if key not in self._fractions:
            land = None if split == "area" else load_land(self.database.connection)
            self._fractions[key] = RegionFractions(grid, [Region("", "", self.geometry)], land)
        return self._fractions[key].weights(split, rows)

    def cut(self, field: Field, whole_cells: bool = False) -> Field:
        """The field with 0 outside. A cell on the edge keeps its share, or with `whole_cells` all its value.

        Like `amounts`, it follows attribution, so a region's mass may lie outside its borders.
        """
        if self.geometry is None:
            return field
        if not whole_cells and field.attribution and (codes := self._codes_in(field.attribution.region_set)):
            borders = load_borders(self.database.connection, field.attribution.region_set)
            return borders.scaled(field, dict.fromkeys(codes, 1.0), elsewhere=0.0)

        def mask(strip: np.ndarray, rows: slice) -> np.ndarray:
            if whole_cells:
                return np.where(self.weights(field.grid, "area", rows) > 0, strip, 0.0)
            weights = self.weights(field.grid, self.split(field), rows)
            return np.where(weights > 0, strip * weights, 0.0)

        return field.map(mask)

    def _codes_in(self, region_set: str) -> list[str]:
        """The regions of a set that make up the area. There are none if it has to go by place."""
        if self.selection.split != "auto":
            return []
        sets = {id: load_set(self.database.connection, id) for id in {row["region_set_id"] for row in self._registered}}
        codes = []
        for region in self._registered:
            members = sets[region["region_set_id"]].members
            if region["set_name"] == region_set:
                codes.append(region["code"])
            elif members and region_set == COUNTRIES:
                codes += members[region["position"] - 1]
            else:
                return []
        return codes

    def amounts(self, fields: Sequence[SelectedField]) -> dict[SelectedField, float]:
        """Each field's amount inside, from stored totals where they serve. NaN if it has no data there."""
        return {field: float(kg) for field, [kg] in self._inside(fields, _KG).items()}

    def estimates(self, fields: Sequence[SelectedField], bounds: bool) -> dict[SelectedField, np.ndarray]:
        """Each of `amounts` in an array and, with `bounds`, the least and the most that the grid allows it to be.

        For several registered regions those are the sums of theirs, which is wider than need be where they meet.
        """
        return self._inside(fields, _BOUNDED if bounds else _KG)

    def _inside(self, fields: Sequence[SelectedField], columns: Columns) -> dict[SelectedField, np.ndarray]:
        if self.geometry is None:
            return {field: np.full(len(columns), field.stored.total * field.factor) for field in fields}
        overlap = not isclose(self._summed_area, self.geometry.area, rel_tol=1e-9)
        if self._registered and not overlap and all(field.stored.kind == "emission" for field in fields):
            return {field: np.array(list(map(sum_known, kg))) for field, kg in self._by_region(fields, columns)}
        function = "field_totals_in" if columns == _KG else "field_bounds_in"
        rows = self.database.rows(
            f"SELECT * FROM emicat.{function}(%s::bigint[], ST_GeomFromWKB(%b, 4326), %s)",
            [list({field.id for field in fields}), self.geometry.wkb, self.selection.split],
        )
        kg = {row["field_id"]: np.array([row[column] for column in columns], dtype=float) for row in rows}
        return {field: kg[field.id] * field.factor for field in fields}

    def by_region(
        self, fields: Sequence[SelectedField], bounds: bool = False
    ) -> Iterator[tuple[SelectedField, np.ndarray]]:
        """As `estimates`, with a column for each of `regions`; NaN where an emission has no data."""
        return self._by_region(fields, _BOUNDED if bounds else _KG)

    def sum_by_region(self, fields: Sequence[SelectedField], bounds: bool = False) -> np.ndarray:
        """The sum of `by_region`; NaN where no field has data."""
        total = np.full((len(_BOUNDED if bounds else _KG), len(self.regions)), np.nan)
        for _, kg in self.by_region(fields, bounds):
            total = accumulate(total, kg)
        return total

    def _by_region(
        self, fields: Sequence[SelectedField], columns: Columns
    ) -> Iterator[tuple[SelectedField, np.ndarray]]:
        indexes_by_set = grouped(range(len(self.regions)), lambda index: self.regions[index]["region_set_id"])
        positions = np.array([region["position"] - 1 for region in self.regions], dtype=int)
        size = max(1, _BATCH // len(columns) // max(len(self.regions), 250))
        for start in range(0, len(fields), size):
            batch = fields[start : start + size]
            stored = self._stored_totals({field.id for field in batch}, list(indexes_by_set), columns)
            for field in batch:
                kg = np.empty((len(columns), len(self.regions)))
                for set_id, indexes in indexes_by_set.items():
                    kg[:, indexes] = stored[field.id, set_id][:, positions[indexes]]
                yield field, kg * field.factor

    def _stored_totals(
        self, field_ids: set[int], set_ids: list[int], columns: Columns
    ) -> dict[tuple[int, int], np.ndarray]:
        """`columns` in each region, by field and region set. These are bulk rows, so they are read in binary."""
        with self.database.errors():
            rows = self.database.connection.execute(
                f"""
                SELECT f.id, set_id, {", ".join(columns)} FROM emicat.field AS f, unnest(%s::bigint[]) AS set_id,
                       emicat.stored_totals(f.raster_id, f.attribution_id, f.surface, set_id, %s)
                WHERE f.id = ANY (%s::bigint[]) AND {columns[-1]} IS NOT NULL
                """,
                [set_ids, self.selection.split, list(field_ids)],
                binary=True,
            )
            stored = {(row["id"], row["set_id"]): np.array([row[name] for name in columns], float) for row in rows}
        if len(stored) < len(field_ids) * len(set_ids):
            raise EmicatError("some stored regional totals are missing: run `emicat verify`")
        return stored

    @property
    def _is_set(self) -> bool:
        return bool(self.selection.regions and not self.selection.region)

    @property
    def _summed_area(self) -> float:
        return sum(region.geometry.area for region in self._shapes)


def sum_estimates(estimates: Iterable[np.ndarray]) -> list[float]:
    """The sums of some of `Area.estimates`: of the amounts, and of each bound."""
    return [sum_known(column) for column in zip(*estimates, strict=True)]


def sum_known(amounts: Sequence[float] | np.ndarray) -> float:
    """The sum of those that are not NaN, or NaN if there are none."""
    return np.nan if np.isnan(amounts).all() else float(np.nansum(amounts))
