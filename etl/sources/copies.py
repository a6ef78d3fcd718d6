"""Files that look like a publisher's own and are second copies, or emicat's exports."""

from __future__ import annotations

import filecmp

from .export_marks import read_marks
from .source import About, Source


def as_published(source: Source, about: About) -> About:
    """`about`, unless emicat wrote the file: an export in a publisher's format gets neither its name nor credit."""
    marks = read_marks(source.path)
    if not marks:
        return about
    dataset, _, label = marks.get("emicat_version", "export").partition("@")
    return About(f"{dataset}-native", label or None, synthetic="synthetic" in marks)


def namesakes(source: Source) -> list[Source]:
    """The files of this ingest that have the same name, itself included."""
    name = source.path.name.lower()
    return [other for other in source.batch if other.path.name.lower() == name] or [source]


def is_repeat(source: Source) -> bool:
    """Whether the very same file comes earlier in this ingest. If so, this one is noted as passed over."""
    for other in namesakes(source):
        if other.path == source.path:
            break
        if filecmp.cmp(other.path, source.path, shallow=False):
            source.warn(f"it is a copy of {other.name}, which is counted once")
            return True
    return False
