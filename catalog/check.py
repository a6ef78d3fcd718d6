"""A version's totals beside the published ones, and beside those that its files state."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from ..core.errors import EmicatError, warn
from ..core.period import Period, gaps
from ..core.species import conversion
from ..core.units import kg_in
from ..etl.ingest.validate import STATED_TOLERANCE
from ..etl.store.selection import Selection, resolve
from ..models import views
from ..models.database import Database, Row
from ..models.periods import period_of
from ..models.tables import Field, ReferenceTotal, StatedTotal
from .reference_files import BBOX
from .references import scope
from .rows import rows_of

OK, APPROXIMATE, DISPUTED, MISMATCH = "ok", "approximate", "disputed", "mismatch"
INCOMPLETE, NO_DATA = "incomplete", "no data"

# How far our regions may be from those of a publication, as a share of its figure.
_REGION_ALLOWANCE = {"countries": 0.05, "image": 0.10, "ship-tracks": 0.50, "ship-lanes": 0.50}
# Dentener's regions hold whole cells, so a coastal cell's mass may be anywhere between all at sea and all on land.
_WHOLE_CELLS = {"image"}
# Rival figures for one total have notes that end alike, from these words on.
_CONFLICT = "The publication disagrees with itself"


@dataclass(frozen=True)
class _Amount:
    """Kg in a region, and the least and most that another way of sharing coastal cells could make of it."""

    kg: float
    low: float
    high: float

    @classmethod
    def exactly(cls, kg: float) -> _Amount:
        return cls(kg, kg, kg)

    def plus(self, other: _Amount, factor: float) -> _Amount:
        return _Amount(self.kg + factor * other.kg, self.low + factor * other.low, self.high + factor * other.high)


class _Term(NamedTuple):
    """A field that counts towards a figure, with the share of its period that lies in the figure's."""

    field: Row
    share: float


def check(database: Database, ref: str, unit: str = "kg") -> list[Row]:
    """A row for each published or stated total. Only the `status` "mismatch" speaks against the version."""
    kg_per_unit = kg_in(unit)
    version = resolve(database, ref)
    with database.session() as session:
        stored = _StoredTotals(database, session, version)
        rows = [_check_published(stored, reference) for reference in _references(session, version)]
        _mark_disputed(rows)
        rows += _check_stated(session, stored, version)
    if version["synthetic"]:
        warn(f"{version['ref']} is synthetic: its agreement with published totals proves nothing about the inventory")
    for row in rows:
        row["unit"] = unit
        for key in ("published", "stored", "allowed"):
            if row[key] is not None:
                row[key] /= kg_per_unit
    return [{"dataset": version["dataset"], "version": version["version"]} | row for row in rows]


def _references(session: Session, version: Row) -> list[Row]:
    """The published totals of the version's inventory, of its dataset, and of this very version."""
    names = [func.lower(version[key]) for key in ("inventory", "dataset", "ref") if version[key]]
    query = select(ReferenceTotal.__table__).where(func.lower(ReferenceTotal.inventory).in_(names))
    return rows_of(session, query.order_by(ReferenceTotal.id))


class _StoredTotals:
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

    def fields(self, species: str) -> list[Row]:
        return self._fields[species.casefold()]

    def amount(self, field: Row, region_set: str | None, region: str | None) -> _Amount | None:
        """A field's mass in a region, or in all. None where it has no data."""
        if region is None:
            return _Amount.exactly(field["total"])
        if region_set == BBOX:
            return self._in_box(field["species"], region).get(field["id"])
        amount = self._in_region(field["species"], region_set, region).get(field["id"])
        if amount and region_set not in _WHOLE_CELLS:
            return _Amount.exactly(amount.kg)
        return amount

    def _dated_fields(self, species: str) -> list[Row]:
        """A multi-year mean belongs to no year, so no published figure counts it."""
        return [field for field in self.fields(species) if not field["climatology"]]

    def _terms(self, species: str, period: Period) -> list[_Term]:
        terms = [_Term(field, field["period"].share(period)) for field in self._dated_fields(species)]
        return [term for term in terms if term.share]

    def _amounts_in_region(self, species: str, region_set: str | None, region: str) -> dict[int, _Amount]:
        ids = [field["id"] for field in self._dated_fields(species)]
        total = views.regional_totals.c
        splits = (total.kg_by_area, total.kg_by_land, total.kg_by_sea)
        query = (
            select(total.field_id, func.sum(total.kg), func.sum(func.least(*splits)), func.sum(func.greatest(*splits)))
            .where(total.field_id == func.any(ids), total.kg.is_not(None))
            .where(total.region_set == region_set, total.region == region)
            .group_by(total.field_id)
        )
        return {field_id: _Amount(kg, low, high) for field_id, kg, low, high in self._session.execute(query)}

    def _amounts_in_box(self, species: str, box: str) -> dict[int, _Amount]:
        ids = [field["id"] for field in self._dated_fields(species)]
        polygon = Selection(bbox=box).polygon()
        assert polygon, "a box always has one"
        _, wkt = polygon
        query = "SELECT * FROM emicat.field_totals_in(%s, ST_GeomFromText(%s, 4326)) WHERE kg IS NOT NULL"
        return {row["field_id"]: _Amount.exactly(row["kg"]) for row in self._database.rows(query, [ids, wkt])}


