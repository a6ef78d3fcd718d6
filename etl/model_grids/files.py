"""Grids and terrain from files."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.errors import EmicatError, naming, warn
from ...core.field import Field
from ...core.grid import Grid
from ...core.mesh import Mesh
from ...core.options import option
from ...core.period import Period
from ...core.regrid import regrid
from ..formats.netcdf.dataset import attribute, is_netcdf, open_file, open_netcdf
from ..formats.netcdf.horizontal_grid import Space, find_space
from ..formats.netcdf.mesh_kinds import CURVILINEAR, mesh_kind
from ..formats.text import read_text
from ..netcdf_library import netcdf_file
from ..sources.source import Options, Source
from .domain import Domain
from .ioapi import griddesc_domain, ioapi_domain
from .meshes import mesh_domain
from .wrf import wrf_domain

if TYPE_CHECKING:
    import xarray as xr

_TERRAIN = ("surface_altitude", "orog", "orography", "elevation", "topo", "topography", "terrain", "hgt", "hsurf")
_TERRAIN += ("ter", "topography_c")  # of MPAS and ICON
_METRES = ("m", "meter", "meters", "metre", "metres", "gpm")


def file_domain(path: Path, name: str | None = None) -> Domain:
    """The grid of a netCDF file, or the one called `name` in a GRIDDESC file."""
    from pyproj.exceptions import ProjError

    with naming(path):
        try:
            if not is_netcdf(_source(path)):
                return griddesc_domain(read_text(path), name)
            with netcdf_file(path) as file:
                file.set_auto_mask(False)
                if "MAP_PROJ" in file.ncattrs():
                    return wrf_domain(file, path.name)
                if "GDTYP" in file.ncattrs():
                    attributes = {key: file.getncattr(key) for key in file.ncattrs()}
                    return ioapi_domain(attributes, str(attributes.get("GDNAM", path.stem)).strip())
        except OSError as error:
            raise EmicatError(f"it cannot be read: {error.strerror or error}") from error
        except ProjError as error:
            raise EmicatError(f"its projection is not valid: {error}") from error
        return _netcdf_domain(path)


def _netcdf_domain(path: Path) -> Domain:
    with open_file(_source(path)) as file:
        if kind := _mesh_kind(file, path):
            return mesh_domain(file, kind, path.name)
    with _gridded(path) as (dataset, space):
        return _as_in_file(dataset, space, path.name)


def _mesh_kind(file: Any, path: Path) -> str | None:
    """As `mesh_kind`, but a file that states its projection in some other way than CF's is no mesh either."""
    kind, source = mesh_kind(file), _source(path)
    if kind == CURVILINEAR:
        with suppress(EmicatError), open_netcdf(source) as dataset:
            if not find_space(dataset, source, Options()).orientation.grid.is_latlon:
                return None
    return kind


def read_terrain(path: Path, variable: str | None, grid: Grid) -> np.ndarray:
    """The mean height of the ground in each cell of `grid`. The sea floor counts as sea level."""
    if not path.is_file():
        raise EmicatError(f"{option('terrain', path)} is neither a height in metres nor a file")
    with naming(path), open_netcdf(_source(path)) as dataset:
        if _mesh_kind(dataset.encoding["file"], path):
            return _terrain_on_mesh(dataset, variable, grid)
    with naming(path), _gridded(path) as (dataset, space):
        heights = _terrain(dataset, space.dims, variable)
        ground = Field(
            space.orientation.grid, space.values(heights), "terrain", "terrain", Period.year(2000), kind="factor"
        )
        result = np.asarray(regrid(ground.map(lambda strip, _: np.fmax(strip, 0)), grid).values)
        if np.isnan(result).any():
            warn(f"{path} does not cover the whole grid; the ground is put at sea level where it does not")
        return result


def _terrain_on_mesh(dataset: xr.Dataset, variable: str | None, grid: Grid) -> np.ndarray:
    if not (isinstance(grid, Mesh) and grid.dimensions.items() <= dataset.sizes.items()):
        raise EmicatError("it is on a mesh that is not the output's: give terrain on a rectilinear grid")
    heights = _terrain(dataset, set(grid.dimensions), variable).transpose(*grid.dimensions)
    return np.maximum(heights.to_numpy().astype(np.float64), 0).reshape(grid.shape)


def _terrain(dataset: xr.Dataset, plane: set[str], wanted: str | None) -> xr.DataArray:
    heights = _terrain_variable(dataset, plane, wanted)
    if (attribute(heights.attrs, "units") or "").lower() not in _METRES:
        raise EmicatError(f"{heights.name} does not say that it is in metres, so it cannot be the terrain")
    return heights.isel({dim: 0 for dim in heights.dims if dim not in plane})


def _terrain_variable(dataset: xr.Dataset, plane: set[str], wanted: str | None) -> xr.DataArray:
    """The gridded variable of that name, else one with a usual name for terrain, else the only one."""
    gridded = {str(name): array for name, array in dataset.data_vars.items() if plane <= set(array.dims)}
    names = (wanted.lower(),) if wanted else _TERRAIN
    for name, array in gridded.items():
        if name.lower() in names or array.attrs.get("standard_name") in names:
            return array
    if wanted or len(gridded) != 1:
        raise EmicatError(
            f"name the terrain with terrain_variable in {option('config')}; it has {', '.join(gridded)[:200]}"
        )
    [only] = gridded.values()
    return only


def _source(path: Path) -> Source:
    return Source(path, path.name, path)


@contextmanager
def _gridded(path: Path) -> Iterator[tuple[xr.Dataset, Space]]:
    source = _source(path)
    with open_netcdf(source) as dataset:
        yield dataset, find_space(dataset, source, Options())
    for warning in source.warnings:
        warn(f"{path}: {warning}")


def _as_in_file(dataset: xr.Dataset, space: Space, name: str) -> Domain:
    """The catalog starts a global grid at the date line; a model wants it to start where its own file does."""
    grid = space.orientation.grid
    if not (grid.is_latlon and {space.x_dim, space.y_dim} <= set(dataset.variables)):
        return Domain(grid, name)
    lon = dataset[space.x_dim].to_numpy()
    edges = grid.x_edges
    if lon[0] < lon[-1]:
        if np.ptp(edges) > 360 - 1e-9:
            first = int(np.argmin(space.orientation.columns))  # the file's first column
            edges = np.concatenate([edges[first:-1], edges[: first + 1] + 360])
        # Whole turns bring the first edge to just west of the file's first longitude.
        edges = edges + 360 * np.round((lon[0] - edges[0]) / 360 - 0.25)
    return Domain(Grid(edges, grid.y_edges), name, latitudes=_own_latitudes(dataset[space.y_dim].to_numpy(), grid))


def _own_latitudes(stated: np.ndarray, grid: Grid) -> np.ndarray | None:
    """The file's latitudes, if each lies in its row but they are not midway, as on a Gaussian grid."""
    lat = np.sort(stated.astype(np.float64))
    if lat.shape != grid.y.shape or np.allclose(lat, grid.y):
        return None
    in_rows = (grid.y_edges[:-1] <= lat) & (lat <= grid.y_edges[1:])
    return lat if in_rows.all() else None
