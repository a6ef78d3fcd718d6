"""The horizontal part of a CF file, on a grid or on a mesh: its dimensions, coordinates and cell areas."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from ...core.grid import EARTH_RADIUS, Grid
from ...core.mesh import Mesh
from ...core.values import TILE, strips
from .base import Request
from .cf_grid import LATITUDE, LONGITUDE, axis_attributes, axis_names, grid_mapping
from .conversion import Converter

Dimensions = Mapping[str, int]
_CHUNK_ROWS, _CHUNK_COLUMNS = 4 * TILE, 4096  # at most
_CHUNK_CELLS = 2**20  # of a mesh


class Container(Protocol):
    missing: float  # what stands in a cell with no data

    def create(
        self,
        name: str,
        dimensions: Dimensions,
        attributes: Mapping[str, Any],
        masked: bool = False,
        dtype: str = "f8",
        chunk_shape: tuple[int, ...] | None = None,
    ) -> Any:
        """An array that takes slices. Only a `masked` one may hold `missing`. A dimension of size 0 can grow."""

    def group(self, name: str) -> Container:
        """A container within this one, which is made if it is not there."""
        ...

    def describe(self, attributes: Mapping[str, Any]) -> None: ...

    def extend(self, array: Any, start: int, values: np.ndarray) -> None:
        """Add to an array of one dimension that can grow, and that has `start` values so far."""


def chunks(dimensions: Dimensions) -> tuple[int, ...] | None:
    """Of an array on a grid: one step and layer at a time, in rows that line up with strips. An axis has none."""
    if len(dimensions) < 2 or "bnds" in dimensions:
        return None
    *outer, height, width = (size for name, size in dimensions.items() if name != "corners")
    shape = [1] * len(outer) + [_chunk_rows((height, width)), min(width, _CHUNK_COLUMNS)]
    if "corners" in dimensions:
        shape.append(dimensions["corners"])
    return tuple(shape)


def _chunk_rows(shape: tuple[int, int]) -> int:
    height = shape[0]
    if next(strips(shape)).stop < height:
        return TILE
    # A chunk is stored whole, so equal ones waste the least.
    return math.ceil(height / math.ceil(height / _CHUNK_ROWS))


def write_axis(
    container: Container, name: str, bounds: np.ndarray, attributes: dict[str, Any], centres: Any = None
) -> None:
    if "climatology" not in attributes:  # which names the bounds instead
        attributes = {**attributes, "bounds": f"{name}_bnds"}
    if centres is None:
        centres = bounds.mean(axis=1)
    container.create(name, {name: len(bounds)}, attributes)[:] = centres
    container.create(f"{name}_bnds", {name: len(bounds), "bnds": 2}, {})[:] = bounds


class Plane(ABC):
    dimensions: Dimensions
    georeference: Mapping[str, str]  # attributes for each array on it

    def __init__(self, container: Container, converter: Converter, request: Request) -> None:
        self._container, self._converter, self._request = container, converter, request

    @abstractmethod
    def write(self) -> None: ...

    def create(self, name: str, outer: Dimensions, attributes: Mapping[str, Any], masked: bool = False) -> Any:
        """An array on the plane, for each step or layer of `outer`."""
        dimensions = {**outer, **self.dimensions}
        return self._container.create(name, dimensions, attributes, masked, chunk_shape=self._chunks(outer))

    def put(self, array: Any, index: tuple[int, ...], rows: slice, strip: np.ndarray) -> None:
        array[*index, rows] = strip

    def _chunks(self, outer: Dimensions) -> tuple[int, ...] | None:
        return chunks({**outer, **self.dimensions})

    def _write_areas(self) -> None:
        earth = "the WGS 84 ellipsoid"
        if self._request.earth == "sphere":
            earth = f"a sphere of {EARTH_RADIUS:.0f} m"
        attributes = {"standard_name": "cell_area", "long_name": f"area of each cell on {earth}", "units": "m2"}
        area = self.create("cell_area", {}, {**attributes, **self.georeference})
        for rows in strips(self._converter.grid.shape):
            self.put(area, (), rows, self._converter.areas(rows))


def plane_of(container: Container, converter: Converter, request: Request) -> Plane:
    if isinstance(converter.grid, Mesh):
        return _MeshPlane(container, converter, request, converter.grid)
    return _GridPlane(container, converter, request, converter.grid)


class _GridPlane(Plane):
    def __init__(self, container: Container, converter: Converter, request: Request, grid: Grid) -> None:
        super().__init__(container, converter, request)
        self._grid = grid
        self.dimensions = dict(zip(axis_names(grid), grid.shape, strict=True))
        self.georeference = {}
        if not grid.is_latlon:
            self.georeference = {"grid_mapping": "crs", "coordinates": "lat lon"}

    def write(self) -> None:
        grid, domain = self._grid, self._request.domain
        y_name, x_name = self.dimensions
        y_attributes, x_attributes = axis_attributes(grid)
        write_axis(self._container, y_name, _bounds(grid.y_edges), y_attributes, domain.latitudes if domain else None)
        write_axis(self._container, x_name, _bounds(grid.x_edges), x_attributes)
        self._write_areas()
        if not grid.is_latlon:
            self._container.create("crs", {}, grid_mapping(grid))[...] = 0
            self._write_lonlat()

    def _write_lonlat(self) -> None:
        """The longitude and latitude of each cell's centre and corners, for programs that do not project."""
        grid, create = self._grid, self._container.create
        lon = create("lon", self.dimensions, {**LONGITUDE, "bounds": "lon_bnds"})
        lon_corners = create("lon_bnds", {**self.dimensions, "corners": 4}, {})
        lat = create("lat", self.dimensions, {**LATITUDE, "bounds": "lat_bnds"})
        lat_corners = create("lat_bnds", {**self.dimensions, "corners": 4}, {})
        chunk_rows = _chunk_rows(grid.shape)
        for start in range(0, grid.shape[0], chunk_rows):
            rows = slice(start, min(start + chunk_rows, grid.shape[0]))
            centre_lon, centre_lat = grid.to_lonlat(*np.meshgrid(grid.x, grid.y[rows]))
            node_lon, node_lat = grid.to_lonlat(*np.meshgrid(grid.x_edges, grid.y_edges[start : rows.stop + 1]))
            lon[rows], lon_corners[rows] = centre_lon, _beside(_corners(node_lon), centre_lon)
            lat[rows], lat_corners[rows] = centre_lat, _corners(node_lat)


