"""Finding the two horizontal axes of a netCDF file, and their coordinate system."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ....core.errors import EmicatError
from ....core.grid import LATLON, check_size, transformer
from ....core.options import setting
from ...sources.source import Source
from . import projection
from .dataset import attribute, joined_attributes

if TYPE_CHECKING:
    import xarray as xr


class Axis(NamedTuple):
    dim: str
    centres: np.ndarray
    bounds: np.ndarray | None = None
    remarks: str = ""  # its descriptive attributes, which may say that the centres are really corners


class Axes(NamedTuple):
    crs: str
    x: Axis
    y: Axis


class _Kind(NamedTuple):
    """Patterns that recognise a kind of coordinate."""

    names: str  # its name or standard_name
    units: str  # its `units` or `axis` attribute


class _Pair(NamedTuple):
    """Two coordinate variables: x and y, or longitude and latitude."""

    x: xr.DataArray
    y: xr.DataArray


_LONGITUDE = _Kind(r"(nav_|x)?(lons?|long|longitudes?)", r"degrees?[_ ]?(e|east|w|west)")
_LATITUDE = _Kind(r"(nav_|x)?(lats?|latitudes?)", r"degrees?[_ ]?(n|north|s|south)")
_X = _Kind(r"x|xc|rlon|easting|grid_longitude|projection_x_coordinate", "x")
_Y = _Kind(r"y|yc|rlat|northing|grid_latitude|projection_y_coordinate", "y")
_ROTATED_X = _Kind("rlon|grid_longitude", "degrees? rotated")


def find_axes(dataset: xr.Dataset, source: Source, given_crs: str | None) -> Axes:
    """The axes, from the first of these that fits the file. `given_crs` is the user's, and overrides the file's.

    1. 1-D longitudes and latitudes, unless the file or the user says that the grid is projected or rotated.
    2. 2-D longitudes and latitudes (a mesh) that only repeat 1-D ones.
    3. 1-D x and y in a known coordinate system.
    4. A mesh that makes straight rows and columns in a known coordinate system.
    """
    lonlat = _find_pair(dataset, _LONGITUDE, _LATITUDE, ndim=1)
    xy = _find_pair(dataset, _X, _Y, ndim=1)
    if given_crs:
        crs, crs_applies = projection.axes_crs(given_crs), True
    else:
        crs, crs_applies = projection.stated_crs(dataset, attribute(xy.x.attrs, "units") if xy else None)
    rotated = xy is not None and _score(xy.x, _ROTATED_X) > 0

    if lonlat and lonlat.x.dims != lonlat.y.dims:  # along one dimension they would be a list of points
        has_own_xy = xy is not None and xy.x.dims == lonlat.x.dims and (rotated or xy.x.name != lonlat.x.name)
        projected = crs_applies and crs != LATLON
        if given_crs and projected:
            if not has_own_xy:
                xy = lonlat  # the user says that what is named longitude and latitude is projected
        elif given_crs or not (has_own_xy and (rotated or projected)):
            _refuse_if_perhaps_rotated(lonlat, crs, crs_applies)
            return _from_degrees(dataset, lonlat, source)

    mesh = _find_mesh(dataset)
    if mesh and crs in (None, LATLON) and (axes := _from_mesh(mesh, LATLON)):
        return axes

    lacks_its_pole = rotated and crs == LATLON and not given_crs
    if crs and xy and xy.x.dims != xy.y.dims and not lacks_its_pole:
        axes = _from_xy(dataset, xy, crs)
        if mesh:
            _check_against_mesh(axes, mesh)
        return axes

    if mesh and crs and (axes := _from_mesh(mesh, crs)):
        return axes

    if mesh and given_crs:
        raise EmicatError(
            f"its cells do not make straight rows and columns in {given_crs}. Unless another coordinate system fits, "
            "its grid is curvilinear: regrid it first, as with cdo remapcon"
        )
    if mesh or xy:
        raise EmicatError(
            f"it is not on a latitude-longitude grid, and names no coordinate system that fits: give {_crs_option()}"
        )
    raise EmicatError("it has no latitude and longitude coordinates that make a grid, so its values cannot be placed")


def listed_places(dataset: xr.Dataset) -> tuple[str, np.ndarray, np.ndarray] | None:
    """The dimension, longitudes and latitudes of a file that has both along one dimension, and no grid."""
    lonlat = _find_pair(dataset, _LONGITUDE, _LATITUDE, ndim=1)
    if not lonlat or lonlat.x.dims != lonlat.y.dims or _find_mesh(dataset):
        return None
    xy = _find_pair(dataset, _X, _Y, ndim=1)
    if xy and xy.x.dims != xy.y.dims:
        return None
    lon, lat = (variable.to_numpy().astype(np.float64) * _factor_to_degrees(variable) for variable in lonlat)
    return str(lonlat.x.dims[0]), lon, lat


def is_coordinate(variable: xr.DataArray) -> bool:
    """Whether a variable holds longitudes or latitudes."""
    return _score(variable, _LONGITUDE) > 0 or _score(variable, _LATITUDE) > 0


def bounds_of(dataset: xr.Dataset, axis: xr.DataArray) -> np.ndarray | None:
    """The bounds of a 1-D coordinate, as (n, 2) or n + 1 edges."""
    usual = [f"{axis.name}_{suffix}" for suffix in ("bnds", "bounds", "edge", "edges", "int")]
    for name in (attribute(axis.attrs, "bounds"), *usual, f"i{axis.name}"):
        if name in dataset.variables:
            bounds = dataset[name]
            if axis.dims[0] in bounds.dims:
                bounds = bounds.transpose(axis.dims[0], ...)
            return bounds.to_numpy()
    return None


def _crs_option() -> str:
    return f"{setting('crs', 'EPSG:n')} or a PROJ string"


def _score(variable: xr.DataArray, kind: _Kind) -> int:
    """How well a variable fits a kind of coordinate; 0 if not at all. Its name counts double."""

    def has(pattern: str, key: str) -> bool:
        return bool(re.fullmatch(pattern, attribute(variable.attrs, key) or "", re.I))

    score = 0
    if re.fullmatch(kind.names, str(variable.name), re.I):
        score += 2
    if has(kind.units, "units") or has(kind.units, "axis"):
        score += 1
    if has(kind.names, "standard_name"):
        score += 1
    return score


def _find_coordinate(dataset: xr.Dataset, kind: _Kind, ndim: int) -> xr.DataArray | None:
    candidates = [dataset[name] for name, v in dataset.variables.items() if v.ndim == ndim and v.dtype.kind in "iuf"]
    best = max(candidates, key=lambda variable: _score(variable, kind), default=None)
    if best is None or _score(best, kind) == 0:
        return None
    if ndim == 1:
        check_size(best.size, 1)
    else:
        check_size(*best.shape)
    return best


def _find_pair(dataset: xr.Dataset, x_kind: _Kind, y_kind: _Kind, ndim: int) -> _Pair | None:
    x = _find_coordinate(dataset, x_kind, ndim)
    y = _find_coordinate(dataset, y_kind, ndim)
    if x is None or y is None:
        return None
    return _Pair(x, y)


def _find_mesh(dataset: xr.Dataset) -> _Pair | None:
    mesh = _find_pair(dataset, _LONGITUDE, _LATITUDE, ndim=2)
    if mesh and mesh.x.dims == mesh.y.dims:
        return mesh
    return None


def _refuse_if_perhaps_rotated(lonlat: _Pair, crs: str | None, crs_applies: bool) -> None:
    """Beside a rotated pole, `lon` is surely true only if no variable uses that pole and its units say east or west."""
    if not crs or not projection.is_rotated(crs):
        return
    if not crs_applies and re.fullmatch(_LONGITUDE.units, attribute(lonlat.x.attrs, "units") or "", re.I):
        return
    raise EmicatError(
        f"{lonlat.x.name} and {lonlat.y.name} may be true or rotated: say {setting('crs', LATLON, repr(crs))}"
    )


def _read_axis(dataset: xr.Dataset, variable: xr.DataArray, factor: float) -> Axis:
    centres = variable.to_numpy()
    bounds = bounds_of(dataset, variable)
    if factor != 1:  # otherwise they keep the precision that they are stored in
        centres = centres * np.float64(factor)
        if bounds is not None:
            bounds = bounds * np.float64(factor)
    remarks = joined_attributes(variable.attrs, "long_name", "comment", "notes", "description")
    return Axis(str(variable.dims[0]), centres, bounds, remarks)


def _from_degrees(dataset: xr.Dataset, lonlat: _Pair, source: Source) -> Axes:
    lon, lat = lonlat
    x = _read_axis(dataset, lon, _factor_to_degrees(lon))
    y = _read_axis(dataset, lat, _factor_to_degrees(lat))
    if not attribute(lon.attrs, "units") and _only_counts(x.centres) and _only_counts(y.centres):
        source.warn(f"{lon.name} and {lat.name} look like column and row numbers, but are read as degrees")
    return Axes(LATLON, x, y)


def _factor_to_degrees(variable: xr.DataArray) -> float:
    """What to multiply by, to have degrees east or north."""
    units = (attribute(variable.attrs, "units") or "").lower()
    if units in ("m", "km"):
        raise EmicatError(f"its {variable.name} is in {units}, so its grid is projected: give {_crs_option()}")
    if units.startswith("rad"):
        return 180 / np.pi
    if re.fullmatch(r"degrees?[_ ](w|west|s|south)", units):
        return -1
    return 1


def _only_counts(centres: np.ndarray) -> bool:
    return len(centres) > 0 and centres[0] in (0, 1) and bool((np.diff(centres) == 1).all())


def _is_angular(crs: str) -> bool:
    return crs == LATLON or projection.is_rotated(crs)


def _from_xy(dataset: xr.Dataset, xy: _Pair, crs: str) -> Axes:
    x_factor = y_factor = 1.0
    if not _is_angular(crs):
        x_units = attribute(xy.x.attrs, "units")
        x_factor = projection.unit_factor(crs, x_units)
        y_factor = projection.unit_factor(crs, attribute(xy.y.attrs, "units") or x_units)
    return Axes(crs, _read_axis(dataset, xy.x, x_factor), _read_axis(dataset, xy.y, y_factor))


def _sample_indexes(mesh: _Pair) -> dict[Any, np.ndarray]:
    """Five indexes along each dimension, so that a large mesh is never read whole."""
    return {dim: np.unique(np.linspace(0, size - 1, 5).astype(int)) for dim, size in mesh.x.sizes.items()}


def _project(mesh: _Pair, indexes: Mapping[Any, Any], crs: str) -> tuple[np.ndarray, ...]:
    """The x and y in `crs` of the mesh's points at `indexes`."""
    lon, lat = (variable.isel(indexes).to_numpy().astype(np.float64) for variable in mesh)
    if crs == LATLON:
        return lon, lat
    return transformer(LATLON, crs).transform(lon, lat)


