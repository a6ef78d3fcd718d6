"""A GeoTIFF's grid, bands and values, as GDAL gives them."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from .....core.errors import EmicatError, ignoring_warnings, require
from .....core.grid import LATLON, check_size
from .....core.options import setting
from .....core.orientation import Orientation, orient
from ....formats.crs import crs_name
from ....sources.missing_options import MissingOptionError
from ....sources.source import Options, Source

_CACHE_BYTES = 192 * 2**20  # holds a row of tiles of a global 1 km field


@dataclass(frozen=True)
class Band:
    """The metadata of one band. It is read once for all, as each call to GDAL goes through every band."""

    number: int
    description: str
    units: str | None
    scale: float
    offset: float
    masks: list[Any]
    tags: dict[str, str]


def _gdal() -> Any:
    """GDAL's settings. They are entered for each call, as they must not be held while a generator waits."""
    return require("rasterio", "geotiff").Env(GDAL_CACHEMAX=_CACHE_BYTES, GDAL_DISABLE_READDIR_ON_OPEN="TRUE")


def open_raster(source: Source) -> closing[Any]:
    rasterio = require("rasterio", "geotiff")
    try:
        with _gdal(), ignoring_warnings():
            return closing(rasterio.open(source.path, driver="GTiff"))
    except rasterio.errors.RasterioError as error:
        raise EmicatError("it is not a GeoTIFF, or is damaged or cut short") from error


def lower_case_tags(tags: Mapping[str, str]) -> dict[str, str]:
    return {key.lower(): value.strip() for key, value in tags.items()}


def read_bands(file: Any) -> list[Band]:
    """Every band but an alpha channel."""
    try:
        with _gdal():
            metadata = zip(file.descriptions, file.units, file.scales, file.offsets, file.mask_flag_enums, strict=True)
            colours = [colour.name for colour in file.colorinterp]
            bands = [
                Band(number, description or "", units, scale, offset, masks, lower_case_tags(file.tags(number)))
                for number, (description, units, scale, offset, masks) in enumerate(metadata, 1)
            ]
    except Exception as error:  # rasterio has no public class for GDAL's own errors
        raise EmicatError(f"its bands cannot be read: the file is damaged ({error})") from error
    if "complex" in file.dtypes[0] or (file.dtypes[0] == "uint8" and colours[0] == "red"):
        raise EmicatError("it is a picture, not a grid of emissions")
    return [band for band, colour in zip(bands, colours, strict=True) if colour != "alpha"]


def read_strip(file: Any, band: Band, rows: slice) -> np.ndarray:
    """Some rows of a band, unpacked, with NaN where there is no data."""
    dtype = np.float32 if file.dtypes[0] == "float32" else np.float64
    window = ((rows.start, rows.stop), (0, file.width))
    try:
        with _gdal():
            values = file.read(band.number, window=window, out_dtype=dtype)
            if [flag.name for flag in band.masks] != ["all_valid"]:
                values[file.read_masks(band.number, window=window) == 0] = np.nan
    except OSError as error:
        raise EmicatError(f"band {band.number} cannot be read: the file is damaged or cut short") from error
    if band.scale == 1 and band.offset == 0:
        return values
    return values * np.float64(band.scale) + band.offset


def read_orientation(file: Any, source: Source, options: Options) -> Orientation:
    """The grid, and how the file's rows and columns lie on it."""
    check_size(file.height, file.width)
    affine = file.transform
    if affine.is_identity:
        raise EmicatError("it does not say where its cells lie: it is a plain TIFF, or its .tfw file is missing")
    if affine.b or affine.d:
        raise EmicatError("its rows are turned against its coordinate system: straighten it with gdalwarp -r sum")
    if given := options.extra.get("crs"):
        crs = crs_name(given)
    elif file.crs:
        crs = crs_name(file.crs.to_wkt())
    else:
        raise MissingOptionError(f"it does not say its coordinate system: give {setting('crs', 'EPSG:n')}", "crs")
    x = _edges(affine.c, affine.a, file.width, crs)
    y = _edges(affine.f, affine.e, file.height, crs)
    return orient((x[:-1] + x[1:]) / 2, (y[:-1] + y[1:]) / 2, source.warn, x, y, crs)


def _edges(start: float, step: float, count: int, crs: str) -> np.ndarray:
    edges = start + step * np.arange(count + 1)
    if crs == LATLON:
        # A step such as 0.0083333338 is 30 arc seconds, if that moves no edge by a hundredth of a cell.
        rounded = _to_half_arc_seconds(start) + _to_half_arc_seconds(step) * np.arange(count + 1)
        if np.abs(rounded - edges).max() < abs(step) / 100:
            return rounded
    return edges


def _to_half_arc_seconds(degrees: float) -> float:
    return round(degrees * 7200) / 7200