class _MeshPlane(Plane):
    """The cells are in the order and the dimensions of the model's own files."""

    def __init__(self, container: Container, converter: Converter, request: Request, mesh: Mesh) -> None:
        super().__init__(container, converter, request)
        self._mesh, self._shape = mesh, tuple(mesh.dimensions.values())
        self.dimensions = mesh.dimensions
        self.georeference = {"coordinates": "lat lon"}
        if {"lat", "lon"} & set(mesh.dimensions):  # those are the names of the coordinates
            self.dimensions = {f"{name}_index": size for name, size in mesh.dimensions.items()}

    def write(self) -> None:
        mesh = self._mesh
        corner_dimensions = {**self.dimensions, "corners": mesh.corner_lon.shape[1]}
        for name, attributes, centres, corners in (
            ("lon", LONGITUDE, mesh.lon, _beside(mesh.corner_lon, mesh.lon)),
            ("lat", LATITUDE, mesh.lat, mesh.corner_lat),
        ):
            self.create(name, {}, {**attributes, "bounds": f"{name}_bnds"})[...] = centres.reshape(self._shape)
            chunk_shape = (*self._chunks({}), corners.shape[1])
            bounds = self._container.create(f"{name}_bnds", corner_dimensions, {}, chunk_shape=chunk_shape)
            bounds[...] = corners.reshape(*self._shape, -1)
        self._write_areas()

    def put(self, array: Any, index: tuple[int, ...], rows: slice, strip: np.ndarray) -> None:
        array[*index, ...] = strip.reshape(self._shape)

    def _chunks(self, outer: Dimensions) -> tuple[int, ...]:
        first, *rest = self._shape
        count = math.ceil(math.prod(self._shape) / _CHUNK_CELLS)
        return *[1] * len(outer), math.ceil(first / count), *rest


def _bounds(edges: np.ndarray) -> np.ndarray:
    return np.column_stack([edges[:-1], edges[1:]])


def _corners(nodes: np.ndarray) -> np.ndarray:
    """Each cell's four nodes, anticlockwise."""
    return np.stack([nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]], axis=-1)


def _beside(corner_lon: np.ndarray, centre_lon: np.ndarray) -> np.ndarray:
    """The corners' longitudes, on the same side of the date line as their cell's centre."""
    return corner_lon - 360 * np.round((corner_lon - centre_lon[..., None]) / 360)
