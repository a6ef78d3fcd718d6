"""Cloud-optimised GeoTIFF: a band for each variable, time step and layer, described by its tags."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core.errors import EmicatError, require
from ...core.grid import Grid
from ...core.options import option
from ...core.output_variables import Variable
from .base import Request, VariableWriter
from .conversion import Converter, units_label
from .variable_attributes import level_bounds, variable_attributes
from .variable_names import variable_names

_MOST_BANDS = 400  # GDAL holds a block of every band at once


class _Band(NamedTuple):
    name: str
    variable: Variable
    step: int
    level: int


class GeoTiff(VariableWriter):
    name = "geotiff"
    summary = "Cloud-optimised GeoTIFF, with a band for each variable, step and layer"
    suffixes = (".tif", ".tiff")

    def write_variables(self, variables: Sequence[Variable], path: Path, request: Request) -> None:
        """One file if `path` has an ending, or else a folder with a file for each variable and step."""
        converter = Converter(variables[0].like.grid, request)
        named = dict(zip(variable_names(variables), variables, strict=True))
        if path.suffix:
            _write(_all_bands(named), path, converter, request)
            return
        path.mkdir()
        for name, variable in named.items():
            for step in range(len(variable.axis)):
                stamp = variable.axis[step].start.isoformat(timespec="minutes").replace("-", "").replace(":", "")
                bands = [_Band(name, variable, step, level) for level in range(variable.depth)]
                _write(bands, path / f"{name}_{stamp}.tif", converter, request)


def _all_bands(named: Mapping[str, Variable]) -> list[_Band]:
    count = sum(len(variable.axis) * variable.depth for variable in named.values())
    if count > _MOST_BANDS:
        raise EmicatError(
            f"that is {count:,} bands, and one GeoTIFF takes {_MOST_BANDS}: "
            f"give {option('output', flag='-o')} a folder, with no ending"
        )
    return [
        _Band(name, variable, step, level)
        for name, variable in named.items()
        for step, level in np.ndindex(len(variable.axis), variable.depth)
    ]


def _write(bands: Sequence[_Band], path: Path, converter: Converter, request: Request) -> None:
    """GDAL makes the optimised layout only as a copy, so a plain file comes first."""
    rasterio = require("rasterio", "geotiff")
    grid, units = converter.grid, request.units or "kg"
    height, width = grid.shape
    plain = path.with_name(f"{path.name}.plain")
    compression = {"compress": "deflate", "bigtiff": "if_safer"}
    profile = {
        "height": height,
        "width": width,
        "count": len(bands),
        "dtype": "float32",
        "nodata": np.nan,
        "crs": grid.crs,
        "transform": rasterio.Affine(*_transform(grid)),
        "interleave": "band",
    }
    with rasterio.Env(GDAL_CACHEMAX=128 * 2**20, GDAL_PAM_ENABLED="NO"):
        with rasterio.open(plain, "w", driver="GTiff", zlevel=1, **profile, **compression) as file:
            file.update_tags(**request.attributes, earth=request.earth)
            for number, band in enumerate(bands, 1):
                label = units_label(band.variable, units)
                file.set_band_description(number, f"{band.name} {band.variable.axis[band.step]}")
                file.set_band_unit(number, label)
                file.update_tags(number, units=label, **_tags(band))
                for rows, strip in converter.strips(band.variable, band.step, band.level, units):
                    window = (height - rows.stop, height - rows.start), (0, width)  # the north row comes first
                    file.write(strip[::-1].astype(np.float32), number, window=window)
        options = {"blocksize": 256, "predictor": "yes", "overview_resampling": "average"}
        import_module("rasterio.shutil").copy(plain, path, driver="COG", **options, **compression)
    plain.unlink()


def _transform(grid: Grid) -> tuple[float, ...]:
    if grid.is_angular and not grid.is_latlon:
        raise EmicatError(f"GeoTIFF cannot describe a rotated pole: give {option('grid')}, such as 0.1")
    widths, heights = np.diff(grid.x_edges), np.diff(grid.y_edges)
    if max(np.ptp(widths) / widths[0], np.ptp(heights) / heights[0]) > 1e-6:
        raise EmicatError(
            f"GeoTIFF needs equal cells, which this grid does not have: give {option('grid')}, such as 1x1"
        )
    return widths.mean(), 0, grid.x_edges[0], 0, -heights.mean(), grid.y_edges[-1]


def _tags(band: _Band) -> dict[str, str | float]:
    period = band.variable.axis[band.step]
    tags = variable_attributes(band.variable)
    tags.update(period=f"{period.start.isoformat()}/{period.end.isoformat()}", calendar=period.calendar)
    if period.climatology:
        first_year, last_year = period.climatology
        tags["climatology"] = f"{first_year}-{last_year}"
    bounds = level_bounds(band.variable)
    if bounds is not None:
        bottom, top = bounds[band.level].tolist()
        tags.update(layer=f"{bottom:g}-{top:g}m", layer_bottom=bottom, layer_top=top, layer_reference="ground")
    return tags


WRITERS = [GeoTiff()]
