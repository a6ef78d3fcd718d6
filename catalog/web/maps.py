"""Maps: the fluxes of `emicat plot`, kept in memory so that panning and pointing read no raster."""

from __future__ import annotations

import io
import math
import threading
from collections import OrderedDict
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.colors import ListedColormap, to_hex, to_rgba_array
from PIL import Image

from ...core.bbox import check_bbox
from ...core.errors import EmicatError, collecting_warnings, warn
from ...core.geometry import footprint
from ...core.grid import Grid
from ...core.units import parse_units
from ...etl.store.sectors import common_sectors
from ...etl.store.selection import Selection, resolve
from ...models.database import Database, Row
from ..plot.map_data import map_data
from ..plot.scales import ZERO, Scale, scale_for
from ..plot.subject import in_both, panels_of
from ..selected_area import Area
from ..selected_fields import select_fields
from . import limits
from .pixels import Pixels
from .queries import ImageQuery, Legend, MapDescription, MapQuery, Value, ValueQuery
from .statements import command, map_sql
from .tables import cautions

UNITS = "kg m-2 s-1"
_PALEST = 0.07  # on the colours of `emicat plot`; a lone dot of a paler yellow is lost against white
_KEPT = 200  # maps, however small


@dataclass(frozen=True)
class _Map:
    pixels: Pixels
    scale: Scale | None
    title: str
    period: str
    panels: list[str]
    notes: list[str]
    warnings: list[str]

    @property
    def size(self) -> int:
        """In cells. A projected grid also keeps the place and area of each."""
        return self.pixels.values.size * (1 if self.pixels.grid.is_latlon else 7)


class Maps:
    """The maps that were last asked for. Versions never change, so neither does a map."""

    def __init__(self) -> None:
        self._maps: OrderedDict[tuple, Future[_Map]] = OrderedDict()
        self._lock = threading.Lock()
        parse_units(UNITS)  # loading the tables of units takes longer than a map, so it is not left to the first

    def describe(self, database: Database, query: MapQuery) -> MapDescription:
        versions = _versions(database, query)
        found = self._get(database, versions, query)
        grid = found.pixels.grid
        _, south, _, north = extent = footprint(grid).bounds
        return MapDescription(
            title=found.title,
            period=found.period,
            panels=found.panels,
            units=UNITS,
            legend=_legend(found.scale) if found.scale else None,
            extent=extent,
            cell_degrees=(north - south) / grid.shape[0],
            notes=found.notes,
            cautions=cautions(database, versions),
            command=command("plot", versions, query, output="map.png"),
            sql=map_sql(versions, query.selection()),
        )

    def image(self, database: Database, query: ImageQuery) -> bytes:
        """A PNG with north up, in which 0 is white and no data is clear."""
        window = check_bbox(query.window)
        found = self._get(database, _versions(database, query), query)
        values = found.pixels.window(window, query.width, query.height)[::-1]
        colours = np.zeros((*values.shape, 4), np.uint8)
        colours[values == 0] = to_rgba_array(ZERO) * 255
        if found.scale:
            coloured = np.isfinite(values) & (values != 0)
            if coloured.any():
                colours[coloured] = found.scale.colours(found.scale.norm(values[coloured]), bytes=True)
        png = io.BytesIO()
        Image.fromarray(colours).save(png, "png", compress_level=1)
        return png.getvalue()

    def value(self, database: Database, query: ValueQuery) -> Value:
        found = self._get(database, _versions(database, query), query)
        [value] = found.pixels.at(np.array([query.lon]), np.array([query.lat]))
        return Value(value=None if np.isnan(value) else float(value), units=UNITS)

    def _get(self, database: Database, versions: Sequence[Row], query: MapQuery) -> _Map:
        """Of several requests for one map, the first makes it and the others wait."""
        ids = [version["version_id"] for version in versions]
        key = (*ids, *query.given().items(), query.panel)
        if query.category:  # the crosswalk may be added to at any time
            key += tuple(frozenset(common_sectors(database, id).items()) for id in ids)
        with self._lock:
            is_first = key not in self._maps
            future = self._maps.setdefault(key, Future())
            self._maps.move_to_end(key)
        if is_first:
            try:
                future.set_result(_make(database, versions, query))
            except BaseException as error:
                with self._lock:
                    del self._maps[key]
                future.set_exception(error)
            self._trim()
        found = future.result()
        for message in found.warnings:
            warn(message)
        return found

    def _trim(self) -> None:
        with self._lock:
            sizes = {key: future.result().size for key, future in self._maps.items() if future.done()}
            for key in list(sizes)[:-1]:
                if len(sizes) > _KEPT or sum(sizes.values()) > limits.CACHED_CELLS:
                    del sizes[key], self._maps[key]


def _versions(database: Database, query: MapQuery) -> list[Row]:
    return [resolve(database, ref) for ref in (query.base, query.ref) if ref]


def _make(database: Database, versions: Sequence[Row], query: MapQuery) -> _Map:
    with collecting_warnings() as warnings:
        sides = select_fields(database, versions, query.selection())
        for version, fields in zip(versions, sides, strict=True):
            if not fields:
                raise EmicatError(f"{version['ref']} has nothing of this species, sector and period to compare")
        panels = panels_of(sides)
        if query.base:
            panels = in_both(panels)
        if query.panel >= len(panels):
            raise EmicatError(f"there is no panel {query.panel}: this map has {len(panels)}, counted from 0")
        panel = panels[query.panel].in_common_time()
        limits.check_cells(panel.sides, limits.MAP_CELLS_READ)
        data = map_data(panel, Area(database, Selection()), UNITS, _room)
    values = data.values.astype(np.float32)
    scale = scale_for(values, signed=data.is_difference, log=True, limits=None)
    if scale and min(scale.ticks) > 0:
        scale = replace(scale, colours=ListedColormap(scale.colours(np.linspace(_PALEST, 1, 256))))
    names = [f"{other.title}, {other.when}" for other in panels]
    return _Map(Pixels(data.grid, values), scale, panel.title, panel.when, names, data.notes, warnings)


def _room(grid: Grid) -> tuple[float, float]:
    """The rows and columns that a map of this grid may have."""
    rows, columns = grid.shape
    share = min(1.0, math.sqrt(limits.MAP_CELLS / (rows * columns)))
    return rows * share, columns * share


def _legend(scale: Scale) -> Legend:
    return Legend(
        colours=[to_hex(scale.colours(position)) for position in np.linspace(0, 1, 64)],
        ticks=[(tick, float(scale.norm(tick))) for tick in scale.ticks],
    )
