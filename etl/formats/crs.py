"""Coordinate systems, under the one name that a grid keeps."""

from __future__ import annotations

from typing import Any

from ...core.errors import EmicatError
from ...core.grid import LATLON


def crs_name(given: Any) -> str:
    """`EPSG:n` where there is one, or else WKT. Plain degrees that lie within metres of WGS 84's are `LATLON`."""
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    try:
        crs = CRS.from_user_input(int(given) if str(given).isdecimal() else given).to_2d()
        if not (crs.is_geographic or crs.is_projected):
            raise EmicatError(f"the coordinate system {crs.name!r} does not say where on Earth it is")
        area = crs.area_of_use
        x, y = (area.west + 0.1, (area.south + area.north) / 2) if area else (10.0, 50.0)
        lon, lat = Transformer.from_crs(crs, LATLON, always_xy=True).transform(x, y)
    except ProjError:
        raise EmicatError(f"{str(given)[:60]!r} is not a known coordinate system, such as EPSG:3035") from None
    if crs.is_geographic and max(abs(lon - x), abs(lat - y)) < 5e-5:
        return LATLON
    return f"EPSG:{code}" if (code := crs.to_epsg()) else crs.to_wkt()
