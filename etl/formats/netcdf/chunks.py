"""Reading bands of rows so that each compressed chunk is unpacked about once, however the file is chunked."""

from __future__ import annotations

import tempfile
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from math import ceil, prod
from typing import TYPE_CHECKING, Any

import numpy as np

from ....core.errors import EmicatError
from ....core.values import strips
from .deflated import deflated_chunks

if TYPE_CHECKING:
    import xarray as xr

CACHE_BYTES = 320 * 2**20
PANEL_CELLS = 2**23


def band_reader(
    variable: xr.DataArray, y_dim: str, x_dim: str, at: Mapping[Any, int] | None = None
) -> Callable[[slice], np.ndarray]:
    """A function from rows to their stored numbers. `at` is the index along each of the variable's other dimensions."""
    shape = variable.sizes[y_dim], variable.sizes[x_dim]
    rows_come_first = variable.dims.index(y_dim) < variable.dims.index(x_dim)
    deflated = deflated_chunks(variable, {y_dim, x_dim})

    def read_block(rows: slice, columns: slice = slice(None)) -> np.ndarray:
        index = {**(at or {}), y_dim: slice(*rows.indices(shape[0])), x_dim: slice(*columns.indices(shape[1]))}
        band = deflated.read(index) if deflated else None
        if band is None:
            try:
                band = variable.variable.isel(index).to_numpy()
            except RuntimeError as error:
                raise EmicatError(f"{variable.name} is damaged ({error})") from error
        if rows_come_first:
            return band
        return band.T

    if chunks := variable.encoding.get("preferred_chunks"):
        chunk_shape = chunks[y_dim], chunks[x_dim]
    elif rows_come_first:  # an unchunked variable reads as if each row, or each column, were a chunk
        chunk_shape = 1, shape[1]
    else:
        chunk_shape = shape[0], 1
    strip_height = next(strips(shape)).stop
    if min(chunk_shape[0], shape[0]) <= strip_height:
        return read_block
    return _Spool(read_block, shape, chunk_shape, variable.dtype).read


class _Spool:
    """For chunks taller than a strip: a row of them goes to a scratch file in panels, and strips are cut from that.

    A panel is as many chunks, side by side, as are unpacked at once.
    """

    def __init__(
        self,
        read_block: Callable[[slice, slice], np.ndarray],
        shape: tuple[int, int],
        chunk_shape: tuple[int, int],
        dtype: np.dtype,
    ) -> None:
        self.read_block = read_block
        self.dtype = dtype
        self.width = shape[1]
        self.chunk_height, chunk_width = chunk_shape
        panel_width = max(1, PANEL_CELLS // prod(chunk_shape)) * chunk_width
        self.panels = [
            slice(start, min(start + panel_width, self.width)) for start in range(0, self.width, panel_width)
        ]
        self.file: Any = None
        self.spooled: int | None = None  # the first row of the chunks that are in the file

    def read(self, rows: slice) -> np.ndarray:
        result = np.empty((rows.stop - rows.start, self.width), self.dtype)
        first_rows = range(rows.start - rows.start % self.chunk_height, rows.stop, self.chunk_height)
        for first in sorted(first_rows, key=lambda first: first != self.spooled):  # begin with what is in the file
            self._spool(first)
            start, stop = max(first, rows.start), min(first + self.chunk_height, rows.stop)
            for panel in self.panels:
                block = np.empty((stop - start, panel.stop - panel.start), self.dtype)
                self.file.seek(self._offset(panel, start - first))
                self.file.readinto(block)
                result[start - rows.start : stop - rows.start, panel] = block
        return result

    def _spool(self, first: int) -> None:
        if self.file is None:
            self.file = tempfile.TemporaryFile(prefix="emicat-")  # noqa: SIM115
            weakref.finalize(self, self.file.close)
        if first == self.spooled:
            return
        self.spooled = None  # in case a read fails halfway
        rows = slice(first, first + self.chunk_height)
        for panel in self.panels:
            self.file.seek(self._offset(panel, 0))
            self.file.write(np.ascontiguousarray(self.read_block(rows, panel), self.dtype))
        self.spooled = first

    def _offset(self, panel: slice, row: int) -> int:
        return (panel.start * self.chunk_height + row * (panel.stop - panel.start)) * self.dtype.itemsize


@contextmanager
def chunk_cache(dataset: xr.Dataset, name: Any, time_dim: Any) -> Iterator[None]:
    """While a variable is read, keep the chunks that span several slices; then free them."""
    stored = dataset.encoding["file"].variables[name]
    chunk_shape = stored.chunking()
    if not isinstance(chunk_shape, list):  # it is not chunked
        yield
        return
    chunks_per_step = 1
    for dim, length, size in zip(stored.dimensions, stored.shape, chunk_shape, strict=True):
        if dim != time_dim:
            chunks_per_step *= ceil(length / size)
    needed = chunks_per_step * prod(chunk_shape) * stored.dtype.itemsize
    spans_several_slices = sum(size > 1 for size in chunk_shape) > 2
    if spans_several_slices and needed <= CACHE_BYTES:
        stored.set_var_chunk_cache(size=needed + 2**20, nelems=16 * chunks_per_step + 1, preemption=0.0)
    yield
    stored.set_var_chunk_cache(size=0)