def _check_published(stored: _StoredTotals, reference: Row) -> Row:
    period = Period.year(reference["year"])
    if reference["period"]:
        period = period_of(reference)
    sectors = reference["sectors"] or []
    terms = stored.terms(reference["species"], period)
    if sectors:
        wanted = {name.casefold() for name in sectors}
        terms = [term for term in terms if term.field["sector"].casefold() in wanted]
    source = f"{reference['citation']}, {reference['locator']}".removesuffix(", ")
    row = _compare(stored, reference, terms, source)
    if row["status"] == NO_DATA:
        return row
    reason = _why_incomplete(terms, sectors, period)
    if reason is None:
        return row

    row["note"] = f"{reason} {row['note'] or ''}".strip()
    # What is missing could only add to the total, so a sum that is already too large stays a mismatch,
    # unless it rests on sharing a longer field out by time.
    too_large = row["status"] == MISMATCH and row["stored"] > row["published"] >= 0
    prorated = any(term.share != 1 for term in terms)
    if prorated or not too_large:
        row["status"] = INCOMPLETE
    return row


def _why_incomplete(terms: list[_Term], sectors: list[str], period: Period) -> str | None:
    """Why the stored fields do not cover all that a figure does, if they do not."""
    spans_by_sector = defaultdict(list)
    for field, _ in terms:
        spans_by_sector[field["sector"].casefold()] += field["period"].spans
    if absent := [name for name in sectors if name.casefold() not in spans_by_sector]:
        return f"The version lacks {', '.join(absent)}."
    for spans in spans_by_sector.values():
        if gap := gaps(period, spans):
            return f"The version has no data for {str(gap)[:80]}."
    if any(term.share < 1 for term in terms):
        return "The stored fields are longer than this period, and were shared out evenly by time."
    return None


def _check_stated(session: Session, stored: _StoredTotals, version: Row) -> Iterator[Row]:
    """A row for each total that one of the version's files states for itself."""
    source = views.sources.c
    query = (
        select(StatedTotal.__table__, source.name.label("file"))
        .join(views.sources, source.source_id == StatedTotal.source_id)
        .where(source.version_id == version["version_id"])
        .order_by(StatedTotal.source_id, StatedTotal.id)
    )
    for total in rows_of(session, query):
        reference = total | {"sectors": None, "region_set": None, "region": None, "period": None, "note": None}
        if total["sector"]:
            reference["sectors"] = [total["sector"]]
        terms = list(_stated_terms(stored, total))
        yield _compare(stored, reference, terms, f"stated for {total['file']} {total['note']}".strip())


def _stated_terms(stored: _StoredTotals, total: Row) -> Iterator[_Term]:
    """The fields that were read from a total's own file. A total with no sector, or no year, covers them all."""
    for field in stored.fields(total["species"]):
        if field["source_id"] != total["source_id"] or total["sector"] not in (None, field["sector"]):
            continue
        if total["year"]:
            yield _Term(field, field["period"].share(Period.year(total["year"])))
        else:
            yield _Term(field, 1.0)


def _compare(stored: _StoredTotals, reference: Row, terms: list[_Term], source: str) -> Row:
    published = reference["kg"]
    rounding = reference["precision_kg"] / 2 + STATED_TOLERANCE * abs(published)
    allowed = rounding + _REGION_ALLOWANCE.get(reference["region_set"], 0) * abs(published)
    row = scope(reference) | {
        "published": published,
        "stored": None,
        "allowed": allowed,
        "unit": "kg",
        "difference_percent": None,
        "status": NO_DATA,
        "source": source,
        "note": reference["note"],
    }
    total = None
    for field, share in terms:
        amount = stored.amount(field, reference["region_set"], reference["region"])
        if amount is None:
            continue
        try:
            to_basis = conversion(field["species"], field["basis"], reference["basis"], field["om_oc_ratio"])
        except EmicatError as error:
            return row | {"note": f"It cannot be compared: {error}."}
        total = (total or _Amount.exactly(0.0)).plus(amount, share * to_basis)
    if total is None:
        return row

    row["stored"] = total.kg
    if published:
        percent = 100 * (total.kg - published) / abs(published)
        row["difference_percent"] = round(percent, 2) + 0.0  # adding zero turns -0.0 into 0.0
    if abs(total.kg - published) <= rounding:
        row["status"] = OK
    elif total.low - allowed <= published <= total.high + allowed:
        row["status"] = APPROXIMATE
    else:
        row["status"] = MISMATCH
    return row


def _mark_disputed(rows: list[Row]) -> None:
    """Where a publication gives rival figures and one of them may hold, the others do not count against the version."""
    rivals = defaultdict(list)
    for row in rows:
        _, _, conflict = (row["note"] or "").partition(_CONFLICT)
        if conflict:
            rivals[conflict].append(row)
    for group in rivals.values():
        if not any(row["status"] in (OK, APPROXIMATE, INCOMPLETE) for row in group):
            continue
        for row in group:
            if row["status"] == MISMATCH:
                row["status"] = DISPUTED
