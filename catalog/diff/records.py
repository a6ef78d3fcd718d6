"""Changes in what is on record about two versions: metadata, source files and scaling factors."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import zip_longest

from ...core.species import species_name
from ...core.summation import grouped
from ...etl.store.selection import Selection, listed
from ...models.database import Database, Row
from ...models.periods import period_of

_METADATA = ("title", "citation", "doi", "licence", "contact", "notes", "inventory", "synthetic", "retracted")
_LINE = (
    "ANY (ARRAY(SELECT ancestor_id FROM emicat.lineage WHERE version_id = %(version_id)s) || %(version_id)s::bigint)"
)
_SCOPE = ("op", "species", "sector", "region", "period")


def record_changes(database: Database, a: Row, b: Row, selection: Selection) -> list[Row]:
    """Sources and factors are those of each version's whole lineage."""
    about = [version | {"built on": _parents(database, version)} for version in (a, b)]
    rows = [
        {"part": "metadata"} | change(item, about[0][item], about[1][item])
        for item in (*_METADATA, "built on")
        if about[0][item] != about[1][item]
    ]
    rows += _source_changes(_sources(database, a), _sources(database, b))
    rows += _factor_changes(_factors(database, a, selection), _factors(database, b, selection))
    return rows


def change(item: str, a: object, b: object) -> Row:
    return {"item": item, "change": "added" if a is None else "removed" if b is None else "changed", "a": a, "b": b}


def _parents(database: Database, version: Row) -> str | None:
    [row] = database.rows(
        "SELECT string_agg(ancestor_dataset || '@' || ancestor_version, ', ' ORDER BY ancestor_id) AS refs "
        "FROM emicat.lineage WHERE version_id = %(version_id)s AND depth = 1",
        version,
    )
    return row["refs"]


def _sources(database: Database, version: Row) -> list[Row]:
    return database.rows(
        "SELECT DISTINCT name, sha256, reader, options, units FROM emicat.sources "
        f"WHERE version_id = {_LINE} ORDER BY name",
        version,
    )


def _factors(database: Database, version: Row, selection: Selection) -> list[Row]:
    rows = database.rows(
        "SELECT op, factor, species, sector, region, period, inputs, source FROM emicat.scaling_factors "
        f"WHERE version_id = {_LINE} ORDER BY version_id, step, period",
        version,
    )
    names = {"species": map(species_name, listed(selection.species)), "sector": listed(selection.sector)}
    wanted = {key: {name.lower() for name in values} for key, values in names.items()}
    during = selection.during
    return [
        row | {"period": row["period"] and str(period_of(row))}
        for row in rows
        # A step may name several species or sectors in one scope.
        if all(
            not row[key] or any(name in row[key].lower() for name in asked) for key, asked in wanted.items() if asked
        )
        and not (during and row["period"] and not period_of(row).within(during))
    ]


def _source_changes(a: list[Row], b: list[Row]) -> Iterator[Row]:
    for old, new in _matched(a, b, [("name", "sha256"), ("name",), ("sha256",)]):
        head = {"part": "source", "name": new.get("name", old.get("name"))}
        for item in ("name", "sha256", "reader", "options", "units") if old and new else ("sha256",):
            if old.get(item) != new.get(item):
                yield head | change(item, old.get(item), new.get(item))


def _factor_changes(a: list[Row], b: list[Row]) -> Iterator[Row]:
    for old, new in _matched(a, b, [(*_SCOPE, "factor"), _SCOPE]):
        head = {"part": "factor"} | {key: (old or new)[key] for key in _SCOPE}
        factors = [
            (side["factor"] if side["factor"] is not None else "per cell") if side else None for side in (old, new)
        ]
        if factors[0] != factors[1]:
            yield head | change("factor", *factors)
        for item in ("inputs", "source") if old and new else ():
            if old[item] != new[item]:
                yield head | change(item, old[item], new[item])


def _matched(a: list[Row], b: list[Row], keys: list[tuple[str, ...]]) -> Iterator[tuple[Row, Row]]:
    """Rows paired by each set of keys in turn. One with no partner gets an empty row."""
    for names in keys:
        left, right = (grouped(side, lambda row, names=names: tuple(row[name] for name in names)) for side in (a, b))
        a, b = [], []
        for key in left | right:
            for old, new in zip_longest(left.get(key, ()), right.get(key, ())):
                if old and new:
                    yield old, new
                else:
                    (a if old else b).append(old or new)  # pyright: ignore[reportArgumentType]
    yield from ((old, {}) for old in a)
    yield from (({}, new) for new in b)
