"""From what the user names (files, folders, globs, archives) to plain files that readers can open."""

from __future__ import annotations

import glob
import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias
from weakref import WeakKeyDictionary

from ...core.errors import EmicatError, naming
from ..scratch import scratch_folder
from .archives import Unpacker, is_hidden
from .in_memory import as_source, is_xarray
from .source import Source
from .zarr_export import METADATA, as_netcdf, is_zarr_export

if TYPE_CHECKING:
    import xarray as xr

_Input: TypeAlias = "str | Path | xr.Dataset | xr.DataArray"
Data: TypeAlias = "_Input | Iterable[_Input]"

# For each ingest, under its first file: by pattern and then by folder, the files whose names fit.
_COMPANIONS: WeakKeyDictionary[Source, dict[str, dict[Path, list[Path]]]] = WeakKeyDictionary()


@contextmanager
def gather(data: Data) -> Iterator[list[Source]]:
    """The files that `data` names, in a fixed order, then its xarray objects. Copies last until the context ends."""
    paths, arrays = _paths_and_arrays(data)
    with scratch_folder() as scratch:
        unpacker = Unpacker(scratch)
        sources = []
        for origin, origin_name in _with_names(_expand(paths)):
            with naming(origin_name):
                if is_zarr_export(origin):
                    unpacked = as_netcdf(origin, Path(scratch, f"zarr-{len(sources)}.nc"))
                    sources.append(Source(unpacked, origin.parent.name, origin))
                    continue
                sources += [Source(path, name, origin) for path, name in unpacker.unpack(origin, origin_name)]
        for number, array in enumerate(arrays, 1):
            sources.append(as_source(array, scratch, number if len(arrays) > 1 else None))
        for source in sources:
            source.batch = sources
        yield sources


def _paths_and_arrays(data: Any) -> tuple[list[str | Path], list[xr.Dataset | xr.DataArray]]:
    is_table = getattr(data, "ndim", 1) > 1  # a DataFrame would pass for a list of its columns' names
    is_one = isinstance(data, str) or is_xarray(data) or is_table or not isinstance(data, Iterable)
    items: list[Any] = [data] if is_one else list(data)
    if not items or data is None:
        raise EmicatError("no files were named")
    for item in items:
        if not (isinstance(item, str | os.PathLike) or is_xarray(item)):
            raise EmicatError(f"a {type(item).__name__} cannot be read: give a file's name or an xarray Dataset")
    return [item for item in items if not is_xarray(item)], [item for item in items if is_xarray(item)]


def companions(source: Source, pattern: str) -> list[Path]:
    """The files beside `source` whose whole names fit `pattern` in any letter case, named for this ingest or not.

    They are those in its own folder, which may be one in an archive; or else those beside the archive.
    """
    batch = source.batch or [source]
    by_pattern = _COMPANIONS.setdefault(batch[0], {})
    if pattern not in by_pattern:
        by_pattern[pattern] = _matches_by_folder(batch, re.compile(pattern, re.I))
    by_folder = by_pattern[pattern]
    return by_folder[source.path.parent] or by_folder[source.origin.parent]


def _matches_by_folder(batch: Sequence[Source], pattern: re.Pattern[str]) -> dict[Path, list[Path]]:
    folders = {path.parent for source in batch for path in (source.path, source.origin)}
    found = {}
    for folder in folders:
        found[folder] = [folder / name for name in _listing(folder) if pattern.fullmatch(name)]
    for source in batch:
        if source.path != source.origin and pattern.fullmatch(source.path.name):  # it stands beside its archive, too
            found[source.origin.parent].append(source.path)
    return found


def _listing(folder: Path) -> list[str]:
    try:
        return sorted(entry.name for entry in os.scandir(folder) if entry.is_file())
    except OSError:
        return []


def _expand(paths: Sequence[str | Path]) -> list[Path]:
    """The files that names, folders and globs stand for, each once however it is reached."""
    found: dict[Path, Path] = {}
    for given in paths:
        path = Path(os.path.expanduser(given))  # noqa: PTH111 - Path.expanduser raises for a name such as ~draft.csv
        if not str(given):
            raise EmicatError("a file's name is empty")
        if os.path.lexists(path):
            matches = [path]
        else:
            matches = sorted(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207
        if not matches:
            raise EmicatError(f"{given}: there is no such file")
        visited: set[Path] = set()
        files = [file for match in matches for file in _walk(match, visited)]
        if not files:
            raise EmicatError(f"{given}: the folder holds no files")
        for file in files:
            found.setdefault(file.resolve(), file.absolute())
    return list(found.values())


def _walk(path: Path, visited: set[Path]) -> Iterator[Path]:
    """Links are followed. Whatever cannot be read is an error, since it may hold a part of the inventory."""
    try:
        if path.is_file():
            yield path
        elif is_zarr_export(path / METADATA):  # it stands for the whole store
            yield path / METADATA
        elif not path.is_dir():
            cause = "it is a pipe or a device: save it as a file" if path.exists() else "it is a link to nothing"
            raise EmicatError(f"{path}: {cause}")
        elif path.resolve() not in visited:
            visited.add(path.resolve())
            for child in sorted(path.iterdir()):
                if not is_hidden(child.name):
                    yield from _walk(child, visited)
    except OSError as error:
        raise EmicatError(f"{path}: it cannot be read: {error.strerror}") from error


def _with_names(files: list[Path]) -> list[tuple[Path, str]]:
    """Each file under its own name, with as much of its folder as tells it from others of that name."""
    counts = Counter(file.name for file in files)
    folders = defaultdict(list)
    for file in files:
        if counts[file.name] > 1:
            folders[file.name].append(file.parent)
    roots = {name: os.path.commonpath(parents) for name, parents in folders.items()}
    named = []
    for file in files:
        name = file.relative_to(roots.get(file.name, file.parent)).as_posix()
        named.append((file, name.encode(errors="replace").decode()))  # a name need not be valid UTF-8
    return named
