"""Telling a mesh from a rectilinear grid. A mesh's 1-D axes, if it has any, only count its cells."""

from __future__ import annotations

from typing import Any

import numpy as np

ICON, MPAS, SCRIP, ESMF, UGRID = "ICON", "MPAS", "SCRIP", "ESMF", "UGRID"
CUBED_SPHERE, FV3, UNSTRUCTURED, CURVILINEAR = "cubed-sphere", "FV3", "unstructured", "curvilinear"

_CELL_DIMENSIONS = {"ncol", "ncells", "cell"}
_NAMES = {
    "longitude": ("lon", "lons", "longitude", "nav_lon", "geolon", "xlong", "xlon", "lon_rho"),
    "latitude": ("lat", "lats", "latitude", "nav_lat", "geolat", "xlat", "lat_rho"),
}
_UNITS = {"longitude": ("_east", "_e"), "latitude": ("_north", "_n")}
_STRAIGHT = 1e-4  # degrees by which a row or a column of a rectilinear grid may wander


def mesh_kind(file: Any) -> str | None:
    """The kind of mesh that a `netCDF4.Dataset` is on. None for a grid in degrees or with a stated projection."""
    variables, dimensions = set(file.variables), set(file.dimensions)
    if ugrid_topology(file) is not None:
        return UGRID
    if {"grid_corner_lon", "grid_corner_lat"} <= variables:
        return SCRIP
    if {"nodeCoords", "elementConn"} <= variables:
        return ESMF
    if "nCells" in dimensions:
        return MPAS
    if {"clon", "clat"} <= variables or ("uuidOfHGrid" in file.ncattrs() and dimensions & _CELL_DIMENSIONS):
        return ICON
    if {"nf", "Xdim", "Ydim"} <= dimensions or _has_stacked_faces(file):
        return CUBED_SPHERE
    if {"grid_lon", "grid_lat"} <= variables and {"grid_x", "grid_xt"} <= dimensions:
        return FV3
    if {"x", "y"} <= variables and {"nxp", "nyp"} <= dimensions:
        return FV3
    if _counts_cells(file, "grid_xt") and _counts_cells(file, "grid_yt"):
        return FV3
    return _kind_by_centres(file)


def ugrid_topology(file: Any) -> Any | None:
    for variable in file.variables.values():
        if _text(variable, "cf_role") == "mesh_topology" and _text(variable, "face_node_connectivity"):
            return variable
    return None


def cell_centres(file: Any) -> tuple[Any, Any] | None:
    """The longitudes and latitudes that share their dimensions, as a grid's two axes never do."""
    pairs = [
        (lon, lat)
        for lon in _coordinates(file, "longitude")
        for lat in _coordinates(file, "latitude")
        if lon.dimensions == lat.dimensions and lon.size > 1
    ]
    used = " ".join(_text(variable, "coordinates") for variable in file.variables.values()).split()

    def merit(pair: tuple[Any, Any]) -> tuple[bool, bool]:
        return _text(pair[0], "bounds") in file.variables, pair[0].name in used

    return max(pairs, key=merit, default=None)


def plane_dimensions(variable: Any) -> dict[str, int]:
    """The dimensions of a variable of longitudes or latitudes, without a leading one for time."""
    sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
    first = variable.dimensions[0]
    if len(sizes) == 3 and (sizes[first] == 1 or first.lower() == "time"):
        del sizes[first]
    return sizes


def plane(variable: Any) -> np.ndarray:
    """Its values on those dimensions, with NaN where they are missing."""
    variable.set_auto_maskandscale(True)
    values = variable[0] if len(plane_dimensions(variable)) < variable.ndim else variable[:]
    return np.ma.filled(values.astype(np.float64), np.nan)


def _kind_by_centres(file: Any) -> str | None:
    centres = cell_centres(file)
    if centres is None or _states_projection(file):
        return None
    lon, lat = centres
    if lon.ndim == 1:
        is_mesh = _text(lon, "bounds") in file.variables or lon.dimensions[0].lower() in _CELL_DIMENSIONS
        return UNSTRUCTURED if is_mesh else None  # else it lists stations or plants
    if len(plane_dimensions(lon)) == 2 and _is_rectilinear(plane(lon), plane(lat)):
        return None
    return CURVILINEAR


def _is_rectilinear(lon: np.ndarray, lat: np.ndarray) -> bool:
    def is_constant(degrees: np.ndarray, axis: int) -> bool:
        change = (degrees - degrees.take([0], axis) + 180) % 360 - 180
        return not (np.abs(change) > _STRAIGHT).any()

    return (is_constant(lon, 0) and is_constant(lat, 1)) or (is_constant(lon, 1) and is_constant(lat, 0))


def _states_projection(file: Any) -> bool:
    if {"MAP_PROJ", "GDTYP"} & set(file.ncattrs()):
        return True
    mappings = {_text(variable, "grid_mapping_name") for variable in file.variables.values()}
    return bool(mappings - {"", "latitude_longitude"})


def _coordinates(file: Any, standard_name: str) -> list[Any]:
    bounds = {_text(variable, "bounds") for variable in file.variables.values()}
    return [
        variable
        for name, variable in file.variables.items()
        if 1 <= variable.ndim <= 3 and name not in bounds and _is_coordinate(variable, standard_name)
    ]


def _is_coordinate(variable: Any, standard_name: str) -> bool:
    if _text(variable, "standard_name") == standard_name or variable.name.lower() in _NAMES[standard_name]:
        return True
    units = _text(variable, "units").lower()
    return units.startswith("degree") and units.endswith(_UNITS[standard_name])


def _has_stacked_faces(file: Any) -> bool:
    """GEOS's older files put the six faces one above the other, and number their cells as `lon` and `lat`."""
    if not (_counts_cells(file, "lon") and _counts_cells(file, "lat")):
        return False
    return file["lat"].size == 6 * file["lon"].size


def _counts_cells(file: Any, name: str) -> bool:
    """Whether an axis is 1, 2, 3 and so on."""
    axis = file.variables.get(name)
    if axis is None or axis.ndim != 1 or axis.size < 2:
        return False
    return axis[:2].tolist() == [1, 2] and axis[-1] == axis.size


def _text(variable: Any, attribute: str) -> str:
    return str(variable.__dict__.get(attribute, "")).strip()