def _from_mesh(mesh: _Pair, crs: str) -> Axes | None:
    """Axes from 2-D latitudes and longitudes, if in `crs` these make straight rows and columns."""
    samples = _sample_indexes(mesh)
    first, second = mesh.x.dims

    def axis_along(dim: Any, lines: np.ndarray) -> Axis | None:
        """The axis, if the sampled lines along `dim` agree to within 2% of a cell."""
        if dim == first:
            lines = lines.T
        steps = np.abs(np.diff(lines[0]))
        if len(steps) > 0 and np.abs(lines - lines[0]).max() < 0.02 * np.median(steps):
            return Axis(str(dim), lines[0])
        return None

    for y_dim, x_dim in ((first, second), (second, first)):
        x_of_rows, _ = _project(mesh, {y_dim: samples[y_dim]}, crs)
        _, y_of_columns = _project(mesh, {x_dim: samples[x_dim]}, crs)
        x = axis_along(x_dim, x_of_rows)
        y = axis_along(y_dim, y_of_columns)
        if x and y:
            return Axes(crs, x, y)
    return None


def _check_against_mesh(axes: Axes, mesh: _Pair) -> None:
    """Refuse a coordinate system that puts cells elsewhere than the file's own latitudes and longitudes do."""
    samples = _sample_indexes(mesh)
    if set(samples) != {axes.x.dim, axes.y.dim}:
        return
    for axis, projected in zip((axes.x, axes.y), _project(mesh, samples, axes.crs), strict=True):
        if len(axis.centres) < 2:
            continue
        if mesh.x.dims[0] == axis.dim:
            projected = projected.T
        offsets = projected - axis.centres[samples[axis.dim]]
        if _is_angular(axes.crs):
            offsets = (offsets + 180) % 360 - 180
        tolerance = 0.6 * np.abs(np.diff(axis.centres)).max()
        if (np.abs(offsets[np.isfinite(offsets)]) > tolerance).any():
            raise EmicatError(
                f"its coordinate system and its {mesh.y.name} and {mesh.x.name} put its cells in different places: "
                f"give the right one with {_crs_option()}"
            )
