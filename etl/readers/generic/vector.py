"""Points, lines and polygons in shapefiles, GeoPackages and GeoJSON. Their attributes are read as a table's columns."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np
import shapely

from ....core.errors import EmicatError
from ....core.field import Field
from ....core.grid import LATLON, Grid
from ....core.options import option, setting
from ...formats import text
from ...formats.crs import crs_name
from ...formats.points import OUTSIDE
from ...formats.shares import Shares, areas_of, cell_areas, in_lonlat, share_out
from ...formats.tables import Table
from ...formats.vectors import Features, is_database_or_shapefile, read_features
from ...formats.workbooks import Records
from ...model_grids.targets import target_grid
from ...sources.source import Options, Source
from ..base import Match, Reader
from .table import ROW_SETTINGS
from .table.fields import table_fields
from .table.layout import layout_of
from .table.questions import Questions
from .table.rows import Rows
from .table.unread_columns import check_unread_columns

_MOST_FEATURES = 5_000_000
_SHAPE = "(shape)"  # a column that numbers the different shapes, and stands in for both coordinates


class VectorReader(Reader):
    name = "vector"
    summary = "Points, lines and polygons in shapefiles, GeoPackages and GeoJSON"
    settings: ClassVar[Mapping[str, str]] = {
        "layer": "the GeoPackage's layer",
        "crs": "the coordinate system, if the file does not say it",
    } | ROW_SETTINGS

    def recognise(self, source: Source) -> Match:
        start = text.decode(source.head).lstrip()
        is_geojson = start.startswith("{") and re.search(r'"type"\s*:\s*"Feature', start, re.I)
        return Match.FORMAT if is_geojson or is_database_or_shapefile(source) else Match.NO

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        settings = dict(options.extra)
        layer = settings.pop("layer", None)  # among a table's roles, a layer is a range of height
        options = replace(options, extra=settings)
        features = read_features(source.path, layer, f"give {setting('layer', 'NAME')}", _MOST_FEATURES)
        if not features.shapes:
            raise EmicatError("it has no features")
        questions = Questions()
        if not options.grid:
            questions.ask("it lists shapes, which need a grid", option("grid", "0.1"))
        crs = settings.get("crs") or features.crs
        if not crs:
            questions.ask("it does not say its coordinate system, as a .prj file would", setting("crs", "EPSG:CODE"))
        layout = replace(layout_of(_table(features), (_SHAPE, _SHAPE), options), has_shapes=True)
        place = partial(_place, np.array(features.shapes, dtype=object), crs or LATLON, options)
        fields = table_fields(source, options, layout, place, questions)
        check_unread_columns(source, layout, options)
        yield from fields


def _table(features: Features) -> Table:
    numbers: dict[bytes, str] = {}
    places = []
    for shape, spelled in zip(features.shapes, shapely.to_wkb(features.shapes), strict=True):
        places.append(numbers.setdefault(spelled, str(len(numbers))) if shape else "")

    def records() -> Records:
        for number, cells in enumerate(zip(places, *features.columns.values(), strict=True), 1):
            yield number, list(cells)

    return Table([_SHAPE, *features.columns], 0, [], records, decimal=".", row_noun="feature")


def _place(
    shapes: np.ndarray, crs: str, options: Options, rows: Rows, has_place: np.ndarray, per_area: bool
) -> tuple[Grid, Shares]:
    grid = target_grid(options.grid or "")
    try:
        shapes = in_lonlat(shapes, crs_name(crs))[rows.lines[has_place] - 1]
    except EmicatError as error:
        raise EmicatError(f"{error}; see {setting('crs')}") from error
    shares = share_out(shapes, grid)
    if not per_area:
        return grid, shares
    if (shapely.get_dimensions(shapes) < 2).any():
        raise EmicatError(f"its values are per area, but not all its shapes are polygons: give other {option('units')}")
    # A flux is multiplied by its cell's area later, so it counts by the part of the cell that its polygon covers.
    inside = shares.cell != OUTSIDE
    areas = np.full(len(inside), 1.0)
    areas[inside] = cell_areas(grid, shares.cell[inside])
    if inside.any():
        areas[~inside] = areas[inside].mean()  # only for the share that is reported lost
    return grid, shares._replace(share=shares.share * areas_of(shapes)[shares.owner] / areas)


READERS = [VectorReader()]
