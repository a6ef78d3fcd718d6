"""Checking the activity log against its chain of seals, and that the guards on the tables are in force."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sqlalchemy import Row as ResultRow
from sqlalchemy import Select, case, exists, func, or_, select, text
from sqlalchemy.orm import Session, aliased

from ...models import views
from ...models.tables import Activity, Seal, Version

_UNGUARDED_TABLES = text("""
SELECT relname FROM pg_class AS c
WHERE relnamespace = 'emicat'::regnamespace AND relkind = 'r' AND relname <> 'alembic_version'
  AND (NOT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = c.oid AND tgname = 'immutable')
       OR EXISTS (SELECT FROM pg_trigger WHERE tgrelid = c.oid AND tgenabled NOT IN ('O', 'A')))
ORDER BY 1
""")


class Problem(NamedTuple):
    """A row of `emicat verify`. One that concerns the whole catalog has no version."""

    version: str | None
    check: str
    problem: str


def log_problems(session: Session, version_id: int | None, earlier_seal: str | None) -> Iterator[Problem]:
    """The whole chain is always followed. With a version, only the records that it rests on are hashed again."""
    seals = _seals(session, version_id)
    previous = ""
    for link in seals:
        if link.seal != hashlib.sha256((previous + link.digest).encode()).hexdigest():
            message = f"the chain of seals breaks at seal {link.position}: an entry was removed or changed"
            yield Problem(None, "log", message)
        if link.digest_now != link.digest:
            yield Problem(link.ref, "log", f"{_sealed_subject(link)} changed after it was sealed")
        previous = link.seal
    if all(link.activity_id for link in seals):
        yield Problem(None, "log", "the seal of the built-in regions and figures is missing")
    for name in _unsealed(session):
        yield Problem(None, "log", f"{name} has no seal")
    if earlier_seal and earlier_seal.lower() not in {link.seal for link in seals}:
        message = f"the seal {earlier_seal} is not in this catalog's chain: the log was cut short or rewritten"
        yield Problem(None, "log", message)


def guard_problems(session: Session) -> Iterator[Problem]:
    for table in session.scalars(_UNGUARDED_TABLES):
        yield Problem(None, "guard", f"a guard on the table {table} is dropped or switched off")


def _seals(session: Session, version_id: int | None) -> Sequence[ResultRow]:
    """Every seal in order, with its activity, the `ref` of a version that this made, and its `digest_now`."""
    # Each migration seals the built-in rows anew, so only the last such seal describes them as they are.
    built_in = aliased(Seal)
    last_built_in = select(func.max(built_in.position)).where(built_in.activity_id.is_(None)).scalar_subquery()
    in_scope = Seal.activity_id.is_not(None)
    if version_id is not None:
        in_scope = Seal.activity_id.in_(_activities_behind(version_id))
    hash_again = or_(in_scope, Seal.position == last_built_in)
    digest_now = case((hash_again, func.emicat.record_digest(Seal.activity_id)), else_=Seal.digest)

    version = views.versions.c
    ref = select(func.concat(version.dataset, "@", version.version)).where(version.activity_id == Activity.id).limit(1)
    query = (
        select(Seal.__table__, Activity.kind, Activity.uuid)
        .add_columns(ref.scalar_subquery().label("ref"), digest_now.label("digest_now"))
        .outerjoin(Activity, Activity.id == Seal.activity_id)
        .order_by(Seal.position)
    )
    return session.execute(query).all()


def _activities_behind(version_id: int) -> Select:
    """What made a version and its ancestors, and every retraction, purge, region set and reference."""
    lineage = views.lineage.c
    ancestors = select(lineage.ancestor_id).where(lineage.version_id == version_id)
    makers = select(Version.activity_id).where(or_(Version.id == version_id, Version.id.in_(ancestors)))
    activity = aliased(Activity)
    return select(activity.id).where(or_(activity.kind.not_in(("ingest", "derive", "export")), activity.id.in_(makers)))


def _sealed_subject(link: ResultRow) -> str:
    if not link.activity_id:
        return "the built-in regions, figures, functions or guards were"
    if not link.kind:
        return f"the record of deleted activity {link.activity_id} was"
    return f"the record of {link.kind} activity {link.uuid} was"


def _unsealed(session: Session) -> Iterator[str]:
    for activity_id in session.scalars(select(Activity.id).where(~Activity.seal.has()).order_by(Activity.id)):
        yield f"activity {activity_id}"
    has_seal = exists().where(Seal.activity_id == Version.activity_id)
    for version_id in session.scalars(select(Version.id).where(~has_seal).order_by(Version.id)):
        yield f"version {version_id}"
