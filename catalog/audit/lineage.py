"""The records of versions and their ancestors, and of the activities that made them."""

from __future__ import annotations

from sqlalchemy import select
from sqlalchemy.orm import Session

from ...models.database import Database, Row
from ...models.periods import period_of
from ...models.tables import Activity, ActivityInput, ScalingFactor, Version
from ..rows import row_of

_ACTIVITY = ("uuid", "kind", "started_at", "finished_at", "os_user", "db_user", "software", "parameters")
_SOURCE = ("name", "size", "sha256", "path", "archive_sha256", "reader", "options", "units", "attributes", "warnings")
_FACTOR = ("step", "op", "factor", "species", "sector", "region", "period", "inputs", "source")
_BALANCE = ("step", "op", "species", "basis", "unit", "before", "after", "outside")


def lineage(database: Database, version_id: int) -> list[Row]:
    """A record for the version and for each of its ancestors, nearest first."""
    with database.session() as session:
        return lineage_of([session.get_one(Version, version_id)])


def lineage_of(versions: list[Version]) -> list[Row]:
    """The same for loaded versions, whose own records come first. Their session must be open."""
    queue = list(versions)
    for version in queue:  # it grows as parents are found
        queue += [parent for parent in inputs_of(version.activity) if parent not in queue]
    return [_version_record(version) for version in queue]


def inputs_of(activity: Activity) -> list[Version]:
    """The versions that an activity used, oldest first."""
    return sorted(activity.inputs, key=lambda version: version.id)


def activity_record(activity: Activity) -> Row:
    """Who did what and when, with all that was read, applied and written."""
    return {
        "activity": row_of(activity, *_ACTIVITY),
        "inputs": [version.ref for version in inputs_of(activity)],
        "sources": [row_of(source, *_SOURCE) for source in activity.sources],
        "factors": [_factor_record(factor) for factor in activity.factors],
        "mass_balance": [row_of(balance, *_BALANCE) for balance in activity.balances],
    }


def _version_record(version: Version) -> Row:
    return {
        "dataset": version.dataset.name,
        "version": version.label,
        "content_hash": version.content_hash,
        "synthetic": version.dataset.synthetic,
        **row_of(version, "title", "citation", "doi", "licence"),
        "retracted": version.retraction.reason if version.retraction else None,
        "purged": version.purge is not None,
        **activity_record(version.activity),
        "repairs": [row_of(repair, *_ACTIVITY) for repair in _repairs(version)],
    }


def _repairs(version: Version) -> list[Activity]:
    session = Session.object_session(version)
    assert session is not None
    used_it = select(ActivityInput.activity_id).where(ActivityInput.version_id == version.id)
    query = select(Activity).where(Activity.kind == "repair", Activity.id.in_(used_it))
    return list(session.scalars(query.order_by(Activity.id)))


def _factor_record(factor: ScalingFactor) -> Row:
    record = row_of(factor, *_FACTOR)
    if record["period"]:
        record["period"] = str(period_of(record))
    return record
