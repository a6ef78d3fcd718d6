"""From the user's arguments to a reader and a version for each file. No database is needed."""

from __future__ import annotations

import filecmp
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any

from ...core.errors import EmicatError, warn
from ...core.names import check_name, listed, natural
from ...core.options import option, setting
from ..formats.national_tables import refuse_national_table
from ..readers import choice, registry
from ..readers.base import Reader
from ..sources.missing_options import MissingOptionError, first_missing, joined
from ..sources.source import About, Options, Source
from .ancillary import is_ancillary
from .other_files import what_it_is
from .validate import naming_source, read

_CHOICES = {"surface": ("land", "sea", "any"), "earth": ("sphere", "wgs84"), "kind": ("emission", "activity", "factor")}


@dataclass
class Release:
    """The files of one version, each with its reader."""

    about: About
    files: list[tuple[Source, Reader]]


@dataclass(frozen=True)
class _Recognised:
    """A file with its reader, and the release that it belongs to."""

    source: Source
    reader: Reader
    about: About


def split_arguments(arguments: Mapping[str, Any]) -> tuple[Options, About, Reader | None]:
    """From `reader`, `variable`, and the members of `Options` and `About`. None stands for one that is not given."""
    given = {key: value for key, value in arguments.items() if value is not None}
    for key, choices in _CHOICES.items():
        if key in given:
            given[key] = given[key].lower()
            if given[key] not in choices:
                raise EmicatError(f"{option(key)} takes {', '.join(choices)}")
    given["variables"] = (*listed(given.pop("variable", None)), *listed(given.get("variables")))
    given["extra"] = {key.lower(): str(value) for key, value in given.get("extra", {}).items()}
    if "grid" in given:
        given["grid"] = str(given["grid"])
    if "year" in given:
        if not str(given["year"]).isdecimal():
            raise EmicatError(f"{option('year')} takes one year here, not {given['year']!r}")
        given["year"] = int(given["year"])
    reader = None
    if "reader" in given:
        reader = choice.named(str(given.pop("reader")))
    about = {}
    for member in fields(About):
        if member.name in given:
            about[member.name] = given.pop(member.name)
    return Options(**given), About(**about), reader


def plan(sources: Sequence[Source], options: Options, given: About, reader: Reader | None) -> list[Release]:
    """Group the files into versions, oldest label first. What is set in `given` overrides what they state."""
    files = []
    candidates = choice.without_descriptions(sources, reader)
    for source in candidates:
        with naming_source(source):
            if chosen := _reader_for(source, reader, alone=len(candidates) == 1):
                files.append(_Recognised(source, chosen, _about(source, chosen, options, given)))
    if not files:
        raise EmicatError(f"{sources[0].origin}: none of the files holds an inventory")
    _refuse_unknown_settings(files, options)
    _refuse_copies([file.source for file in files if not file.reader.takes_copies])
    _ask_for_dataset(files, options)
    releases = sorted(_group(files), key=lambda release: natural(release.about.version or ""))
    for release in releases:
        check_name(release.about.dataset, option("dataset"))
        check_name(release.about.version, option("version"))
    return releases


def _reader_for(source: Source, forced: Reader | None, alone: bool) -> Reader | None:
    """None for a file that only comes with the inventory, such as a readme."""
    if forced:
        chosen, recognised = forced, bool(forced.recognise(source))
    else:
        chosen = choice.choose(source)
        recognised = chosen is not None
    if not alone and is_ancillary(source, recognised):
        warn(f"{source.name}: passed over, as it holds no emissions")
        return None
    if chosen:
        return chosen
    if kind := what_it_is(source):
        raise EmicatError(kind)
    refuse_national_table(source.path)
    cause = "no reader recognises it" if source.head else "the file is empty"
    raise EmicatError(f"{cause}: leave it out, or give {option('reader')} ({', '.join(sorted(registry.readers()))})")


def _about(source: Source, reader: Reader, options: Options, given: About) -> About:
    about = reader.describe(source, options)
    if about.synthetic or given.synthetic or source.says_synthetic:
        about = _as_synthetic(about)
    return replace(about, **{key: value for key, value in asdict(given).items() if value})


def _ask_for_dataset(files: list[_Recognised], options: Options) -> None:
    """Several unnamed files need a dataset's name. The error also asks for what the first of them lacks."""
    unnamed = [file for file in files if not file.about.dataset]
    if len({file.source.origin for file in unnamed}) < 2:
        return
    first = min(unnamed, key=lambda file: file.source.origin)
    message = f"{first.source.origin.name}: these files do not name their dataset: give {option('dataset')}"
    lacking = first_missing(lambda source, given: read(source, first.reader, given), first.source, options)
    raise joined([MissingOptionError(message, "dataset"), *filter(None, [lacking])])


def _group(files: list[_Recognised]) -> list[Release]:
    """A release for each dataset and label, in any letter case. The first file to state a detail settles it."""
    releases: dict[tuple[str, str], Release] = {}
    for file in files:
        dataset = file.about.dataset or _stem(file.source.origin)
        label = file.about.version or "1"
        about = replace(file.about, dataset=dataset, version=label)
        release = releases.setdefault((dataset.casefold(), label.casefold()), Release(about, []))
        release.about = About(**{key: value or getattr(about, key) for key, value in asdict(release.about).items()})
        release.files.append((file.source, file.reader))
    return list(releases.values())


def _refuse_unknown_settings(files: list[_Recognised], options: Options) -> None:
    known = dict.fromkeys(key for file in files for key in file.reader.settings)
    if unknown := set(options.extra) - set(known):
        first, takes = files[0], ", ".join(known) or "none"
        raise EmicatError(
            f"{first.source.name}: the reader {first.reader.name} has no {setting(min(unknown))}; it takes {takes}"
        )


def _refuse_copies(sources: Sequence[Source]) -> None:
    """Catch a file that is there twice before any is read. A reader with `takes_copies` sees to its own."""
    by_name_and_size: dict[tuple[str, int], Source] = {}
    for source in sources:
        first = by_name_and_size.setdefault((source.path.name, source.path.stat().st_size), source)
        if first is not source and filecmp.cmp(first.path, source.path, shallow=False):
            raise EmicatError(
                f"{source.name} and {first.name} are the same file, and would count the same emissions twice: "
                "leave one out"
            )


def _as_synthetic(about: About) -> About:
    """Synthetic files take neither a real dataset's name nor its authors' credit."""
    dataset, title = about.dataset, about.title or "numbers"
    if dataset and "synthetic" not in dataset.lower():
        dataset = f"synthetic-{dataset}"
    if "synthetic" not in title.lower():
        title = f"Synthetic stand-in for: {title}"
    return About(
        dataset=dataset,
        version=about.version,
        title=title,
        notes=about.notes,
        inventory=about.inventory,
        synthetic=True,
    )


def _stem(path: Path) -> str:
    """A dataset's name from a file's, without endings such as `.nc.gz`."""
    return re.sub(r"(\.[a-z][a-z0-9]{0,4})+$", "", path.name, flags=re.I).replace("@", "-").strip() or "unnamed"
