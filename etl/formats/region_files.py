"""Regions from GeoJSON, shapefiles and GeoPackages, in any coordinate system."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...core.errors import EmicatError, naming, warn
from ...core.geometry import WORLD, Region, polygons, ring_polygon, wrap
from ...core.grid import EARTH_RADIUS, LATLON, transformer
from ...core.options import option
from .crs import crs_name
from .vectors import Features, check_size, read_features

Unproject = Callable[[shapely.Polygon], BaseGeometry]  # to longitude and latitude

_CODE_COLUMNS = ("code", "iso_a3", "iso3", "nuts_id", "geoid", "region", "name", "id")
_NAME_COLUMNS = ("name", "name_long", "name_en", "nuts_name", "admin", "title")
_NO_CODE = ("", "-99", "-1")
_LONGEST_SIDE = 1000.0  # m; a projected side this long bends by centimetres in longitude and latitude


def read_regions(
    path: Path, code: str | None = None, name: str | None = None, layer: str | None = None, crs: str | None = None
) -> list[Region]:
    """The file's polygons, merged by the column `code`, and repaired if need be."""
    with naming(path):
        features = read_features(path, layer, f"give {option('layer')}")
        table = features.columns
        names = _column(table, name, _NAME_COLUMNS, "name_field")
        codes = _column(table, code, _CODE_COLUMNS, "code_field") or names
        if codes is None and len(features.shapes) > 1:
            columns = ", ".join(table) or "none"
            raise EmicatError(f"no column names its regions; give {option('code_field')} (it has {columns})")
        shapes = _valid_shapes(path, features, crs, f"give the right one with {option('crs')}")
    codes = list(codes or [path.stem])
    names = names or codes
    _fill_missing_codes(path, codes, names, shapes)
    return _merge_by_code(path, codes, names, shapes)


def read_geometry(path: Path) -> BaseGeometry:
    """All the file's polygons as one."""
    with naming(path):
        features = read_features(path, None, "add one with `regions add --layer`")
        return polygons(shapely.union_all(_valid_shapes(path, features, None, "add it with `regions add --crs`")))


def _column(table: dict[str, list[str]], given: str | None, usual: tuple[str, ...], keyword: str) -> list[str] | None:
    """The column that the user has `given` in the option `keyword`, or else the first with a `usual` name."""
    if not given:
        return _first_column(table, usual)
    column = _first_column(table, (given.lower(),))
    if column is None:
        raise EmicatError(f"it has no column {given}; {option(keyword)} takes {', '.join(table)[:300] or 'none'}")
    return column


def _first_column(table: dict[str, list[str]], names: tuple[str, ...]) -> list[str] | None:
    by_name = {key.strip().lower(): column for key, column in table.items()}
    return next((by_name[name] for name in names if name in by_name), None)


def _fill_missing_codes(path: Path, codes: list[str], names: list[str], shapes: list[BaseGeometry | None]) -> None:
    """Give each feature without a code its name or number as one, so that they are not all merged."""
    missing = [index for index, code in enumerate(codes) if code in _NO_CODE and shapes[index] is not None]
    if not missing:
        return
    placeholder = codes[missing[0]]
    for index in missing:
        if names[index] in _NO_CODE:
            codes[index] = f"feature {index + 1}"
        else:
            codes[index] = names[index]
    listed = ", ".join(codes[index] for index in missing[:10])
    warn(f"{path}: the code {placeholder!r} is repeated or blank, so {len(missing)} features go by name: {listed}")


def _merge_by_code(path: Path, codes: list[str], names: list[str], shapes: list[BaseGeometry | None]) -> list[Region]:
    members = defaultdict(list)
    for index, shape in enumerate(shapes):
        if shape is not None:
            members[codes[index].casefold()].append(index)
    regions = []
    for indexes in members.values():
        code = codes[indexes[0]]
        distinct = {names[index].casefold(): names[index] for index in indexes if names[index]}
        titles = list(distinct.values()) or [code]
        if len(titles) > 1:
            warn(f"{path}: the code {code} is repeated, for {', '.join(titles[:10])}; they are merged")
        merged = shapely.union_all([shapes[index] for index in indexes])
        regions.append(Region(code, titles[0], polygons(merged)))
    return regions


def _valid_shapes(path: Path, features: Features, crs: str | None, remedy: str) -> list[BaseGeometry | None]:
    """Each feature's valid polygons in longitude and latitude, or None if it has no area."""
    crs = _checked_crs(features, crs, remedy)
    unproject = None
    if crs != LATLON:
        unproject = _unprojector(crs, features, remedy)
    labels = _first_column(features.columns, _NAME_COLUMNS + _CODE_COLUMNS) or [""] * len(features.shapes)
    shapes = []
    for number, (shape, label) in enumerate(zip(features.shapes, labels, strict=True), 1):
        label = label or f"feature {number}"
        shapes.append(_valid_shape(shape, unproject, features.keeps_winding, f"{path}: {label}"))
    empty = sum(shape is None for shape in shapes)
    if empty == len(shapes):
        raise EmicatError("it holds no polygons")
    if empty:
        warn(f"{path}: {empty} features have no area, and are left out")
    return shapes


