"""Meshes from the files that describe them: a function for each kind, which is given a `netCDF4.Dataset`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ...core.errors import EmicatError, warn
from ...core.mesh import Mesh, check_mesh_size, to_degrees, to_vectors
from ..formats.netcdf import mesh_kinds as kinds
from ..formats.netcdf.mesh_kinds import cell_centres, plane, plane_dimensions, ugrid_topology
from .domain import Domain

Points = tuple[np.ndarray, np.ndarray]  # longitudes and latitudes, in degrees


def mesh_domain(file: Any, kind: str, name: str) -> Domain:
    """`kind` is what `mesh_kind` says of the file."""
    try:
        mesh = _READERS[kind](file, kind)
    except (IndexError, ValueError, AttributeError) as error:
        raise EmicatError(f"its variables do not fit together as those of its kind of mesh, {kind}, do") from error
    _check_no_overlap(mesh)
    areas = None
    if kind == kinds.ICON and "cell_area" in file.variables and file["cell_area"].size == mesh.shape[1]:
        areas = plane(file["cell_area"]).reshape(mesh.shape)
    return Domain(mesh, name, areas=areas)


def _icon(file: Any, kind: str) -> Mesh:
    lon, lat = _variables(file, kind, "clon", "clat")
    names = [getattr(centres, "bounds", f"{centres.name}_vertices") for centres in (lon, lat)]
    if set(names) <= set(file.variables):
        return _from_bounds(kind, (lon, lat), _variables(file, kind, *names), "radian")
    vlon, vlat, table = _variables(file, kind, "vlon", "vlat", "vertex_of_cell")
    corners = _from_nodes(_points(vlon, vlat, "radian"), _node_numbers(table).T - 1)
    return Mesh(kind, plane_dimensions(lon), corners, _points(lon, lat, "radian"))


def _mpas(file: Any, kind: str) -> Mesh:
    if str(getattr(file, "on_a_sphere", "YES")).strip().upper() == "NO":
        raise EmicatError("its MPAS mesh lies on a plane, not on the globe")
    names = "lonCell", "latCell", "lonVertex", "latVertex", "verticesOnCell", "nEdgesOnCell"
    lon, lat, vertex_lon, vertex_lat, table, counts = _variables(file, kind, *names)
    corners = _from_nodes(_points(vertex_lon, vertex_lat, "radian"), _node_numbers(table) - 1, counts[:])
    return Mesh(kind, plane_dimensions(lon), corners, _points(lon, lat, "radian"))


def _scrip(file: Any, kind: str) -> Mesh:
    names = "grid_center_lon", "grid_center_lat", "grid_corner_lon", "grid_corner_lat"
    lon, lat, corner_lon, corner_lat = _variables(file, kind, *names)
    dimensions = {"ncol": lon.size}
    if "grid_dims" in file.variables and file["grid_dims"].size == 2:
        columns, rows = file["grid_dims"][:].tolist()
        if rows * columns == lon.size and min(rows, columns) > 1:
            dimensions = {"y": rows, "x": columns}
    return _from_bounds(kind, (lon, lat), (corner_lon, corner_lat), "degrees", dimensions)


def _esmf(file: Any, kind: str) -> Mesh:
    nodes, table, counts = _variables(file, kind, "nodeCoords", "elementConn", "numElementConn")
    if nodes.shape[1] != 2:
        raise EmicatError("its nodeCoords are not longitudes and latitudes")
    numbers, counts = _node_numbers(table) - getattr(table, "start_index", 1), counts[:].astype(np.int64)
    if numbers.ndim == 1:  # each cell's nodes follow those of the cell before
        check_mesh_size(len(counts), counts.max())
        places = (np.cumsum(counts) - counts)[:, None] + np.arange(counts.max())
        numbers = numbers[np.minimum(places, len(numbers) - 1)]
    centres = None
    if "centerCoords" in file.variables:
        centres = _columns(_degrees(file["centerCoords"], "degrees"))
    corners = _from_nodes(_columns(_degrees(nodes, "degrees")), numbers, counts)
    return Mesh(kind, {"ncol": len(counts)}, corners, centres)


def _ugrid(file: Any, kind: str) -> Mesh:
    topology: Any = ugrid_topology(file)
    [table] = _variables(file, kind, topology.face_node_connectivity)
    numbers = _node_numbers(table) - int(getattr(table, "start_index", 0))
    faces = getattr(topology, "face_dimension", table.dimensions[0])
    if faces == table.dimensions[1]:
        numbers = numbers.T
    nodes = _ugrid_points(_variables(file, kind, *topology.node_coordinates.split()))
    centres = None
    names = getattr(topology, "face_coordinates", "").split()
    if names and set(names) <= set(file.variables):
        centres = _ugrid_points(_variables(file, kind, *names))
    return Mesh(kind, {faces: len(numbers)}, _from_nodes(nodes, numbers), centres)


def _ugrid_points(variables: list[Any]) -> Points:
    """UGRID lists coordinates in any order, and they may be metres."""

    def named(standard_name: str, direction: str) -> Any:
        for variable in variables:
            units = str(getattr(variable, "units", "")).lower()
            if getattr(variable, "standard_name", "") == standard_name or units.endswith(direction):
                return variable
        raise EmicatError(f"its UGRID mesh has no {standard_name}s; a mesh in a projection is not supported")

    return _points(named("longitude", "east"), named("latitude", "north"), "degrees")


def _cubed_sphere(file: Any, kind: str) -> Mesh:
    corner_lon, corner_lat, lon, lat = _variables(file, kind, "corner_lons", "corner_lats", "lons", "lats")
    corners = _from_lattice(_points(corner_lon, corner_lat, "degrees"))
    return Mesh(kind, plane_dimensions(lon), corners, _flat(_points(lon, lat, "degrees")))


def _fv3(file: Any, kind: str) -> Mesh:
    if "nxp" in file.dimensions:  # a supergrid, which has corners, sides and centres in turn
        lon, lat = _points(file["x"], file["y"], "degrees")
        nodes, centres = (lon[::2, ::2], lat[::2, ::2]), (lon[1::2, 1::2], lat[1::2, 1::2])
    else:
        node_lon, node_lat, lon, lat = _variables(file, kind, "grid_lon", "grid_lat", "grid_lont", "grid_latt")
        nodes, centres = _points(node_lon, node_lat, "degrees"), _points(lon, lat, "degrees")
    rows, columns = centres[0].shape
    return Mesh(kind, {"grid_yt": rows, "grid_xt": columns}, _from_lattice(nodes), _flat(centres))


def _cf(file: Any, kind: str) -> Mesh:
    """Longitudes and latitudes of the centres, with corners as CF's bounds, as xESMF names them, or not at all."""
    variables: Any = cell_centres(file)
    lon, lat = variables
    names = [getattr(centres, "bounds", "") for centres in (lon, lat)]
    if set(names) <= set(file.variables):
        return _from_bounds(kind, (lon, lat), _variables(file, kind, *names), "degrees")
    dimensions, centres = plane_dimensions(lon), _points(lon, lat, "degrees")
    if {"lon_b", "lat_b"} <= set(file.variables):
        nodes = _points(file["lon_b"], file["lat_b"], "degrees")
    elif len(dimensions) == 2 and min(dimensions.values()) > 1:
        warn(f"{file.filepath()} gives no corners, so they are put midway between its cells' centres")
        nodes = _nodes_between(centres)
    else:
        raise EmicatError(f"it gives no corners for its {kind} cells: give the mesh's SCRIP or ESMF file instead")
    return Mesh(kind, dimensions, _from_lattice(nodes), _flat(centres))


