"""Checking what the views serve of a version and of a region set against what it was worked out from."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...core.errors import EmicatError
from ...core.field import Field
from ...etl.store.attributions import is_current
from ...etl.store.audit import Held, RasterAudit
from ...etl.store.fields import RASTER_COLUMNS, content_hash, field_row, load_fields, version_rows
from ...models.database import Database, Row
from ...models.periods import to_multirange
from .outlines import set_problems
from .seals import Problem

# The columns of a field that say where it belongs. All others follow from its description.
_LINKS = ("id", "version_id", "source_id", "grid_id")

# "Latest" goes by id, so a version in use must not outrank one that came after it, or the next to come.
_OUT_OF_TURN = """
SELECT ref FROM (
    SELECT v.dataset || '@' || v.version AS ref, v.version_id, v.retracted,
           min(v.version_id) OVER (PARTITION BY v.dataset ORDER BY s.position DESC, v.version_id DESC) AS least_since
    FROM emicat.versions AS v JOIN emicat.seal AS s USING (activity_id)) AS v
WHERE retracted IS NULL AND coalesce(version_id = %s, true)
  AND (version_id > least_since OR version_id > (SELECT last_value FROM emicat.version_id_seq))
"""
# Outside ASCII, a key depends on the locale of the server that made it.
_FALSE_KEYS = (
    "SELECT sector FROM emicat.sector_crosswalk WHERE sector ~ '^[ -~]*$' AND key <> emicat.sector_key(sector)"
)
_USERS_SETS = """
SELECT id, name, ARRAY(SELECT emicat.region_set_faults(id)) AS faults FROM emicat.region_sets
WHERE activity_id IS NOT NULL ORDER BY id
"""


def order_problems(database: Database, version_id: int | None) -> Iterator[Problem]:
    for row in database.rows(_OUT_OF_TURN, [version_id]):
        yield Problem(row["ref"], "order", "its id is out of turn, so it would stay the latest: retract it")


def crosswalk_problems(database: Database) -> Iterator[Problem]:
    for row in database.rows(_FALSE_KEYS):
        yield Problem(None, "crosswalk", f"the entry for {row['sector']} is stored under another sector's key")


def region_problems(database: Database) -> Iterator[Problem]:
    for row in database.rows(_USERS_SETS):
        for fault in row["faults"] or set_problems(database.connection, row["id"]):
            yield Problem(None, "region set", f"{row['name']}: {fault}; `emicat regions withdraw` takes the set away")


def version_problems(database: Database, version: Row, audit: RasterAudit) -> Iterator[tuple[str, str]]:
    """The name of each check that a version's fields fail, with what is wrong."""
    rows = version_rows(database, version["version_id"])
    if content_hash(row["digest"] for row in rows) != version["content_hash"]:
        yield "content hash", f"its {len(rows)} fields do not give its content hash: one was added, removed or changed"
    if version["purged"]:
        for row in database.rows("SELECT emicat.purge_faults(%s) AS fault", [version["version_id"]]):
            yield "purge", row["fault"]
        rows = [row for row in rows if row["raster_id"] is not None]
    try:
        with database.connection.transaction():  # a savepoint, so that an error does not end the snapshot
            fields = load_fields(database, rows)
    except (EmicatError, TypeError, ValueError) as error:
        yield "field", f"its fields cannot be loaded: {error}"
        return
    for row, field, damage in zip(rows, fields, damage_of(rows, fields, audit), strict=True):
        for check, problem in [*_row_problems(row, field), *damage]:
            yield check, f"field {row['id']} ({field}): {problem}"


def damage_of(rows: Sequence[Row], fields: Sequence[Field], audit: RasterAudit) -> Iterator[list[tuple[str, str]]]:
    """For each field, the problems of its rasters, its attribution and their totals."""
    found = audit.problems(held for row in rows for held in rasters_of(row))
    for row, field in zip(rows, fields, strict=True):
        problems = [problem for held in rasters_of(row) for problem in found[held]]
        if field.attribution and not is_current(field):
            problems.append(("attribution", "its attribution is that of another raster or split"))
        if field.attribution and not problems:
            problems += audit.attribution_problems(row["attribution_id"], field.kind == "emission")
        yield problems


def rasters_of(row: Row) -> list[Held]:
    return [
        Held(row[column], row["grid_id"], regional=column == "raster_id" and row["kind"] == "emission")
        for column in RASTER_COLUMNS
        if row[column] is not None
    ]


def _row_problems(row: Row, field: Field) -> Iterator[tuple[str, str]]:
    """Where a row of `emicat.field` is not the one that publishing this field would write."""
    due: Row = field_row(field) | {"period": to_multirange(field.period)}
    for column, stored in row.items():
        if column in _LINKS or stored == due.get(column):
            continue
        if column == "digest":
            yield "field", "its description or its raster is not the one that was published"
        elif column == "total":
            yield "field", f"its total is stored as {stored!r}, but its raster's is {field.total!r}"
        elif column != "year_shares" or not _same_shares(stored, due[column]):
            yield "field", f"the column {column} holds {stored}, but its description gives {due.get(column)}"


def _same_shares(stored: list[float | None], due: list[float]) -> bool:
    shares = np.array(stored, np.float64)
    return shares.shape == (len(due),) and np.allclose(shares, due, rtol=0, atol=1e-12)
