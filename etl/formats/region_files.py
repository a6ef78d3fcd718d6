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
from .crs import crs_name
from .vectors import Features, check_size, read_features

_CODES = ("code", "iso_a3", "iso3", "nuts_id", "geoid", "region", "name", "id")
_NAMES = ("name", "name_long", "name_en", "nuts_name", "admin", "title")
_NO_CODE = ("", "-99", "-1")
_SIDE = 1000.0  # m; a projected side this long bends by centimetres in longitude and latitude


def read_regions(
    path: Path, code: str | None = None, name: str | None = None, layer: str | None = None, crs: str | None = None
) -> list[Region]:
    """The file's polygons, merged by the column `code`, and repaired if need be."""
    with naming(path):
        features = read_features(path, layer, "give --layer")
        table = features.columns
        names = _column(table, name, _NAMES, "--name-field")
        codes = _column(table, code, _CODES, "--code-field") or names
        if codes is None and len(features.shapes) > 1:
            raise EmicatError(f"no column names its regions; give --code-field (it has {', '.join(table) or 'none'})")
        shapes = _valid_shapes(path, features, crs, "give the right one with --crs")
    codes = list(codes or [path.stem])
    names = names or codes
    if lacking := [index for index, key in enumerate(codes) if key in _NO_CODE and shapes[index] is not None]:
        placeholder = codes[lacking[0]]
        for index in lacking:
            codes[index] = names[index] if names[index] not in _NO_CODE else f"feature {index + 1}"
        listed = ", ".join(codes[index] for index in lacking[:10])
        warn(f"{path}: the code {placeholder!r} is repeated or blank, so {len(lacking)} features go by name: {listed}")
    members = defaultdict(list)
    for index, shape in enumerate(shapes):
        if shape is not None:
            members[codes[index].casefold()].append(index)
    regions = []
    for indexes in members.values():
        key = codes[indexes[0]]
        titles = list({names[index].casefold(): names[index] for index in indexes if names[index]}.values()) or [key]
        if len(titles) > 1:
            warn(f"{path}: the code {key} is repeated, for {', '.join(titles[:10])}; they are merged")
        regions.append(Region(key, titles[0], polygons(shapely.union_all([shapes[index] for index in indexes]))))
    return regions


def read_geometry(path: Path) -> BaseGeometry:
    """All the file's polygons as one."""
    with naming(path):
        features = read_features(path, None, "add one with `regions add --layer`")
        return polygons(shapely.union_all(_valid_shapes(path, features, None, "add it with `regions add --crs`")))


def _column(table: dict[str, list[str]], given: str | None, usual: tuple[str, ...], flag: str) -> list[str] | None:
    by_name = {key.strip().lower(): column for key, column in table.items()}
    if given and given.lower() not in by_name:
        raise EmicatError(f"it has no column {given}; {flag} takes {', '.join(table)[:300] or 'none'}")
    return next((by_name[key] for key in ((given.lower(),) if given else usual) if key in by_name), None)


def _valid_shapes(path: Path, features: Features, crs: str | None, remedy: str) -> list[BaseGeometry | None]:
    """Each feature's valid polygons in longitude and latitude, or None if it has no area."""
    if not (crs := crs or features.crs):
        raise EmicatError(f"it does not say its coordinate system, as a .prj file would: {remedy}")
    crs = crs_name(crs)
    points = shapely.get_coordinates(features.shapes)
    if not np.isfinite(points).all():
        raise EmicatError("some of its coordinates are not numbers")
    if crs == LATLON and (np.abs(points) > (540, 90.001)).any():
        raise EmicatError(f"its coordinates are not longitude, then latitude, as its coordinate system says: {remedy}")
    project = None if crs == LATLON else _projector(crs, features, remedy)
    labels = _column(features.columns, None, _NAMES + _CODES, "") or [""] * len(features.shapes)
    shapes = []
    for number, (shape, label) in enumerate(zip(features.shapes, labels, strict=True), 1):
        subject = f"{path}: {label or f'feature {number}'}"
        parts = []
        for part in polygons(shape).geoms if shape else ():
            if not project and _crosses_date_line(part, features.keeps_winding, subject):
                parts.append(_ring_by_ring(part, lambda points: (points[:, 0], points[:, 1])))
                continue
            if not part.is_valid:
                warn(f"{subject} is an invalid polygon ({shapely.is_valid_reason(part)}), and was repaired")
                part = shapely.make_valid(part, method="structure")
            parts += [project(piece) if project else wrap(piece) for piece in polygons(part).geoms]
        whole = polygons(shapely.union_all(parts))
        whole = whole if whole.is_empty or WORLD.covers(whole.envelope) else polygons(whole & WORLD)
        shapes.append(None if whole.is_empty else whole)
    empty = sum(shape is None for shape in shapes)
    if empty == len(shapes):
        raise EmicatError("it holds no polygons")
    if empty:
        warn(f"{path}: {empty} features have no area, and are left out")
    return shapes


def _projector(crs: str, features: Features, remedy: str) -> Callable[[shapely.Polygon], BaseGeometry]:
    from pyproj import CRS

    system = CRS(crs)
    step = _SIDE / system.axis_info[0].unit_conversion_factor / (EARTH_RADIUS if system.is_geographic else 1)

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
    return outer - shapely.union_all(holes) if holes else outer


def _crosses_date_line(polygon: shapely.Polygon, keeps_winding: bool, subject: str) -> bool:
    """Whether a side such as 170 to -170 is meant to go the short way. Either answer comes with a warning."""
    lon, lat = shapely.get_coordinates(polygon.exterior).T
    long = np.abs(np.diff(lon)) > 270
    if not long.any():
        return False
    short_way = np.unwrap(lon, period=360)
    closes = abs(short_way[-1] - short_way[0]) < 180
    on_line = np.abs(np.abs(lon) - 180) < 1e-3
    if (on_line[1:] | on_line[:-1])[long].all() or np.abs(lon).max() > 180.001:
        # As written it is a band or a cap of the world, unless only the other reading makes a polygon of it.
        other = shapely.Polygon(np.column_stack([short_way, lat]))
        if polygon.is_valid or not (other.is_valid if closes else np.ptp(lat) == 0):
            return False
    elif closes and polygon.is_valid and len(lon) <= 5 and (polygon.exterior.is_ccw or not keeps_winding):
        warn(f"{subject} is read as over 270 degrees wide; to cross the date line, write -170 as 190, or cut it there")
        return False
    warn(
        f"{subject} has a side that jumps over 270 degrees, and is read as crossing the date line; "
        "to go the long way round, add a point midway"
    )
    return True
