"""Ingest and inspect, from plain arguments."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from ...core.errors import EmicatError
from ...models.database import Database, Row
from ..cluster import Workers
from ..progress import Progress, silent
from ..readers import choice
from ..readers.base import Reader
from ..sources.source import About, Options
from ..store.selection import listed, resolve

Paths = str | Path | Sequence[str | Path]
_CHOICES = {"surface": ("land", "sea", "any"), "earth": ("sphere", "wgs84"), "kind": ("emission", "activity", "factor")}


def ingest(
    database: Database,
    paths: Paths,
    *,
    extend: str | None = None,
    strict: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
    **said: Any,
) -> list[Row]:
    """Store the files, all or nothing. `said` takes `reader`, and the members of `About` and `Options`."""
    from .run import ingest as run

    options, about, reader = _arguments(said)
    base = resolve(database, extend) if extend else None
    published = run(
        database,
        _paths(paths),
        options,
        about,
        reader,
        base=base,
        strict=strict,
        workers=Workers(workers, scheduler),
        progress=progress,
    )
    return [asdict(version) for version in published]


def inspect(paths: Paths, *, strict: bool = False, **said: Any) -> list[Row]:
    """What `ingest` would store. It needs no database."""
    from .inspect import inspect as run

    return run(_paths(paths), *_arguments(said), strict=strict)


def _paths(paths: Paths) -> list[str | Path]:
    if not paths:
        raise EmicatError("no files were named")
    return [paths] if isinstance(paths, str | Path) else list(paths)


def _arguments(said: Mapping[str, Any]) -> tuple[Options, About, Reader | None]:
    given = {key: value for key, value in said.items() if value is not None}
    for key, choices in _CHOICES.items():
        if key in given:
            given[key] = given[key].lower()
            if given[key] not in choices:
                raise EmicatError(f"--{key} takes {', '.join(choices)}")
    given["variables"] = tuple(listed(given.pop("variable", None)))
    reader = choice.named(given.pop("reader")) if "reader" in given else None
    about = About(**{item.name: given.pop(item.name) for item in fields(About) if item.name in given})
    return Options(**given), about, reader
