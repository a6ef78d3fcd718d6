"""The stored fields that a selection takes from one or more versions, ready to be compared or drawn."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..core.errors import EmicatError, warn
from ..core.field import Field
from ..core.period import Period
from ..core.species import basis_name, conversion, species_name
from ..core.summation import grouped
from ..etl.store.fields import load_fields
from ..etl.store.rasters import Stored
from ..etl.store.region_lookup import find_regions, warn_of_edges
from ..etl.store.selection import Selection, field_ids, listed
from ..models.database import Database, Row
from ..models.periods import to_multirange

_FIELDS = """
    SELECT * FROM emicat.field
    WHERE version_id = %(version)s AND kind = ANY (%(kinds)s)
      AND (%(species)s::text[] = '{}' OR lower(species) = ANY (SELECT lower(unnest(%(species)s::text[]))))
      AND (%(sector)s::text[] = '{}' OR lower(sector) = ANY (SELECT lower(unnest(%(sector)s::text[]))))
      AND (%(during)s::tsmultirange IS NULL OR climatology IS NULL AND period && %(during)s)
    ORDER BY id
"""


@dataclass(frozen=True, eq=False)
class Part:
    """A stored field, as much of its time as is wanted, and the factor that gives that time's mass in `basis`."""

    id: int
    stored: Field
    period: Period
    basis: str
    factor: float = 1.0

    @property
    def field(self) -> Field:
        return replace(self.stored.scaled(self.factor), period=self.period, basis=self.basis)

    @property
    def raster(self) -> Stored:
        assert isinstance(self.stored.values, Stored)
        return self.stored.values

    @property
    def quantity(self) -> tuple[str, ...]:
        """Parts may be added or subtracted only if they agree in this."""
        return self.stored.kind, self.stored.species.casefold(), self.basis.casefold(), self.stored.unit

    def within(self, during: Period | None) -> Part | None:
        if during is None or (period := self.period.within(during)) == self.period:
            return self
        if period is None or not period.seconds:
            return None
        share = 1.0 if self.stored.kind == "factor" else period.seconds / self.period.seconds
        return replace(self, period=period, factor=self.factor * share)

    def counted_as(self, basis: str) -> Part:
        if basis.casefold() == self.basis.casefold():
            return self
        factor = conversion(self.stored.species, self.basis, basis, self.stored.om_oc_ratio)
        return replace(self, basis=basis_name(self.stored.species, basis), factor=self.factor * factor)


def within(parts: Sequence[Part], during: Period | None) -> list[Part]:
    return [cut for part in parts if (cut := part.within(during))]


def load_parts(
    database: Database,
    versions: Sequence[Row],
    selection: Selection,
    basis: str | None = None,
    kinds: Sequence[str] = ("emission",),
) -> list[list[Part]]:
    """Each version's selected parts. What is asked for has to be in one of the versions, but not in all.

    Each species is brought to `basis`, or else to the first basis that it is found in, where that can be done.
    """
    asked = {
        "species": [species_name(name) for name in listed(selection.species)],
        "sector": listed(selection.sector),
        "kinds": list(kinds),
        "during": to_multirange(selection.during),
    }
    _refuse_unknown(database, versions, asked)
    sides = []
    for version in versions:
        rows = database.rows(_FIELDS, asked | {"version": version["version_id"]})
        if rows and selection.during:
            database.rows("SELECT emicat.warn_of_gaps(%s, %s)", [[row["id"] for row in rows], asked["during"]])
        warn_of_edges(database, [row["id"] for row in rows], find_regions(database, selection))
        fields = zip(rows, load_fields(database, rows), strict=True)
        sides.append(within([Part(row["id"], one, one.period, one.basis) for row, one in fields], selection.during))
    if not any(sides):
        field_ids(database, versions[0], selection, kinds)  # it says what the version has instead
        raise EmicatError("there is no data for that species, sector and time")
    if basis:
        return [[p.counted_as(basis) if p.stored.kind == "emission" else p for p in side] for side in sides]
    converted = _in_one_basis([part for side in sides for part in side if part.stored.kind == "emission"])
    return [[converted.get(part) or part for part in side] for side in sides]


def rounding(parts: Sequence[Part]) -> float:
    """The relative error that storing, summing and regridding these parts may leave in a cell."""
    return 1e-6 if any(part.raster.dtype == "float32" for part in parts) else 1e-9


def _refuse_unknown(database: Database, versions: Sequence[Row], asked: Row) -> None:
    [held] = database.rows(
        "SELECT array_agg(DISTINCT species) AS species, array_agg(DISTINCT sector) AS sector FROM emicat.field "
        "WHERE version_id = ANY (%s) AND kind = ANY (%s)",
        [[version["version_id"] for version in versions], asked["kinds"]],
    )
    for key, names in held.items():
        if names and (unknown := [n for n in asked[key] if n.lower() not in {name.lower() for name in names}]):
            where = " or ".join(version["ref"] for version in versions)
            raise EmicatError(f"there is no {key} {unknown[0]!r} in {where}; --{key} takes {', '.join(names)}")


def _in_one_basis(parts: Sequence[Part]) -> dict[Part, Part]:
    converted = {}
    for same in grouped(parts, lambda part: part.stored.species.casefold()).values():
        first = same[0]
        for basis, others in grouped(same, lambda part: part.basis).items():
            try:
                converted |= {part: part.counted_as(first.basis) for part in others}
            except EmicatError:
                warn(
                    f"{first.stored.species} as {basis} cannot be converted to {first.basis}, so the two are kept apart"
                )
    return converted
