"""Reading files and storing their fields: in this process, or as tasks on workers."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...core.errors import EmicatError
from ...core.field import Field
from ...core.values import Lazy
from ..checksum import sha256_of
from ..cluster import Workers
from ..progress import Progress, silent
from ..readers.base import Reader
from ..sources.source import Options, Source
from ..store.field_writer import Submit
from ..store.lease import Lease
from ..store.publish import Publisher
from .stored_grids import StoredGrids
from .validate import has_values, naming_source, read


@dataclass(frozen=True)
class InputFile:
    source: Source
    reader: Reader
    stored_grids: StoredGrids


@dataclass(frozen=True)
class Loaded:
    fields: dict[Source, list[Field]]  # stored, and in the order that the reader gave them
    checksums: dict[Path, str]  # of each file and archive


@dataclass
class _TaskResult:
    fields: dict[tuple[int, int], Field]  # by the file's index, and the field's index in the file
    sources: dict[int, Source]  # by the file's index, with the reader's notes
    checksums: dict[Path, str]
    left_out: bool = False  # whether a field was stored that no version will hold


def load(
    publisher: Publisher, files: Sequence[InputFile], options: Options, workers: Workers, progress: Progress
) -> Loaded:
    """Store the fields of every file. The readers' notes are left on the sources."""
    sources = [file.source for file in files]
    stamps = [_size_and_time(source) for source in sources]
    if workers:
        with workers.pool() as pool:
            results = pool.run(_task_on_worker, (publisher.lease(), files, options), progress)
    else:
        with publisher.writer.queue() as submit:
            results = [_task(submit, files, options, task=0, task_count=1, progress=progress)]
    if any(result.left_out for result in results):
        publisher.needs_sweep = True
    for source, stamp in zip(sources, stamps, strict=True):
        if _size_and_time(source) != stamp:
            raise EmicatError(f"{source.name}: it changed while it was being read: ingest it once it is complete")
    return _combine(sources, results)


def _combine(sources: list[Source], results: list[_TaskResult]) -> Loaded:
    """What the tasks gave, as if one had done it all. A worker's notes are on its own copies of the sources."""
    loaded = Loaded({source: [] for source in sources}, {})
    fields: dict[tuple[int, int], Field] = {}
    for result in results:
        fields.update(result.fields)
        loaded.checksums.update(result.checksums)
        for file_index, copy in result.sources.items():
            source = sources[file_index]
            source.units, source.attributes, source.stated_totals = copy.units, copy.attributes, copy.stated_totals
            source.warnings = list(dict.fromkeys(source.warnings + copy.warnings))
    for file_index, field_index in sorted(fields):
        loaded.fields[sources[file_index]].append(fields[file_index, field_index])
    return loaded


def _task_on_worker(
    lease: Lease, files: Sequence[InputFile], options: Options, task: int, task_count: int
) -> _TaskResult:
    for source in (file.source for file in files):
        if not source.path.exists():
            raise EmicatError(
                f"{source.name}: a worker cannot see {source.path}: put the files, and TMPDIR, on shared storage"
            )
    with lease.writer() as submit:
        return _task(submit, files, options, task, task_count, silent)


def _task(
    submit: Submit,
    files: Sequence[InputFile],
    options: Options,
    task: int,
    task_count: int,
    progress: Progress,
) -> _TaskResult:
    """One task's work. Each file goes to one task or, if files are few, its fields go in turn to several."""
    tasks_per_file = math.ceil(task_count / len(files))
    paths = list(dict.fromkeys(path for file in files for path in (file.source.origin, file.source.path)))
    result = _TaskResult({}, {}, {})
    jobs = [divmod(job, tasks_per_file) for job in range(task, tasks_per_file * len(files), task_count)]
    pending: deque[tuple[int, int, Future[Field]]] = deque()

    def submit_all() -> Generator[tuple[int, int, Future[Field]], None, None]:
        for file_index, turn in jobs:
            file = files[file_index]
            with naming_source(file.source):
                for field_index, field in enumerate(read(file.source, file.reader, options)):
                    if field_index % tasks_per_file != turn:
                        continue
                    progress(f"{file.source.path.name}: {field}", file_index, len(files))
                    if stored := _submit_unless_empty(submit, file, field):
                        yield file_index, field_index, stored
                    else:
                        result.left_out = True
            result.sources[file_index] = file.source

    def collect(wait: bool) -> None:
        """Take the fields that are stored by now, or else all. An error names the file that its field came from."""
        while pending and (wait or pending[0][2].done()):
            file_index, field_index, stored = pending[0]
            with naming_source(files[file_index].source):
                result.fields[file_index, field_index] = stored.result()
            pending.popleft()

    hasher = ThreadPoolExecutor(1)  # checksums are worked out while the fields are stored
    try:
        checksums = {path: hasher.submit(sha256_of, path) for path in paths[task::task_count]}
        with closing(submit_all()) as submitted:
            for one in submitted:
                pending.append(one)
                collect(wait=False)
        collect(wait=True)
        result.checksums = {path: checksum.result() for path, checksum in checksums.items()}
    except Exception:
        collect(wait=True)  # an earlier field's error comes first, and may be the cause of this one
        raise
    finally:
        hasher.shutdown(cancel_futures=True)
    return result


def _submit_unless_empty(submit: Submit, file: InputFile, field: Field) -> Future[Field] | None:
    """None for a field of missing cells only. That shows as it is read, so its raster is stored all the same."""
    seen_value = False

    def watched(rows: slice) -> np.ndarray:
        nonlocal seen_value
        strip = field.values[rows]
        seen_value = seen_value or not np.isnan(strip[0, 0]) or not np.isnan(strip).all()
        return strip

    stored = submit(file.stored_grids.apply(replace(field, values=Lazy(field.grid.shape, watched))))
    if seen_value or has_values(file.source, field):
        return stored
    stored.result()
    return None


def _size_and_time(source: Source) -> tuple[int, int]:
    status = source.path.stat()
    return status.st_size, status.st_mtime_ns
