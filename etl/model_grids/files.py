"""Grids and terrain from files."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...core.errors import EmicatError, naming, warn
from ...core.field import Field
from ...core.grid import Grid
from ...core.period import Period
from ...core.regrid import regrid
from ..formats.netcdf.dataset import attribute, is_netcdf, open_netcdf
from ..formats.netcdf.horizontal_grid import Space, find_space
from ..formats.text import read_text
from ..sources.source import Options, Source
from .domain import Domain
from .ioapi import griddesc_domain, ioapi_domain
from .wrf import wrf_domain

if TYPE_CHECKING:
    import xarray as xr

_TERRAIN = ("surface_altitude", "orog", "orography", "elevation", "topo", "topography", "terrain", "hgt", "hsurf")


def file_domain(path: Path, name: str | None = None) -> Domain:
    """The grid of a netCDF file, or the one called `name` in a GRIDDESC file."""
    import netCDF4
    from pyproj.exceptions import ProjError

    with naming(path):
        try:
            if not is_netcdf(_source(path)):
                return griddesc_domain(read_text(path), name)
            with netCDF4.Dataset(path) as file:
                file.set_auto_mask(False)
                if "MAP_PROJ" in file.ncattrs():
                    return wrf_domain(file, path.name)
                if "GDTYP" in file.ncattrs():
                    said = {key: file.getncattr(key) for key in file.ncattrs()}
                    return ioapi_domain(said, str(said.get("GDNAM", path.stem)).strip())
        except OSError as error:
            raise EmicatError(f"it cannot be read: {error.strerror or error}") from error
        except ProjError as error:
            raise EmicatError(f"its projection is not valid: {error}") from error
        with _gridded(path) as (dataset, space):
            return _as_in_file(dataset, space, path.name)


def read_terrain(path: Path, variable: str | None, grid: Grid) -> np.ndarray:
    """The mean height of the ground in each cell of `grid`. The sea floor counts as sea level."""
    if not path.is_file():
        raise EmicatError(f"--terrain {path} is neither a height in metres nor a file")
    with naming(path), _gridded(path) as (dataset, space):
        planes = {str(name): v for name, v in dataset.data_vars.items() if {space.y_dim, space.x_dim} <= set(v.dims)}
        wanted = (variable.lower(),) if variable else _TERRAIN
        named = [v for name, v in planes.items() if name.lower() in wanted or v.attrs.get("standard_name") in wanted]
        if not named and (variable or len(planes) != 1):
            raise EmicatError(f"name the terrain with terrain_variable in --config; it has {', '.join(planes)[:200]}")
        heights = (named or list(planes.values()))[0]
        if (attribute(heights.attrs, "units") or "").lower() not in ("m", "meter", "meters", "metre", "metres", "gpm"):
            raise EmicatError(f"{heights.name} does not say that it is in metres, so it cannot be the terrain")
        heights = heights.isel({dim: 0 for dim in heights.dims if dim not in (space.y_dim, space.x_dim)})
        ground = Field(
            space.placement.grid, space.values(heights), "terrain", "terrain", Period.year(2000), kind="factor"
        )
        result = np.asarray(regrid(ground.map(lambda strip, _: np.fmax(strip, 0)), grid).values)
        if np.isnan(result).any():
            warn(f"{path} does not cover the whole grid; the ground is put at sea level where it does not")
        return result


def _source(path: Path) -> Source:
    return Source(path, path.name, path)


@contextmanager
def _gridded(path: Path) -> Iterator[tuple[xr.Dataset, Space]]:
    source = _source(path)
    with open_netcdf(source) as dataset:
        yield dataset, find_space(dataset, source, Options())
    for doubt in source.warnings:
        warn(f"{path}: {doubt}")


def _as_in_file(dataset: xr.Dataset, space: Space, name: str) -> Domain:
    """The catalog starts a global grid at the date line; a model wants it to start where its own file does."""
    grid = space.placement.grid
    if not (grid.is_latlon and {space.x_dim, space.y_dim} <= set(dataset.variables)):
        return Domain(grid, name)
    lon, lat = dataset[space.x_dim].to_numpy(), np.sort(dataset[space.y_dim].to_numpy().astype(np.float64))
    edges, first = grid.x_edges, int(np.argmin(space.placement.columns))
    if np.ptp(edges) > 360 - 1e-9 and lon[0] < lon[-1]:
        edges = np.r_[edges[first:-1], edges[: first + 1] + 360]
    if lon[0] < lon[-1]:
        edges = edges + 360 * np.round((lon[0] - edges[0]) / 360 - 0.25)
    own = lat.shape == grid.y.shape and ((grid.y_edges[:-1] <= lat) & (lat <= grid.y_edges[1:])).all()
    return Domain(Grid(edges, grid.y_edges), name, latitudes=lat if own and not np.allclose(lat, grid.y) else None)
