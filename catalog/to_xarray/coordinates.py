"""A Dataset's CF coordinates. A second time axis or grid gets names of its own, such as `time_2`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from ...core.grid import Earth, Grid
from ...core.mesh import Mesh
from ...core.period import Period
from ...core.values import Lazy
from ...etl.model_grids.domain import Domain
from ...etl.sources.stale_coordinates import SPHERE_AREAS
from ...etl.writers.cf_grid import LATITUDE, LONGITUDE, axis_attributes, grid_mapping
from ...etl.writers.variable_names import unused_name
from .lazy import lazy_map


@dataclass(frozen=True)
class Plane:
    """What a variable on a grid or a mesh needs."""

    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    attributes: dict[str, str]


def add_time(dataset: xr.Dataset, periods: Sequence[Period]) -> str:
    """Returns the new dimension's name."""
    name = _unused(dataset, "time")
    bounds = np.array([(period.start, period.end) for period in periods], "datetime64[s]")
    attributes = {"standard_name": "time", "axis": "T", "bounds": f"{name}_bnds"}
    encoding = {"units": "days since 1970-01-01", "dtype": "float64"}  # the same for both, as CF asks
    dataset.coords[name] = xr.Variable(name, bounds[:, 0], attributes, encoding)
    dataset.coords[f"{name}_bnds"] = xr.Variable((name, "bnds"), bounds, {}, encoding)
    dataset.coords[f"{name}_period"] = name, [str(period) for period in periods]
    dataset.coords[f"{name}_seconds"] = name, [period.seconds for period in periods]
    return name


def add_plane(dataset: xr.Dataset, domain: Domain, earth: Earth) -> Plane:
    grid = domain.grid
    if isinstance(grid, Mesh):
        plane = _add_mesh(dataset, grid)
    else:
        plane = _add_grid(dataset, domain)
    name = _unused(dataset, "cell_area")
    areas = lazy_map(Lazy(grid.shape, partial(_areas, grid, earth)), plane.shape)
    long_name = SPHERE_AREAS if earth == "sphere" else "cell area on the WGS 84 ellipsoid"
    attributes = {"standard_name": "cell_area", "long_name": long_name, "units": "m2"}
    dataset.coords[name] = xr.Variable(plane.dimensions, areas, attributes)
    plane.attributes["cell_measures"] = f"area: {name}"
    return plane


def _add_grid(dataset: xr.Dataset, domain: Domain) -> Plane:
    grid = domain.grid
    y_attributes, x_attributes = axis_attributes(grid)
    y_centres = grid.y if domain.latitudes is None else domain.latitudes
    y = _add_axis(dataset, "lat" if grid.is_latlon else "y", y_centres, grid.y_edges, y_attributes)
    x = _add_axis(dataset, "lon" if grid.is_latlon else "x", grid.x, grid.x_edges, x_attributes)
    if grid.is_latlon:
        return Plane((y, x), grid.shape, {})
    for axis, (name, attributes) in enumerate((("longitude", LONGITUDE), ("latitude", LATITUDE))):
        degrees = lazy_map(Lazy(grid.shape, partial(_degrees, grid, axis)), grid.shape)
        dataset.coords[_unused(dataset, name)] = xr.Variable((y, x), degrees, attributes)
    crs = _unused(dataset, "crs")
    dataset.coords[crs] = xr.Variable((), 0, grid_mapping(grid))
    return Plane((y, x), grid.shape, {"grid_mapping": crs})


def _add_axis(dataset: xr.Dataset, wanted: str, centres: np.ndarray, edges: np.ndarray, attributes: dict) -> str:
    name = _unused(dataset, wanted)
    dataset.coords[name] = name, centres, attributes | {"bounds": f"{name}_bnds"}
    dataset.coords[f"{name}_bnds"] = (name, "bnds"), np.column_stack([edges[:-1], edges[1:]])
    return name


def _add_mesh(dataset: xr.Dataset, mesh: Mesh) -> Plane:
    """A Dataset has at most one, since all its fields were regridded to it."""
    shape = tuple(mesh.dimensions.values())
    dimensions = tuple(f"{name}_index" if name in ("lat", "lon") else name for name in mesh.dimensions)
    for name, attributes, centres, corners in (
        ("lon", LONGITUDE, mesh.lon, mesh.corner_lon),
        ("lat", LATITUDE, mesh.lat, mesh.corner_lat),
    ):
        dataset.coords[name] = dimensions, centres.reshape(shape), attributes | {"bounds": f"{name}_bnds"}
        dataset.coords[f"{name}_bnds"] = (*dimensions, "corners"), corners.reshape(*shape, -1)
    return Plane(dimensions, shape, {})


def _areas(grid: Grid, earth: Earth, rows: slice) -> np.ndarray:
    return np.broadcast_to(grid.cell_areas(earth, rows), (len(grid.y[rows]), grid.shape[1]))


def _degrees(grid: Grid, axis: int, rows: slice) -> np.ndarray:
    """The longitudes (0) or latitudes (1) of the cells' centres."""
    return grid.to_lonlat(*np.meshgrid(grid.x, grid.y[rows]))[axis]


def _unused(dataset: xr.Dataset, wanted: str) -> str:
    return unused_name(wanted, dataset.variables, in_file=False)
