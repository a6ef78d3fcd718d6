"""The coordinate system of a netCDF file that is not on latitude and longitude."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ....core.errors import EmicatError
from ....core.grid import LATLON
from .dataset import attribute

if TYPE_CHECKING:
    import xarray as xr

_WRITTEN_OUT = ("crs_wkt", "spatial_ref", "proj4", "proj4_params", "proj4string", "proj4text", "epsg_code")
_METRES = {"m": 1.0, "meter": 1.0, "metre": 1.0, "km": 1e3, "kilometer": 1e3, "kilometre": 1e3}


def stated_crs(dataset: xr.Dataset) -> tuple[str | None, bool]:
    """The file's coordinate system as `Grid` spells it, and whether a variable refers to it as its grid_mapping."""
    named = {attribute(variable.attrs, "grid_mapping") for variable in dataset.variables.values()}
    used = {name.partition(":")[0] for name in named if name} & set(dataset.variables)
    mappings = used or [
        name for name, v in dataset.variables.items() if attribute(v.attrs, "grid_mapping_name", *_WRITTEN_OUT)
    ]
    found = {_from_mapping(dataset[name].attrs) for name in mappings}
    if len(found) > 1:
        raise EmicatError("it has several grid mappings: give the one to use with --option crs=EPSG:n or a PROJ string")
    if not found and (text := attribute(dataset.attrs, *_WRITTEN_OUT)):
        return crs_name(text), False
    return (found.pop() if found else None), bool(used)


def crs_name(given: Any) -> str:
    """`EPSG:n` or a PROJ string, from any text that PROJ reads or from CF's attributes."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        crs = CRS.from_user_input(given) if isinstance(given, str) else CRS.from_cf(dict(given))
        if crs.is_geographic and not crs.is_derived and not (crs.prime_meridian and crs.prime_meridian.longitude):
            return LATLON
        if not (crs.is_geographic or crs.is_projected):
            raise CRSError("it is neither geographic nor projected")
        if code := crs.to_epsg(min_confidence=100):
            return f"EPSG:{code}"
        if isinstance(given, str) and given.startswith("+proj"):
            return given
        with warnings.catch_warnings(action="ignore"):
            return crs.to_proj4()
    except (CRSError, KeyError, ValueError, TypeError) as error:
        cause = " ".join(str(error).split())[:80]
        raise EmicatError(
            f"its coordinate system is not understood ({cause}): give --option crs=EPSG:n or a PROJ string"
        ) from error


def is_rotated(crs: str) -> bool:
    return "ob_tran" in crs


def unit_factor(crs: str, units: str | None) -> float:
    """What to multiply coordinates in `units` by, to have them in the units of a projected `crs`."""
    from pyproj import CRS

    spelled = (units or "").lower().removesuffix("s")
    own = CRS(crs).axis_info[0].unit_conversion_factor
    if spelled in _METRES:
        return _METRES[spelled] / own
    if multiple := re.fullmatch(r"(\d+\.?\d*) m", spelled):
        return float(multiple[1]) / own
    if spelled and not (own < 1 and re.search("f(oo|ee)?t", spelled)):  # feet, like the system's own
        raise EmicatError(f"its projected coordinates are in {units!r}, and not in m or km")
    return 1.0


def _from_mapping(said: Mapping[Any, Any]) -> str:
    kind = attribute(said, "grid_mapping_name")
    if kind == "latitude_longitude":
        return LATLON
    if kind == "rotated_latitude_longitude" and {"grid_north_pole_latitude", "grid_north_pole_longitude"} <= set(said):
        latitude, longitude, turn = (
            round(float(said.get(key, 0)), 5)
            for key in ("grid_north_pole_latitude", "grid_north_pole_longitude", "north_pole_grid_longitude")
        )
        centre = round(longitude % 360 - 180, 5)
        return f"+proj=ob_tran +o_proj=longlat +o_lat_p={latitude} +o_lon_p={turn} +lon_0={centre} +datum=WGS84"
    return crs_name(attribute(said, *_WRITTEN_OUT) or said)
