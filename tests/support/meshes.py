"""Synthetic meshes, and their files in each model's layout."""

import netCDF4
import numpy as np
from scipy.spatial import SphericalVoronoi
from scipy.spatial.transform import Rotation

from emicat.core.mesh import Mesh


def degrees(points):
    x, y, z = np.moveaxis(points, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def voronoi(cells=60, seed=0):
    """Centres, nodes, each cell's nodes padded with -1, and its area in m2 as SciPy finds it."""
    centres = np.random.default_rng(seed).normal(size=(cells, 3))
    diagram = SphericalVoronoi(centres / np.linalg.norm(centres, axis=1, keepdims=True))
    areas = diagram.calculate_areas() * 6_371_000.0**2  # which also puts each cell's nodes in order
    table = np.full((cells, max(map(len, diagram.regions))), -1)
    for row, nodes in zip(table, diagram.regions, strict=True):
        row[: len(nodes)] = nodes
    return diagram.points, diagram.vertices, table, areas


def corners_of(nodes, table):
    last = table[np.arange(len(table)), (table >= 0).sum(axis=1) - 1]
    return degrees(nodes[np.where(table >= 0, table, last[:, None])])


def voronoi_mesh(cells=60, seed=0):
    _, nodes, table, areas = voronoi(cells, seed)
    return Mesh("synthetic", {"cell": cells}, corners_of(nodes, table)), areas


def cube_points(angles):
    """(face, row, column, xyz) on a cubed sphere."""
    y, x = np.meshgrid(np.tan(angles), np.tan(angles), indexing="ij")
    face = np.stack([np.ones_like(x), x, y], axis=-1)
    turns = [("z", 0), ("z", 90), ("z", 180), ("z", 270), ("y", 90), ("y", -90)]
    return np.stack([face @ Rotation.from_euler(*turn, degrees=True).as_matrix().round() for turn in turns])


def cube_mesh(side):
    """An even `side` puts a node on each pole, and sides along the date line."""
    at = cube_points(np.linspace(-np.pi / 4, np.pi / 4, side + 1))
    corners = np.stack([at[:, :-1, :-1], at[:, :-1, 1:], at[:, 1:, 1:], at[:, 1:, :-1]], axis=3)
    return Mesh("synthetic", {"cell": 6 * side**2}, degrees(corners.reshape(-1, 4, 3)))


def write_variables(path, variables):
    """From each name's dimensions, as one text, values and attributes."""
    with netCDF4.Dataset(path, "w") as file:
        file.title = "SYNTHETIC mesh"
        for name, (dimensions, values, attributes) in variables.items():
            values = np.asarray(values)
            for dimension, size in zip(dimensions.split(), values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            variable = file.createVariable(name, values.dtype, dimensions.split())
            variable[...] = values
            variable.setncatts(attributes)
    return path


def write_cubed_sphere(path, side=4):
    """As GEOS does, with 1-D axes that only count the cells."""
    angles = np.linspace(-np.pi / 4, np.pi / 4, 2 * side + 1)
    nodes, centres = degrees(cube_points(angles[::2])), degrees(cube_points(angles[1::2]))
    east, north = {"units": "degrees_east"}, {"units": "degrees_north"}
    variables = {
        "Xdim": ("Xdim", np.arange(1.0, side + 1), east),
        "Ydim": ("Ydim", np.arange(1.0, side + 1), north),
        "lons": ("nf Ydim Xdim", centres[0] % 360, east),
        "lats": ("nf Ydim Xdim", centres[1], north),
        "corner_lons": ("nf YCdim XCdim", nodes[0] % 360, east),
        "corner_lats": ("nf YCdim XCdim", nodes[1], north),
    }
    return write_variables(path, variables)


def write_mesh(path, kind, cells=60):
    """The mesh of `voronoi`."""
    centres, nodes, table, areas = voronoi(cells)
    (lon, lat), (node_lon, node_lat), corners = degrees(centres), degrees(nodes), corners_of(nodes, table)
    counts, radian = (table >= 0).sum(axis=1), {"units": "radian"}
    east, north = {"units": "degrees_east"}, {"units": "degrees_north"}
    topology = {"cf_role": "mesh_topology", "node_coordinates": "y x", "face_node_connectivity": "faces"}
    esmf = {
        "nodeCoords": ("nodeCount coordDim", np.column_stack([node_lon, node_lat]), {"units": "degrees"}),
        "numElementConn": ("elementCount", counts.astype("i1"), {}),
    }
    layouts = {
        "ICON": {
            "clon": ("cell", np.radians(lon), radian | {"bounds": "clon_vertices"}),
            "clat": ("cell", np.radians(lat), radian | {"bounds": "clat_vertices"}),
            "clon_vertices": ("cell nv", np.radians(corners[0]), {}),
            "clat_vertices": ("cell nv", np.radians(corners[1]), {}),
            "cell_area": ("cell", areas * (6_371_229 / 6_371_000) ** 2, {"units": "m2"}),
        },
        "MPAS": {
            "lonCell": ("nCells", np.radians(lon % 360), {}),
            "latCell": ("nCells", np.radians(lat), {}),
            "lonVertex": ("nVertices", np.radians(node_lon % 360), {}),
            "latVertex": ("nVertices", np.radians(node_lat), {}),
            "verticesOnCell": ("nCells maxEdges", table + 1, {}),
            "nEdgesOnCell": ("nCells", counts, {}),
        },
        "SCRIP": {
            "grid_center_lon": ("grid_size", lon, {"units": "degrees"}),
            "grid_center_lat": ("grid_size", lat, {"units": "degrees"}),
            "grid_corner_lon": ("grid_size grid_corners", np.radians(corners[0]), {"units": "radians"}),
            "grid_corner_lat": ("grid_size grid_corners", np.radians(corners[1]), {"units": "radians"}),
        },
        "ESMF": esmf | {"elementConn": ("elementCount maxNodePElement", np.where(table < 0, -1, table + 1), {})},
        "ESMF ragged": esmf | {"elementConn": ("connectionCount", table[table >= 0], {"start_index": 0})},
        "UGRID": {
            "mesh": ("", 0, topology | {"face_dimension": "face"}),
            "x": ("node", node_lon, east),
            "y": ("node", node_lat, north),
            "faces": ("most face", np.where(table < 0, 9999, table + 1).T, {"start_index": 1, "missing_value": 9999}),
        },
        "unstructured": {
            "lon": ("ncells", lon, east | {"bounds": "lon_bnds"}),
            "lat": ("ncells", lat, north | {"bounds": "lat_bnds"}),
            "lon_bnds": ("ncells vertices", np.where(table < 0, np.nan, corners[0]), {}),
            "lat_bnds": ("ncells vertices", np.where(table < 0, np.nan, corners[1]), {}),
        },
    }
    return write_variables(path, layouts[kind])
