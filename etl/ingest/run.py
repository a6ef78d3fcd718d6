"""An ingest, from the user's arguments to published versions."""

from __future__ import annotations

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from ...core.errors import EmicatError, warn
from ...core.field import Field
from ...core.options import option
from ...models.database import Database, Row
from ..cluster import Workers
from ..progress import Progress, silent
from ..readers.base import Reader
from ..sources.discovery import Data, gather
from ..sources.in_memory import IN_MEMORY
from ..sources.source import About, Options, Source
from ..store.activity import Activity
from ..store.fields import load_fields, load_version, version_rows
from ..store.publish import Draft, SourceRecord, publishing
from ..store.selection import resolve
from .load import InputFile, Loaded, load
from .plan import Release, plan, split_arguments
from .stored_grids import StoredGrids, series_and_period
from .validate import conclude, naming_source


def ingest(
    database: Database,
    paths: Data,
    *,
    extend: str | None = None,
    strict: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
    **arguments: Any,
) -> list[Row]:
    """Store every version that the files make, or none, and return a row for each.

    `extend` names a version whose fields the new one starts from. `arguments` are those of `split_arguments`.
    """
    options, about, reader = split_arguments(arguments)
    cluster = Workers(workers, scheduler)
    base = None
    if extend:
        base = resolve(database, extend)
        if not about.version:
            raise EmicatError(f"{option('extend')} makes a new version: give its label with {option('version')}")
        about = replace(about, dataset=about.dataset or base["dataset"])

    with gather(paths) as sources:
        if not about.dataset and any(source.in_memory for source in sources):
            raise EmicatError(f"an xarray object has no file name to be called by: give {option('dataset')}")
        releases = plan(sources, options, about, reader)
        with publishing(database) as publisher:
            files = []
            for release in releases:
                grids = _stored_grids(database, release.about, base)
                files += [InputFile(source, chosen, grids) for source, chosen in release.files]
            loaded = load(publisher, files, options, cluster, progress)
            drafts = [_draft(release, loaded, options, strict) for release in releases]
            if base:
                for draft in drafts:
                    _extend(database, draft, base)
            return [asdict(publisher.publish(draft)) for draft in drafts]


def _stored_grids(database: Database, about: About, base: Row | None) -> StoredGrids:
    """The grids of this very version, if the catalog has it already, and then those of the one that it extends."""
    versions = database.rows(
        "SELECT version_id FROM emicat.versions "
        "WHERE lower(dataset) = lower(%s) AND lower(version) = lower(%s) AND retracted IS NULL",
        [about.dataset, about.version],
    )
    if base:
        versions.append(base)
    return StoredGrids(field for version in versions for field in load_version(database, version["version_id"]))


def _draft(release: Release, loaded: Loaded, options: Options, strict: bool) -> Draft:
    """The version that a release's stored fields make, once each of its files has passed its checks."""
    given = {key: value for key, value in asdict(options).items() if value and value != getattr(Options(), key)}
    draft = Draft(release.about, Activity("ingest", {"options": given, "strict": strict}))
    for source, reader in release.files:
        fields = loaded.fields[source]
        with naming_source(source):
            conclude(source, fields, options, strict)
        record = _record(source, reader, given, loaded.checksums)
        draft.sources.append(record)
        draft.fields += fields
        draft.origins.update(dict.fromkeys(fields, record))
    return draft


def _record(source: Source, reader: Reader, options: Row, checksums: dict[Path, str]) -> SourceRecord:
    return SourceRecord(
        name=source.name,
        size=source.path.stat().st_size,
        sha256=checksums[source.path],
        path=IN_MEMORY if source.in_memory else str(source.origin),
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
    rows = version_rows(database, base["version_id"])
    new = {(series_and_period(field), field.grid) for field in draft.fields}
    kept: list[Field] = []
    for field, row in zip(load_fields(database, rows), rows, strict=True):
        if (series_and_period(field), field.grid) not in new:
            kept.append(field)
            draft.origins[field] = row["source_id"]
    if len(kept) < len(rows):
        warn(f"{len(rows) - len(kept)} of the fields of {base['dataset']}@{base['version']} are replaced")
    draft.fields = kept + draft.fields
    draft.activity.inputs.append(base["version_id"])
    draft.about = About(**{name: value or base[name] for name, value in asdict(draft.about).items()})
