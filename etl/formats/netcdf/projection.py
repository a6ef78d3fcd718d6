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
_POLE = ("grid_north_pole_latitude", "grid_north_pole_longitude")


def stated_crs(dataset: xr.Dataset) -> tuple[str | None, bool]:
    """The file's coordinate system as `Grid` spells it, and whether a variable refers to it as its grid_mapping."""
    variables = dataset.variables
    references = {attribute(variable.attrs, "grid_mapping") for variable in variables.values()}
    used = {name.partition(":")[0] for name in references if name} & set(variables)
    mappings = used or [name for name in variables if attribute(variables[name].attrs, "grid_mapping_name", *_CRS_TEXT)]
    found = {_from_mapping(dataset[name].attrs) for name in mappings}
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
    spelled = units.lower().removesuffix("s")
    crs_unit = CRS(crs).axis_info[0].unit_conversion_factor  # in m
    if crs_unit < 1 and re.search("f(oo|ee)?t", spelled):  # of the several feet, the system's own is meant
        return 1.0
    if multiple := re.fullmatch(r"(\d+\.?\d*) m", spelled):
        return float(multiple[1]) / crs_unit
    metres = metres_in(spelled)
    if metres is None:
        raise EmicatError(f"its projected coordinates are in {units!r}, and not in m or km")
    return metres / crs_unit


def _from_mapping(attributes: Mapping[Any, Any]) -> str:
    kind = attribute(attributes, "grid_mapping_name")
    if kind == "latitude_longitude":
        return LATLON
    if kind == "rotated_latitude_longitude" and all(key in attributes for key in _POLE):
        latitude, longitude = (attributes[key] for key in _POLE)
        return rotated_pole_name(latitude, longitude, attributes.get("north_pole_grid_longitude", 0))
    return axes_crs(attribute(attributes, *_CRS_TEXT) or attributes)
