"""xarray objects in place of files. Each is saved as a temporary netCDF file, so that one reader serves both."""

from __future__ import annotations

import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Real
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeGuard

from ...core.errors import EmicatError, ignoring_warnings, naming
from ...core.options import option
from ..netcdf_library import save_dataset
from ..scratch import scratch_folder
from .source import Source
from .stale_coordinates import with_current_coordinates

if TYPE_CHECKING:
    import xarray as xr

IN_MEMORY = "(in memory)"  # in place of a source's path
_NAME = "xarray.Dataset"
_LINKS = ("bounds", "climatology", "grid_mapping", "cell_measures")  # xarray may keep these in a variable's encoding


def is_xarray(given: object) -> TypeGuard[xr.Dataset | xr.DataArray]:
    xarray = sys.modules.get("xarray")  # slow to import, and nobody has a Dataset without it
    return xarray is not None and isinstance(given, xarray.Dataset | xarray.DataArray)


def as_source(data: xr.Dataset | xr.DataArray, folder: Path, number: int | None = None) -> Source:
    """`number` tells apart several in one ingest."""
    name = _NAME if number is None else f"{_NAME} {number}"
    path = Path(tempfile.mkdtemp(dir=folder), _NAME)
    with naming(name):
        _save(with_current_coordinates(_as_dataset(data)), path)
    note = "An xarray object in memory. The size and checksum are those of a temporary netCDF copy."
    if opened_from := data.encoding.get("source"):
        note += f" It was opened from {Path(str(opened_from)).name}, and may have been changed since."
    return Source(path, name, path, in_memory=True, attributes={"emicat_in_memory": note})


@contextmanager
def as_path(given: Any, keyword: str) -> Iterator[Any]:
    """A grid or a terrain as the command line would give it. An xarray object is a file until the context ends."""
    if given is None or isinstance(given, Real):
        yield given
    elif isinstance(given, str | PathLike):
        if not fspath(given):
            raise EmicatError(f"{keyword} is empty: give it a value, or leave it out")
        yield fspath(given)
    elif is_xarray(given):
        with scratch_folder() as folder:
            path = folder / _NAME
            first_step = {dimension: slice(1) for dimension in given.dims if str(dimension).lower() == "time"}
            with naming(option(keyword)):
                _save(_as_dataset(given.isel(first_step)), path)
            try:
                yield str(path)
            except EmicatError as error:
                if str(path) not in str(error):
                    raise
                raise EmicatError(str(error).replace(str(path), f"the {_NAME} in {option(keyword)}")) from error
    else:
        raise EmicatError(f"{option(keyword)} takes text, a number, a file or a Dataset, not a {type(given).__name__}")


def _as_dataset(data: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """A shallow copy: the values are shared, but not the attributes."""
    import xarray as xr

    if isinstance(data, xr.DataArray):
        data = data.to_dataset(name="values" if data.name is None else str(data.name))
    dataset = data.copy()
    for variable in dataset.variables.values():
        variable.attrs = {key: variable.encoding[key] for key in _LINKS if key in variable.encoding} | variable.attrs
        for key in ("bounds", "climatology"):  # a DataArray leaves its bounds behind
            if key in variable.attrs and variable.attrs[key] not in dataset.variables:
                del variable.attrs[key]
    return dataset


def _save(dataset: xr.Dataset, path: Path) -> None:
    dataset.encoding = {}
    dataset.attrs = _plain(dataset.attrs)
    for variable in dataset.variables.values():
        variable.attrs = _plain(variable.attrs)
        variable.encoding = _encoding(variable)
    try:
        with ignoring_warnings():
            save_dataset(dataset, path)
    except (ValueError, TypeError, NotImplementedError, RuntimeError, OSError) as error:
        raise EmicatError(f"it cannot be saved as netCDF, which is how it is read: {error}") from error


def _encoding(variable: xr.Variable) -> dict[str, Any]:
    """The packing of the file that it came from is dropped: it would round or wrap values that were changed since."""
    import cftime

    is_cftime = variable.dtype.kind == "O" and variable.size and isinstance(variable.values.flat[0], cftime.datetime)
    if variable.dtype.kind == "M" or is_cftime:
        return {"units": "seconds since 1970-01-01", "dtype": "float64", "_FillValue": None}
    return {}


def _plain(attributes: dict[Any, Any]) -> dict[str, Any]:
    """With text for what netCDF has no type for, such as True or a dict."""
    import numpy as np

    plain = {}
    for key, value in attributes.items():
        if value is None:
            continue
        is_numbers = isinstance(value, list | tuple) and all(isinstance(item, Real) for item in value)
        is_storable = is_numbers or isinstance(value, str | bytes | Real | np.ndarray)
        if isinstance(value, bool) or not is_storable:
            value = str(value)
        plain[str(key)] = value
    return plain
