"""The domain of a `wrfinput`, `geo_em` or other WRF file."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core.errors import EmicatError
from ...core.grid import LATLON, Grid
from .domain import MODEL_RADIUS, Domain

_MISFIT = 0.05  # of a cell; coordinates in float32 are good to about a metre, which is allowed on top


def wrf_domain(file: Any, name: str) -> Domain:
    """The projection comes from the attributes, and the place in it from the cells' own coordinates."""
    said = {key: file.getncattr(key) for key in file.ncattrs()}
    try:
        crs, nx, ny = _crs(said), len(file.dimensions["west_east"]), len(file.dimensions["south_north"])
        lon, lat = _plane(file, "XLONG", "XLONG_M"), _plane(file, "XLAT", "XLAT_M")
        if int(said["MAP_PROJ"]) == 6:
            grid = _angular(crs, lon, lat)
        else:
            dx, dy = float(said["DX"]), float(said["DY"])
            grid = Grid.regular(-nx * dx / 2, -ny * dy / 2, dx, dy, nx, ny, crs)
            if lon is None or lat is None:
                x, y = grid.from_lonlat(np.float64(said["CEN_LON"]), np.float64(said["CEN_LAT"]))  # pyright: ignore
            else:
                x, y = (np.mean(offset) for offset in _offsets(grid, lon, lat))
            grid = Grid(grid.x_edges + np.round(x, 2), grid.y_edges + np.round(y, 2), crs)
    except KeyError as error:
        raise EmicatError(f"it looks like a WRF file, but has no {error.args[0]}") from None
    if lon is not None and lat is not None:
        sizes = np.array([np.diff(grid.x_edges).max(), np.diff(grid.y_edges).max()])
        misfit = np.abs(_offsets(grid, lon, lat)).max(axis=(1, 2))
        if not (misfit < _MISFIT * sizes + (3e-5 if grid.is_angular else 3)).all():
            raise EmicatError("its latitudes and longitudes do not fit the projection in its attributes")
    return Domain(grid, name, terrain=_plane(file, "HGT", "HGT_M"), areas=_areas(file, said), wrf=said)


def _crs(said: Mapping[str, Any]) -> str:
    def degrees(key: str) -> float:
        return float(str(said[key]))  # by way of text, so that a float32 38.3 stays 38.3

    kind = int(said["MAP_PROJ"])
    if kind == 6:
        if "POLE_LAT" not in said or degrees("POLE_LAT") == 90:
            return LATLON
        from pyproj import CRS

        pole = {
            "grid_north_pole_latitude": degrees("POLE_LAT"),
            "grid_north_pole_longitude": 180 - degrees("STAND_LON"),
        }
        # The domain lies on the far side of the pole from the origin if POLE_LON is 0.
        turn = {"north_pole_grid_longitude": (degrees("POLE_LON") - 180) % 360}
        return CRS.from_cf({"grid_mapping_name": "rotated_latitude_longitude", **pole, **turn}).to_wkt()
    if kind not in (1, 2, 3):
        raise EmicatError(f"its MAP_PROJ is {kind}, and only 1, 2, 3 and 6 place a domain on the globe")
    true = degrees("TRUELAT1")
    if kind == 1:
        second = degrees("TRUELAT2") if abs(degrees("TRUELAT2") - true) > 0.1 else true  # as WPS does
        origin = degrees("MOAD_CEN_LAT" if "MOAD_CEN_LAT" in said else "CEN_LAT")
        projection = f"lcc +lat_1={true} +lat_2={second} +lat_0={origin} +lon_0={degrees('STAND_LON')}"
    elif kind == 2:
        projection = f"stere +lat_0={90 if true >= 0 else -90} +lat_ts={true} +lon_0={degrees('STAND_LON')}"
    else:  # WPS ignores STAND_LON here, so it may lie anywhere
        projection = f"merc +lat_ts={true} +lon_0={degrees('CEN_LON')}"
    return f"+proj={projection} +R={MODEL_RADIUS:.0f} +units=m"


def _angular(crs: str, lon: np.ndarray | None, lat: np.ndarray | None) -> Grid:
    if lon is None or lat is None or min(lon.shape) < 2:
        raise EmicatError("a latitude-longitude WRF domain needs its XLAT and XLONG, of at least 2 x 2 cells")
    x, y = Grid.regular(-180, -90, 360, 180, 1, 1, crs).from_lonlat(lon, lat)
    edges = []
    for centres in (np.unwrap(x[len(x) // 2], period=360), y.mean(axis=1)):
        step, first = np.polyfit(np.arange(len(centres)), centres, 1)
        edges.append(first + step * (np.arange(len(centres) + 1) - 0.5))
    if abs(np.ptp(edges[0]) - 360) < 1e-3:
        edges[0] = np.round(edges[0][0], 4) + np.linspace(0, 360, len(edges[0]))
    return Grid(edges[0], np.where(np.abs(edges[1]) > 90 - 1e-3, 90 * np.sign(edges[1]), edges[1]), crs)


def _offsets(grid: Grid, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    return np.array(grid.from_lonlat(lon, lat)) - np.array(np.meshgrid(grid.x, grid.y))


def _areas(file: Any, said: Mapping[str, Any]) -> np.ndarray | None:
    along_x, along_y = _plane(file, "MAPFAC_MX", "MAPFAC_M"), _plane(file, "MAPFAC_MY", "MAPFAC_M")
    if along_x is None or along_y is None or "DX" not in said or not (along_x * along_y > 0).all():
        return None
    return float(said["DX"]) * float(said["DY"]) / (along_x * along_y)


def _plane(file: Any, *names: str) -> np.ndarray | None:
    """The first time of the first of these variables that the file has."""
    for name in names:
        if name in file.variables and file[name].size:
            return np.asarray(file[name][0] if file[name].ndim == 3 else file[name][:], dtype=np.float64)
    return None
