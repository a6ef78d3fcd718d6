"""COARDS netCDF for HEMCO, the emissions component of GEOS-Chem."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ...core.errors import EmicatError, warn
from ...core.field import Field
from ...core.grid import Grid
from ...core.options import option
from ...core.output_variables import Variable
from ...core.time_axis import TimeAxis
from ...core.values import Values, strips
from ..netcdf_library import netcdf_file
from .base import NETCDF_SUFFIXES, Layout, Request, VariableWriter
from .cf import NetCdf
from .conversion import Converter
from .hemco_entries import MASK, UNITS, Entries, Plane
from .hemco_globe import Globe
from .model_checks import check_for_model, warn_of_unread
from .variable_attributes import level_bounds, variable_attributes
from .write_behind import WriteBehind

_EARLIEST = datetime(1901, 1, 1)  # that HEMCO takes as the origin of time
_CELLS_AT_ONCE = 2**17
_UNREAD = ("BC", "OC", "POM", "PM2.5", "PM10", "NMVOC")


class Hemco(VariableWriter):
    name = "hemco"
    summary = "netCDF for GEOS-Chem, with its entries for HEMCO and GCHP"
    other_suffixes = NETCDF_SUFFIXES
    settings: ClassVar[Mapping[str, str]] = {
        "mode": "add to the model's own inventory (the default), or replace it where this one applies",
        "folder": "the folder that the entries name, such as $ROOT/MINE; by default, where the file is written",
        "category": "the entries' category; with mode=replace, the model's categories to replace, such as 1/10",
        "hierarchy": "the entries' hierarchy; with mode=replace, the one below which the model's are replaced",
    }

    def layout(self, fields: Sequence[Field], settings: Mapping[str, str]) -> Layout:
        return Layout(for_model=True)

    def write_variables(self, variables: Sequence[Variable], path: Path, request: Request) -> None:
        check_for_model(variables, request, self.name, UNITS)
        grid, axis = variables[0].like.grid, variables[0].axis
        if not grid.is_latlon:
            raise EmicatError(f"HEMCO reads latitude-longitude grids: give {option('grid')}, such as 0.1 or geos-2x2.5")
        if axis[0].start < _EARLIEST:
            warn(
                f"HEMCO counts time from after 1900, so earlier times are negative; for GCHP, use {option('base_year')}"
            )
        warn_of_unread(variables, request, _UNREAD, "GEOS-Chem", "geos-chem")
        globe = Globe(grid)
        entries = Entries(variables, request.destination or path, request, is_global=not globe.is_padded)
        path.with_name(f"{path.name}.rc").write_text(entries.for_hemco(), encoding="utf-8")
        path.with_name(f"{path.name}.ExtData.rc").write_text(entries.for_gchp(), encoding="utf-8")
        converter = Converter(grid, request)
        with netcdf_file(path, "w", format="NETCDF4") as file, WriteBehind() as behind:
            file.setncatts(_global_attributes(request))
            container = NetCdf(file, behind)
            dimensions = _write_axes(container, axis, globe.grid, request)
            for plane in entries.planes:
                array = container.create(plane.name, dimensions, _attributes(plane), dtype="f4")
                _write_steps(array, plane, converter, globe)
            if entries.is_masked:
                _write_mask(container, dimensions, globe, request.coverage)


def _write_steps(array: Any, plane: Plane, converter: Converter, globe: Globe) -> None:
    """On a coarse grid several go together, as a write costs more than their values do."""
    step_count, at_once = len(plane.variable.axis), max(1, _CELLS_AT_ONCE // math.prod(globe.grid.shape))
    for first in range(0, step_count, at_once):
        steps = range(first, min(first + at_once, step_count))
        by_step = [converter.model_strips(plane.variable, step, plane.level, UNITS) for step in steps]
        for in_rows in zip(*by_step, strict=True):
            rows, block = in_rows[0][0], np.stack([strip for _, strip in in_rows])
            globe.write(array, (slice(first, steps.stop),), rows, block)


def _attributes(plane: Plane) -> dict[str, str | float]:
    attributes = {"long_name": f"emission of {plane.variable}", "units": UNITS, **variable_attributes(plane.variable)}
    bounds = level_bounds(plane.variable)
    if bounds is not None:
        bottom, top = bounds[plane.level]
        attributes.update(layer=f"{bottom:g}-{top:g}m", layer_reference="ground", layer_bottom=bottom, layer_top=top)
    return attributes


def _write_mask(container: NetCdf, dimensions: Mapping[str, int], globe: Globe, coverage: Values | None) -> None:
    """With no time of its own, it holds for all dates."""
    plane = {name: size for name, size in dimensions.items() if name != "time"}
    attributes = {"long_name": "Share of the cell that this inventory replaces", "units": "1"}
    array = container.create(MASK, plane, attributes, dtype="f4")
    for rows in strips(globe.inner.shape):
        strip = np.ones((rows.stop - rows.start, globe.inner.shape[1]))
        if coverage is not None:
            strip = coverage[rows]
        globe.write(array, (), rows, strip)


def _global_attributes(request: Request) -> dict[str, str]:
    attributes = {"Conventions": "COARDS", "References": request.attributes.get("source", "")}
    for key, value in request.attributes.items():
        if key in ("title", "history", "references"):  # GEOS-Chem's files have these capitalised
            key = key.title()
        attributes[key] = value
    return attributes


def _write_axes(container: NetCdf, axis: TimeAxis, grid: Grid, request: Request) -> dict[str, int]:
    """Returns the dimensions of a variable."""

    def write(name: str, values: np.ndarray, **attributes: str) -> None:
        container.create(name, {name: len(values)}, attributes)[:] = values

    origin = max(axis[0].start, _EARLIEST)
    hours = (axis.bounds - np.datetime64(origin)) / np.timedelta64(1, "h")
    since = f"hours since {origin}"
    write("time", hours[:, 0], long_name="Time", axis="T", units=since, calendar="standard", bounds="time_bnds")
    write("lat", grid.y, long_name="Latitude", units="degrees_north", axis="Y")
    write("lon", grid.x, long_name="Longitude", units="degrees_east", axis="X")
    write("lat_edge", grid.y_edges, long_name="Latitude of cell edges", units="degrees_north")
    write("lon_edge", grid.x_edges, long_name="Longitude of cell edges", units="degrees_east")
    container.create("time_bnds", {"time": len(axis), "bnds": 2}, {})[:] = hours
    plane = {"lat": grid.shape[0], "lon": grid.shape[1]}
    area = container.create("AREA", plane, {"long_name": "Area", "units": "m2"})
    for rows in strips(grid.shape):
        area[rows] = grid.cell_areas(request.earth, rows)
    return {"time": len(axis), **plane}


WRITERS = [Hemco()]