def _variables(file: Any, kind: str, *names: str) -> list[Any]:
    if missing := [name for name in names if name not in file.variables]:
        raise EmicatError(
            f"its {kind} mesh cannot be placed without {', '.join(missing)}: give the model's grid file instead"
        )
    return [file[name] for name in names]


def _degrees(variable: Any, usual_units: str) -> np.ndarray:
    check_mesh_size(variable.size, 1)
    return _in_degrees(plane(variable), variable, usual_units)


def _in_degrees(values: np.ndarray, variable: Any, usual_units: str) -> np.ndarray:
    units = str(getattr(variable, "units", "")).strip().lower() or usual_units.lower()
    if units.startswith("rad"):
        return np.degrees(values)
    if not units.startswith("deg"):
        raise EmicatError(f"{variable.name} is in {units}, not in degrees or radians")
    return values


def _points(lon: Any, lat: Any, usual_units: str) -> Points:
    return _degrees(lon, usual_units), _degrees(lat, usual_units)


def _flat(points: Points) -> Points:
    return points[0].ravel(), points[1].ravel()


def _columns(pairs: np.ndarray) -> Points:
    return pairs[:, 0], pairs[:, 1]


def _node_numbers(table: Any) -> np.ndarray:
    """They are negative where the file has none."""
    check_mesh_size(table.size, 1)
    table.set_auto_mask(True)
    return np.ma.filled(np.ma.masked_invalid(table[:]).astype(np.int64), -1)


