"""Cutting an export's fields to a region: each keeps the mass that `emicat totals` gives the region."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import cast

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...core.attribution import COUNTRIES
from ...core.borders import Borders
from ...core.errors import warn
from ...core.field import Field
from ...core.geometry import Region, polygons
from ...core.grid import Grid
from ...core.region_fractions import RegionFractions, Split
from ...core.values import strips
from ...models.database import Database
from ..store.region_lookup import find_regions, selected_regions
from ..store.regions import load_borders, load_land, load_set
from ..store.selection import Selection

_SPECK = 1e-6  # degrees: half the side of a box that stands for a cell


def region_cut(database: Database, selection: Selection) -> RegionCut | None:
    """None if the selection takes the whole world."""
    regions = selected_regions(database, selection)
    if not regions:
        return None
    return RegionCut(database, selection, Region("", "", polygons(shapely.union_all([r.geometry for r in regions]))))


def country_mark(database: Database, selection: Selection) -> dict[str, str]:
    """The attribute by which a file that holds no attribution says that all its mass is one country's."""
    if selection.split != "auto" or selection.polygon():
        return {}
    rows = find_regions(database, selection)
    if len(rows) != 1 or rows[0]["set_name"] != COUNTRIES:
        return {}
    return {"emicat_country": rows[0]["code"]}


class RegionCut:
    def __init__(self, database: Database, selection: Selection, region: Region) -> None:
        self._database, self._selection, self.region = database, selection, region
        self._fractions = cache(self._fractions_on)
        self._borders = cache(self._borders_of)

    def apply(self, field: Field, attribute: bool) -> Field:
        """With `attribute`, the result says that its mass is the region's, even if the field itself does not."""
        split = field.split
        if self._selection.split != "auto":  # a split that is asked for goes by place
            split = cast(Split, self._selection.split)
            field = replace(field, attribution=None)
        for name, codes in self._codes_by_set.items():
            is_followed = attribute if field.attribution is None else field.attribution.region_set == name
            borders = self._borders(name) if is_followed else None
            if borders:
                return borders.scaled(field, dict.fromkeys(codes, 1.0), elsewhere=0.0, split=split)
        if field.attribution and not self._codes_by_set and not self._selection.polygon():
            warn("the regions are not all of one set, so border cells are shared out by place, not as attributed")
        grid = field.grid
        return field.map(lambda strip, rows: strip * self._fractions(grid, split != "area").weights(split, rows))

    def extent(self, fields: Sequence[Field]) -> BaseGeometry:
        """The region, and a speck in each row and column of the fields where it has mass beyond its borders."""
        specks = []
        for field in fields:
            if field.attribution and self._selection.split == "auto":
                codes = self._codes_by_set.get(field.attribution.region_set, ())
                specks += _specks(field, dict.fromkeys(codes, 1.0))
        if not specks:
            return self.region.geometry
        return polygons(shapely.union_all([self.region.geometry, *specks]))

    @cached_property
    def _codes_by_set(self) -> dict[str, list[str]]:
        """The regions' codes in each set that can name them all. Whole countries come first."""
        if self._selection.polygon():
            return {}
        rows = find_regions(self._database, self._selection)
        countries = []
        for row in rows:
            members = load_set(self._database.connection, row["region_set_id"]).members
            if row["set_name"] == COUNTRIES:
                countries.append([row["code"]])
            else:
                countries.append(members[row["position"] - 1] if members else [])
        found = {}
        if all(countries):
            found[COUNTRIES] = [code for codes in countries for code in codes]
        if len({row["set_name"] for row in rows}) == 1:
            found[rows[0]["set_name"]] = [row["code"] for row in rows]
        return found

    def _borders_of(self, name: str) -> Borders | None:
        """None for a set whose regions overlap, since a cell's mass may then be that of several."""
        borders = load_borders(self._database.connection, name)
        if name == COUNTRIES:
            return borders
        shapes = [region.geometry for region in borders.regions]
        overlap = shapely.area(shapes).sum() > shapely.union_all(shapes).area * (1 + 1e-9)
        return None if overlap else borders

    def _fractions_on(self, grid: Grid, coastal: bool) -> RegionFractions:
        return RegionFractions(grid, [self.region], load_land(self._database.connection) if coastal else None)


def _specks(field: Field, wanted: dict[str, float]) -> list[BaseGeometry]:
    if not (wanted and field.attribution):
        return []
    grid, found = field.grid, []
    for rows in strips(grid.shape):
        parts = field.attribution[rows]
        found.append(parts.cell[parts.lookup(wanted, 0) == 1])
    row, column = np.divmod(np.concatenate(found), grid.shape[1])
    chosen = np.union1d(np.unique(row, return_index=True)[1], np.unique(column, return_index=True)[1])
    lon, lat = grid.to_lonlat(grid.x[column[chosen]], grid.y[row[chosen]])
    lon = (lon + 180) % 360 - 180
    return list(shapely.box(lon - _SPECK, lat - _SPECK, lon + _SPECK, lat + _SPECK))
