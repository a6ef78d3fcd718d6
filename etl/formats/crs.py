"""Coordinate systems, under the one name that a grid keeps, whatever kind of file it comes from."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING, Any

from ...core.errors import EmicatError, ignoring_warnings
from ...core.grid import LATLON

if TYPE_CHECKING:
    from pyproj import CRS

_NEAR = 5e-5  # degrees, or about 5 m


def crs_name(given: str | int | Mapping[str, Any]) -> str:
    """The name for `Grid.crs`, from an EPSG code, any text that PROJ reads, or the attributes of a CF grid mapping.

    It is `LATLON` for plain degrees within metres of WGS 84's. Otherwise it is the first of these that places the
    cells rightly: `EPSG:n`, a PROJ string in a fixed spelling, or WKT.
    """
    from pyproj import CRS
    from pyproj.exceptions import ProjError

    try:
        if isinstance(given, Mapping):
            return _name(CRS.from_cf(dict(given)).to_wkt())
        return _name(str(given))
    except (ProjError, KeyError, ValueError, TypeError) as error:
        raise EmicatError(f"{str(given)[:60]!r} is not a known coordinate system, such as EPSG:3035") from error


def rotated_pole_name(pole_latitude: float, pole_longitude: float, turn: float) -> str:
    """The name of a rotated system, from CF's three angles. They are rounded, as files often hold them as float32."""
    latitude, longitude, turn = (round(float(angle), 5) for angle in (pole_latitude, pole_longitude, turn))
    centre = round(longitude % 360 - 180, 5)
    return f"+proj=ob_tran +o_proj=longlat +o_lat_p={latitude} +o_lon_p={turn} +lon_0={centre} +datum=WGS84"


def is_plain_degrees(name: str) -> bool:
    """Whether coordinates are longitude from Greenwich and latitude, on whatever datum."""
    from pyproj import CRS

    crs = CRS(name)
    from_greenwich = not (crs.prime_meridian and crs.prime_meridian.longitude)
    return crs.is_geographic and not crs.is_derived and from_greenwich


@cache
def is_same_system(stored: str, name: str) -> bool:
    """Whether a stored grid's system is the one that is called `name` today.

    Version 0.1 spelled a system by the kind of file. In doing so it could drop a datum or guess one, so
    the same projection on the same ellipsoid counts too, unless two EPSG codes say that the datums differ.
    """
    from pyproj import CRS

    if name in (stored, crs_name(stored)):
        return True
    if stored.startswith("EPSG:") and name.startswith("EPSG:"):
        return False
    projection = _proj_string(CRS(stored))
    return projection is not None and projection == _proj_string(CRS(name))


@cache
def _name(text: str) -> str:
    from pyproj import CRS

    if text.isdecimal():
        text = f"EPSG:{text}"
    crs = CRS(text).to_2d()
    if not (crs.is_geographic or crs.is_projected):
        raise EmicatError(f"the coordinate system {crs.name!r} does not say where on Earth it is")
    if crs.is_geographic and not crs.is_derived and _is_near_wgs84(crs):
        return LATLON
    if code := crs.to_epsg(min_confidence=100):
        return f"EPSG:{code}"
    for name in _short_names(crs):
        # A PROJ string drops most datums, and a near match to an EPSG code may add one.
        if _shifts_datum(CRS(name)) == _shifts_datum(crs):
            return name
    return crs.to_wkt()


def _short_names(crs: CRS) -> list[str]:
    """What a system might be called, best first."""
    from pyproj import CRS

    names = []
    if code := crs.to_epsg():
        names.append(f"EPSG:{code}")
    proj_string = _proj_string(crs)
    if not proj_string:
        return names
    terms = dict(re.findall(r"\+(\w+)=(\S+)", proj_string))
    if terms.get("o_proj") in ("longlat", "lonlat", "latlon", "latlong") and "o_lat_p" in terms and "pm" not in terms:
        pole_longitude = float(terms.get("lon_0", 0)) + 180
        names.append(rotated_pole_name(float(terms["o_lat_p"]), pole_longitude, float(terms.get("o_lon_p", 0))))
    elif code := CRS(proj_string).to_epsg():  # PROJ finds more codes once the file's own labels are gone
        names.append(f"EPSG:{code}")
    return [*names, proj_string]


def _proj_string(crs: CRS) -> str | None:
    from pyproj.exceptions import CRSError

    try:
        with ignoring_warnings():  # that a PROJ string may lose information
            return crs.to_proj4()
    except CRSError:
        return None


def _is_near_wgs84(crs: CRS) -> bool:
    """Whether a point in a geographic system has the same degrees in WGS 84."""
    from pyproj import Transformer

    x, y = 10.0, 50.0
    if area := crs.area_of_use:
        x, y = area.west + 0.1, (area.south + area.north) / 2
    lon, lat = Transformer.from_crs(crs, LATLON, always_xy=True).transform(x, y)
    return max(abs(lon - x), abs(lat - y)) < _NEAR


def _shifts_datum(crs: CRS) -> bool:
    """Whether the best way from this system to WGS 84 moves points from one datum to another."""
    from pyproj.transformer import TransformerGroup

    with ignoring_warnings():  # of grids for the shift that are not installed
        ways = TransformerGroup(crs, LATLON).transformers
    return bool(ways and re.search("helmert|gridshift|molo|geogoffset", ways[0].definition))
