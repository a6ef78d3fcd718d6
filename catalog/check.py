"""A version's totals beside the published ones, and beside those that its files state."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

from ..core.errors import EmicatError, warn
from ..core.period import Period, gaps
from ..core.species import conversion
from ..core.units import kg_in
from ..etl.ingest.validate import STATED_TOLERANCE
from ..etl.store.selection import Selection, resolve
from ..models.database import Database, Row
from ..models.periods import period_of
from .references import BBOX, scope

OK, APPROXIMATE, DISPUTED, MISMATCH = "ok", "approximate", "disputed", "mismatch"
INCOMPLETE, NO_DATA = "incomplete", "no data"

# How far our regions may be from those of a publication, as a share of its figure.
_REGION_ALLOWANCE = {"countries": 0.05, "image": 0.10, "ship-tracks": 0.50}
# Dentener's regions hold whole cells, so a coastal cell's mass may be anywhere between all at sea and all on land.
_WHOLE_CELLS = {"image"}
_CONFLICT = "The publication disagrees with itself"


@dataclass(frozen=True)
class _Amount:
    """Kg in a region, and the least and most that another way of sharing coastal cells could make of it."""

    kg: float
    low: float
    high: float


def check(database: Database, ref: str, unit: str = "kg") -> list[Row]:
    """A row for each published or stated total. Only the `status` "mismatch" speaks against the version."""
    scale, version = kg_in(unit), resolve(database, ref)
    stored = _Stored(database, version)
    references = database.rows(
        "SELECT * FROM emicat.reference_total WHERE lower(inventory) IN (lower(%(inventory)s), lower(%(dataset)s), "
        "lower(%(ref)s)) ORDER BY id",
        {key: version[key] for key in ("inventory", "dataset", "ref")},
    )
    rows = _settled([_published(stored, reference) for reference in references]) + list(_stated(stored))
    if version["synthetic"]:
        warn(f"{version['ref']} is synthetic: its agreement with published totals proves nothing about the inventory")
    masses = ("published", "stored", "allowed")
    return [
        {"dataset": version["dataset"], "version": version["version"]}
        | row
        | {key: None if row[key] is None else row[key] / scale for key in masses}
        | {"unit": unit}
        for row in rows
    ]


class _Stored:
    """A version's emission fields, and their amounts in regions as these are asked for."""

    def __init__(self, database: Database, version: Row) -> None:
        self.database, self.version = database, version
        self.fields: dict[str, list[Row]] = defaultdict(list)
        query = "SELECT * FROM emicat.fields WHERE version_id = %s AND kind = 'emission'"
        for field in database.rows(query, [version["version_id"]]):
            self.fields[field["species"].casefold()].append(field | {"period": period_of(field)})
        self.dated = cache(self._dated)
        self._in_set, self._in_box = cache(self._set_amounts), cache(self._box_amounts)

    def _dated(self, species: str, period: Period) -> list[tuple[Row, float]]:
        """The fields of a species in a period, each with its share there. A multi-year mean is in none."""
        fields = [field for field in self.fields[species.casefold()] if not field["climatology"]]
        return [(field, share) for field in fields if (share := field["period"].share(period))]

    def amount(self, field: Row, region_set: str | None, region: str | None) -> _Amount | None:
        if region is None:
            return _Amount(*[field["kg"]] * 3)
        species = field["species"].casefold()
        if region_set == BBOX:
            return self._in_box(species, region).get(field["field_id"])
        return self._in_set(species, region_set, region).get(field["field_id"])

    def _ids(self, species: str) -> list[int]:
        return [field["field_id"] for field in self.fields[species] if not field["climatology"]]

    def _set_amounts(self, species: str, region_set: str | None, region: str) -> dict[int, _Amount]:
        rows = self.database.rows(
            "SELECT field_id, sum(kg) AS kg, sum(least(kg_by_area, kg_by_land, kg_by_sea)) AS low, "
            "sum(greatest(kg_by_area, kg_by_land, kg_by_sea)) AS high FROM emicat.regional_totals "
            "WHERE field_id = ANY (%s) AND region_set = %s AND region = %s AND kg IS NOT NULL GROUP BY 1",
            [self._ids(species), region_set, region],
        )
        return {row["field_id"]: _Amount(row["kg"], row["low"], row["high"]) for row in rows}

    def _box_amounts(self, species: str, box: str) -> dict[int, _Amount]:
        _, polygon = Selection(bbox=box).polygon() or ("", "")
        query = "SELECT * FROM emicat.field_totals_in(%s, ST_GeomFromText(%s, 4326)) WHERE kg IS NOT NULL"
        rows = self.database.rows(query, [self._ids(species), polygon])
        return {row["field_id"]: _Amount(*[row["kg"]] * 3) for row in rows}


