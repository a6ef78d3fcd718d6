"""Regridding weights kept on disk, in a file for each pair of grids. The folder may be deleted at any time."""

from __future__ import annotations

import hashlib
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path

import numpy as np

from ...core.grid import Grid
from ...core.regrid_weights import blocks
from ...core.weight_blocks import Block, Weights
from ...models.server import default_home
from ..scratch import scratch_folder

_METHOD = 1  # goes up when the same grids would get other weights
_FOLDER_BYTES = 4 * 2**30  # past this, the files that were used longest ago go
_HELD_BYTES = 2**27  # a larger file is read block by block, each time it is used


def cached_weights(source: Grid, target: Grid) -> list[Block]:
    """The weights from the cache, worked out first if they are not there or are damaged."""
    key = hashlib.sha256(f"{_METHOD} {source.digest} {target.digest}".encode()).hexdigest()
    path = default_home().expanduser() / "weights" / f"{key}.npz"
    with suppress(Exception):  # damage shows as almost any error
        return _load(path, key)
    held: list[Block] = []
    try:
        _save(path, key, _holding(blocks(source, target), held))
        _make_room(path)
        return held or _load(path, key)
    except OSError:  # a full or read-only disk only costs time
        return list(blocks(source, target))


def _holding(computed: Iterable[Block], held: list[Block]) -> Iterator[Block]:
    """The same blocks. If they are small enough they end up in `held` too, and need not be read back."""
    size = 0
    for block in computed:
        size += sum(array.nbytes for array in block.weights())
        held.append(block)
        if size > _HELD_BYTES:
            held.clear()
        yield block


def _load(path: Path, key: str) -> list[Block]:
    file = np.load(path)
    if file.zip.testzip() or file["key"] != key:
        raise ValueError(f"{path} is damaged")
    with suppress(OSError):
        path.touch()

    def read(index: int) -> Weights:
        return Weights(*(file[f"{name}{index}"] for name in Weights._fields))

    weights = read
    if path.stat().st_size <= _HELD_BYTES:
        weights = cache(read)
    return [
        Block(slice(source_start, source_stop), slice(target_start, target_stop), partial(weights, index))
        for index, (source_start, source_stop, target_start, target_stop) in enumerate(file["rows"].tolist())
    ]


def _save(path: Path, key: str, computed: Iterable[Block]) -> None:
    """As `np.savez`, but with only one block in memory at a time."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with scratch_folder(path.parent) as scratch:
        with zipfile.ZipFile(Path(scratch, path.name), "w") as file:

            def put(name: str, array: np.ndarray) -> None:
                with file.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.save(member, array)

            rows = []
            for index, block in enumerate(computed):
                for name, array in block.weights()._asdict().items():
                    put(f"{name}{index}", array)
                rows.append((block.source.start, block.source.stop, block.target.start, block.target.stop))
            put("rows", np.array(rows))
            put("key", np.array(key))
        Path(scratch, path.name).replace(path)


def _make_room(newest: Path) -> None:
    size = 0
    with suppress(FileNotFoundError):  # another export is clearing up too
        for path in sorted(newest.parent.glob("*.npz"), key=lambda path: -path.stat().st_mtime):
            size += path.stat().st_size
            if size > _FOLDER_BYTES and path != newest:
                path.unlink()
