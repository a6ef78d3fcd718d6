"""The features of GeoJSON files, shapefiles and GeoPackages, as they are in the file."""

from __future__ import annotations

import json
import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import shapely
from shapely.errors import ShapelyError
from shapely.geometry.base import BaseGeometry

from ...core import limits
from ...core.errors import EmicatError, warn
from ...core.grid import LATLON
from ..sources.discovery import gather
from ..sources.source import Source
from . import text

_SHAPEFILE, _GEOPACKAGE = b"\0\0\x27\x0a", b"SQLite format 3"


@dataclass(frozen=True)
class Features:
    shapes: list[BaseGeometry | None]
    columns: dict[str, list[str]]
    crs: str | None
    keeps_winding: bool = True  # a shapefile turns every ring one way


def read_features(path: Path, layer: str | None, choose: str) -> Features:
    """`path` may be an archive or a folder. `choose` tells the user how to choose among layers."""
    with gather([path]) as sources:
        layers = [(name, source) for source in sources for name in _layers(source)]
        names = ", ".join(name for name, _ in layers)
        if not layers:
            cause = "it is not GeoJSON, a shapefile (.shp) or a GeoPackage with shapes"
            raise EmicatError(cause if sources[0].head else "the file is empty")
        chosen = [one for one in layers if layer is None or one[0].casefold() == layer.casefold()]
        if len(chosen) != 1:
            raise EmicatError(f"it has {'several layers' if chosen else f'no layer {layer}'}; {choose} ({names})")
        name, source = chosen[0]
        if source.path.stat().st_size > limits.REGION_FILE_BYTES and not source.head.startswith(_GEOPACKAGE):
            raise EmicatError(f"it is past the limit of {limits.REGION_FILE_BYTES // 2**30} GiB: simplify it")
        features = _through_gdal(source, name) if source.head.startswith((_SHAPEFILE, _GEOPACKAGE)) else _json(source)
    check_size(len(features.shapes), int(shapely.get_num_coordinates(features.shapes).sum()))
    return features


def check_size(features: int, vertices: float) -> None:
    if features > limits.REGIONS or not vertices <= limits.POLYGON_VERTICES:
        raise EmicatError(
            f"it is past the limit of {limits.REGIONS:,} features or {limits.POLYGON_VERTICES:,} vertices: simplify it"
        )


def _layers(source: Source) -> list[str]:
    if source.head.startswith(_GEOPACKAGE):
        import pyogrio

        try:
            with warnings.catch_warnings(action="ignore"):
                return [str(name) for name, shapes in pyogrio.list_layers(source.path) if shapes]
        except RuntimeError as error:
            raise EmicatError(f"it is not a GeoPackage, or is damaged or cut short ({error})") from error
    shapefile = source.head.startswith(_SHAPEFILE) and source.path.suffix.lower() == ".shp"
    return [source.path.stem] if shapefile or text.decode(source.head).lstrip().startswith("{") else []


def _through_gdal(source: Source, layer: str) -> Features:
    import pyogrio.raw

    shapefile = source.head.startswith(_SHAPEFILE)
    if shapefile and 2 * int.from_bytes(source.head[24:28]) > source.path.stat().st_size:
        raise EmicatError("it is cut short")
    try:
        with warnings.catch_warnings(action="ignore"):
            info = pyogrio.read_info(source.path, layer)
            check_size(info["features"], 0)
            meta, _, wkb, columns = pyogrio.raw.read(source.path, layer, force_2d=True)
    except (RuntimeError, ValueError) as error:
        hint = "; its .shx and .dbf files must lie beside it" if shapefile else ""
        raise EmicatError(f"it cannot be read ({str(error).splitlines()[0][:150]}){hint}") from error
    table = {
        str(key): [_as_text(v) for v in column.tolist()] for key, column in zip(meta["fields"], columns, strict=True)
    }
    crs = None if "Undefined" in (meta["crs"] or "") else meta["crs"]
    return Features(list(shapely.from_wkb([] if wkb is None else wkb, on_invalid="fix")), table, crs, not shapefile)


def _json(source: Source) -> Features:
    content = text.decode(source.path.read_bytes()).strip("\x1a \n")
    check_size(0, content.count("[") / 2)  # before it is parsed; a small ring has fewer than two for each vertex
    try:
        top = json.loads(content, strict=False)
    except (ValueError, RecursionError) as error:
        raise EmicatError(f"it is not valid JSON in UTF-8: {error}") from None
    try:
        kind = str(top.get("type")).lower()
        if kind not in ("featurecollection", "feature", "geometrycollection", "polygon", "multipolygon"):
            raise EmicatError(f"it is JSON of the type {top.get('type')!r}, not GeoJSON polygons")
        features = top["features"] if kind == "featurecollection" else [top if kind == "feature" else {"geometry": top}]
        check_size(len(features), 0)
        rows = [{"id": feature.get("id")} | (feature.get("properties") or {}) for feature in features]
        crs = top["crs"]["properties"]["name"] if top.get("crs") else LATLON
    except (LookupError, TypeError, AttributeError):
        raise EmicatError("it is not GeoJSON: its features, their properties or its crs are malformed") from None
    keys = dict.fromkeys(key for row in rows for key, value in row.items() if value is not None)
    shapes = [_shape(feature.get("geometry"), number) for number, feature in enumerate(features, 1)]
    columns = {key: [_as_text(row.get(key)) for row in rows] for key in keys}
    if doubt := text.encoding_doubt(source.path, (value for column in columns.values() for value in column)):
        warn(f"{source.name}: {doubt}")
    return Features(shapes, columns, str(crs))


def _shape(geometry: Any, number: int) -> BaseGeometry | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            return shapely.force_2d(shapely.geometry.shape(geometry)) if geometry else None
    except (ShapelyError, ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError) as error:
        raise EmicatError(f"the geometry of feature {number} is malformed ({str(error)[:100]})") from None


def _as_text(value: Any) -> str:
    if value is None or value != value:
        return ""
    spelled = str(int(value) if isinstance(value, float) and value.is_integer() else value)
    with suppress(UnicodeError):  # UTF-8 that was taken for Latin-1, as in a shapefile with no .cpg file
        spelled = spelled.encode("latin-1").decode()
    return text.tidy(spelled)
