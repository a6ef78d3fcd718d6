"""A version's own totals, with their bounds, in the regions and periods that `check` asks for."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from ..core.period import Period
from ..etl.store.selection import Selection
from ..models import views
from ..models.database import Database, Row
from ..models.periods import period_of
from ..models.tables import Field
from .reference_files import BBOX
from .rows import rows_of

# Dentener's regions hold whole cells, so a coastal cell's mass may be anywhere between all at sea and all on land.
_WHOLE_CELLS = {"image"}
# A grid that leaves out less of a country's area, as those of Europe do of France, counts as covering it.
_COVERED = 0.8


@dataclass(frozen=True)
class Amount:
    """Kg in a region, and the least and most that the grid allows it to be."""

    kg: float
    low: float
    high: float

    @classmethod
    def exactly(cls, kg: float) -> Amount:
        return cls(kg, kg, kg)

    def plus(self, other: Amount, factor: float) -> Amount:
        return Amount(self.kg + factor * other.kg, self.low + factor * other.low, self.high + factor * other.high)


class Term(NamedTuple):
    """A field that counts towards a figure, with the share of its period that lies in the figure's."""

    field: Row
    share: float


class StoredTotals:
    """A version's emission fields, and their amounts in regions as these are asked for."""

    def __init__(self, database: Database, session: Session, version: Row) -> None:
        self._database = database
        self._session = session
        self._fields: dict[str, list[Row]] = defaultdict(list)
        query = select(Field.__table__).where(Field.version_id == version["version_id"], Field.kind == "emission")
        for field in rows_of(session, query.order_by(Field.id)):
            self._fields[field["species"].casefold()].append(field | {"period": period_of(field)})
        # Many figures have the same species and period, or the same species and region.
        self.terms = cache(self._terms)
        self._in_region = cache(self._amounts_in_region)
        self._in_box = cache(self._amounts_in_box)
        self._is_cut = cache(self._grids_cut)

    def fields(self, species: str) -> list[Row]:
        return self._fields[species.casefold()]

    def amount(self, field: Row, region_set: str | None, region: str | None) -> Amount | None:
        """A field's mass in a region, or in all. None where it has no data."""
        if region is None:
            return Amount.exactly(field["total"])
        if region_set == BBOX:
            return self._in_box(field["species"], region).get(field["id"])
        return self._in_region(field["species"], region_set, region).get(field["id"])

    def is_cut(self, terms: list[Term], reference: Row) -> bool:
        """Whether a figure is a country's, and much of that country lies outside the fields' grids."""
        if reference["region_set"] != "countries":
            return False
        return self._is_cut(frozenset(term.field["grid_id"] for term in terms), reference["region"])

    def _grids_cut(self, grid_ids: frozenset[int], region: str) -> bool:
        [row] = self._database.rows(
            "SELECT sum(ST_Area(ST_Intersection(covered, geom))) / sum(ST_Area(geom)) AS share FROM emicat.regions, "
            "(SELECT ST_Union(footprint) AS covered FROM emicat.grid WHERE id = ANY (%s)) AS grids "
            "WHERE region_set = 'countries' AND region = ANY (%s)",
            [list(grid_ids), _codes("countries", region)],
        )
        return row["share"] < _COVERED

    def _dated_fields(self, species: str) -> list[Row]:
        """A multi-year mean belongs to no year, so no published figure counts it."""
        return [field for field in self.fields(species) if not field["climatology"]]

    def _terms(self, species: str, period: Period) -> list[Term]:
        terms = [Term(field, field["period"].share(period)) for field in self._dated_fields(species)]
        return [term for term in terms if term.share]

    def _amounts_in_region(self, species: str, region_set: str | None, region: str) -> dict[int, Amount]:
        ids = [field["id"] for field in self._dated_fields(species)]
        total = views.regional_totals.c
        low, high = total.low, total.high
        if region_set in _WHOLE_CELLS:
            splits = (total.kg_by_area, total.kg_by_land, total.kg_by_sea)
            low, high = func.least(low, *splits), func.greatest(high, *splits)
        query = (
            select(total.field_id, func.sum(total.kg), func.sum(low), func.sum(high))
            .where(total.field_id == func.any(ids), total.kg.is_not(None))
            .where(total.region_set == region_set, total.region.in_(_codes(region_set, region)))
            .group_by(total.field_id)
        )
        return {field_id: Amount(kg, low, high) for field_id, kg, low, high in self._session.execute(query)}

    def _amounts_in_box(self, species: str, box: str) -> dict[int, Amount]:
        ids = [field["id"] for field in self._dated_fields(species)]
        polygon = Selection(bbox=box).polygon()
        assert polygon, "a box always has one"
        _, wkt = polygon
        query = "SELECT * FROM emicat.field_bounds_in(%s, ST_GeomFromText(%s, 4326)) WHERE kg IS NOT NULL"
        rows = self._database.rows(query, [ids, wkt])
        return {row["field_id"]: Amount(row["kg"], row["low"], row["high"]) for row in rows}


def _codes(region_set: str | None, region: str) -> list[str]:
    """A national table may have one figure for several countries, which is filed as `MNE+SRB+XKX`."""
    return region.split("+") if region_set == "countries" else [region]
