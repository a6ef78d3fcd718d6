"""Published figures: listing them, and adding the user's own.

Every command imports this module, so SQLAlchemy, the models and the readers are imported late.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from ..core.countries import iso_code
from ..core.errors import EmicatError
from ..core.names import listed
from ..core.species import species_name
from ..etl.store.selection import Names
from ..models.database import Database, Row
from ..models.periods import period_of, to_multirange
from .rows import rows_of

# Two rows that agree in these and in their period are the same figure.
_IDENTITY = ("inventory", "citation", "locator", "species", "basis", "sectors", "region_set", "region", "year", "kg")


def scope(reference: Row) -> Row:
    """What a row of `emicat.reference_total` covers, as `references` and `check` print it."""
    return {
        "species": reference["species"],
        "basis": reference["basis"],
        "sector": "+".join(reference["sectors"] or ["all"]),
        "region": reference["region"] or "world",
        "year": reference["year"],
        "period": str(period_of(reference)) if reference["period"] else None,
    }


def list_references(
    database: Database,
    inventory: str | None = None,
    *,
    species: Names = None,
    region: Names = None,
    year: int | None = None,
) -> list[Row]:
    """The reference totals, of every inventory or of one."""
    references = _stored_references(database)
    inventories = list(dict.fromkeys(reference["inventory"] for reference in references))
    if inventory and inventory.casefold() not in map(str.casefold, inventories):
        raise EmicatError(f"there are no reference totals for {inventory!r}, only for {', '.join(inventories)}")
    rows = []
    for reference in references:
        figure = {key: reference[key] for key in ("printed", "kg", "precision_kg", "locator", "citation", "note")}
        rows.append({"inventory": reference["inventory"]} | scope(reference) | figure | {"id": reference["id"]})
    rows = _matching(rows, "inventory", listed(inventory))
    rows = _matching(rows, "species", [species_name(name) for name in listed(species)])
    rows = _matching(rows, "region", [spelling for name in listed(region) for spelling in _region_spellings(name)])
    if year is not None:
        rows = _matching(rows, "year", [str(year)])
    return rows


def reference_data(database: Database, name: str | None = None) -> list[Row]:
    """The published tables that hold no totals, or the cells of one."""
    from sqlalchemy import func, select

    from ..models.tables import ReferenceDatum as Datum

    with database.session() as session:
        query = select(Datum.name, func.count().label("cells"), Datum.locator, Datum.citation)
        tables = rows_of(session, query.group_by(Datum.name, Datum.locator, Datum.citation).order_by(Datum.name))
        if name is None:
            return tables
        query = select(Datum.row_key, Datum.column_key, Datum.value, Datum.unit, Datum.note)
        cells = rows_of(session, query.where(func.lower(Datum.name) == func.lower(name)).order_by(Datum.id))
    if not cells:
        raise EmicatError(f"there is no table {name!r}, only {', '.join(table['name'] for table in tables)}")
    return cells


def add_references(
    database: Database,
    path: str | Path,
    *,
    dataset: str | None = None,
    citation: str | None = None,
    unit: str | None = None,
    year: int | Sequence[int] | None = None,
    by_sector: bool = False,
) -> Row:
    """Add the totals in a table, all or none. Known rows are passed over.

    `dataset`, `citation` and `unit` stand in for its columns. `year` keeps only those years.
    With `by_sector`, a national table gives its sectors in place of its totals.
    """
    from ..etl.store.activity import Activity
    from ..etl.store.records import SourceRecord, add_activity, add_source
    from ..models.tables import ReferenceTotal
    from .reference_files import read_references

    path = Path(path).absolute()
    defaults = {"dataset": dataset, "citation": citation, "unit": unit}
    years = [year] if isinstance(year, int) else list(year or ())
    references = read_references(database, path, defaults, years, by_sector)
    known = {_identity(reference) for reference in _stored_references(database)}
    new = {}
    for reference in references:
        reference["period"] = to_multirange(reference["period"])
        if _identity(reference) not in known:
            new[_identity(reference)] = reference
    if new:
        with database.transaction() as transaction:
            activity_id = add_activity(
                transaction, Activity("references", defaults | {"year": years, "by_sector": by_sector})
            )
            add_source(transaction, activity_id, SourceRecord.of_file(path, "references"))
            transaction.session.add_all(ReferenceTotal(**row, activity_id=activity_id) for row in new.values())
    return {"file": path.name, "added": len(new), "known": len(references) - len(new)}


def _stored_references(database: Database) -> list[Row]:
    from ..models.withdrawals import references_in_use

    with database.session() as session:
        return rows_of(session, references_in_use())


def _region_spellings(name: str) -> list[str]:
    """A region as it is named, and the code that it has if it is the world or a country."""
    if name.lower() == "global":
        return ["world"]
    return [name, iso_code(name) or name]


def _matching(rows: list[Row], key: str, names: list[str]) -> list[Row]:
    """The rows that have one of `names` under `key`. With no names, all of them."""
    if not names:
        return rows
    wanted = {_normalized(name) for name in names}
    return [row for row in rows if _normalized(row[key]) in wanted]


def _normalized(name: object) -> str:
    return re.sub(r"[ _]", "-", str(name).casefold())


def _identity(reference: Row) -> tuple:
    period = period_of(reference) if reference["period"] else None
    return (*(str(reference[key]).casefold() for key in _IDENTITY), period)
