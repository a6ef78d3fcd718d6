"""Changes in what is on record about two versions: metadata, source files and scaling factors."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import zip_longest

from sqlalchemy import or_, select
from sqlalchemy.orm import Session

from ...core.species import species_name
from ...core.summation import grouped
from ...etl.store.selection import Selection, listed
from ...models.database import Database, Row
from ...models.periods import period_of
from ...models.provenance import ScalingFactor, Source
from ...models.versions import Field, Version

_METADATA = ("title", "citation", "doi", "licence", "contact", "notes", "inventory", "synthetic", "retracted")
_SCOPE = ("op", "species", "sector", "region", "period")


def record_changes(database: Database, a: Row, b: Row, selection: Selection) -> list[Row]:
    """Sources and factors are those of each version's whole lineage."""
    with database.session() as session:
        old = session.get_one(Version, a["version_id"])
        new = session.get_one(Version, b["version_id"])
        old_lineage, new_lineage = [*old.ancestors(), old], [*new.ancestors(), new]
        return [
            *_metadata_changes(a | {"built on": _parents(old)}, b | {"built on": _parents(new)}),
            *_source_changes(_sources(session, old_lineage), _sources(session, new_lineage)),
            *_factor_changes(_factors(session, old_lineage, selection), _factors(session, new_lineage, selection)),
        ]


def change(item: str, a: object, b: object) -> Row:
    if a is None:
        kind = "added"
    elif b is None:
        kind = "removed"
    else:
        kind = "changed"
    return {"item": item, "change": kind, "a": a, "b": b}


def _parents(version: Version) -> str | None:
    parents = sorted(version.activity.inputs, key=lambda parent: parent.id)
    return ", ".join(parent.ref for parent in parents) or None


def _sources(session: Session, lineage: list[Version]) -> list[Row]:
    """The files that these versions' activities read, and those that their fields were first read from."""
    of_fields = select(Field.source_id).where(Field.version_id.in_([version.id for version in lineage]))
    query = (
        select(Source.name, Source.sha256, Source.reader, Source.options, Source.units)
        .where(or_(Source.activity_id.in_([version.activity_id for version in lineage]), Source.id.in_(of_fields)))
        .distinct()
        .order_by(Source.name)
    )
    return [dict(row) for row in session.execute(query).mappings()]


def _factors(session: Session, lineage: list[Version], selection: Selection) -> list[Row]:
    query = (
        select(ScalingFactor.__table__)
        .join(Version, Version.activity_id == ScalingFactor.activity_id)
        .where(Version.id.in_([version.id for version in lineage]))
        .order_by(Version.id, ScalingFactor.step, ScalingFactor.period)
    )
    species = [species_name(name) for name in listed(selection.species)]
    sectors = listed(selection.sector)
    rows = []
    for row in map(dict, session.execute(query).mappings()):
        if not (_in_scope(species, row["species"]) and _in_scope(sectors, row["sector"])):
            continue
        if row["period"]:
            period = period_of(row)
            if selection.during and not period.within(selection.during):
                continue
            row["period"] = str(period)
        rows.append(row)
    return rows


def _in_scope(wanted: list[str], scope: str | None) -> bool:
    """A step may name several species or sectors in one scope. With no scope it applies to all."""
    if not wanted or not scope:
        return True
    return any(name.lower() in scope.lower() for name in wanted)


def _metadata_changes(a: Row, b: Row) -> Iterator[Row]:
    for item in (*_METADATA, "built on"):
        if a[item] != b[item]:
            yield {"part": "metadata"} | change(item, a[item], b[item])


def _source_changes(a: list[Row], b: list[Row]) -> Iterator[Row]:
    for old, new in _matched(a, b, [("name", "sha256"), ("name",), ("sha256",)]):
        head = {"part": "source", "name": (new or old)["name"]}
        if not (old and new):
            yield head | change("sha256", old.get("sha256"), new.get("sha256"))
            continue
        for item in ("name", "sha256", "reader", "options", "units"):
            if old[item] != new[item]:
                yield head | change(item, old[item], new[item])


def _factor_changes(a: list[Row], b: list[Row]) -> Iterator[Row]:
    for old, new in _matched(a, b, [(*_SCOPE, "factor"), _SCOPE]):
        head = {"part": "factor"} | {key: (old or new)[key] for key in _SCOPE}
        if _factor_value(old) != _factor_value(new):
            yield head | change("factor", _factor_value(old), _factor_value(new))
        if old and new:
            for item in ("inputs", "source"):
                if old[item] != new[item]:
                    yield head | change(item, old[item], new[item])


def _factor_value(row: Row) -> float | str | None:
    if not row:
        return None
    if row["factor"] is None:
        return "per cell"
    return row["factor"]


def _matched(a: list[Row], b: list[Row], keys: list[tuple[str, ...]]) -> Iterator[tuple[Row, Row]]:
    """Rows paired by each set of keys in turn. One with no partner gets an empty row."""
    for names in keys:
        left, right = (grouped(side, lambda row, names=names: tuple(row[name] for name in names)) for side in (a, b))
        a, b = [], []
        for key in left | right:
            for old, new in zip_longest(left.get(key, ()), right.get(key, ())):
                if old and new:
                    yield old, new
                elif old:
                    a.append(old)
                elif new:
                    b.append(new)
    yield from ((old, {}) for old in a)
    yield from (({}, new) for new in b)
