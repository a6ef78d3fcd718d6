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
from ...etl.store.attributions import is_current
from ...etl.store.audit import RasterAudit
from ...etl.store.fields import RASTER_COLUMNS, content_hash, field_digest, load_fields, version_rows
from ...etl.store.selection import resolve
from ...models import views
from ...models.database import Database, Row
from ...models.tables import Activity, Field, Seal, Source
from ..rows import rows_of
from .seals import Problem, guard_problems, log_problems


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
    with _snapshot(database) as session:
        versions = _versions(session, version_id)
        problems = [*log_problems(session, version_id, seal), *guard_problems(session)]
        audit = RasterAudit(database.connection)
        for done, version in enumerate(versions):
            progress(version["ref"], done, len(versions))
            for check, problem in _content_problems(database, version, audit):
                problems.append(Problem(version["ref"], check, problem))
    if sources:
        problems += _source_problems(database, versions)
    if replay:
        for version in versions:
            if problem := _replay_problem(database, version):
                problems.append(Problem(version["ref"], "replay", problem))
    return [problem._asdict() for problem in problems]


def latest_seal(database: Database) -> str:
    """Stands for the whole log up to now. Kept outside the catalog, it shows even a rewrite of the chain."""
    with database.session() as session:
        return session.scalars(select(Seal.seal).order_by(Seal.position.desc()).limit(1)).one()


@contextmanager
def _snapshot(database: Database) -> Iterator[Session]:
    """A session that sees the catalog at one moment, as `database.connection`, which reads the rasters, does too.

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


def _content_problems(database: Database, version: Row, audit: RasterAudit) -> Iterator[tuple[str, str]]:
    """The name of each check that a version's fields fail, with what is wrong."""
    rows = version_rows(database, version["version_id"])
    if content_hash(row["digest"] for row in rows) != version["content_hash"]:
        yield "content hash", f"its {len(rows)} fields do not give its content hash: one was added, removed or changed"
    if version["purged"]:
        return
    try:
        with database.connection.transaction():  # a savepoint, so that an error does not end the snapshot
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
        problems = []
        for column in RASTER_COLUMNS:
            if row[column] is None:
                continue
            has_regional_totals = column == "raster_id" and field.kind == "emission"
            problems += audit.problems(row[column], row["grid_id"], has_regional_totals)
        if field.attribution and not is_current(field):
            problems.append(("attribution", "its attribution is that of another raster or split"))
        if field.attribution and not problems:
            problems += audit.attribution_problems(row["attribution_id"], field.kind == "emission")
        for check, problem in problems:
            yield check, f"{name}: {problem}"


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
