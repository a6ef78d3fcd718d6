"""Values that are costly to work out and are read many times, kept in a scratch file instead of in memory."""

from __future__ import annotations

import os
from typing import IO

import numpy as np

from ...core.values import Lazy, Values


def spooled(file: IO[bytes], values: Values) -> Lazy:
    """The same values. Each band of rows is worked out once, and added to `file`."""
    kept: dict[tuple[int, int], tuple[int, np.dtype]] = {}

    def read(rows: slice) -> np.ndarray:
        if (rows.start, rows.stop) not in kept:
            strip = np.ascontiguousarray(values[rows])
            kept[rows.start, rows.stop] = file.seek(0, os.SEEK_END), strip.dtype
            file.write(strip.data)
            return strip
        offset, dtype = kept[rows.start, rows.stop]
        file.seek(offset)
        height, width = rows.stop - rows.start, values.shape[1]
        return np.frombuffer(file.read(height * width * dtype.itemsize), dtype).reshape(height, width)

    return Lazy((values.shape[0], values.shape[1]), read)
