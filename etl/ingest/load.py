"""Reading files and storing their fields: in this process, or shared out between workers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from ...core.errors import EmicatError
from ...core.field import Field
from ..checksum import sha256_of
from ..cluster import Workers
from ..progress import Progress, silent
from ..readers.base import Reader
from ..sources.source import Options, Source
from ..store.lease import Lease
from ..store.publish import Publisher
from .validate import has_values, naming_source, read

Files = Sequence[tuple[Source, Reader]]


@dataclass
class _Share:
    """What one share of the work gave."""

    fields: dict[tuple[int, int], Field]  # by the file's place, and the field's in the file
    sources: dict[int, Source]  # with the reader's notes
    checksums: dict[Path, str]
    left_out: bool = False


def load(
    publisher: Publisher, files: Files, options: Options, workers: Workers, progress: Progress
) -> tuple[list[list[Field]], dict[Path, str]]:
    """Each file's stored fields, and the checksum of each file and archive. Notes are left on the sources."""
    before = [_stamp(source) for source, _ in files]
    if workers:
        with workers.pool() as pool:
            shares = pool.run(_on_worker, (publisher.lease(), files, options), progress)
    else:
        shares = [_load(publisher.writer.put, files, options, 0, 1, progress)]
    publisher.untidy |= any(share.left_out for share in shares)
    for (source, _), stamp in zip(files, before, strict=True):
        if _stamp(source) != stamp:
            raise EmicatError(f"{source.name}: it changed while it was being read: ingest it once it is complete")

    fields: list[list[Field]] = [[] for _ in files]
    for (file, _), field in sorted(
        (item for share in shares for item in share.fields.items()), key=lambda item: item[0]
    ):
        fields[file].append(field)
    for file, noted in (item for share in shares for item in share.sources.items()):
        source = files[file][0]
        source.units, source.attributes, source.stated_totals = noted.units, noted.attributes, noted.stated_totals
        source.warnings = list(dict.fromkeys(source.warnings + noted.warnings))
    return fields, {path: digest for share in shares for path, digest in share.checksums.items()}


def _on_worker(lease: Lease, files: Files, options: Options, share: int, shares: int) -> _Share:
    for source, _ in files:
        if not source.path.exists():
            raise EmicatError(
                f"{source.name}: a worker cannot see {source.path}: put the files, and TMPDIR, on shared storage"
            )
    with lease.writer() as put:
        return _load(put, files, options, share, shares, silent)


def _load(
    put: Callable[[Field], Field], files: Files, options: Options, share: int, shares: int, progress: Progress
) -> _Share:
    """Each file goes to one share or, if files are few, its fields go in turn to several."""
    parts = -(-shares // len(files))
    paths = list(dict.fromkeys(path for source, _ in files for path in (source.origin, source.path)))
    result = _Share({}, {}, {})
    hasher = ThreadPoolExecutor(1)
    try:
        checksums = {path: hasher.submit(sha256_of, path) for path in paths[share::shares]}
        for job in range(share, parts * len(files), shares):
            file, part = divmod(job, parts)
            source, reader = files[file]
            with naming_source(source):
                for place, field in enumerate(read(source, reader, options)):
                    if place % parts == part:
                        progress(f"{source.path.name}: {field}", file, len(files))
                        if (stored := put(field)).total or has_values(source, field):
                            result.fields[file, place] = stored
                        else:
                            result.left_out = True
            result.sources[file] = source
        result.checksums = {path: checksum.result() for path, checksum in checksums.items()}
    finally:
        hasher.shutdown(cancel_futures=True)
    return result


def _stamp(source: Source) -> tuple[int, int]:
    status = source.path.stat()
    return status.st_size, status.st_mtime_ns
