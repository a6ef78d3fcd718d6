"""Unpacking a large variable's compressed chunks with libdeflate, about three times as fast as the netCDF library.

This is only a short cut. Whatever is unusual or damaged is left to the library, which reads it or reports it.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from math import prod
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...netcdf_library import NETCDF_LOCK

if TYPE_CHECKING:
    import xarray as xr

SMALLEST_VARIABLE = 2**22  # cells; less does not repay loading h5py
SMALLEST_CHUNK = 2**14
_LARGEST_CHUNK = 2**24
_VALUES_AT_ONCE = 2**17  # so few stay in the processor's cache
_DEFLATE, _SHUFFLE = 1, 2  # HDF5's numbers for its filters


@dataclass(frozen=True)
class DeflatedChunks:
    """Where in a file a variable's chunks lie. Each is part of one map."""

    path: str
    dims: tuple[Any, ...]
    shape: tuple[int, ...]
    dtype: np.dtype
    shuffled: bool
    places: dict[tuple[int, ...], tuple[int, int]]  # the offset and size in bytes, by the chunk's first cell

    def read(self, index: Mapping[Any, int | slice]) -> np.ndarray | None:
        """A block, by a slice for the two horizontal dimensions and a number for each other. None if it cannot."""
        wanted = [index[dim] for dim in self.dims]
        spans = [one if isinstance(one, slice) else slice(one, one + 1) for one in wanted]
        block = np.empty([span.stop - span.start for span in spans], self.dtype)
        starts = [range(s.start - s.start % size, s.stop, size) for s, size in zip(spans, self.shape, strict=True)]
        for corner in product(*starts):
            chunk = self._chunk(corner)
            if chunk is None:
                return None
            in_chunk, in_block = zip(*map(_overlap, spans, corner, self.shape), strict=True)
            if chunk.shape == chunk[in_chunk].shape == block.shape:
                block = chunk
            else:
                block[in_block] = chunk[in_chunk]
        return block[tuple(slice(None) if isinstance(one, slice) else 0 for one in wanted)]

    def _chunk(self, corner: tuple[int, ...]) -> np.ndarray | None:
        import deflate

        if corner not in self.places:  # it was never written, or not through every filter
            return None
        offset, size = self.places[corner]
        expected = prod(self.shape) * self.dtype.itemsize
        if size > 2 * expected:
            return None
        with Path(self.path).open("rb") as file:
            file.seek(offset)
            packed = file.read(size)
        try:
            unpacked = np.frombuffer(deflate.zlib_decompress(packed, expected), np.uint8)
        except deflate.DeflateError:
            return None
        if len(unpacked) != expected:
            return None
        if self.shuffled:
            unpacked = _unshuffled(unpacked.reshape(self.dtype.itemsize, -1))
        return np.require(unpacked, requirements="W").view(self.dtype).reshape(self.shape)  # deflate 0.7 gives bytes


def _unshuffled(planes: np.ndarray) -> np.ndarray:
    """Whole values, from every value's first byte, every value's second, and so on.

    Neighbouring planes are joined in pairs by arithmetic, which is faster than copying byte by byte.
    """
    whole = np.empty(planes.shape[1], f"<u{len(planes)}")
    for start in range(0, len(whole), _VALUES_AT_ONCE):
        parts = planes[:, start : start + _VALUES_AT_ONCE]
        while len(parts) > 1:
            joined = parts[1::2].astype(f"u{2 * parts.itemsize}")
            joined *= 256**parts.itemsize
            joined |= parts[::2]
            parts = joined
        whole[start : start + _VALUES_AT_ONCE] = parts[0]
    return whole


def _overlap(span: slice, first: int, size: int) -> tuple[slice, slice]:
    """What a chunk and a span have in common along one axis, counted from the start of each."""
    start, stop = max(span.start, first), min(span.stop, first + size)
    return slice(start - first, stop - first), slice(start - span.start, stop - span.start)


def deflated_chunks(variable: xr.DataArray, horizontal: set[Any]) -> DeflatedChunks | None:
    """The chunks of a variable that is whole and as stored, if they suit. They are listed once for each variable."""
    encoding = variable.encoding
    if not encoding.get("zlib") or variable.size < SMALLEST_VARIABLE or variable.dtype.kind not in "iuf":
        return None
    is_decoded = {"scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned"} & set(encoding)
    if is_decoded or encoding.get("original_shape") != variable.shape or "source" not in encoding:
        return None
    chunk = encoding.get("preferred_chunks", {})
    if tuple(chunk) != variable.dims:
        return None
    if any(size > 1 for dim, size in chunk.items() if dim not in horizontal):  # the library's cache serves these
        return None
    if not SMALLEST_CHUNK <= prod(chunk.values()) <= _LARGEST_CHUNK:
        return None
    if "deflated_chunks" not in encoding:
        encoding["deflated_chunks"] = _listed(encoding["source"], variable)
    return encoding["deflated_chunks"]


def _listed(path: str, variable: xr.DataArray) -> DeflatedChunks | None:
    import h5py

    found = []
    try:
        with NETCDF_LOCK, h5py.File(path, locking=False) as file:
            stored = file[str(variable.name)]
            if not isinstance(stored, h5py.Dataset) or (stored.shape, stored.dtype) != (variable.shape, variable.dtype):
                return None
            settings = stored.id.get_create_plist()
            filters = [settings.get_filter(index)[0] for index in range(settings.get_nfilters())]
            if filters not in ([_DEFLATE], [_SHUFFLE, _DEFLATE]):
                return None
            stored.id.chunk_iter(found.append)
            shape = settings.get_chunk()
    except (OSError, KeyError, RuntimeError, ValueError, AttributeError):  # the last, with HDF5 before 1.12.3
        return None
    places = {chunk.chunk_offset: (chunk.byte_offset, chunk.size) for chunk in found if not chunk.filter_mask}
    return DeflatedChunks(path, variable.dims, shape, variable.dtype, _SHUFFLE in filters, places)
