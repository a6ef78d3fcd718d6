"""Choosing a file's reader: the one that the user names, a description among the files, or the best fit."""

import re
from collections.abc import Sequence
from pathlib import Path
from weakref import WeakKeyDictionary

from ...core.errors import EmicatError
from ..formats.text import decode
from ..sources.source import Source
from .base import Reader
from .description_file import DescriptionFile
from .registry import best_fit, built_in, only_one

# By an ingest's first file: each description among its files, with its folder and whether it lists `files`.
_DESCRIPTIONS: WeakKeyDictionary[Source, list[tuple[Reader, Path, bool]]] = WeakKeyDictionary()
_OTHER_TOML = re.compile(r"^\s*\[+\s*(step|project|tool|build-system)\b", re.M | re.I)


def named(name: str | Path) -> Reader:
    """An installed reader, or the one that a TOML file describes."""
    if not str(name).lower().endswith(".toml"):
        return built_in(str(name))
    return DescriptionFile(Path(name).expanduser())


def choose(source: Source) -> Reader | None:
    """The description among the ingested files that is meant for this one, or else the reader that fits it best."""
    if is_description(source):
        return None
    fitting = [
        (len(folder.parts) * _folder(source).is_relative_to(folder), by_pattern, reader)
        for reader, folder, by_pattern in _descriptions(source.batch)
        if _is_meant(source, reader, folder, by_pattern)
    ]
    nearest = max((fit[:2] for fit in fitting), default=None)
    return only_one([fit[2] for fit in fitting if fit[:2] == nearest], source) or best_fit(source)


def is_description(source: Source) -> bool:
    """Whether the file is TOML, and neither a recipe nor a project's settings."""
    return source.path.suffix.lower() == ".toml" and not _OTHER_TOML.search(decode(source.head))


def without_descriptions(sources: Sequence[Source], forced: Reader | None) -> list[Source]:
    """The files that may hold data. Unless a reader is `forced`, a faulty description among them is an error."""
    if not forced:
        _descriptions(sources)
    return [source for source in sources if not is_description(source)] or [*sources]


def _folder(source: Source) -> Path:
    """Where the user sees the file, with an archive as a folder."""
    member = source.name.partition(f"{source.origin.name}/")[2] if source.path != source.origin else ""
    return (source.origin / member).parent


def _is_meant(source: Source, reader: Reader, folder: Path, by_pattern: bool) -> bool:
    return (by_pattern or _folder(source).is_relative_to(folder)) and bool(reader.recognise(source))


def _descriptions(batch: Sequence[Source]) -> list[tuple[Reader, Path, bool]]:
    if not batch:
        return []
    if batch[0] not in _DESCRIPTIONS:
        found = []
        for source in filter(is_description, batch):
            reader = DescriptionFile(source.path)
            entry = reader, _folder(source), bool(reader.files)
            if not any(_is_meant(other, *entry) for other in batch if not is_description(other)):
                cause = f'no name fits files = "{reader.files}"' if reader.files else "none lies in its folder"
                raise EmicatError(f"{source.name} describes none of the files, as {cause}: mend it or leave it out")
            found.append(entry)
        _DESCRIPTIONS[batch[0]] = found
    return _DESCRIPTIONS[batch[0]]