def _checked_crs(features: Features, given: str | None, remedy: str) -> str:
    """The coordinate system that the user or the file gives, if the coordinates can be in it."""
    crs = given or features.crs
    if not crs:
        raise EmicatError(f"it does not say its coordinate system, as a .prj file would: {remedy}")
    crs = crs_name(crs)
    points = shapely.get_coordinates(features.shapes)
    if not np.isfinite(points).all():
        raise EmicatError("some of its coordinates are not numbers")
    if crs == LATLON and (np.abs(points) > (540, 90.001)).any():
        raise EmicatError(f"its coordinates are not longitude, then latitude, as its coordinate system says: {remedy}")
    return crs


def _valid_shape(
    shape: BaseGeometry | None, unproject: Unproject | None, keeps_winding: bool, subject: str
) -> BaseGeometry | None:
    if not shape:
        return None
    pieces = []
    for polygon in polygons(shape).geoms:
        if unproject:
            pieces += map(unproject, _repaired(polygon, subject))
        elif _crosses_date_line(polygon, keeps_winding, subject):
            pieces.append(_ring_by_ring(polygon, lambda points: (points[:, 0], points[:, 1])))
        else:
            pieces += map(wrap, _repaired(polygon, subject))
    whole = polygons(shapely.union_all(pieces))
    if not whole.is_empty and not WORLD.covers(whole.envelope):
        whole = polygons(whole & WORLD)
    if whole.is_empty:
        return None
    return whole


def _repaired(polygon: shapely.Polygon, subject: str) -> list[shapely.Polygon]:
    if polygon.is_valid:
        return list(polygons(polygon).geoms)
    warn(f"{subject} is an invalid polygon ({shapely.is_valid_reason(polygon)}), and was repaired")
    return list(polygons(shapely.make_valid(polygon, method="structure")).geoms)


def _unprojector(crs: str, features: Features, remedy: str) -> Unproject:
    from pyproj import CRS

    system = CRS(crs)
    step = _LONGEST_SIDE / system.axis_info[0].unit_conversion_factor
    if system.is_geographic:  # its factor converts to radians, not metres
        step /= EARTH_RADIUS

    def to_lonlat(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        lon, lat = transformer(crs, LATLON).transform(*points.T)
        if not np.isfinite(lon + lat).all():
            raise EmicatError(f"some of its points lie outside its coordinate system: {remedy}")
        return lon, lat

    check_size(0, np.nansum(shapely.length(features.shapes)) / step)
    return lambda polygon: _ring_by_ring(shapely.segmentize(polygon, step), to_lonlat)


def _ring_by_ring(
    polygon: BaseGeometry, to_lonlat: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
) -> BaseGeometry:
    """With every side going the short way round, so that a ring may cross the date line or circle a pole."""
    outer, *holes = (ring_polygon(*to_lonlat(shapely.get_coordinates(ring))) for ring in shapely.get_rings(polygon))
    if not holes:
        return outer
    return outer - shapely.union_all(holes)


def _crosses_date_line(polygon: shapely.Polygon, keeps_winding: bool, subject: str) -> bool:
    """Whether a side such as 170 to -170 is meant to go the short way. Either answer comes with a warning."""
    lon, lat = shapely.get_coordinates(polygon.exterior).T
    jumps = np.abs(np.diff(lon)) > 270
    if not jumps.any():
        return False
    short_way = np.unwrap(lon, period=360)
    closes = abs(short_way[-1] - short_way[0]) < 180
    on_date_line = np.abs(np.abs(lon) - 180) < 1e-3
    jumps_touch_date_line = (on_date_line[1:] | on_date_line[:-1])[jumps].all()
    is_box = closes and polygon.is_valid and len(lon) <= 5
    if jumps_touch_date_line or np.abs(lon).max() > 180.001:
        # As written it is a band or a cap of the world, unless only the other reading makes a polygon of it.
        if closes:
            valid_short_way = shapely.Polygon(np.column_stack([short_way, lat])).is_valid
        else:  # it circles a pole, along one parallel
            valid_short_way = np.ptp(lat) == 0
        if polygon.is_valid or not valid_short_way:
            return False
    elif is_box and (polygon.exterior.is_ccw or not keeps_winding):
        # An outer ring runs anticlockwise, and this one does so as it is written.
        warn(f"{subject} is read as over 270 degrees wide; to cross the date line, write -170 as 190, or cut it there")
        return False
    warn(
        f"{subject} has a side that jumps over 270 degrees, and is read as crossing the date line; "
        "to go the long way round, add a point midway"
    )
    return True
