"""Has anything been altered? Everything that can be worked out again is, and compared with what is stored."""

from __future__ import annotations

import hashlib
import warnings
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from ...core.errors import EmicatError, EmicatWarning, warn
from ...etl.checksum import sha256_of
from ...etl.progress import Progress, silent
from ...etl.store.audit import RasterAudit
from ...etl.store.fields import RASTER_COLUMNS, content_hash, field_digest, load_fields, version_rows
from ...etl.store.selection import resolve
from ...models.database import Database, Row

_VERSIONS = (
    "SELECT *, dataset || '@' || version AS ref FROM emicat.versions WHERE version_id = coalesce(%s, version_id)"
)
_SEALS = """
SELECT s.*, a.kind, a.uuid, (SELECT dataset || '@' || version FROM emicat.versions
    WHERE activity_id = a.id LIMIT 1) AS ref,
       CASE WHEN s.activity_id IS NOT NULL AND s.activity_id = ANY (coalesce(%s, ARRAY[s.activity_id]))
              OR s.position = (SELECT max(position) FROM emicat.seal WHERE activity_id IS NULL)
            THEN emicat.record_digest(s.activity_id) ELSE s.digest END AS found
FROM emicat.seal AS s LEFT JOIN emicat.activity AS a ON a.id = s.activity_id ORDER BY position
"""
_SOURCES = """
WITH own AS (
    SELECT path, coalesce(archive_sha256, sha256) AS sha256, min(id) AS id FROM emicat.source
    WHERE id IN (SELECT source_id FROM emicat.field WHERE version_id = %(version_id)s) GROUP BY 1, 2
)
SELECT own.path, own.sha256, array_agg(coalesce(s.archive_sha256, s.sha256)) AS later
FROM own LEFT JOIN emicat.source AS s ON s.path = own.path AND s.id > own.id GROUP BY 1, 2 ORDER BY 1
"""
_UNGUARDED = """
SELECT relname FROM pg_class AS c
WHERE relnamespace = 'emicat'::regnamespace AND relkind = 'r' AND relname <> 'alembic_version'
  AND (NOT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = c.oid AND tgname = 'immutable')
       OR EXISTS (SELECT FROM pg_trigger WHERE tgrelid = c.oid AND tgenabled NOT IN ('O', 'A')))
ORDER BY 1
"""


def verify(
    database: Database,
    ref: str | None = None,
    *,
    sources: bool = True,
    replay: bool = False,
    seal: str | None = None,
    progress: Progress = silent,
) -> list[Row]:
    """The problems of one version, or of the whole catalog: each with `version`, `check` and `problem`.

    `seal` is one that an earlier run gave. It has to be in the chain still.
    """
    chosen = resolve(database, ref, needs_values=False)["version_id"] if ref else None
    connection = database.connection
    found: list[tuple[str | None, str, str]] = []
    with database.errors(), connection.transaction():
        connection.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
        versions = database.rows(_VERSIONS + " ORDER BY version_id", [chosen])
        found += _log_problems(database, versions[0] if ref else None, seal)
        audit = RasterAudit(connection)
        for done, version in enumerate(versions):
            progress(version["ref"], done, len(versions))
            found += [(version["ref"], *problem) for problem in _content_problems(database, version, audit)]
    if sources:
        found += _source_problems(database, versions)
    if replay:
        found += [(v["ref"], "replay", problem) for v in versions if (problem := _replay_problem(database, v))]
    return [{"version": version, "check": check, "problem": problem} for version, check, problem in found]


def latest_seal(database: Database) -> str:
    """Stands for the whole log up to now. Kept outside the catalog, it shows even a rewrite of the chain."""
    return database.rows("SELECT seal FROM emicat.seal ORDER BY position DESC LIMIT 1")[0]["seal"]


