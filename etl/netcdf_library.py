"""The one way into the netCDF and HDF5 libraries, which crash if two threads are in them at once.

The lock is held for one call at a time, so threads may keep files open side by side.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from xarray import Dataset
    from xarray.backends import NetCDF4DataStore

NETCDF_LOCK = threading.RLock()
os.register_at_fork(before=NETCDF_LOCK.acquire, after_in_parent=NETCDF_LOCK.release, after_in_child=NETCDF_LOCK.release)

_HANDLES = {"Dataset", "Group", "Variable", "Dimension"}
_TABLES_OF_HANDLES = {"groups", "variables", "dimensions"}


def netcdf_file(path: str | Path, mode: str = "r", **options: Any) -> Any:
    """A `netCDF4.Dataset` that takes the lock for each use of it, or of its groups, variables and dimensions."""
    import netCDF4

    return _call(netCDF4.Dataset, path, mode, **options)


def xarray_store(file: Any) -> NetCDF4DataStore:
    """A store for a `netcdf_file`. It takes the lock to read values; hold `NETCDF_LOCK` to open it as a dataset."""
    from xarray.backends import NetCDF4DataStore

    with NETCDF_LOCK:
        return NetCDF4DataStore(_bare(file), lock=NETCDF_LOCK)  # pyright: ignore[reportArgumentType]


def save_dataset(dataset: Dataset, path: Path) -> None:
    """As `to_netcdf`. The values are loaded first, since reading them may need the lock in other threads."""
    loaded = dataset.compute()
    with NETCDF_LOCK:
        loaded.to_netcdf(path, engine="netcdf4")


def _call(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    with NETCDF_LOCK:
        return _locked(function(*map(_bare, arguments), **options))


def _locked(value: Any) -> Any:
    kind = type(value)
    if kind is tuple:
        return tuple(map(_locked, value))
    if kind.__name__ in _HANDLES and kind.__module__.startswith("netCDF4"):
        return _Handle(value)
    return value


def _bare(value: Any) -> Any:
    return value._handle if isinstance(value, _Handle) else value


class _Handle:
    """Stands in for one of netCDF4's objects."""

    __slots__ = ("_handle",)  # so that `__dict__` too is the object's: its netCDF attributes

    def __init__(self, handle: Any) -> None:
        object.__setattr__(self, "_handle", handle)

    def __getattr__(self, name: str) -> Any:
        value = _call(getattr, self, name)
        if name in _TABLES_OF_HANDLES and isinstance(value, dict):
            return _Table(value)
        if callable(value) and not isinstance(value, type):
            return lambda *arguments, **options: _call(value, *arguments, **options)
        return value

    def __setattr__(self, name: str, value: Any) -> None:
        _call(setattr, self, name, value)

    def __getitem__(self, key: Any) -> Any:
        return _call(self._handle.__getitem__, key)

    def __setitem__(self, key: Any, values: Any) -> None:
        _call(self._handle.__setitem__, key, values)

    def __len__(self) -> int:
        return _call(len, self)

    def __bool__(self) -> bool:
        return _call(bool, self)

    def __enter__(self) -> _Handle:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class _Table(Mapping[str, Any]):
    """A group's variables, dimensions or groups, by name."""

    def __init__(self, handles: dict[str, Any]) -> None:
        self._handles = handles

    def __getitem__(self, name: str) -> Any:
        return _Handle(self._handles[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._handles)

    def __len__(self) -> int:
        return len(self._handles)
