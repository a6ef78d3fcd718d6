"""Taking a version out of use, and freeing its space."""

from __future__ import annotations

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from ...core.errors import EmicatError, collecting_warnings, warn
from ...core.options import option
from ...etl.store.activity import Activity
from ...etl.store.records import add_activity
from ...etl.store.selection import resolve
from ...etl.store.sweep import delete_unused, vacuum
from ...models import views
from ...models.database import Database, Lock, Row
from ...models.tables import Field, Purge, Retraction, Version


def retract(database: Database, ref: str, reason: str) -> Row:
    """Mark a version with `reason`. It stays readable by its full name, with a warning."""
    if not reason.strip():
        raise EmicatError(f"a retraction needs a {option('reason')}")
    version = _resolve_without_warnings(database, ref)
    with database.transaction() as transaction:
        connection, session = transaction.connection, transaction.session
        Lock.PUBLISH.hold(connection)
        stored = session.get_one(Version, version["version_id"])
        if "@" not in ref and len(stored.dataset.versions) > 1:  # run twice, it would take two versions back
            raise EmicatError(
                f"{ref} has several versions, and a retraction is for good: name one, as in {version['ref']}"
            )
        if stored.retraction:
            raise EmicatError(f"{version['ref']} is retracted already: {stored.retraction.reason}")
        activity_id = add_activity(transaction, Activity("retract", {"reason": reason}, [stored.id]))
        session.add(Retraction(version_id=stored.id, reason=reason, activity_id=activity_id))
        session.flush()
        descendants = _descendants(session, stored)
        latest = _latest_label(session, version["dataset"])
    if descendants:
        warn(f"these were built on {version['ref']}, and now warn whoever uses them: {', '.join(descendants)}")
    return {"dataset": version["dataset"], "version": version["version"], "retracted": reason, "latest": latest}


def purge(database: Database, ref: str) -> Row:
    """Delete a retracted version's values, except those that others hold too. Its record and totals stay."""
    version = _resolve_without_warnings(database, ref)
    version_id = version["version_id"]
    if version["retracted"] is None:
        raise EmicatError(f"{version['ref']} is in use: only a version that `emicat retract` has marked can be purged")
    with database.transaction() as transaction:
        connection, session = transaction.connection, transaction.session
        Lock.CONTENT.hold(connection)
        if session.get(Purge, version_id):
            raise EmicatError(f"{version['ref']} is purged already")
        activity_id = add_activity(transaction, Activity("purge", {}, [version_id]))
        session.add(Purge(version_id=version_id, activity_id=activity_id))
        session.flush()  # the guard on fields lets only a purged version's be changed
        session.execute(
            update(Field)
            .where(Field.version_id == version_id)
            .values(raster_id=None, bottom_raster_id=None, top_raster_id=None, radius_raster_id=None)
            .values(attribution_id=None)
        )
        tiles = delete_unused(connection)
    with database.errors():
        vacuum(database.connection)
    return {"dataset": version["dataset"], "version": version["version"], "tiles_freed": tiles}


def _resolve_without_warnings(database: Database, ref: str) -> Row:
    with collecting_warnings():
        return resolve(database, ref, needs_values=False)


def _descendants(session: Session, version: Version) -> list[str]:
    lineage = views.lineage.c
    query = select(lineage.dataset, lineage.version).where(lineage.ancestor_id == version.id)
    return [f"{dataset}@{label}" for dataset, label in session.execute(query.order_by(lineage.version_id))]


def _latest_label(session: Session, dataset: str) -> str | None:
    version = views.versions.c
    return session.scalar(select(version.version).where(version.dataset == dataset, version.is_latest))
