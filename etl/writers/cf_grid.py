"""The attributes with which CF describes a grid's axes and its projection."""

from __future__ import annotations

from typing import Any

from ...core.errors import ignoring_warnings
from ...core.grid import Grid

LATITUDE = {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"}
LONGITUDE = {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"}


def axis_names(grid: Grid) -> tuple[str, str]:
    """Of the y and the x dimension."""
    if grid.is_latlon:
        return "lat", "lon"
    if grid.is_angular:
        return "rlat", "rlon"
    return "y", "x"


def axis_attributes(grid: Grid) -> tuple[dict[str, str], dict[str, str]]:
    """Of the y and the x coordinate."""
    if grid.is_latlon:
        y, x = LATITUDE, LONGITUDE
    elif grid.is_angular:
        y, x = _coordinate("grid_latitude", "degrees"), _coordinate("grid_longitude", "degrees")
    else:
        units = _length_units(grid)
        y, x = _coordinate("projection_y_coordinate", units), _coordinate("projection_x_coordinate", units)
    return {**y, "axis": "Y"}, {**x, "axis": "X"}


def _coordinate(standard_name: str, units: str) -> dict[str, str]:
    return {"standard_name": standard_name, "long_name": standard_name.replace("_", " "), "units": units}


def _length_units(grid: Grid) -> str:
    from pyproj import CRS

    metres = CRS(grid.crs).axis_info[0].unit_conversion_factor
    return {1.0: "m", 1000.0: "km"}.get(metres, f"{metres} m")


def grid_mapping(grid: Grid) -> dict[str, Any]:
    """The attributes of the `crs` variable."""
    from pyproj import CRS

    with ignoring_warnings():  # of parameters that only the WKT can hold
        mapping = CRS(grid.crs).to_cf()
    projection = mapping.get("grid_mapping_name")
    # CF requires the pole, which pyproj may leave out.
    if projection == "polar_stereographic" and "latitude_of_projection_origin" not in mapping:
        mapping["latitude_of_projection_origin"] = 90.0 if mapping["standard_parallel"] > 0 else -90.0
    # CF takes a standard parallel or a scale factor, and pyproj may give both.
    if projection == "mercator" and "standard_parallel" in mapping:
        if mapping["standard_parallel"]:
            mapping.pop("scale_factor_at_projection_origin", None)
        else:
            del mapping["standard_parallel"]
    for key, value in mapping.items():
        if isinstance(value, tuple):
            mapping[key] = list(value)
    return mapping