def _published(stored: _Stored, reference: Row) -> Row:
    period = period_of(reference) if reference["period"] else Period.year(reference["year"])
    sectors = [name.casefold() for name in reference["sectors"] or ()]
    parts = [
        (field, share)
        for field, share in stored.dated(reference["species"], period)
        if not sectors or field["sector"].casefold() in sectors
    ]
    source = f"{reference['citation']}, {reference['locator']}".removesuffix(", ")
    row = _compared(stored, reference, parts, source)
    if row["status"] != NO_DATA and (lack := _lack(parts, reference["sectors"] or [], period)):
        # What is missing could only add to the total, so a part that is already too large is a mismatch.
        excess = row["status"] == MISMATCH and row["stored"] > row["published"] >= 0
        excess = excess and all(share == 1 for _, share in parts)
        row |= {"status": MISMATCH if excess else INCOMPLETE, "note": f"{lack} {row['note'] or ''}".strip()}
    return row


def _lack(parts: list[tuple[Row, float]], sectors: list[str], period: Period) -> str | None:
    """Why the stored fields do not cover all that a figure does, if they do not."""
    spans = defaultdict(list)
    for field, _ in parts:
        spans[field["sector"].casefold()] += field["period"].spans
    if absent := [name for name in sectors if name.casefold() not in spans]:
        return f"The version lacks {', '.join(absent)}."
    if gap := next(filter(None, (gaps(period, covered) for covered in spans.values())), None):
        return f"The version has no data for {str(gap)[:80]}."
    if any(share < 1 for _, share in parts):
        return "The stored fields are longer than this period, and were shared out evenly by time."
    return None


def _stated(stored: _Stored) -> Iterator[Row]:
    sources = stored.database.rows(
        "SELECT source_id, name, stated_totals FROM emicat.sources "
        "WHERE version_id = %s AND stated_totals IS NOT NULL ORDER BY source_id",
        [stored.version["version_id"]],
    )
    for source in sources:
        for total in source["stated_totals"]:
            sector, year = total["sector"], total["year"]
            parts = [
                (field, field["period"].share(Period.year(year)) if year else 1.0)
                for field in stored.fields[total["species"].casefold()]
                if field["source_id"] == source["source_id"] and sector in (None, field["sector"])
            ]
            whole = {"sectors": sector and [sector], "region_set": None, "region": None, "period": None, "note": None}
            yield _compared(stored, total | whole, parts, f"stated for {source['name']} {total['note']}".strip())


def _compared(stored: _Stored, reference: Row, parts: list[tuple[Row, float]], source: str) -> Row:
    published, region_set = reference["kg"], reference["region_set"]
    rounding = reference["precision_kg"] / 2 + STATED_TOLERANCE * abs(published)
    allowed = rounding + _REGION_ALLOWANCE.get(region_set, 0) * abs(published)
    row = scope(reference) | {"published": published, "stored": None, "allowed": allowed, "unit": "kg"}
    row |= {"difference_percent": None, "status": NO_DATA, "source": source, "note": reference["note"]}
    kg = low = high = 0.0
    found = False
    for field, share in parts:
        if amount := stored.amount(field, region_set, reference["region"]):
            try:
                factor = share * conversion(field["species"], field["basis"], reference["basis"], field["om_oc_ratio"])
            except EmicatError as error:
                return row | {"note": f"It cannot be compared: {error}."}
            if region_set not in _WHOLE_CELLS:
                amount = replace(amount, low=amount.kg, high=amount.kg)
            kg, low, high, found = kg + factor * amount.kg, low + factor * amount.low, high + factor * amount.high, True
    if not found:
        return row
    near = low - allowed <= published <= high + allowed
    status = OK if abs(kg - published) <= rounding else APPROXIMATE if near else MISMATCH
    percent = round(100 * (kg - published) / abs(published), 2) + 0.0 if published else None
    return row | {"stored": kg, "difference_percent": percent, "status": status}


def _settled(rows: list[Row]) -> list[Row]:
    """Where a publication gives rival figures and one of them may hold, the others do not count against the version."""

    def conflict(row: Row) -> str:
        return (row["note"] or "").partition(_CONFLICT)[2]

    held = {conflict(row) for row in rows if row["status"] in (OK, APPROXIMATE, INCOMPLETE)} - {""}
    return [row | {"status": DISPUTED} if row["status"] == MISMATCH and conflict(row) in held else row for row in rows]
