"""The versions that a version was built on."""

from __future__ import annotations

from ..models.versions import Version


def ancestors(version: Version) -> list[Version]:
    """Its parents, their parents and so on, oldest first. The version's session must still be open."""
    found: dict[int, Version] = {}
    waiting = list(version.activity.inputs)
    while waiting:
        parent = waiting.pop()
        if parent.id not in found:
            found[parent.id] = parent
            waiting += parent.activity.inputs
    return [found[id] for id in sorted(found)]


def ref_of(version: Version) -> str:
    return f"{version.dataset.name}@{version.label}"
