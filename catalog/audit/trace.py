"""What the catalog knows of a file: that it is an export, edited or not, or a source."""

from __future__ import annotations

from pathlib import Path

from sqlalchemy import Text, cast, func, literal, or_, select, union_all
from sqlalchemy.orm import Session

from ...core.errors import EmicatError
from ...etl.checksum import sha256_of
from ...etl.sources.export_marks import read_marks
from ...models import views
from ...models.database import Database, Row
from ...models.tables import Activity, Output, Source, Version
from ..rows import rows_of
from .lineage import activity_record, inputs_of, lineage_of


def trace(database: Database, path: str | Path) -> list[Row]:
    """A record for each `role` that the file has: `export`, `source`, or both. Its name plays no part."""
    sha256 = sha256_of(Path(path))
    marks = read_marks(Path(path))
    with database.session() as session:
        export = _as_logged_export(session, sha256, marks) or _as_unlogged_export(session, marks)
        source = _as_source(session, sha256)
        if not export and not source:
            raise EmicatError(f"{path}: {_why_unknown(session, Path(path).name)}")
    return [{"file": str(path), "sha256": sha256} | record for record in (export, source) if record]


def _as_logged_export(session: Session, sha256: str, marks: Row) -> Row | None:
    output = _find_output(session, sha256, marks.get("emicat_activity"))
    if output is None:
        return None
    export = activity_record(output.activity)
    return {
        "role": "export",
        "edited": output.sha256 != sha256,
        "written_as": output.name,
        "version": export["inputs"][0],
        "inputs": export["inputs"],
        "activity": export["activity"],
        "mass_balance": export["mass_balance"],
        "lineage": lineage_of(inputs_of(output.activity)),
    }


def _find_output(session: Session, sha256: str, activity_uuid: str | None) -> Output | None:
    """The latest output with this checksum. For an edited file, the first output of the export that it names."""
    unedited = select(Output).where(Output.sha256 == sha256).order_by(Output.activity_id.desc(), Output.id)
    if output := session.scalar(unedited.limit(1)):
        return output
    # Compared as text, because the file may hold anything in its place.
    edited = select(Output).join(Output.activity).where(cast(Activity.uuid, Text) == activity_uuid).order_by(Output.id)
    return session.scalar(edited.limit(1))


def _as_unlogged_export(session: Session, marks: Row) -> Row | None:
    """An export that was not logged here. `edited` is None, because there is no checksum to compare."""
    if "emicat_content_hash" not in marks:
        return None
    ref = marks.get("emicat_version")
    query = select(Version).where(Version.content_hash == marks["emicat_content_hash"]).order_by(Version.id)
    same_content = list(session.scalars(query))
    same_name = [version for version in same_content if version.ref == ref]
    candidates = same_name or same_content
    return {
        "role": "export",
        "version": ref,
        "inputs": [ref],
        "edited": None,
        "written_as": None,
        "activity": None,
        "mass_balance": [],
        "lineage": lineage_of(candidates[:1]),
    }


def _as_source(session: Session, sha256: str) -> Row | None:
    query = select(Source.name).where(or_(Source.sha256 == sha256, Source.archive_sha256 == sha256))
    names = list(session.scalars(query.distinct().order_by(Source.name)))
    if not names:
        return None
    return {"role": "source", "known_as": names, "built_on_it": _built_on(session, sha256)}


def _built_on(session: Session, sha256: str) -> list[Row]:
    """The versions that were read from a file, at a `depth` of 0, and those derived from them."""
    source, lineage, version = views.sources.c, views.lineage.c, views.versions.c
    read = select(source.version_id).where(or_(source.sha256 == sha256, source.archive_sha256 == sha256))
    derived = select(lineage.version_id, lineage.depth).where(lineage.ancestor_id.in_(read))
    built = union_all(read.add_columns(literal(0).label("depth")), derived).subquery()
    query = (
        select(version.dataset, version.version, func.min(built.c.depth).label("depth"), version.retracted)
        .join(built, built.c.version_id == version.version_id)
        .group_by(version.version_id, version.dataset, version.version, version.retracted)
        .order_by(version.version_id)
    )
    return rows_of(session, query)


def _why_unknown(session: Session, file_name: str) -> str:
    source = views.sources.c
    namesake = session.execute(select(source.dataset, source.version).where(source.name == file_name).limit(1)).first()
    if namesake:
        return f"{namesake.dataset}@{namesake.version} was read from a file of this name, but with other content"
    return "this catalog neither read nor wrote it"
