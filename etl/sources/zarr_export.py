"""Our own Zarr exports as sources. Like an archive, one is unpacked: into the netCDF file that it stands for."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import EmicatError, require
from ..netcdf_library import netcdf_file

METADATA = "zarr.json"
_AT_ONCE = 2**23  # values


def is_zarr_export(metadata: Path) -> bool:
    """Whether this is the file that describes a whole store, and emicat wrote the store."""
    if metadata.name != METADATA or not metadata.is_file():
        return False
    with metadata.open("rb") as file:
        return b'"emicat_activity"' in file.read(2**20)


def as_netcdf(metadata: Path, path: Path) -> Path:
    zarr = require("zarr", "zarr")
    try:
        with netcdf_file(path, "w") as file:
            _copy_group(zarr.open_group(metadata.parent, mode="r"), file, {})
    except (OSError, ValueError, RuntimeError, TypeError, KeyError) as error:
        raise EmicatError(f"the Zarr store is damaged, or there is no room to unpack it ({error})") from error
    return path


def _copy_group(group: Any, file: Any, inherited: dict[str, int]) -> None:
    file.setncatts(dict(group.attrs))
    dimensions = dict(inherited)
    for name, array in sorted(group.arrays(), key=lambda item: item[0]):
        names = array.metadata.dimension_names or ()
        for dimension, size in zip(names, array.shape, strict=True):
            if dimension not in dimensions:
                dimensions[dimension] = size
                file.createDimension(dimension, size)
        if array.nchunks_initialized < array.nchunks and array.size:  # Zarr would read them as cells with no data
            raise EmicatError(f"the Zarr store has lost some chunks of {name}")
        variable = file.createVariable(name, array.dtype, names, zlib=array.ndim > 1, complevel=1)
        variable.setncatts(dict(array.attrs))
        _copy_values(array, variable)
    for name, inner in sorted(group.groups(), key=lambda item: item[0]):
        _copy_group(inner, file.createGroup(name), dimensions)


def _copy_values(array: Any, variable: Any) -> None:
    if array.size <= _AT_ONCE or array.ndim < 2:
        variable[...] = array[...]
        return
    *outer, height, width = array.shape
    rows = math.ceil(_AT_ONCE / width)
    for index in np.ndindex(*outer):
        for start in range(0, height, rows):
            where = *index, slice(start, min(start + rows, height))
            variable[where] = array[where]
