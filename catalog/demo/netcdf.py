"""What the demo's netCDF files have in common."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import netCDF4
import numpy as np

from ...core.grid import Grid
from ...etl.netcdf_library import netcdf_file
from . import LABEL


@contextmanager
def new_netcdf(path: Path, grid: Grid, **sizes: int) -> Iterator[netCDF4.Dataset]:
    """A file that is labelled synthetic, with `lon`, `lat` and the dimensions in `sizes`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with netcdf_file(path, "w", format="NETCDF4_CLASSIC") as file:
        file.synthetic = LABEL
        for name, size in (sizes | {"lat": grid.shape[0], "lon": grid.shape[1]}).items():
            file.createDimension(name, size)
        put(file, "lon", ("lon",), grid.x, "degrees_east")
        put(file, "lat", ("lat",), grid.y, "degrees_north")
        yield file


def put(file: netCDF4.Dataset, name: str, dimensions: tuple[str, ...], values: np.ndarray, units: str) -> None:
    variable = file.createVariable(name, "f4", dimensions, compression="zlib", complevel=1, shuffle=False)
    variable.units = units
    variable[:] = values
