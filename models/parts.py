"""The attributed parts in one row of tiles, to bytes and back. Content hashes depend on these bytes.

A cell's largest part is not stored: it is what the others leave of the cell. The others have the raster's type.
"""

from __future__ import annotations

import hashlib
import json
import zlib
from collections.abc import Iterable, Iterator

import numpy as np

from ..core.attribution import NO_PARTS, Parts, at_cells, in_rows, run_starts
from ..core.values import TILE

_INDEX = np.dtype("<u4")


def encode(parts: Parts, strip: np.ndarray, rows: slice) -> Iterator[bytes]:
    """A band for each row of tiles in a strip that starts on a tile's edge. One with no parts is empty."""
    for south in range(rows.start, rows.stop, TILE):
        band = in_rows(parts, slice(south, south + TILE), strip.shape[1])
        yield _encoded(band, south * strip.shape[1], strip.dtype.newbyteorder("<")) if len(band) else b""


def _encoded(parts: Parts, first_cell: int, dtype: np.dtype) -> bytes:
    used, region = np.unique(parts.region, return_inverse=True)
    starts = run_starts(parts.cell)
    order = np.lexsort((-np.abs(parts.kg), parts.cell))
    header = {"codes": [parts.codes[index] for index in used], "cells": len(starts), "parts": len(parts)}
    columns = (
        np.diff(parts.cell[starts], prepend=first_cell).astype(_INDEX),
        np.diff(starts, append=len(parts)).astype(_INDEX),
        region[order].astype(_INDEX),
        np.delete(parts.kg[order], starts).astype(dtype),
    )
    # All first bytes, then all second bytes and so on, which packs better.
    planes = [column.view(np.uint8).reshape(-1, column.itemsize).T.tobytes() for column in columns]
    return zlib.compress(b"".join([json.dumps(header).encode(), b"\n", *planes]))


def decode(bands: Iterable[bytes], strip: np.ndarray, rows: slice) -> Parts:
    """The parts of a strip that starts and ends on tiles' edges, from its bands."""
    souths = range(rows.start, rows.stop, TILE)
    return Parts.merged([_decoded(band, south, strip, rows) for band, south in zip(bands, souths, strict=True)])


def _decoded(band: bytes, south: int, strip: np.ndarray, rows: slice) -> Parts:
    if not band:
        return NO_PARTS
    line, _, body = zlib.decompress(band).partition(b"\n")
    header = json.loads(line)
    cell_count, part_count = header["cells"], header["parts"]
    layout = [(cell_count, _INDEX), (cell_count, _INDEX), (part_count, _INDEX)]
    layout.append((part_count - cell_count, strip.dtype.newbyteorder("<")))
    columns, offset = [], 0
    for count, dtype in layout:
        planes = np.frombuffer(body, np.uint8, count * dtype.itemsize, offset).reshape(dtype.itemsize, count)
        columns.append(np.frombuffer(planes.T.tobytes(), dtype))
        offset += planes.size
    steps, counts, region, others = columns
    cells = np.cumsum(steps, dtype=np.int64) + south * strip.shape[1]
    starts = np.cumsum(counts, dtype=np.int64) - counts
    kg = np.zeros(part_count)
    kg[np.delete(np.arange(part_count), starts)] = others
    kg[starts] = at_cells(strip, rows, cells) - np.add.reduceat(kg, starts)
    return Parts(np.repeat(cells, counts), region, kg, tuple(header["codes"]))


def attribution_digest(region_set: str, bands: Iterable[bytes]) -> str:
    """The identity of an attribution. It is of the unpacked bytes, since builds of zlib pack differently."""
    digest = hashlib.sha256(region_set.encode())
    for band in bands:
        digest.update(hashlib.sha256(zlib.decompress(band) if band else b"").digest())
    return digest.hexdigest()
