"""Taking a version out of use, and freeing its space."""

from __future__ import annotations

import warnings

from ...core.errors import EmicatError, EmicatWarning, warn
from ...etl.store.activity import Activity, log
from ...etl.store.selection import resolve
from ...etl.store.sweep import delete_unused, vacuum
from ...models import tables
from ...models.database import Database, Lock, Row


def retract(database: Database, ref: str, reason: str) -> Row:
    """Mark a version with `reason`. It stays readable by its full name, with a warning."""
    if not reason.strip():
        raise EmicatError("a retraction needs a --reason")
    version = _quietly(database, ref)
    others = database.rows(
        "SELECT FROM emicat.versions WHERE dataset = %(dataset)s AND version_id <> %(version_id)s", version
    )
    if others and "@" not in ref:  # run twice, it would take two versions back
        raise EmicatError(f"{ref} has several versions, and a retraction is for good: name one, as in {version['ref']}")
    with database.transaction() as transaction:
        Lock.PUBLISH.hold(transaction.connection)
        if earlier := transaction.session.get(tables.Retraction, version["version_id"]):
            raise EmicatError(f"{version['ref']} is retracted already: {earlier.reason}")
        activity_id = log(transaction.connection, Activity("retract", {"reason": reason}, [version["version_id"]]))
        transaction.session.add(
            tables.Retraction(version_id=version["version_id"], reason=reason, activity_id=activity_id)
        )
    built = database.rows(
        "SELECT dataset || '@' || version AS ref FROM emicat.lineage WHERE ancestor_id = %(version_id)s "
        "ORDER BY version_id",
        version,
    )
    if built:
        warn(
            f"these were built on {version['ref']}, and now warn whoever uses them: "
            f"{', '.join(row['ref'] for row in built)}"
        )
    latest = database.rows("SELECT version FROM emicat.versions WHERE dataset = %(dataset)s AND is_latest", version)
    named = {"dataset": version["dataset"], "version": version["version"]}
    return named | {"retracted": reason, "latest": latest[0]["version"] if latest else None}


def purge(database: Database, ref: str) -> Row:
    """Delete a retracted version's values, but for what others share. Its record and totals stay."""
    version = _quietly(database, ref)
    if version["retracted"] is None:
        raise EmicatError(f"{version['ref']} is in use: only a version that `emicat retract` has marked can be purged")
    with database.transaction() as transaction:
        connection, session = transaction.connection, transaction.session
        Lock.CONTENT.hold(connection)
        if session.get(tables.Purge, version["version_id"]):
            raise EmicatError(f"{version['ref']} is purged already")
        activity_id = log(transaction.connection, Activity("purge", {}, [version["version_id"]]))
        session.add(tables.Purge(version_id=version["version_id"], activity_id=activity_id))
        session.flush()
        connection.execute(
            "UPDATE emicat.field SET raster_id = NULL, bottom_raster_id = NULL, top_raster_id = NULL, "
            "radius_raster_id = NULL WHERE version_id = %(version_id)s",
            version,
        )
        tiles = delete_unused(connection)
    with database.errors():
        vacuum(database.connection)
    return {"dataset": version["dataset"], "version": version["version"], "tiles_freed": tiles}


def _quietly(database: Database, ref: str) -> Row:
    with warnings.catch_warnings(action="ignore", category=EmicatWarning):
        return resolve(database, ref, needs_values=False)
