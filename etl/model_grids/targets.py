"""Target grids, from the value of `--grid`."""

import re
from pathlib import Path

from ...core.errors import EmicatError
from ...core.grid import Grid
from ...core.mesh import Mesh
from ...core.options import option
from .domain import Domain
from .named import named_domain, named_grids

_RESOLUTION = re.compile(r"(\d*\.?\d+)(?:x(\d*\.?\d+))?", re.I)
_FILES = {
    "FILE.nc": "The grid of a netCDF file: degrees, a rotated pole or a CF projection",
    "wrfinput_d01": "A WRF domain, from a wrfinput or geo_em file",
    "GRIDDESC:NAME": "A CMAQ domain, from a GRIDDESC file or any I/O API file",
    "MESH.nc": "A mesh: ICON, MPAS, SCRIP, ESMF, UGRID, a cubed sphere or a curvilinear grid",
}


def list_grids() -> list[dict[str, str]]:
    """What `target_domain` takes: a resolution, each name, and each kind of file."""
    resolution = {"2x2.5": "Global, with any latitude x longitude in degrees; 0.1 stands for 0.1x0.1"}
    return [{"grid": grid, "summary": summary} for grid, summary in (resolution | named_grids() | _FILES).items()]


def is_resolution(spec: str) -> bool:
    """Whether `spec` gives only a cell size, and so leaves the extent open."""
    return bool(_RESOLUTION.fullmatch(spec))


def target_grid(spec: str) -> Grid:
    """A grid that fields can be stored on."""
    grid = target_domain(spec).grid
    if isinstance(grid, Mesh):
        raise EmicatError(
            f"{spec} is a mesh of {grid}, and the catalog stores only rectilinear grids: "
            "use one such as 0.1 here, and give the mesh to an export"
        )
    return grid


def target_domain(spec: str) -> Domain:
    """From `LATxLON` in degrees, a grid's name, a netCDF file of a grid or a mesh, or `GRIDDESC:NAME`."""
    if resolution := _RESOLUTION.fullmatch(spec):
        dy, dx = resolution[1], resolution[2] or resolution[1]
        return Domain(_global_grid(spec, float(dy), float(dx)), spec)
    file, _, name = spec.rpartition(":")
    # A file's own name may have a colon, as WRF's do, so the whole is tried first.
    for path, grid_name in ((Path(spec).expanduser(), None), (Path(file).expanduser(), name)):
        if path.is_file():
            from .files import file_domain  # it loads the netCDF libraries

            return file_domain(path, grid_name)
    if domain := named_domain(spec):
        return domain
    raise EmicatError(
        f"{option('grid', spec)} is not latitude x longitude in degrees (2x2.5), a name (geos-4x5, T63), "
        "or a file that exists"
    )


def _global_grid(spec: str, dy: float, dx: float) -> Grid:
    if not (_divides(dy, 180, tolerance=0.01) and _divides(dx, 360, tolerance=0.02)):
        raise EmicatError(f"{option('grid', spec)} does not divide the globe into whole cells")
    ny, nx = round(180 / dy), round(360 / dx)
    return Grid.regular(-180, -90, 360 / nx, 180 / ny, nx, ny)


def _divides(size: float, extent: float, tolerance: float) -> bool:
    """The tolerance lets a rounded size, such as 0.33333, stand for the exact one."""
    return size > 0 and abs(round(extent / size) * size - extent) <= tolerance
