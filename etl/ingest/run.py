"""Ingest: files, through their readers, into new versions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path

from ...core.errors import EmicatError, warn
from ...core.field import Field
from ...core.names import check_name
from ...models.database import Database, Row
from ..cluster import SERIAL, Workers
from ..progress import Progress, silent
from ..readers.base import Reader
from ..sources.discovery import gather
from ..sources.source import About, Options, Source
from ..store.activity import Activity
from ..store.fields import load_fields, version_rows
from ..store.publish import Draft, Published, SourceRecord, publishing
from .load import load
from .plan import plan
from .validate import conclude, naming_source


def ingest(
    database: Database,
    paths: Sequence[str | Path],
    options: Options,
    about: About,
    reader: Reader | None = None,
    *,
    base: Row | None = None,
    strict: bool = False,
    workers: Workers = SERIAL,
    progress: Progress = silent,
) -> list[Published]:
    """Store every version that the files make, or none. `base`, a row of `emicat.versions`, is extended."""
    if base and not about.version:
        raise EmicatError("--extend makes a new version: give its label with --version")
    if base:
        about = replace(about, dataset=about.dataset or base["dataset"])
    with gather(paths) as sources:
        releases = plan(sources, options, about, reader)
        for release in releases:
            check_name(release.about.dataset, "--dataset")
            check_name(release.about.version, "--version")
        files = [file for release in releases for file in release.files]
        given = {key: value for key, value in asdict(options).items() if value and value != getattr(Options(), key)}
        with publishing(database) as publisher:
            stored, checksums = load(publisher, files, options, workers, progress)
            by_source = {source: fields for (source, _), fields in zip(files, stored, strict=True)}
            drafts = [
                Draft(release.about, Activity("ingest", {"options": given, "strict": strict})) for release in releases
            ]
            for release, draft in zip(releases, drafts, strict=True):
                for source, chosen in release.files:
                    with naming_source(source):
                        conclude(source, by_source[source], options, strict)
                    draft.sources.append(record := _record(source, chosen, given, checksums))
                    draft.fields += by_source[source]
                    draft.origins |= dict.fromkeys(by_source[source], record)
                if base:
                    _extend(database, draft, base)
            return [publisher.publish(draft) for draft in drafts]


def _record(source: Source, reader: Reader, options: Row, checksums: dict[Path, str]) -> SourceRecord:
    return SourceRecord(
        name=source.name,
        size=source.path.stat().st_size,
        sha256=checksums[source.path],
        path=str(source.origin),
        archive_sha256=checksums[source.origin] if source.origin != source.path else None,
        reader=reader.name,
        options=options,
        units=list(dict.fromkeys(source.units)),
        attributes=source.attributes,
        warnings=source.warnings,
        stated_totals=source.stated_totals,
    )


def _extend(database: Database, draft: Draft, base: Row) -> None:
    """Add the base's fields, except those that a new field of the same series, period and grid replaces."""

    def key(field: Field) -> tuple:
        return tuple(part.casefold() for part in field.series), field.period, field.grid

    rows = version_rows(database, base["version_id"])
    new = {key(field) for field in draft.fields}
    kept = {f: row["source_id"] for f, row in zip(load_fields(database, rows), rows, strict=True) if key(f) not in new}
    if len(kept) < len(rows):
        warn(f"{len(rows) - len(kept)} of the fields of {base['dataset']}@{base['version']} are replaced")
    draft.fields[:0] = kept
    draft.origins |= kept
    draft.activity.inputs.append(base["version_id"])
    draft.about = About(**{name: value or base[name] for name, value in asdict(draft.about).items()})
