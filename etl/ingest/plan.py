"""Deciding which reader reads each file, and which version each file goes into. No database is needed."""

from __future__ import annotations

import filecmp
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from ...core.errors import EmicatError, warn
from ...core.names import natural
from ..readers import choice, registry
from ..readers.base import Reader
from ..sources.source import About, Options, Source
from .ancillary import is_ancillary
from .validate import naming_source


@dataclass(frozen=True)
class Release:
    """The files of one version, each with its reader."""

    about: About
    files: list[tuple[Source, Reader]]


def plan(sources: Sequence[Source], options: Options, given: About, reader: Reader | None) -> list[Release]:
    """Group the files into versions. What is set in `given` overrides what they say of themselves."""
    overrides = {key: value for key, value in asdict(given).items() if value}
    described = []
    data = choice.without_descriptions(sources, reader)
    for source in data:
        with naming_source(source):
            if chosen := _reader_for(source, reader, alone=len(data) == 1):
                about = chosen.describe(source, options)
                if about.synthetic or given.synthetic or source.says_synthetic:
                    about = _made_up(about)
                described.append((replace(about, **overrides), source, chosen))
    if not described:
        raise EmicatError(f"{sources[0].origin}: none of the files holds an inventory")
    settings = {key: None for _, _, chosen in described for key in chosen.settings}
    if unknown := set(options.extra) - set(settings):
        _, source, chosen = described[0]
        takes = ", ".join(settings) or "none"
        raise EmicatError(f"{source.name}: the reader {chosen.name} has no --option {min(unknown)}; it takes {takes}")
    _refuse_copies([source for _, source, chosen in described if not chosen.takes_copies])

    unnamed = {source.origin for about, source, _ in described if not about.dataset}
    if len(unnamed) > 1:
        raise EmicatError(f"{min(unnamed).name}: these files do not name their dataset: give --dataset")
    releases: dict[tuple[str, str], Release] = {}
    for about, source, chosen in described:
        name, label = about.dataset or _stem(source.origin), about.version or "1"
        about = replace(about, dataset=name, version=label)
        known = releases.setdefault((name.casefold(), label.casefold()), Release(about, []))
        known.files.append((source, chosen))
        merged = {key: value or getattr(about, key) for key, value in asdict(known.about).items()}
        releases[name.casefold(), label.casefold()] = Release(About(**merged), known.files)
    return sorted(releases.values(), key=lambda release: natural(release.about.version or ""))


def _reader_for(source: Source, forced: Reader | None, alone: bool) -> Reader | None:
    chosen = (forced if forced.recognise(source) else None) if forced else choice.choose(source)
    if not alone and is_ancillary(source, recognised=chosen is not None):
        warn(f"{source.name}: passed over, as it holds no emissions")
        return None
    chosen = forced or chosen
    if chosen is None:
        if re.match(rb"\s*<(!doctype )?html", source.head, re.I):
            raise EmicatError("it is a web page, as a failed download leaves: fetch it again, or leave it out")
        cause = "no reader recognises it" if source.head else "the file is empty"
        raise EmicatError(f"{cause}: leave it out, or give --reader ({', '.join(sorted(registry.readers()))})")
    return chosen


def _refuse_copies(sources: Sequence[Source]) -> None:
    """Catch a file that is there twice before any is read. A reader with `takes_copies` sees to its own."""
    seen: dict[tuple[str, int], Source] = {}
    for source in sources:
        first = seen.setdefault((source.path.name, source.path.stat().st_size), source)
        if first is not source and filecmp.cmp(first.path, source.path, shallow=False):
            raise EmicatError(
                f"{source.name} and {first.name} are the same file, and would count the same emissions twice: "
                "leave one out"
            )


def _made_up(about: About) -> About:
    """Synthetic files take neither a real dataset's name nor its authors' credit."""
    name, title = about.dataset, about.title or "numbers"
    return About(
        dataset=name if not name or "synthetic" in name.lower() else f"synthetic-{name}",
        version=about.version,
        title=title if "synthetic" in title.lower() else f"Synthetic stand-in for: {title}",
        notes=about.notes,
        inventory=about.inventory,
        synthetic=True,
    )


def _stem(path: Path) -> str:
    return re.sub(r"(\.[a-z][a-z0-9]{0,4})+$", "", path.name, flags=re.I).replace("@", "-").strip() or "unnamed"
