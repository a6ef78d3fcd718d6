"""A version's totals beside the published ones, and beside those that its files state."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from math import isclose

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from ..core.errors import EmicatError, warn
from ..core.period import Period, gaps
from ..core.species import conversion
from ..core.units import kg_in
from ..etl.formats.national_layouts import is_memo_item
from ..etl.ingest.validate import STATED_TOLERANCE
from ..etl.store.selection import resolve
from ..models import views
from ..models.database import Database, Row
from ..models.periods import period_of
from ..models.tables import ReferenceTotal, StatedTotal
from ..models.withdrawals import references_in_use
from .reference_files import MEMO_ITEM, NATIONAL_TOTAL
from .references import scope
from .rows import rows_of
from .stored_totals import Amount, StoredTotals, Term

OK, APPROXIMATE, DISPUTED, MISMATCH = "ok", "approximate", "disputed", "mismatch"
INCOMPLETE, NO_DATA = "incomplete", "no data"

# How far past its bounds a published figure may lie, as a share of it: our regions are not exactly the authors'.
_RECONSTRUCTED = {"image": 0.10, "ship-tracks": 0.50, "ship-lanes": 0.50}
_BORDERS = 0.03  # for a country whose border cells may be a neighbour's
# Rival figures for one total have notes that end alike, from these words on.
_CONFLICT = "The publication disagrees with itself"


def check(database: Database, ref: str, unit: str = "kg") -> list[Row]:
    """A row for each published or stated total. Only the `status` "mismatch" speaks against the version."""
    kg_per_unit = kg_in(unit)
    version = resolve(database, ref)
    with database.session() as session:
        stored = StoredTotals(database, session, version)
        references = _references(session, version)
        memo_kg = _memo_kg(references)
        rows = []
        for reference in references:
            if reference["locator"] == NATIONAL_TOTAL:
                rows.append(_check_national(stored, reference, memo_kg[_report_of(reference)]))
            else:
                rows.append(_check_published(stored, reference))
        _mark_disputed(rows)
        rows += _check_stated(session, stored, version)
    if version["synthetic"]:
        warn(f"{version['ref']} is synthetic: its agreement with published totals proves nothing about the inventory")
    for row in rows:
        row["unit"] = unit
        for key in ("published", "stored", "low", "high", "allowed"):
            if row[key] is not None:
                row[key] /= kg_per_unit
    return [{"dataset": version["dataset"], "version": version["version"]} | row for row in rows]


def _references(session: Session, version: Row) -> list[Row]:
    """The published totals of the version's inventory, of its dataset, and of this very version."""
    names = [func.lower(version[key]) for key in ("inventory", "dataset", "ref") if version[key]]
    return rows_of(session, references_in_use().where(func.lower(ReferenceTotal.inventory).in_(names)))


def _report_of(reference: Row) -> tuple:
    """What a national total and its memo items have in common."""
    return tuple(reference[key] for key in ("activity_id", "region", "species", "year"))


def _memo_kg(references: list[Row]) -> dict[tuple, float]:
    kg = defaultdict(float)
    for reference in references:
        if reference["locator"] == MEMO_ITEM:
            kg[_report_of(reference)] += reference["kg"]
    return kg


def _check_national(stored: StoredTotals, reference: Row, memo_kg: float) -> Row:
    """A national total leaves out the memo items. A version whose sectors do not name them may still hold them."""
    row = _check_published(stored, reference)
    if not memo_kg or row["status"] in (OK, NO_DATA):
        return row
    with_memo = reference | {"kg": reference["kg"] + memo_kg, "note": "The published total is with its memo items."}
    other = _check_published(stored, with_memo)
    return other if other["status"] == OK else row


def _check_published(stored: StoredTotals, reference: Row) -> Row:
    period = Period.year(reference["year"])
    if reference["period"]:
        period = period_of(reference)
    sectors = reference["sectors"] or []
    terms = stored.terms(reference["species"], period)
    if sectors:
        wanted = {name.casefold() for name in sectors}
        terms = [term for term in terms if term.field["sector"].casefold() in wanted]
    elif reference["locator"] == NATIONAL_TOTAL:
        terms = [term for term in terms if not is_memo_item(term.field["sector"])]
    source = f"{reference['citation']}, {reference['locator']}".removesuffix(", ")
    row = _compare(stored, reference, terms, source)
    if row["status"] == NO_DATA:
        return row
    reason = _why_incomplete(terms, sectors, period)
    if reason is None and row["status"] == MISMATCH and stored.is_cut(terms, reference):
        reason = "The grid covers only part of the country."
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


def _why_incomplete(terms: list[Term], sectors: list[str], period: Period) -> str | None:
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


def _check_stated(session: Session, stored: StoredTotals, version: Row) -> Iterator[Row]:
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


def _stated_terms(stored: StoredTotals, total: Row) -> Iterator[Term]:
    """The fields that were read from a total's own file. A total with no sector, or no year, covers them all."""
    for field in stored.fields(total["species"]):
        if field["source_id"] != total["source_id"] or total["sector"] not in (None, field["sector"]):
            continue
        if total["year"]:
            yield Term(field, field["period"].share(Period.year(total["year"])))
        else:
            yield Term(field, 1.0)


def _compare(stored: StoredTotals, reference: Row, terms: list[Term], source: str) -> Row:
    published = reference["kg"]
    rounding = reference["precision_kg"] / 2 + STATED_TOLERANCE * abs(published)
    allowed = rounding + _RECONSTRUCTED.get(reference["region_set"], 0) * abs(published)
    row = scope(reference) | {
        "published": published,
        "stored": None,
        "low": None,
        "high": None,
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
        total = (total or Amount.exactly(0.0)).plus(amount, share * to_basis)
    if total is None:
        return row

    if reference["region_set"] == "countries" and not isclose(total.low, total.high):
        allowed += _BORDERS * abs(published)
    row |= {"stored": total.kg, "low": total.low, "high": total.high, "allowed": allowed}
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
