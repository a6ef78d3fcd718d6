"""Filling in the records of a netCDF-3 file. The library takes four times as long, as it writes 8 kB at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from ..formats.netcdf.classic import extents
from .write_behind import WriteBehind

_FLOAT = np.dtype(">f4")


@contextmanager
def float_records(path: Path, height: int, width: int) -> Iterator[Callable[..., None]]:
    """For a closed file that has all its records, in float32 variables of (record, layer, row, column).

    Gives a function of a variable's number, a record, a first layer, a first row, and a block of whole rows.
    It writes on another thread, so the block must not be changed afterwards.
    """
    variables, _, record_size = extents(path)

    def write(variable: int, record: int, first_layer: int, first_row: int, block: np.ndarray) -> None:
        start = variables[variable].begin + record * record_size
        for layer, values in enumerate(block, first_layer):
            file.seek(start + (layer * height + first_row) * width * _FLOAT.itemsize)
            file.write(values.astype(_FLOAT, order="C").data)

    def put(variable: int, record: int, first_layer: int, first_row: int, block: np.ndarray) -> None:
        behind.start(partial(write, variable, record, first_layer, first_row, block), block.nbytes)

    with path.open("r+b") as file, WriteBehind() as behind:
        yield put