def _from_bounds(kind: str, centres: Any, bounds: Any, usual_units: str, dimensions: Any = None) -> Mesh:
    """From variables that list each cell's corners. Those that have no units share those of the centres."""
    dimensions = dimensions or plane_dimensions(centres[0])
    cells = int(np.prod(list(dimensions.values())))
    check_mesh_size(cells, bounds[0].size // max(cells, 1))

    def corners(centre: Any, variable: Any) -> np.ndarray:
        values = np.ma.filled(variable[:].astype(np.float64), np.nan)
        if variable.dimensions[-1] in centre.dimensions:  # the corners come first
            values = np.moveaxis(values, 0, -1)
        values = values.reshape(-1, values.shape[-1])[:cells]
        for corner in range(3, values.shape[1]):  # a cell with fewer corners leaves the rest missing
            values[:, corner] = np.where(np.isnan(values[:, corner]), values[:, corner - 1], values[:, corner])
        return _in_degrees(values, variable, str(getattr(centre, "units", usual_units)))

    lon, lat = map(corners, centres, bounds)
    return Mesh(kind, dimensions, (lon, lat), _flat(_points(centres[0], centres[1], usual_units)))


def _from_nodes(nodes: Points, numbers: np.ndarray, counts: Any = None) -> Points:
    """Corners, from each cell's node numbers, which count from 0."""
    if counts is None:
        counts = np.count_nonzero(numbers >= 0, axis=1)
    places = np.minimum(np.arange(counts.max()), np.asarray(counts)[:, None] - 1)
    numbers = np.take_along_axis(numbers, places, axis=1)
    if numbers.min() < 0 or numbers.max() >= len(nodes[0]):
        raise EmicatError("some of its cells name nodes that it does not have")
    return nodes[0][numbers], nodes[1][numbers]


def _from_lattice(nodes: Points) -> Points:
    """Corners, from nodes in rows and columns, perhaps on several faces."""

    def corners(at: np.ndarray) -> np.ndarray:
        around = at[..., :-1, :-1], at[..., :-1, 1:], at[..., 1:, 1:], at[..., 1:, :-1]
        return np.stack(around, axis=-1).reshape(-1, 4)

    return corners(nodes[0]), corners(nodes[1])


def _nodes_between(centres: Points) -> Points:
    """Midway between each four centres, whose rows and columns are carried on by one past the rim."""
    at = np.pad(to_vectors(*centres), ((1, 1), (1, 1), (0, 0)), mode="reflect", reflect_type="odd")
    return to_degrees(at[:-1, :-1] + at[:-1, 1:] + at[1:, 1:] + at[1:, :-1])


def _check_no_overlap(mesh: Mesh) -> None:
    if mesh.sphere_share > 1.001:
        raise EmicatError(f"its cells overlap: they add up to {mesh.sphere_share:.4g} times the globe")
    places = np.sort(np.round(mesh.lon % 360, 7) + 1j * np.round(mesh.lat, 7))
    if repeated := np.count_nonzero((places[1:] == places[:-1]) & (np.abs(np.imag(places[1:])) < 90)):
        raise EmicatError(f"{repeated:,} of its cells repeat others, as a halo's do: give the mesh without them")


_READERS: dict[str, Callable[[Any, str], Mesh]] = {
    kinds.ICON: _icon,
    kinds.MPAS: _mpas,
    kinds.SCRIP: _scrip,
    kinds.ESMF: _esmf,
    kinds.UGRID: _ugrid,
    kinds.CUBED_SPHERE: _cubed_sphere,
    kinds.FV3: _fv3,
    kinds.UNSTRUCTURED: _cf,
    kinds.CURVILINEAR: _cf,
}
