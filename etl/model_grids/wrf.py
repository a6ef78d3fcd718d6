"""The domain of a `wrfinput`, `geo_em` or other WRF file."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core.errors import EmicatError
from ...core.grid import LATLON, Grid
from .domain import MODEL_RADIUS, Domain

_LAMBERT, _POLAR, _MERCATOR, _ANGULAR = 1, 2, 3, 6  # values of MAP_PROJ; the last is degrees, perhaps rotated
_MISFIT = 0.05  # of a cell
_ROUNDING_METRES, _ROUNDING_DEGREES = 3, 3e-5  # allowed on top, for coordinates in float32


def wrf_domain(file: Any, name: str) -> Domain:
    """The projection comes from the attributes, and the domain's position from the cells' own coordinates."""
    attributes = {key: file.getncattr(key) for key in file.ncattrs()}
    try:
        crs = _crs(attributes)
        nx, ny = len(file.dimensions["west_east"]), len(file.dimensions["south_north"])
        lon, lat = _plane(file, "XLONG", "XLONG_M"), _plane(file, "XLAT", "XLAT_M")
        if int(attributes["MAP_PROJ"]) == _ANGULAR:
            grid = _angular_grid(crs, lon, lat)
        else:
            grid = _projected_grid(crs, attributes, nx, ny, lon, lat)
    except KeyError as error:
        raise EmicatError(f"it looks like a WRF file, but has no {error.args[0]}") from None
    if lon is not None and lat is not None:
        _check_fit(grid, lon, lat)
    return Domain(grid, name, terrain=_plane(file, "HGT", "HGT_M"), areas=_areas(file, attributes), wrf=attributes)


def _crs(attributes: Mapping[str, Any]) -> str:
    def degrees(key: str) -> float:
        return float(str(attributes[key]))  # by way of text, so that a float32 38.3 stays 38.3

    kind = int(attributes["MAP_PROJ"])
    if kind == _ANGULAR:
        if "POLE_LAT" not in attributes or degrees("POLE_LAT") == 90:
            return LATLON
        return _rotated_crs(degrees("POLE_LAT"), degrees("STAND_LON"), degrees("POLE_LON"))
    if kind not in (_LAMBERT, _POLAR, _MERCATOR):
        raise EmicatError(f"its MAP_PROJ is {kind}, and only 1, 2, 3 and 6 place a domain on the globe")
    true_lat = degrees("TRUELAT1")
    if kind == _LAMBERT:
        second = degrees("TRUELAT2")
        if not abs(second - true_lat) > 0.1:  # WPS takes parallels this close as one
            second = true_lat
        origin = degrees("MOAD_CEN_LAT" if "MOAD_CEN_LAT" in attributes else "CEN_LAT")
        projection = f"lcc +lat_1={true_lat} +lat_2={second} +lat_0={origin} +lon_0={degrees('STAND_LON')}"
    elif kind == _POLAR:
        pole = 90 if true_lat >= 0 else -90
        projection = f"stere +lat_0={pole} +lat_ts={true_lat} +lon_0={degrees('STAND_LON')}"
    else:  # WPS ignores STAND_LON here, so it may lie anywhere
        projection = f"merc +lat_ts={true_lat} +lon_0={degrees('CEN_LON')}"
    return f"+proj={projection} +R={MODEL_RADIUS:.0f} +units=m"


def _rotated_crs(pole_lat: float, stand_lon: float, pole_lon: float) -> str:
    from pyproj import CRS

    mapping = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": pole_lat,
        "grid_north_pole_longitude": 180 - stand_lon,
        # The domain lies on the far side of the pole from the origin if POLE_LON is 0.
        "north_pole_grid_longitude": (pole_lon - 180) % 360,
    }
    return CRS.from_cf(mapping).to_wkt()


def _projected_grid(
    crs: str, attributes: Mapping[str, Any], nx: int, ny: int, lon: np.ndarray | None, lat: np.ndarray | None
) -> Grid:
    """Cells of DX by DY, moved to where their coordinates lie, or else to the stated centre."""
    dx, dy = float(attributes["DX"]), float(attributes["DY"])
    centred = Grid.regular(-nx * dx / 2, -ny * dy / 2, dx, dy, nx, ny, crs)
    if lon is None or lat is None:
        x, y = centred.from_lonlat(np.array(attributes["CEN_LON"], float), np.array(attributes["CEN_LAT"], float))
    else:
        x, y = (np.mean(offset) for offset in _offsets(centred, lon, lat))
    return Grid(centred.x_edges + np.round(x, 2), centred.y_edges + np.round(y, 2), crs)


def _angular_grid(crs: str, lon: np.ndarray | None, lat: np.ndarray | None) -> Grid:
    """Equal cells, fitted to the coordinates."""
    if lon is None or lat is None or min(lon.shape) < 2:
        raise EmicatError("a latitude-longitude WRF domain needs its XLAT and XLONG, of at least 2 x 2 cells")
    globe = Grid.regular(-180, -90, 360, 180, 1, 1, crs)
    x, y = globe.from_lonlat(lon, lat)
    middle_row = x[len(x) // 2]
    x_edges = _fitted_edges(np.unwrap(middle_row, period=360))
    y_edges = _fitted_edges(y.mean(axis=1))
    # Rounding must not keep a global domain from closing, or from reaching the poles.
    if abs(np.ptp(x_edges) - 360) < 1e-3:
        x_edges = np.round(x_edges[0], 4) + np.linspace(0, 360, len(x_edges))
    y_edges = np.where(np.abs(y_edges) > 90 - 1e-3, 90 * np.sign(y_edges), y_edges)
    return Grid(x_edges, y_edges, crs)


def _fitted_edges(centres: np.ndarray) -> np.ndarray:
    step, first = np.polyfit(np.arange(len(centres)), centres, 1)
    return first + step * (np.arange(len(centres) + 1) - 0.5)


def _check_fit(grid: Grid, lon: np.ndarray, lat: np.ndarray) -> None:
    cell_sizes = np.array([np.diff(grid.x_edges).max(), np.diff(grid.y_edges).max()])
    rounding = _ROUNDING_DEGREES if grid.is_angular else _ROUNDING_METRES
    misfit = np.abs(_offsets(grid, lon, lat)).max(axis=(1, 2))
    if not (misfit < _MISFIT * cell_sizes + rounding).all():
        raise EmicatError("its latitudes and longitudes do not fit the projection in its attributes")


def _offsets(grid: Grid, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """How far each cell's stated position is from its centre on `grid`, along x and along y."""
    return np.array(grid.from_lonlat(lon, lat)) - np.array(np.meshgrid(grid.x, grid.y))


def _areas(file: Any, attributes: Mapping[str, Any]) -> np.ndarray | None:
    """The cells' areas from the map factors, if the file has them."""
    along_x, along_y = _plane(file, "MAPFAC_MX", "MAPFAC_M"), _plane(file, "MAPFAC_MY", "MAPFAC_M")
    if along_x is None or along_y is None or "DX" not in attributes or not (along_x * along_y > 0).all():
        return None
    return float(attributes["DX"]) * float(attributes["DY"]) / (along_x * along_y)


def _plane(file: Any, *names: str) -> np.ndarray | None:
    """The first time of the first of these variables that the file has."""
    for name in names:
        if name in file.variables and file[name].size:
            variable = file[name]
            if variable.ndim == 3:
                variable = variable[0]
            return np.asarray(variable[:], dtype=np.float64)
    return None
