"""COARDS netCDF for HEMCO, the emissions component of GEOS-Chem, with its entries for HEMCO_Config.rc."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import ClassVar

import numpy as np

from ...core.errors import EmicatError, warn
from ...core.field import Field
from ...core.heights import NEAR_GROUND
from ...core.options import option, setting
from ...core.output_variables import Variable
from ...core.time_axis import TimeAxis
from ...core.values import strips
from ..sources.export_marks import MARKS, comment_lines
from .base import Layout, Request, VariableWriter
from .cf import NetCdf
from .conversion import Converter
from .model_checks import check_for_model
from .variable_attributes import variable_attributes
from .variable_names import unused_name, variable_names

_UNITS = "kg/m2/s"
_EARLIEST = datetime(1901, 1, 1)  # that HEMCO takes as the origin of time
_WITHIN_YEAR = {"year": "1/1/0", "month": "1-12/1/0", "day": "1-12/1-31/0", "hour": "1-12/1-31/0-23"}  # by step
_RESERVED = ("time", "time_bnds", "lev", "lat", "lon", "lat_edge", "lon_edge", "AREA", "bnds")


class Hemco(VariableWriter):
    name = "hemco"
    settings: ClassVar[Mapping[str, str]] = {
        "folder": "the folder that the entries name, such as $ROOT/MINE; by default, where the file is written",
        "category": "the entries' category; by default 1",
        "hierarchy": "the entries' hierarchy; by default 1",
    }

    def layout(self, fields: Sequence[Field], settings: Mapping[str, str]) -> Layout:
        return Layout(for_model=True)

    def write_variables(self, variables: Sequence[Variable], path: Path, request: Request) -> None:
        import netCDF4

        check_for_model(variables, request, self.name, _UNITS)
        first, names = variables[0], variable_names(variables, _RESERVED)
        if not first.like.grid.is_latlon:
            raise EmicatError(f"HEMCO reads latitude-longitude grids: give {option('grid')}, such as 0.1 or geos-2x2.5")
        if first.axis[0].start < _EARLIEST:
            warn(
                f"HEMCO counts time from after 1900, so earlier times are negative; for GCHP, use {option('base_year')}"
            )
        path.with_name(f"{path.name}.rc").write_text(_entries(variables, names, path, request), encoding="utf-8")
        converter = Converter(first.like.grid, request)
        with netCDF4.Dataset(path, "w", format="NETCDF4") as file:
            file.setncatts(_global_attributes(request))
            container = NetCdf(file)
            dimensions = _write_axes(container, first, converter)
            for variable, name in zip(variables, names, strict=True):
                attributes = {"long_name": f"emission of {variable}", "units": _UNITS, **variable_attributes(variable)}
                array = container.create(name, dimensions, attributes, dtype="f4")
                for step, level in np.ndindex(len(variable.axis), variable.depth):
                    index = (step, level) if "lev" in dimensions else (step,)
                    for rows, strip in converter.model_strips(variable, step, level, _UNITS):
                        array[*index, rows] = strip


def _global_attributes(request: Request) -> dict[str, str]:
    attributes = {"Conventions": "COARDS", "References": request.attributes.get("source", "")}
    for key, value in request.attributes.items():
        if key in ("title", "history", "references"):  # GEOS-Chem's files have these capitalised
            key = key.title()
        attributes[key] = value
    return attributes


def _write_axes(container: NetCdf, variable: Variable, converter: Converter) -> dict[str, int]:
    """Returns the dimensions of a variable."""
    grid, axis = converter.grid, variable.axis

    def write(name: str, values: np.ndarray, **attributes: str) -> None:
        container.create(name, {name: len(values)}, attributes)[:] = values

    origin = max(axis[0].start, _EARLIEST)
    hours = (axis.bounds - np.datetime64(origin)) / np.timedelta64(1, "h")
    since = f"hours since {origin}"
    write("time", hours[:, 0], long_name="Time", axis="T", units=since, calendar="standard", bounds="time_bnds")
    dimensions = {"time": len(axis)}
    if variable.how.levels:
        write("lev", np.arange(variable.depth) + 1, long_name="GEOS-Chem level", units="level", positive="up", axis="Z")
        dimensions["lev"] = variable.depth
    write("lat", grid.y, long_name="Latitude", units="degrees_north", axis="Y")
    write("lon", grid.x, long_name="Longitude", units="degrees_east", axis="X")
    write("lat_edge", grid.y_edges, long_name="Latitude of cell edges", units="degrees_north")
    write("lon_edge", grid.x_edges, long_name="Longitude of cell edges", units="degrees_east")
    container.create("time_bnds", {"time": len(axis), "bnds": 2}, {})[:] = hours
    plane = {"lat": grid.shape[0], "lon": grid.shape[1]}
    area = container.create("AREA", plane, {"long_name": "Area", "units": "m2"})
    for rows in strips(grid.shape):
        area[rows] = converter.areas(rows)
    return dimensions | plane


def _entries(variables: Sequence[Variable], names: Sequence[str], path: Path, request: Request) -> str:
    """The text for HEMCO_Config.rc."""
    destination, settings, axis = request.destination or path, request.settings, variables[0].axis
    folder = settings.get("folder", str(destination.parent)).rstrip("/")
    file = f"{folder}/{destination.name}"
    if len(file.split()) > 1:
        raise EmicatError(
            f"HEMCO cannot read a path with a blank in it ({file}): "
            f"change {option('output', flag='-o')}, or {setting('folder', 'PATH', keyword='settings')}"
        )
    category, hierarchy = settings.get("category", "1"), settings.get("hierarchy", "1")
    if not (category.isdecimal() and hierarchy.isdecimal()):
        raise EmicatError(f"{setting('category', keyword='settings')} and hierarchy take whole numbers")
    if axis.has_gaps:
        warn("the data have gaps in time, which HEMCO fills with a neighbouring step")
    lines = [
        "# Entries for the BASE EMISSIONS section of HEMCO_Config.rc\n",
        comment_lines({key: request.attributes[key] for key in MARKS if key in request.attributes}),
        "# ExtNr Name sourceFile sourceVar sourceTime C/R/E SrcDim SrcUnit Species ScalIDs Cat Hier\n",
    ]
    entries: list[str] = []
    for variable, name in zip(variables, names, strict=True):
        entry = unused_name(f"{destination.stem[:20]}_{name[:36]}".upper(), entries)  # HEMCO keeps 63 letters
        entries.append(entry)
        species = "".join(variable.like.species.split())
        source = f"{file} {name} {_source_time(axis)} C {_source_dimensions(variable)} {_UNITS}"
        lines.append(f"0 {entry} {source} {species} - {category} {hierarchy}\n")
    return "".join(lines)


def _source_time(axis: TimeAxis) -> str:
    """The years, months, days and hours that the file has, such as `2000/1-12/1/0`."""
    first, last = axis[0].start.year, axis[len(axis) - 1].start.year
    years = str(first) if first == last else f"{first}-{last}"
    return f"{years}/{_WITHIN_YEAR[axis.step or 'year']}"


def _source_dimensions(variable: Variable) -> str:
    """`xy` for the ground, `xy3` for three of the model's levels, or heights such as `xyL=100m:300m`."""
    if variable.how.levels:
        return f"xy{variable.depth}"
    layer = variable.like.layer
    if layer is None:
        return "xy"
    bottom, top = variable.constant("layer", "bottom"), variable.constant("layer", "top")
    if bottom is None or top is None or layer.reference != "ground":
        raise EmicatError(
            f"the heights of {variable} vary or are above sea level: "
            f"give {option('layers')}, and perhaps {option('terrain')}"
        )
    if top <= NEAR_GROUND:
        return "xy"
    if bottom == top:
        return f"xyL={top:.0f}m"
    if bottom == 0:
        return f"xyL=1:{top:.0f}m"  # from the first level
    return f"xyL={bottom:.0f}m:{top:.0f}m"


WRITERS = [Hemco()]
