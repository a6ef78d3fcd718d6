"""Choosing a file's reader: the one that the user names, a description among the files, or the best fit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from weakref import WeakKeyDictionary

from ...core.errors import EmicatError
from ..formats.text import decode
from ..sources.source import Source
from .base import Reader
from .description_file import DescriptionFile
from .registry import best_fit, built_in, only_one

_OTHER_TOML = re.compile(r"^\s*\[+\s*(step|project|tool|build-system)\b", re.M | re.I)


@dataclass(frozen=True)
class _FoundDescription:
    """A description among the ingested files, and the folder that it lies in."""

    reader: DescriptionFile
    folder: Path

    def is_meant_for(self, source: Source) -> bool:
        """One with a pattern in `files` reaches any file. One without reaches those in and below its folder."""
        reaches = bool(self.reader.files) or _folder(source).is_relative_to(self.folder)
        return reaches and bool(self.reader.recognise(source))

    def rank(self, source: Source) -> tuple[int, bool]:
        """The description in the nearest folder above a file wins, and then one with a pattern."""
        depth = 0
        if _folder(source).is_relative_to(self.folder):
            depth = len(self.folder.parts)
        return depth, bool(self.reader.files)


# For each ingest, under its first file.
_DESCRIPTIONS: WeakKeyDictionary[Source, list[_FoundDescription]] = WeakKeyDictionary()


def named(name: str | Path) -> Reader:
    """An installed reader, or the one that a TOML file describes."""
    if not str(name).lower().endswith(".toml"):
        return built_in(str(name))
    return DescriptionFile(Path(name).expanduser())


def choose(source: Source) -> Reader | None:
    """The description among the ingested files that is meant for this one, or else the reader that fits it best."""
    if is_description(source):
        return None
    fitting = [found for found in _descriptions(source.batch) if found.is_meant_for(source)]
    if not fitting:
        return best_fit(source)
    best = max(found.rank(source) for found in fitting)
    return only_one([found.reader for found in fitting if found.rank(source) == best], source)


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
    if source.path == source.origin:
        return source.origin.parent
    _, _, member = source.name.partition(f"{source.origin.name}/")
    return (source.origin / member).parent


def _descriptions(batch: Sequence[Source]) -> list[_FoundDescription]:
    if not batch:
        return []
    if batch[0] not in _DESCRIPTIONS:
        _DESCRIPTIONS[batch[0]] = [_open_description(source, batch) for source in batch if is_description(source)]
    return _DESCRIPTIONS[batch[0]]


def _open_description(source: Source, batch: Sequence[Source]) -> _FoundDescription:
    found = _FoundDescription(DescriptionFile(source.path), _folder(source))
    if any(found.is_meant_for(other) for other in batch if not is_description(other)):
        return found
    cause = "none lies in its folder"
    if found.reader.files:
        cause = f'no name fits files = "{found.reader.files}"'
    raise EmicatError(f"{source.name} describes none of the files, as {cause}: mend it or leave it out")