def _log_problems(database: Database, version: Row | None, anchor: str | None) -> Iterator[tuple[str | None, str, str]]:
    scope = None
    if version:  # what made it and its ancestors, and every retraction, purge, region set and reference
        [row] = database.rows(
            "SELECT array_agg(id) AS ids FROM emicat.activity WHERE kind NOT IN ('ingest', 'derive', 'export') "
            "OR id IN ("
            "SELECT activity_id FROM emicat.version WHERE id = %(version_id)s "
            "OR id IN (SELECT ancestor_id FROM emicat.lineage WHERE version_id = %(version_id)s))",
            version,
        )
        scope = row["ids"] or [0]
    seals, previous = database.rows(_SEALS, [scope]), ""
    for link in seals:
        if link["seal"] != hashlib.sha256((previous + link["digest"]).encode()).hexdigest():
            yield None, "log", f"the chain of seals breaks at seal {link['position']}: an entry was removed or changed"
        if link["found"] != link["digest"]:
            what = f"the record of {link['kind'] or 'deleted'} activity {link['uuid'] or link['activity_id']} was"
            what = what if link["activity_id"] else "the built-in regions, figures, functions or guards were"
            yield link["ref"], "log", f"{what} changed after it was sealed"
        previous = link["seal"]
    if all(link["activity_id"] for link in seals):
        yield None, "log", "the seal of the built-in regions and figures is missing"
    unsealed = """
        SELECT 'activity ' || id AS name FROM emicat.activity AS a WHERE NOT EXISTS (SELECT FROM emicat.seal
            WHERE activity_id = a.id)
        UNION ALL SELECT 'version ' || id FROM emicat.version AS v WHERE NOT EXISTS (SELECT FROM emicat.seal
            WHERE activity_id = v.activity_id)
    """
    for row in database.rows(unsealed):
        yield None, "log", f"{row['name']} has no seal"
    if anchor and anchor.lower() not in {link["seal"] for link in seals}:
        yield None, "log", f"the seal {anchor} is not in this catalog's chain: the log was cut short or rewritten"
    for row in database.rows(_UNGUARDED):
        yield None, "guard", f"a guard on the table {row['relname']} is dropped or switched off"


def _content_problems(database: Database, version: Row, audit: RasterAudit) -> Iterator[tuple[str, str]]:
    rows = version_rows(database, version["version_id"])
    if content_hash(row["digest"] for row in rows) != version["content_hash"]:
        yield "content hash", f"its {len(rows)} fields do not give its content hash: one was added, removed or changed"
    if version["purged"]:
        return
    try:
        with database.connection.transaction():
            fields = load_fields(database, rows)
    except (EmicatError, TypeError, ValueError) as error:
        yield "field", f"its fields cannot be loaded: {error}"
        return
    for row, field in zip(rows, fields, strict=True):
        name = f"field {row['id']} ({field})"
        if field_digest(field) != row["digest"]:
            yield "field", f"{name}: its description or its raster is not the one that was published"
        if field.total != row["total"]:
            yield "field", f"{name}: its total is stored as {row['total']!r}, but its raster's is {field.total!r}"
        for column in RASTER_COLUMNS:
            if row[column] is not None:
                regional = column == "raster_id" and field.kind == "emission"
                for check, problem in audit.problems(row[column], row["grid_id"], regional):
                    yield check, f"{name}: {problem}"


def _source_problems(database: Database, versions: list[Row]) -> Iterator[tuple[str, str, str]]:
    """A recipe is stored whole, and its file is meant to be edited, so only ingested files are hashed again.

    A file that a later ingest read from the same path has replaced the earlier one, which then counts as absent.
    """
    checksum, absent = cache(sha256_of), set()
    for version in (version for version in versions if version["retracted"] is None):
        for source in database.rows(_SOURCES, version):
            try:
                found = checksum(Path(source["path"]))
            except OSError:
                found = None
            if found is None or (found != source["sha256"] and found in source["later"]):
                absent.add(source["path"])
            elif found != source["sha256"]:
                yield version["ref"], "source", f"{source['path']} is no longer the file that was ingested"
    if absent:
        warn(f"{len(absent)} source files are no longer where they were, and were not checked; one is {min(absent)}")


def _replay_problem(database: Database, version: Row) -> str | None:
    from ...etl.recipes.derive import replay

    if version["made_by"] != "derive":
        return None
    if database.rows(
        "SELECT FROM emicat.activity_input AS i JOIN emicat.purge USING (version_id) "
        "WHERE i.activity_id = %(activity_id)s",
        version,
    ):
        warn(f"{version['ref']} cannot be replayed, because an input was purged")
        return None
    try:
        with warnings.catch_warnings(action="ignore", category=EmicatWarning):
            again = replay(database, version)
    except EmicatError as error:
        return f"its recipe no longer runs: {error}"
    return None if again == version["content_hash"] else f"its recipe now gives the content hash {again}"
