"""Opening netCDF files, and reading their attributes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from ....core.errors import EmicatError, ignoring_warnings
from ...netcdf_library import NETCDF_LOCK, netcdf_file, xarray_store
from ...sources.source import Source
from .classic import declared_size

if TYPE_CHECKING:
    import xarray as xr

MAX_AXIS_LENGTH = 20_000_000


@dataclass(frozen=True)
class Header:
    """What a file says of itself: enough to recognise and describe it."""

    attributes: Mapping[str, Any] = field(default_factory=dict)
    variables: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # each one's attributes
    dimensions: Mapping[str, int] = field(default_factory=dict)  # each one's length
    groups: tuple[str, ...] = ()


_HEADERS: WeakKeyDictionary[Source, Header] = WeakKeyDictionary()


def is_netcdf(source: Source) -> bool:
    return source.head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"))


def header(source: Source) -> Header:
    """The header, read once for all readers. It is empty for a file that is not netCDF, or is damaged."""
    if not is_netcdf(source):
        return Header()
    if source not in _HEADERS:
        _HEADERS[source] = Header()
        with suppress(EmicatError), open_file(source) as file:
            variables = {name: variable.__dict__ for name, variable in file.variables.items()}
            lengths = {name: len(dimension) for name, dimension in file.dimensions.items()}
            _HEADERS[source] = Header(file.__dict__, variables, lengths, tuple(file.groups))
    return _HEADERS[source]


@contextmanager
def _reporting_damage() -> Iterator[None]:
    try:
        with ignoring_warnings():
            yield
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        cause = str(getattr(error, "strerror", error)).partition("\n")[0]
        raise EmicatError(f"it is not netCDF, or it is damaged or cut short ({cause})") from error


def _check_not_cut_short(source: Source) -> None:
    with _reporting_damage():
        declared = declared_size(source.path)
    size = source.path.stat().st_size
    if size < declared:
        raise EmicatError(f"it is cut short: it has {size:,} of the {declared:,} bytes that its header declares")


@contextmanager
def open_file(source: Source) -> Iterator[Any]:
    """The file as a `netCDF4.Dataset`, if all of it is there."""
    with _reporting_damage():
        file = netcdf_file(source.path)
    try:
        if source.head.startswith(b"CDF"):
            _check_not_cut_short(source)
        yield file
    finally:
        file.close()


@contextmanager
def open_netcdf(source: Source, packed: bool = False) -> Iterator[xr.Dataset]:
    """The file, unpacked and masked but with times left as numbers. Nothing is read until it is indexed.

    With `packed`, variables of two or more dimensions stay as stored, for `Space.values` to unpack with fewer
    copies. The `netCDF4.Dataset` beneath is `dataset.encoding["file"]`.
    """
    import xarray as xr

    with open_file(source) as file:
        for name, dimension in file.dimensions.items():
            if len(dimension) > MAX_AXIS_LENGTH:  # xarray would load or number it whole
                raise EmicatError(f"its axis {name} is past the limit of {MAX_AXIS_LENGTH:,} values")
        with _reporting_damage(), NETCDF_LOCK:
            dataset = xr.open_dataset(
                xarray_store(file),
                engine="store",
                mask_and_scale={name: not packed or variable.ndim < 2 for name, variable in file.variables.items()},
                decode_times=False,
                decode_timedelta=False,
                decode_coords=False,
                cache=False,
            )
        dataset.encoding["file"] = file
        yield dataset


def attribute(attributes: Mapping[Any, Any], *names: str) -> str | None:
    """The first of these attributes that is there and not blank, in any letter case, as text."""
    lowered = {str(key).lower(): value for key, value in attributes.items()}
    for name in names:
        if text := str(lowered.get(name, "")).strip():
            return text
    return None


def joined_attributes(attributes: Mapping[Any, Any], *names: str) -> str:
    """All of these attributes as one text, to search in."""
    return " ".join(attribute(attributes, name) or "" for name in names)


def is_export(dataset: xr.Dataset) -> bool:
    """Whether emicat wrote the file, so that all it says can be taken at its word."""
    return "emicat_activity" in dataset.attrs
