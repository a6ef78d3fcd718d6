"""Taking a mistaken region set or reference total out of use. Its rows stay, with who withdrew it and why."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from sqlalchemy import select

from ...core.errors import EmicatError, warn
from ...core.options import option
from ...etl.store.activity import Activity
from ...etl.store.records import add_activity
from ...etl.store.region_lookup import find_set
from ...models.database import Database, Lock, Row
from ...models.tables import ReferenceTotal, Source, Withdrawal
from ...models.withdrawals import references_in_use
from ..references import scope
from ..rows import rows_of

# A stored recipe names each region as "set:code".
_BUILT_WITH_WITHDRAWN = """
SELECT v.version_id, v.dataset || '@' || v.version AS ref, s.name AS region_set
FROM emicat.withdrawal AS w JOIN emicat.region_set AS s ON s.id = w.region_set_id
JOIN emicat.activity AS a ON a.kind = 'derive' AND strpos(a.parameters::text, '"' || s.name || ':') > 0
JOIN emicat.versions AS v ON v.activity_id = a.id ORDER BY v.version_id
"""


def withdraw_regions(database: Database, region_set: str, reason: str) -> Row:
    """No command or view offers the set any more, and new versions get no totals in it."""
    _require_reason(reason)
    with database.transaction() as transaction:
        Lock.NEW_SET.hold(transaction.connection)
        found = find_set(database, region_set)
        name = found["name"]
        activity_id = add_activity(transaction, Activity("withdraw", {"region_set": name, "reason": reason}))
        transaction.session.add(Withdrawal(region_set_id=found["id"], reason=reason, activity_id=activity_id))
    refs = [row["ref"] for row in built_with_withdrawn_sets(database) if row["region_set"] == name]
    if refs:
        warn(f"these were derived with {name}, and stay as they are unless you retract them: {', '.join(refs)}")
    return {"region_set": name, "withdrawn": reason}


def built_with_withdrawn_sets(database: Database) -> list[Row]:
    """The `version_id` and `ref` of each version whose recipe names a withdrawn `region_set`."""
    return database.rows(_BUILT_WITH_WITHDRAWN)


def withdraw_references(
    database: Database, ids: int | Sequence[int] = (), *, reason: str, file: str | Path | None = None
) -> list[Row]:
    """Withdraw the totals with these ids, and all that were added from a file of the name `file`."""
    _require_reason(reason)
    wanted = {ids} if isinstance(ids, int) else set(ids)
    if not wanted and not file:
        raise EmicatError(f"give the ids that `emicat references list` shows, or {option('file')}")
    with database.transaction() as transaction:
        session = transaction.session
        Lock.PUBLISH.hold(transaction.connection)
        in_use = {row["id"]: row for row in rows_of(session, references_in_use())}
        if unknown := wanted - set(in_use):
            raise EmicatError(f"no reference total in use has the id {min(unknown)}")
        if file:
            activities = select(Source.activity_id).where(Source.name == Path(file).name)
            from_file = set(session.scalars(references_in_use().where(ReferenceTotal.activity_id.in_(activities))))
            if not from_file:
                raise EmicatError(f"no reference total in use came from a file named {Path(file).name}")
            wanted |= from_file
        activity_id = add_activity(transaction, Activity("withdraw", {"references": sorted(wanted), "reason": reason}))
        session.add_all(Withdrawal(reference_total_id=id, reason=reason, activity_id=activity_id) for id in wanted)
    return [
        {"id": id, "inventory": row["inventory"], **scope(row), "printed": row["printed"], "withdrawn": reason}
        for id, row in in_use.items()
        if id in wanted
    ]


def _require_reason(reason: str) -> None:
    if not reason.strip():
        raise EmicatError(f"a withdrawal needs a {option('reason')}")
