"""Where a version came from, down to the checksums of its source files."""

from __future__ import annotations

from pathlib import Path

from sqlalchemy import func, select

from ...etl.store.selection import resolve
from ...models.database import Database, Row
from ...models.tables import Dataset
from .lineage import lineage
from .trace import trace


def provenance(database: Database, subject: str | Path) -> list[Row]:
    """For a version, a record for it and for each of its ancestors, nearest first. For a file, those of `trace`."""
    if isinstance(subject, Path) or _names_a_file(database, subject):
        return trace(database, subject)
    return lineage(database, resolve(database, subject, needs_values=False)["version_id"])


def _names_a_file(database: Database, subject: str) -> bool:
    """A name that is both a dataset and a path means the dataset; `./name` is the path."""
    if "/" not in subject and not Path(subject).exists():
        return False
    name, _, _ = subject.partition("@")
    with database.session() as session:
        return session.scalar(select(Dataset).where(func.lower(Dataset.name) == func.lower(name))) is None
