"""The stored fields that a selection takes from one or more versions, ready to be compared or drawn."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from sqlalchemy import func, select

from ..core.errors import EmicatError, warnings_of
from ..core.field import Field
from ..core.period import Period
from ..core.species import basis_name, conversion
from ..etl.store.fields import load_fields
from ..etl.store.rasters import Stored
from ..etl.store.region_lookup import find_regions, warn_of_edges
from ..etl.store.selection import Selection, field_ids_of_each
from ..models.database import Database, Row
from ..models.versions import Field as FieldRecord
from .rows import rows_of
from .side_by_side import common_bases


@dataclass(frozen=True, eq=False)
class SelectedField:
    """A stored field, as much of its time as is wanted, and the factor that gives that time's mass in `basis`."""

    id: int
    stored: Field
    period: Period
    basis: str
    factor: float = 1.0

    @property
    def scaled(self) -> Field:
        """The stored field with the factor applied."""
        return replace(self.stored.scaled(self.factor), period=self.period, basis=self.basis)

    @property
    def raster(self) -> Stored:
        assert isinstance(self.stored.values, Stored)
        return self.stored.values

    @property
    def quantity(self) -> tuple[str, ...]:
        """Fields may be added or subtracted only if they agree in this."""
        return self.stored.kind, self.stored.species.casefold(), self.basis.casefold(), self.stored.unit

    @property
    def sector_layer_mode(self) -> tuple[str, str, str]:
        """The names that tell apart the series of one quantity. Each is empty if the field has none."""
        *_, sector, layer, mode = self.stored.series
        return sector, layer, mode

    def within(self, during: Period | None) -> SelectedField | None:
        """Cut to `during`, with its mass spread evenly in time. None if none of it falls there."""
        if during is None:
            return self
        period = self.period.within(during)
        if period == self.period:
            return self
        if period is None or not period.seconds:
            return None
        if self.stored.kind == "factor":  # it is the same however short the time
            return replace(self, period=period)
        share = period.seconds / self.period.seconds
        return replace(self, period=period, factor=self.factor * share)

    def counted_as(self, basis: str) -> SelectedField:
        if basis.casefold() == self.basis.casefold():
            return self
        factor = conversion(self.stored.species, self.basis, basis, self.stored.om_oc_ratio)
        return replace(self, basis=basis_name(self.stored.species, basis), factor=self.factor * factor)


def within(fields: Sequence[SelectedField], during: Period | None) -> list[SelectedField]:
    cut = (field.within(during) for field in fields)
    return [field for field in cut if field is not None]


def select_fields(
    database: Database,
    versions: Sequence[Row],
    selection: Selection,
    basis: str | None = None,
    kinds: Sequence[str] = ("emission",),
) -> list[list[SelectedField]]:
    """Each version's selected fields. What is asked for has to be in one of the versions, but not in all.

    Each species is brought to `basis`, or else to the first basis that it is found in, where that can be done.
    """
    sides = []
    for version, ids in zip(versions, field_ids_of_each(database, versions, selection, kinds), strict=True):
        with warnings_of(version["ref"] if len(versions) > 1 else None):
            warn_of_edges(database, ids, find_regions(database, selection))
        query = select(FieldRecord.__table__).where(FieldRecord.id == func.any(ids)).order_by(FieldRecord.id)
        with database.session() as session:
            rows = rows_of(session, query) if ids else []
        fields = [
            SelectedField(id, stored, stored.period, stored.basis)
            for id, stored in zip(ids, load_fields(database, rows), strict=True)
        ]
        sides.append(within(fields, selection.during))
    if not any(sides):  # the asked time lasts no time in the fields' calendar
        raise EmicatError("there is no data for that species, sector and time")

    emissions = [field for side in sides for field in side if field.stored.kind == "emission"]
    if basis:
        converted = {field: field.counted_as(basis) for field in emissions}
    else:
        bases = common_bases((field.stored.species, field.basis) for field in emissions)
        converted = {field: field.counted_as(bases[field.stored.species, field.basis]) for field in emissions}
    return [[converted.get(field) or field for field in side] for side in sides]


def two_years(versions: Sequence[Row], selection: Selection) -> list[int]:
    """The two years to compare, if there is one version and the selection names just two. Otherwise none."""
    if len({version["version_id"] for version in versions}) == 1 and len(selection.years) == 2:
        return selection.years
    return []


def by_year(version: Row, fields: Sequence[SelectedField], years: Sequence[int]) -> list[list[SelectedField]]:
    """A version's fields in each of the years that are to be compared."""
    sides = [within(fields, Period.year(year)) for year in years]
    for year, side in zip(years, sides, strict=True):
        if not side:
            raise EmicatError(f"{version['ref']} has none of this in {year}, so the two years cannot be compared")
    return sides


def rounding(fields: Sequence[SelectedField]) -> float:
    """The relative error that storing, summing and regridding these fields may leave in a cell."""
    return 1e-6 if any(field.raster.dtype == "float32" for field in fields) else 1e-9
