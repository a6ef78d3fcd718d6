"""Target grids, from what `--grid` says."""

import re
from pathlib import Path

from ...core.errors import EmicatError
from ...core.grid import Grid
from .domain import Domain
from .named import named_domain

_STEPS = re.compile(r"(\d*\.?\d+)(?:x(\d*\.?\d+))?", re.I)


def is_resolution(spec: str) -> bool:
    """Whether `spec` gives only a cell size, and so leaves the extent open."""
    return bool(_STEPS.fullmatch(spec))


def target_grid(spec: str) -> Grid:
    return target_domain(spec).grid


def target_domain(spec: str) -> Domain:
    """From `LATxLON` in degrees, a grid's name, a netCDF file, or `GRIDDESC:NAME`."""
    if steps := _STEPS.fullmatch(spec):
        return Domain(_global(spec, float(steps[1]), float(steps[2] or steps[1])), spec)
    file, _, name = spec.rpartition(":")
    for path, within in ((Path(spec).expanduser(), None), (Path(file).expanduser(), name)):
        if path.is_file():
            from .files import file_domain

            return file_domain(path, within)
    if domain := named_domain(spec):
        return domain
    raise EmicatError(
        f"--grid {spec} is not latitude x longitude in degrees (2x2.5), a name (geos-4x5, T63), or a file that exists"
    )


def _global(spec: str, dy: float, dx: float) -> Grid:
    if not (dy and dx) or abs(round(180 / dy) * dy - 180) > 0.01 or abs(round(360 / dx) * dx - 360) > 0.02:
        raise EmicatError(f"--grid {spec} does not divide the globe into whole cells")
    ny, nx = round(180 / dy), round(360 / dx)
    return Grid.regular(-180, -90, 360 / nx, 180 / ny, nx, ny)
