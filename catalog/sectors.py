"""The crosswalk of common sectors: listing it, and adding to it.

Every command imports this module, so SQLAlchemy, the models and the table reader are imported late.
"""

from __future__ import annotations

from pathlib import Path

from ..core.errors import EmicatError, naming, warn
from ..core.options import option
from ..core.sectors import CATEGORIES, GNFR_LETTERS
from ..etl.store.selection import resolve
from ..models.database import Database, Row

_ENTRIES = """
    SELECT inventory, sector, category, gnfr, note,
           CASE WHEN activity_id IS NULL THEN 'built in, model-labelled' ELSE 'added' END AS origin
    FROM emicat.sector_crosswalk ORDER BY id
"""
_OF_VERSION = """
    SELECT s.sector, s.category, s.gnfr, e.sector AS entry, e.inventory, e.note
    FROM emicat.sectors AS s LEFT JOIN emicat.sector_crosswalk AS e ON e.id = s.entry_id
    WHERE s.version_id = %(id)s ORDER BY s.sector
"""
_COLUMNS = ("inventory", "sector", "category", "gnfr", "note")
_DATASET_HEADINGS = ("dataset", "inventory")


def list_sectors(database: Database, ref: str | None = None) -> list[Row]:
    """The crosswalk's entries, or what they make of one version's sectors."""
    if ref is None:
        return database.rows(_ENTRIES)
    rows = database.rows(_OF_VERSION, {"id": resolve(database, ref)["version_id"]})
    if unmatched := [row["sector"] for row in rows if row["category"] is None]:
        warn(f"no entry matches {', '.join(unmatched)}: give each a category with `emicat sectors add`")
    return rows


def add_sectors(
    database: Database, path: str | Path | None = None, *, dataset: str | None = None, like: str | None = None
) -> Row:
    """Add a table's entries, all or none; or, for `dataset`, those of the inventory or nomenclature `like`."""
    from sqlalchemy import func

    from ..etl.store.activity import Activity
    from ..etl.store.records import SourceRecord, add_activity, add_source
    from ..models.tables import SectorCrosswalk

    entries = []
    if like:
        entries += _entries_like(database, like, dataset)
    if path:
        path = Path(path).absolute()
        with naming(path):
            entries += _read_entries(path, dataset)
    if not entries:
        raise EmicatError(f"give a table with the columns sector and category, or {option('like')}")
    _check_inventories(database, {entry["inventory"] for entry in entries})
    with database.transaction() as transaction:
        activity_id = add_activity(transaction, Activity("sectors", {"dataset": dataset, "like": like}))
        if path:
            add_source(transaction, activity_id, SourceRecord.of_file(Path(path), "sectors"))
        transaction.session.add_all(
            SectorCrosswalk(**entry, key=func.emicat.sector_key(entry["sector"]), activity_id=activity_id)
            for entry in entries
        )
    return {"added": len(entries)}


def _entries_like(database: Database, like: str, dataset: str | None) -> list[Row]:
    if not dataset:
        raise EmicatError(f"{option('like')} needs the dataset that it is for: give {option('dataset')}")
    known = [entry for entry in database.rows(_ENTRIES) if entry["inventory"]]
    entries = [entry for entry in known if entry["inventory"].lower() == like.lower()]
    if not entries:
        names = ", ".join(sorted({entry["inventory"] for entry in known}))
        raise EmicatError(f"there are no entries for {like!r}, only for {names}")
    return [{name: entry[name] for name in _COLUMNS} | {"inventory": dataset} for entry in entries]


def _read_entries(path: Path, dataset: str | None) -> list[Row]:
    from ..etl.formats.tables import read_table

    table = read_table(path, ["sector", "category"])
    used = [table.find(name) for name in (*_COLUMNS, *_DATASET_HEADINGS)]
    if unused := [heading for heading in table.columns if heading and heading not in used]:
        raise EmicatError(f"its column {unused[0]} is not one of sector, category, gnfr, dataset and note")
    entries: dict[tuple[str, str], Row] = {}
    for row in table:
        category, gnfr = row["category"].lower(), row.get("gnfr").upper().partition("_")[0]
        if not row["sector"]:
            raise row.error("sector", "it is empty")
        if category not in CATEGORIES:
            raise row.error("category", f"{row['category']!r} is not one of {', '.join(CATEGORIES)}")
        if gnfr and gnfr not in GNFR_LETTERS:
            raise row.error("gnfr", f"{row['gnfr']!r} is not a letter from A to P")
        inventory = row.get(table.find(*_DATASET_HEADINGS), dataset or "")
        values = (inventory or None, row["sector"], category, gnfr or None, row.get("note") or None)
        entry: Row = dict(zip(_COLUMNS, values, strict=True))
        earlier = entries.setdefault((inventory.lower(), row["sector"].lower()), entry)
        if (earlier["category"], earlier["gnfr"]) != (entry["category"], entry["gnfr"]):
            raise row.error("sector", f"an earlier line gives {row['sector']} another category or letter")
    if not entries:
        raise EmicatError("it has no rows")
    return list(entries.values())


def _check_inventories(database: Database, inventories: set[str | None]) -> None:
    """An entry may come before its dataset, so a name that is not known yet only gets a warning."""
    rows = database.rows(
        "SELECT lower(name) AS name FROM emicat.dataset UNION SELECT reader FROM emicat.source "
        "UNION SELECT inventory FROM emicat.sector_crosswalk WHERE activity_id IS NULL"
    )
    known = {row["name"] for row in rows}
    for name in sorted(filter(None, inventories)):
        if "@" in name:
            raise EmicatError(f"an entry holds for every version of a dataset: write {name.partition('@')[0]}")
        if name.lower() not in known:
            warn(f"there is no dataset {name} yet, so its entries match nothing for now")
