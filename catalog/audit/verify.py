"""Has anything been altered? Everything that can be worked out again is, and compared with what is stored."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from sqlalchemy import Select, and_, func, select, text
from sqlalchemy.orm import Session, aliased

from ...core.errors import EmicatError, collecting_warnings, warn
from ...etl.checksum import sha256_of
from ...etl.progress import Progress, silent
from ...etl.sources.in_memory import IN_MEMORY
from ...etl.store.audit import RasterAudit
from ...etl.store.selection import resolve
from ...models import views
from ...models.database import Database, Row
from ...models.tables import Activity, Field, Seal, Source
from ..rows import rows_of
from .content import crosswalk_problems, order_problems, region_problems, version_problems
from .seals import Problem, guard_problems, log_problems
from .shipped import shipped_problems
from .withdraw import built_with_withdrawn_sets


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
    version_id = None
    if ref:
        version_id = resolve(database, ref, needs_values=False)["version_id"]
    # First, because the other checks rely on the catalog's own views and functions.
    problems = list(shipped_problems(database))
    try:
        problems += _stored_problems(database, version_id, seal, progress)
    except EmicatError as error:
        if not problems:
            raise
        problems.append(Problem(None, "built-in", f"the other checks cannot run: {error}"))
        return [problem._asdict() for problem in problems]
    with database.session() as session:
        versions = _versions(session, version_id)
    if sources:
        problems += _source_problems(database, versions)
    if replay:
        withdrawn = {row["version_id"]: row["region_set"] for row in built_with_withdrawn_sets(database)}
        for version in versions:
            if region_set := withdrawn.get(version["version_id"]):
                warn(f"{version['ref']} cannot be replayed, because the region set {region_set} was withdrawn")
            elif problem := _replay_problem(database, version):
                problems.append(Problem(version["ref"], "replay", problem))
    return [problem._asdict() for problem in problems]


def latest_seal(database: Database) -> str:
    """Stands for the whole log up to now. Kept outside the catalog, it shows even a rewrite of the chain."""
    with database.session() as session:
        return session.scalars(select(Seal.seal).order_by(Seal.position.desc()).limit(1)).one()


def _stored_problems(database: Database, version_id: int | None, seal: str | None, progress: Progress) -> list[Problem]:
    with _snapshot(database) as session:
        problems = [*log_problems(session, version_id, seal), *guard_problems(session)]
        problems += [*order_problems(database, version_id), *region_problems(database), *crosswalk_problems(database)]
        audit = RasterAudit(database.connection)
        versions = _versions(session, version_id)
        for done, version in enumerate(versions):
            progress(version["ref"], done, len(versions))
            problems += [Problem(version["ref"], *found) for found in version_problems(database, version, audit)]
    return problems


@contextmanager
def _snapshot(database: Database) -> Iterator[Session]:
    """A session that sees the catalog at one moment, as `database.connection` then does.

    Otherwise another's purge, in the middle of a run, would look like damage.
    """
    begin = "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY"
    with database.session() as session, database.connection.transaction():
        database.connection.execute(begin)
        [snapshot] = database.rows("SELECT quote_literal(pg_export_snapshot()) AS id")
        session.execute(text(begin))
        session.execute(text(f"SET TRANSACTION SNAPSHOT {snapshot['id']}"))
        yield session


def _versions(session: Session, version_id: int | None) -> list[Row]:
    query = select(views.versions).order_by(views.versions.c.version_id)
    if version_id is not None:
        query = query.where(views.versions.c.version_id == version_id)
    return [row | {"ref": f"{row['dataset']}@{row['version']}"} for row in rows_of(session, query)]


def _source_problems(database: Database, versions: list[Row]) -> Iterator[Problem]:
    """A recipe is stored whole, and its file is meant to be edited, so only ingested files are hashed again.

    A file that a later ingest read from the same path has replaced the earlier one, which then counts as absent.
    """
    checksum = cache(sha256_of)
    absent = set()
    for version in versions:
        if version["retracted"] is not None:
            continue
        with database.session() as session:
            files = session.execute(_ingested_files(version["version_id"])).all()
        for path, ingested, ingested_later in files:
            if path == IN_MEMORY:  # an xarray object, which was never a file
                continue
            try:
                current = checksum(Path(path))
            except OSError:
                absent.add(path)
                continue
            if current == ingested:
                continue
            if current in ingested_later:
                absent.add(path)
            else:
                yield Problem(version["ref"], "source", f"{path} is no longer the file that was ingested")
    if absent:
        warn(f"{len(absent)} source files are no longer where they were, and were not checked; one is {min(absent)}")


def _ingested_files(version_id: int) -> Select:
    """The path and checksum of each file or archive that a version's fields came from, and later checksums there."""
    checksum = func.coalesce(Source.archive_sha256, Source.sha256)
    file = (
        select(Source.path, checksum.label("checksum"), func.min(Source.id).label("first_id"))
        .where(Source.id.in_(select(Field.source_id).where(Field.version_id == version_id)))
        .group_by(Source.path, checksum)
        .subquery()
    )
    later = aliased(Source)
    return (
        select(file.c.path, file.c.checksum, func.array_agg(func.coalesce(later.archive_sha256, later.sha256)))
        .outerjoin_from(file, later, and_(later.path == file.c.path, later.id > file.c.first_id))
        .group_by(file.c.path, file.c.checksum)
        .order_by(file.c.path)
    )


def _replay_problem(database: Database, version: Row) -> str | None:
    from ...etl.recipes.derive import replay

    if version["made_by"] != "derive":
        return None
    with database.session() as session:
        inputs = session.get_one(Activity, version["activity_id"]).inputs
        has_purged_input = any(parent.purge for parent in inputs)
    if has_purged_input:
        warn(f"{version['ref']} cannot be replayed, because an input was purged")
        return None
    try:
        with collecting_warnings():
            replayed_hash = replay(database, version)
    except EmicatError as error:
        return f"its recipe no longer runs: {error}"
    if replayed_hash != version["content_hash"]:
        return f"its recipe now gives the content hash {replayed_hash}"
    return None
