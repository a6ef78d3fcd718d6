"""Values that are costly to work out and are read many times, kept in a scratch file instead of in memory."""

from __future__ import annotations

import os
from typing import IO

import numpy as np

from ...core.values import Lazy, Values

_IN_MEMORY = 2**26  # bytes; so much of the start of the file is kept in memory instead


def spooled(file: IO[bytes], values: Values) -> Lazy:
    """The same values. Each band of rows is worked out once, and added to `file`."""
    height, width = values.shape
    saved: dict[tuple[int, int], tuple[int, np.dtype]] = {}  # the offset in the file and the type of each band
    held: dict[tuple[int, int], np.ndarray] = {}

    def read(rows: slice) -> np.ndarray:
        band = rows.start, rows.stop
        if band in held:
            return held[band]
        if band not in saved:
            strip = np.ascontiguousarray(values[rows])
            offset = file.seek(0, os.SEEK_END)
            if offset + strip.nbytes <= _IN_MEMORY:
                file.truncate(offset + strip.nbytes)  # it takes up its room, but is never read from there
                held[band] = strip
            else:
                file.write(strip.data)
                saved[band] = offset, strip.dtype
            return strip
        offset, dtype = saved[band]
        row_count = rows.stop - rows.start
        file.seek(offset)
        return np.frombuffer(file.read(row_count * width * dtype.itemsize), dtype).reshape(row_count, width)

    return Lazy((height, width), read)
