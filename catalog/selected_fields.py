"""The stored fields that a selection takes from one or more versions, ready to be compared or drawn."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from sqlalchemy import func, select

from ..core.errors import EmicatError, warn
from ..core.field import Field
from ..core.options import option
from ..core.period import Period
from ..core.species import basis_name, conversion, species_name
from ..core.summation import grouped
from ..etl.store.fields import load_fields
from ..etl.store.rasters import Stored
from ..etl.store.region_lookup import find_regions, warn_of_edges
from ..etl.store.selection import Selection, field_ids, listed
from ..models.database import Database, Row
from ..models.periods import to_multirange
from ..models.versions import Field as FieldRecord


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
    names = {"species": [species_name(name) for name in listed(selection.species)], "sector": listed(selection.sector)}
    _refuse_unknown(database, versions, kinds, names)
    sides = []
    for version in versions:
        rows = _matching_rows(database, version, kinds, names, selection.during)
        ids = [row["id"] for row in rows]
        if ids and selection.during:
            database.rows("SELECT emicat.warn_of_gaps(%s, %s)", [ids, to_multirange(selection.during)])
        warn_of_edges(database, ids, find_regions(database, selection))
        fields = [
            SelectedField(id, stored, stored.period, stored.basis)
            for id, stored in zip(ids, load_fields(database, rows), strict=True)
        ]
        sides.append(within(fields, selection.during))
    if not any(sides):
        field_ids(database, versions[0], selection, kinds)  # its error says what the version has instead
        raise EmicatError("there is no data for that species, sector and time")

    emissions = [field for side in sides for field in side if field.stored.kind == "emission"]
    if basis:
        converted = {field: field.counted_as(basis) for field in emissions}
    else:
        converted = _in_one_basis(emissions)
    return [[converted.get(field) or field for field in side] for side in sides]


def rounding(fields: Sequence[SelectedField]) -> float:
    """The relative error that storing, summing and regridding these fields may leave in a cell."""
    return 1e-6 if any(field.raster.dtype == "float32" for field in fields) else 1e-9


def _matching_rows(
    database: Database, version: Row, kinds: Sequence[str], names: dict[str, list[str]], during: Period | None
) -> list[Row]:
    """`names` holds the wanted values of each column, in any letter case. An empty list takes all."""
    query = select(FieldRecord.__table__).where(
        FieldRecord.version_id == version["version_id"], FieldRecord.kind.in_(kinds)
    )
    for column, wanted in names.items():
        if wanted:
            query = query.where(func.lower(getattr(FieldRecord, column)).in_([func.lower(name) for name in wanted]))
    if during:
        query = query.where(FieldRecord.climatology.is_(None), FieldRecord.period.overlaps(to_multirange(during)))
    with database.session() as session:
        return [dict(row) for row in session.execute(query.order_by(FieldRecord.id)).mappings()]


def _refuse_unknown(
    database: Database, versions: Sequence[Row], kinds: Sequence[str], names: dict[str, list[str]]
) -> None:
    """A species or sector that none of the versions has is an error."""
    version_ids = [version["version_id"] for version in versions]
    for key, wanted in names.items():
        if not wanted:
            continue
        column = getattr(FieldRecord, key)
        query = select(column).where(FieldRecord.version_id.in_(version_ids), FieldRecord.kind.in_(kinds))
        with database.session() as session:
            available = session.scalars(query.distinct().order_by(column)).all()
        known = {name.lower() for name in available}
        unknown = [name for name in wanted if name.lower() not in known]
        if available and unknown:
            where = " or ".join(version["ref"] for version in versions)
            raise EmicatError(
                f"there is no {key} {unknown[0]!r} in {where}; {option(key)} takes {', '.join(available)}"
            )


def _in_one_basis(fields: Sequence[SelectedField]) -> dict[SelectedField, SelectedField]:
    converted = {}
    for same in grouped(fields, lambda field: field.stored.species.casefold()).values():
        first = same[0]
        for basis, others in grouped(same, lambda field: field.basis).items():
            try:
                converted |= {field: field.counted_as(first.basis) for field in others}
            except EmicatError:
                warn(
                    f"{first.stored.species} as {basis} cannot be converted to {first.basis}, so the two are kept apart"
                )
    return converted
