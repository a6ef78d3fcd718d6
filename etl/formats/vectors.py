"""The features of GeoJSON files, shapefiles and GeoPackages, as they are in the file."""

from __future__ import annotations

import json
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import shapely
from shapely.errors import ShapelyError
from shapely.geometry.base import BaseGeometry

from ...core import limits
from ...core.errors import EmicatError, ignoring_warnings, warn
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


def read_features(path: Path, layer: str | None, remedy: str, most: int | None = None) -> Features:
    """`path` may be an archive or a folder. `remedy` tells the user how to choose among layers.

    It may hold `most` features, by default as many as a region set.
    """
    most = most or limits.REGIONS
    with gather([path]) as sources:
        name, source = _choose_layer(sources, layer, remedy)
        if source.path.stat().st_size > limits.REGION_FILE_BYTES and not source.head.startswith(_GEOPACKAGE):
            raise EmicatError(f"it is past the limit of {limits.REGION_FILE_BYTES // 2**30} GiB: simplify it")
        if source.head.startswith((_SHAPEFILE, _GEOPACKAGE)):
            features = _read_with_gdal(source, name, most)
        else:
            features = _read_geojson(source, most)
    check_size(len(features.shapes), int(shapely.get_num_coordinates(features.shapes).sum()), most)
    return features


def is_database_or_shapefile(source: Source) -> bool:
    """Whether it is a GeoPackage or a shapefile's main file. Its index starts with the same bytes."""
    is_shapefile = source.head.startswith(_SHAPEFILE) and source.path.suffix.lower() == ".shp"
    return is_shapefile or source.head.startswith(_GEOPACKAGE)


def check_size(features: int, vertices: float, most: int | None = None) -> None:
    most = most or limits.REGIONS
    if features > most or not vertices <= limits.POLYGON_VERTICES:
        raise EmicatError(
            f"it is past the limit of {most:,} features or {limits.POLYGON_VERTICES:,} vertices: simplify it"
        )


def _choose_layer(sources: list[Source], wanted: str | None, remedy: str) -> tuple[str, Source]:
    layers = [(name, source) for source in sources for name in _layers(source)]
    if not layers:
        if not sources[0].head:
            raise EmicatError("the file is empty")
        raise EmicatError("it is not GeoJSON, a shapefile (.shp) or a GeoPackage with shapes")
    names = ", ".join(name for name, _ in layers)
    if wanted is not None:
        layers = [(name, source) for name, source in layers if name.casefold() == wanted.casefold()]
    if not layers:
        raise EmicatError(f"it has no layer {wanted}; {remedy} ({names})")
    if len(layers) > 1:
        raise EmicatError(f"it has several layers; {remedy} ({names})")
    return layers[0]


def _layers(source: Source) -> list[str]:
    if source.head.startswith(_GEOPACKAGE):
        import pyogrio

        try:
            with ignoring_warnings():
                return [str(name) for name, shapes in pyogrio.list_layers(source.path) if shapes]
        except RuntimeError as error:
            raise EmicatError(f"it is not a GeoPackage, or is damaged or cut short ({error})") from error
    if is_database_or_shapefile(source) or text.decode(source.head).lstrip().startswith("{"):
        return [source.path.stem]
    return []


def _read_with_gdal(source: Source, layer: str, most: int) -> Features:
    import pyogrio.raw

    is_shapefile = source.head.startswith(_SHAPEFILE)
    if is_shapefile:
        stated_bytes = 2 * int.from_bytes(source.head[24:28])  # the header counts 16-bit words
        if stated_bytes > source.path.stat().st_size:
            raise EmicatError("it is cut short")
    try:
        with ignoring_warnings():
            info = pyogrio.read_info(source.path, layer)
            check_size(info["features"], 0, most)
            meta, _, wkb, arrays = pyogrio.raw.read(source.path, layer, force_2d=True)
    except (RuntimeError, ValueError) as error:
        message = f"it cannot be read ({str(error).splitlines()[0][:150]})"
        if is_shapefile:
            message += "; its .shx and .dbf files must lie beside it"
        raise EmicatError(message) from error
    columns = {}
    for name, values in zip(meta["fields"], arrays, strict=True):
        columns[str(name)] = [_as_text(value) for value in values.tolist()]
    crs = meta["crs"]
    if crs and "Undefined" in crs:
        crs = None
    shapes = []
    if wkb is not None:
        shapes = list(shapely.from_wkb(wkb, on_invalid="fix"))
    return Features(shapes, columns, crs, keeps_winding=not is_shapefile)


def _read_geojson(source: Source, most: int) -> Features:
    content = text.decode(source.path.read_bytes()).strip("\x1a \n")
    check_size(0, content.count("[") / 2)  # before it is parsed; a small ring has fewer than two for each vertex
    try:
        document = json.loads(content, strict=False)
    except (ValueError, RecursionError) as error:
        raise EmicatError(f"it is not valid JSON in UTF-8: {error}") from None
    try:
        features = _features_in(document)
        check_size(len(features), 0, most)
        rows = [{"id": feature.get("id")} | (feature.get("properties") or {}) for feature in features]
        crs = LATLON
        if document.get("crs"):
            crs = document["crs"]["properties"]["name"]
    except (LookupError, TypeError, AttributeError):
        raise EmicatError("it is not GeoJSON: its features, their properties or its crs are malformed") from None
    keys = dict.fromkeys(key for row in rows for key, value in row.items() if value is not None)
    shapes = [_shape(feature.get("geometry"), number) for number, feature in enumerate(features, 1)]
    columns = {key: [_as_text(row.get(key)) for row in rows] for key in keys}
    if warning := text.encoding_warning(source.path, chain.from_iterable(columns.values())):
        warn(f"{source.name}: {warning}")
    return Features(shapes, columns, str(crs))


def _features_in(document: Any) -> list[Any]:
    kind = str(document.get("type")).lower()
    if kind == "featurecollection":
        return document["features"]
    if kind == "feature":
        return [document]
    if kind in ("geometrycollection", "polygon", "multipolygon"):
        return [{"geometry": document}]
    raise EmicatError(f"it is JSON of the type {document.get('type')!r}, not GeoJSON polygons")


def _shape(geometry: Any, number: int) -> BaseGeometry | None:
    if not geometry:
        return None
    try:
        with ignoring_warnings():
            return shapely.force_2d(shapely.geometry.shape(geometry))
    except (ShapelyError, ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError) as error:
        raise EmicatError(f"the geometry of feature {number} is malformed ({str(error)[:100]})") from None


def _as_text(value: Any) -> str:
    if value is None or value != value:  # NaN and NaT differ from themselves
        return ""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    spelled = str(value)
    with suppress(UnicodeError):  # UTF-8 that was taken for Latin-1, as in a shapefile with no .cpg file
        spelled = spelled.encode("latin-1").decode()
    return text.tidy(spelled)
