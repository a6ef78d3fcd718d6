"""The coordinate system of a netCDF file that is not on latitude and longitude."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ....core.errors import EmicatError
from ....core.grid import LATLON
from ....core.options import setting
from ....core.units import metres_in
from ..crs import crs_name, is_plain_degrees, rotated_pole_name
from .dataset import attribute

if TYPE_CHECKING:
    import xarray as xr

# The attributes that may hold a whole coordinate system as text.
_CRS_TEXT = ("crs_wkt", "spatial_ref", "proj4", "proj4_params", "proj4string", "proj4text", "epsg_code")
_FALSE_ORIGIN = ("false_easting", "false_northing")
_LARGEST_OFFSET_M = 65e6  # an easting that begins with the number of its zone
_POLE = ("grid_north_pole_latitude", "grid_north_pole_longitude")


def stated_crs(dataset: xr.Dataset, axis_units: str | None = None) -> tuple[str | None, bool]:
    """The file's coordinate system as `Grid` spells it, and whether a variable refers to it as its grid_mapping."""
    variables = dataset.variables
    references = {attribute(variable.attrs, "grid_mapping") for variable in variables.values()}
    used = {name.partition(":")[0] for name in references if name} & set(variables)
    mappings = used or [name for name in variables if attribute(variables[name].attrs, "grid_mapping_name", *_CRS_TEXT)]
    found = {_from_mapping(dataset[name].attrs, axis_units) for name in mappings}
    if len(found) > 1:
        raise EmicatError(
            f"it has several grid mappings: give the one to use with {setting('crs', 'EPSG:n')} or a PROJ string"
        )
    if found:
        return found.pop(), bool(used)
    if text := attribute(dataset.attrs, *_CRS_TEXT):
        return axes_crs(text), False
    return None, False


def axes_crs(given: str | Mapping[str, Any]) -> str:
    """The `crs_name` of a netCDF file's axes. Longitude and latitude are taken as they are, whatever their datum."""
    try:
        name = crs_name(given)
    except EmicatError as error:
        cause = " ".join(str(error.__cause__ or error).split())[:80]  # in PROJ's words, where it has any
        raise EmicatError(
            f"its coordinate system is not understood ({cause}): give {setting('crs', 'EPSG:n')} or a PROJ string"
        ) from error
    if is_plain_degrees(name):
        return LATLON
    return name


def is_rotated(crs: str) -> bool:
    return "ob_tran" in crs


def unit_factor(crs: str, units: str | None) -> float:
    """What to multiply coordinates in `units` by, to have them in the units of a projected `crs`."""
    from pyproj import CRS

    if not units:
        return 1.0
    crs_unit = CRS(crs).axis_info[0].unit_conversion_factor  # in m
    if crs_unit < 1 and re.search("f(oo|ee)?t", units.lower()):  # of the several feet, the system's own is meant
        return 1.0
    metres = _metres_in_axis_unit(units)
    if metres is None:
        raise EmicatError(f"its projected coordinates are in {units!r}, and not in m or km")
    return metres / crs_unit


def _from_mapping(attributes: Mapping[Any, Any], axis_units: str | None) -> str:
    kind = attribute(attributes, "grid_mapping_name")
    if kind == "latitude_longitude":
        return LATLON
    if kind == "rotated_latitude_longitude" and all(key in attributes for key in _POLE):
        latitude, longitude = (attributes[key] for key in _POLE)
        return rotated_pole_name(latitude, longitude, attributes.get("north_pole_grid_longitude", 0))
    return axes_crs(attribute(attributes, *_CRS_TEXT) or _with_origin_in_metres(attributes, axis_units))


def _with_origin_in_metres(attributes: Mapping[Any, Any], axis_units: str | None) -> Mapping[Any, Any]:
    """CF gives the false easting and northing in the unit of the axes, and PROJ takes them in metres.

    Some files give metres all the same, which shows in an offset that would be larger than any in use.
    """
    metres = _metres_in_axis_unit(axis_units or "m") or 1
    try:
        offsets = {key: float(attributes[key]) * metres for key in _FALSE_ORIGIN if key in attributes}
    except (TypeError, ValueError):
        return attributes
    if metres == 1 or any(abs(offset) > _LARGEST_OFFSET_M for offset in offsets.values()):
        return attributes
    return {**attributes, **offsets}


def _metres_in_axis_unit(units: str) -> float | None:
    spelled = units.lower().removesuffix("s")
    if multiple := re.fullmatch(r"(\d+\.?\d*) m", spelled):
        return float(multiple[1])
    return metres_in(spelled)
