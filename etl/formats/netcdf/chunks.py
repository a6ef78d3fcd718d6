"""Reading bands of rows so that each compressed chunk is unpacked about once, however the file is chunked."""

from __future__ import annotations

import tempfile
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import ceil, prod
from typing import TYPE_CHECKING, Any

import numpy as np

from ....core.errors import EmicatError
from ....core.values import strips

if TYPE_CHECKING:
    import xarray as xr

CACHE_BYTES = 320 * 2**20
PANEL_CELLS = 2**23


def band_reader(variable: xr.DataArray, y_dim: str, x_dim: str) -> Callable[[slice], np.ndarray]:
    """A function from rows to their stored numbers, for a variable that has only these two dimensions left."""
    shape = variable.sizes[y_dim], variable.sizes[x_dim]

    def block(rows: slice, columns: slice = slice(None)) -> np.ndarray:
        try:
            band = variable.variable.isel({y_dim: rows, x_dim: columns}).to_numpy()
        except RuntimeError as error:
            raise EmicatError(f"{variable.name} is damaged ({error})") from error
        return band if variable.dims[0] == y_dim else band.T

    unchunked = {y_dim: 1, x_dim: shape[1]} if variable.dims[0] == y_dim else {y_dim: shape[0], x_dim: 1}
    chunk = variable.encoding.get("preferred_chunks") or unchunked
    if min(chunk[y_dim], shape[0]) <= next(strips(shape)).stop:
        return block
    return _Spool(block, shape, chunk[y_dim], chunk[x_dim], variable.dtype).read


class _Spool:
    """For chunks taller than a strip: a row of them goes to a scratch file in panels, and strips are cut from that."""

    def __init__(
        self, block: Callable[[slice, slice], np.ndarray], shape: tuple[int, int], tall: int, wide: int, dtype: np.dtype
    ) -> None:
        self.block, self.shape, self.tall, self.dtype = block, shape, tall, dtype
        step = max(1, PANEL_CELLS // (tall * wide)) * wide
        self.panels = [slice(start, min(start + step, shape[1])) for start in range(0, shape[1], step)]
        self.file: Any = None
        self.held: int | None = None  # the first row of the chunks that are in the file

    def read(self, rows: slice) -> np.ndarray:
        result = np.empty((rows.stop - rows.start, self.shape[1]), self.dtype)
        firsts = range(rows.start // self.tall * self.tall, rows.stop, self.tall)
        for first in sorted(firsts, key=lambda first: first != self.held):
            self._hold(first)
            start, stop = max(first, rows.start), min(first + self.tall, rows.stop)
            for panel in self.panels:
                part = np.empty((stop - start, panel.stop - panel.start), self.dtype)
                self.file.seek(self._offset(panel, start - first))
                self.file.readinto(part)
                result[start - rows.start : stop - rows.start, panel] = part
        return result

    def _hold(self, first: int) -> None:
        if self.file is None:
            self.file = tempfile.TemporaryFile(prefix="emicat-")  # noqa: SIM115
            weakref.finalize(self, self.file.close)
        if first != self.held:
            self.held = None
            for panel in self.panels:
                self.file.seek(self._offset(panel, 0))
                self.file.write(np.ascontiguousarray(self.block(slice(first, first + self.tall), panel), self.dtype))
            self.held = first

    def _offset(self, panel: slice, row: int) -> int:
        return (panel.start * self.tall + row * (panel.stop - panel.start)) * self.dtype.itemsize


@contextmanager
def chunk_cache(dataset: xr.Dataset, name: Any, time: Any) -> Iterator[None]:
    """While a variable is read, keep the chunks that span several slices; then free them."""
    stored = dataset.encoding["file"].variables[name]
    if not isinstance(sizes := stored.chunking(), list):
        yield
        return
    counts = [
        1 if dim == time else ceil(length / size)
        for dim, length, size in zip(stored.dimensions, stored.shape, sizes, strict=True)
    ]
    needed = prod(counts) * prod(sizes) * stored.dtype.itemsize
    if sum(size > 1 for size in sizes) > 2 and needed <= CACHE_BYTES:
        stored.set_var_chunk_cache(size=needed + 2**20, nelems=16 * prod(counts) + 1, preemption=0.0)
    yield
    stored.set_var_chunk_cache(size=0)
