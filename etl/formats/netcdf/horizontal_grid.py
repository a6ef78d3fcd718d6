"""Finding a netCDF variable's horizontal grid."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ....core.errors import EmicatError
from ....core.grid import LATLON, check_size, transformer
from ....core.orientation import Orientation, Warn, orient
from ....core.values import Lazy
from ...sources.source import Options, Source
from . import packing, projection
from .chunks import band_reader
from .dataset import attribute

if TYPE_CHECKING:
    import xarray as xr

SETTINGS = packing.SETTINGS | {
    "coordinates": "centres, or corners if coordinates name each cell's south-west corner",
    "crs": "the coordinate system of x and y, as EPSG:n or a PROJ string",
}

# Patterns for an axis's name or standard name, and for its units.
_LONGITUDE = (r"(nav_|x)?(lons?|long|longitudes?)", r"degrees?[_ ]?(e|east|w|west)")
_LATITUDE = (r"(nav_|x)?(lats?|latitudes?)", r"degrees?[_ ]?(n|north|s|south)")
_X = (r"x|xc|rlon|easting|grid_longitude|projection_x_coordinate", "x")
_Y = (r"y|yc|rlat|northing|grid_latitude|projection_y_coordinate", "y")
_CRS_FLAG = "--option crs=EPSG:n or a PROJ string"


@dataclass(frozen=True)
class Space:
    """The two horizontal dimensions of a file, and the grid that they make."""

    y_dim: str
    x_dim: str
    placement: Orientation
    warn: Warn
    settings: Mapping[str, str]

    def values(self, variable: xr.DataArray, per_area: bool = False) -> Lazy:
        """A variable that has only these two dimensions left, on the grid."""
        stored = band_reader(variable, self.y_dim, self.x_dim)
        unpacked = {"scale_factor", "add_offset"} & set(variable.encoding)  # then its limits no longer fit
        said = {} if unpacked else variable.attrs
        return self.placement.values(
            lambda rows: packing.unpack(stored(rows), said, self.warn, self.settings), per_area
        )


class _Axis(NamedTuple):
    dim: str
    centres: np.ndarray
    bounds: np.ndarray | None = None
    remarks: str = ""


def find_space(dataset: xr.Dataset, source: Source, options: Options) -> Space:
    crs, x, y = _find_axes(dataset, source, options)
    meaning = options.extra.get("coordinates", "").lower().replace("center", "centre")
    if meaning not in ("", "centres", "corners"):
        raise EmicatError("--option coordinates takes centres or corners")
    if meaning:
        x, y = (_meant_as(meaning, axis) for axis in (x, y))
    elif x.bounds is None and re.search(r"corner|lower.left|(west|south)(ern)? edge", x.remarks + y.remarks, re.I):
        raise EmicatError(
            "its coordinates speak of cell corners or edges: "
            "say what they are with --option coordinates=centres or coordinates=corners"
        )
    placement = orient(x.centres, y.centres, source.warn, x.bounds, y.bounds, crs)
    return Space(y.dim, x.dim, placement, source.warn, options.extra)


def is_coordinate(variable: xr.DataArray) -> bool:
    return any(_fit(variable, *kind) for kind in (_LONGITUDE, _LATITUDE))


def bounds_of(dataset: xr.Dataset, axis: xr.DataArray) -> np.ndarray | None:
    """The bounds of a 1-D coordinate, as (n, 2) or n + 1 edges."""
    name = str(axis.name)
    usual = [f"{name}_{end}" for end in ("bnds", "bounds", "edge", "edges", "int")]
    for candidate in (attribute(axis.attrs, "bounds"), *usual, f"i{name}"):
        if candidate in dataset.variables:
            bounds = dataset[candidate]
            return (bounds.transpose(axis.dims[0], ...) if axis.dims[0] in bounds.dims else bounds).to_numpy()
    return None


def _find_axes(dataset: xr.Dataset, source: Source, options: Options) -> tuple[str, _Axis, _Axis]:
    given = options.extra.get("crs")
    crs, in_use = (projection.crs_name(given), True) if given else projection.stated_crs(dataset)
    lon, lat, x, y = (_best(dataset, *kind, rank=1) for kind in (_LONGITUDE, _LATITUDE, _X, _Y))
    rotated = x is not None and bool(_fit(x, "rlon|grid_longitude", "degrees? rotated"))
    if lon is not None and lat is not None and lon.dims != lat.dims:
        has_own_axes = x is not None and y is not None and x.dims == lon.dims and (rotated or x.name != lon.name)
        if given and crs != LATLON:
            x, y = (x, y) if has_own_axes else (lon, lat)
        elif given or not (has_own_axes and (rotated or (in_use and crs != LATLON))):
            is_true = not in_use and re.fullmatch(_LONGITUDE[1], attribute(lon.attrs, "units") or "", re.I)
            if crs and projection.is_rotated(crs) and not is_true:
                raise EmicatError(
                    f"{lon.name} and {lat.name} may be true or rotated: say --option crs=EPSG:4326, or crs='{crs}'"
                )
            return LATLON, *_in_degrees(dataset, lon, lat, source)
    lons, lats = (_best(dataset, *kind, rank=2) for kind in (_LONGITUDE, _LATITUDE))
    mesh = (lons, lats) if lons is not None and lats is not None and lons.dims == lats.dims else None
    if mesh and crs in (None, LATLON) and (axes := _separated(*mesh, LATLON)):
        return LATLON, *axes
    if crs and x is not None and y is not None and x.dims != y.dims and not (rotated and crs == LATLON and not given):
        angular = crs == LATLON or projection.is_rotated(crs)
        factor = 1.0 if angular else projection.unit_factor(crs, attribute(x.attrs, "units"))
        axes = _axis(dataset, x, factor), _axis(dataset, y, factor)
        if mesh:
            _check_against(mesh, axes, crs)
        return crs, *axes
    if mesh and crs and (axes := _separated(*mesh, crs)):
        return crs, *axes
    if mesh or (x is not None and y is not None):
        raise EmicatError(
            f"it is not on a latitude-longitude grid, and names no coordinate system that fits: give {_CRS_FLAG}"
        )
    raise EmicatError("it has no latitude and longitude coordinates that make a grid, so its values cannot be placed")


def _fit(variable: xr.DataArray, names: str, units: str) -> int:
    def has(pattern: str, *keys: str) -> bool:
        return any(re.fullmatch(pattern, attribute(variable.attrs, key) or "", re.I) for key in keys)

    named = bool(re.fullmatch(names, str(variable.name), re.I))
    return 2 * named + has(units, "units", "axis") + has(names, "standard_name")


def _best(dataset: xr.Dataset, names: str, units: str, rank: int) -> xr.DataArray | None:
    variables = [dataset[name] for name, v in dataset.variables.items() if v.ndim == rank and v.dtype.kind in "iuf"]
    best = max(variables, key=lambda variable: _fit(variable, names, units), default=None)
    if best is None or not _fit(best, names, units):
        return None
    check_size(*(*best.shape, 1)[:2])
    return best


def _axis(dataset: xr.Dataset, variable: xr.DataArray, factor: float) -> _Axis:
    centres, bounds = variable.to_numpy(), bounds_of(dataset, variable)
    if factor != 1:
        centres, bounds = centres * np.float64(factor), None if bounds is None else bounds * np.float64(factor)
    remarks = [attribute(variable.attrs, key) or "" for key in ("long_name", "comment", "notes", "description")]
    return _Axis(str(variable.dims[0]), centres, bounds, " ".join(remarks))


def _in_degrees(dataset: xr.Dataset, lon: xr.DataArray, lat: xr.DataArray, source: Source) -> tuple[_Axis, _Axis]:
    def factor(variable: xr.DataArray) -> float:
        units = (attribute(variable.attrs, "units") or "").lower()
        if units in ("m", "km"):
            raise EmicatError(f"its {variable.name} is in {units}, so its grid is projected: give {_CRS_FLAG}")
        backwards = re.fullmatch(r"degrees?[_ ](w|west|s|south)", units)
        return 180 / np.pi if units.startswith("rad") else -1 if backwards else 1

    x, y = (_axis(dataset, variable, factor(variable)) for variable in (lon, lat))
    if not attribute(lon.attrs, "units") and all(
        len(c) and c[0] in (0, 1) and (np.diff(c) == 1).all() for c in (x.centres, y.centres)
    ):
        source.warn(f"{lon.name} and {lat.name} look like column and row numbers, but are read as degrees")
    return x, y


def _samples(variable: xr.DataArray) -> dict[Any, np.ndarray]:
    return {dim: np.unique(np.linspace(0, size - 1, 5).astype(int)) for dim, size in variable.sizes.items()}


def _projected(lons: xr.DataArray, lats: xr.DataArray, at: Mapping[Any, Any], crs: str) -> tuple[np.ndarray, ...]:
    lon, lat = (v.isel(at).to_numpy().astype(np.float64) for v in (lons, lats))
    return (lon, lat) if crs == LATLON else transformer(LATLON, crs).transform(lon, lat)


def _separated(lons: xr.DataArray, lats: xr.DataArray, crs: str) -> tuple[_Axis, _Axis] | None:
    """Axes from 2-D latitudes and longitudes, if in `crs` these make straight rows and columns."""
    samples = _samples(lons)

    def along(dim: Any, other: Any, which: int) -> _Axis | None:
        lines = _projected(lons, lats, {other: samples[other]}, crs)[which]
        lines = lines.T if lons.dims[0] == dim else lines
        steps = np.abs(np.diff(lines[0]))
        if not len(steps) or not np.abs(lines - lines[0]).max() < 0.02 * np.median(steps):
            return None
        return _Axis(str(dim), lines[0])

    for y_dim, x_dim in (lons.dims, lons.dims[::-1]):
        if (x := along(x_dim, y_dim, 0)) and (y := along(y_dim, x_dim, 1)):
            return x, y
    return None


def _check_against(mesh: tuple[xr.DataArray, xr.DataArray], axes: tuple[_Axis, _Axis], crs: str) -> None:
    """Refuse a coordinate system that puts cells elsewhere than the file's own latitudes and longitudes do."""
    samples = _samples(mesh[0])
    if set(samples) != {axis.dim for axis in axes}:
        return
    for axis, found in zip(axes, _projected(*mesh, samples, crs), strict=True):
        off = (found.T if mesh[0].dims[0] == axis.dim else found) - axis.centres[samples[axis.dim]]
        off = (off + 180) % 360 - 180 if crs == LATLON or projection.is_rotated(crs) else off
        if len(axis.centres) > 1 and (np.abs(off[np.isfinite(off)]) > 0.6 * np.abs(np.diff(axis.centres)).max()).any():
            raise EmicatError(
                f"its coordinate system and its {mesh[1].name} and {mesh[0].name} put its cells in different places: "
                f"give the right one with {_CRS_FLAG}"
            )


def _meant_as(meaning: str, axis: _Axis) -> _Axis:
    if len(axis.centres) < 2:
        return axis
    values = axis.centres.astype(np.float64)
    step = float(np.median(np.abs(np.diff(values))))
    centres = values + step / 2 if meaning == "corners" else values
    return _Axis(axis.dim, centres, np.column_stack([centres - step / 2, centres + step / 2]))
