"""COARDS netCDF for HEMCO, the emissions component of GEOS-Chem, with its entries for HEMCO_Config.rc."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ...core.errors import EmicatError, warn
from ...core.field import Field
from ...core.heights import NEAR_GROUND
from ...core.output_variables import Variable
from ...core.time_axis import STEPS, TimeAxis
from ...core.values import strips
from ..sources.export_marks import MARKS, comment_lines
from .base import Layout, Request, VariableWriter
from .cf import NetCdf
from .common import Converter, check_for_model, description, names, unused

_UNITS = "kg/m2/s"
_EARLIEST = datetime(1901, 1, 1)  # that HEMCO takes as the origin of time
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
        first, own = variables[0], names(variables, _RESERVED)
        if not first.like.grid.is_latlon:
            raise EmicatError("HEMCO reads latitude-longitude grids: give --grid, such as 0.1 or geos-2x2.5")
        if first.axis[0].start < _EARLIEST:
            warn("HEMCO counts time from after 1900, so earlier times are negative; for GCHP, use --base-year")
        path.with_name(f"{path.name}.rc").write_text(_entries(variables, own, path, request), encoding="utf-8")
        converter = Converter(first.like.grid, request)
        with netCDF4.Dataset(path, "w", format="NETCDF4") as file:
            usual = ("title", "history", "references")
            said = {key.title() if key in usual else key: value for key, value in request.attributes.items()}
            file.setncatts({"Conventions": "COARDS", "References": said.get("source", "")} | said)
            dimensions = _write_axes(file, first, converter)
            for variable, name in zip(variables, own, strict=True):
                said = {"long_name": f"emission of {variable}", "units": _UNITS} | description(variable)
                array = NetCdf(file).create(name, dimensions, said, kind="f4")
                for step, level in np.ndindex(len(variable.axis), variable.depth):
                    for rows, strip in converter.filled(variable, step, level, _UNITS):
                        array[*((step, level) if "lev" in dimensions else (step,)), rows] = strip


def _write_axes(file: Any, variable: Variable, converter: Converter) -> dict[str, int]:
    """Returns the dimensions of a variable."""
    grid, axis, container = converter.grid, variable.axis, NetCdf(file)
    origin = max(axis[0].start, _EARLIEST)
    hours = (axis.bounds - np.datetime64(origin)) / np.timedelta64(1, "h")
    time = {"units": f"hours since {origin}", "calendar": "standard", "bounds": "time_bnds"}
    axes: dict[str, tuple[Any, dict[str, str]]] = {"time": (hours[:, 0], {"long_name": "Time", "axis": "T"} | time)}
    if variable.how.levels:
        said = {"long_name": "GEOS-Chem level", "units": "level", "positive": "up", "axis": "Z"}
        axes["lev"] = np.arange(variable.depth) + 1, said
    axes["lat"] = grid.y, {"long_name": "Latitude", "units": "degrees_north", "axis": "Y"}
    axes["lon"] = grid.x, {"long_name": "Longitude", "units": "degrees_east", "axis": "X"}
    dimensions = {name: len(values) for name, (values, _) in axes.items()}
    axes["lat_edge"] = grid.y_edges, {"long_name": "Latitude of cell edges", "units": "degrees_north"}
    axes["lon_edge"] = grid.x_edges, {"long_name": "Longitude of cell edges", "units": "degrees_east"}
    for name, (values, said) in axes.items():
        container.create(name, {name: len(values)}, said)[:] = values
    container.create("time_bnds", {"time": len(axis), "bnds": 2}, {})[:] = hours
    area = container.create("AREA", {"lat": grid.shape[0], "lon": grid.shape[1]}, {"long_name": "Area", "units": "m2"})
    for rows in strips(grid.shape):
        area[rows] = converter.areas(rows)
    return dimensions


def _entries(variables: Sequence[Variable], own: Sequence[str], path: Path, request: Request) -> str:
    final, settings, axis = request.destination or path, request.settings, variables[0].axis
    file = f"{settings.get('folder', str(final.parent)).rstrip('/')}/{final.name}"
    if len(file.split()) > 1:
        raise EmicatError(f"HEMCO cannot read a path with a blank in it ({file}): change -o, or --option folder=PATH")
    ranks = [settings.get(key, "1") for key in ("category", "hierarchy")]
    if not all(rank.isdecimal() for rank in ranks):
        raise EmicatError("--option category and hierarchy take whole numbers")
    if axis.has_gaps:
        warn("the data have gaps in time, which HEMCO fills with a neighbouring step")
    lines = [
        "# Entries for the BASE EMISSIONS section of HEMCO_Config.rc\n",
        comment_lines({key: request.attributes[key] for key in MARKS if key in request.attributes}),
        "# ExtNr Name sourceFile sourceVar sourceTime C/R/E SrcDim SrcUnit Species ScalIDs Cat Hier\n",
    ]
    taken: list[str] = []
    for variable, name in zip(variables, own, strict=True):
        taken.append(unused(f"{final.stem[:20]}_{name[:36]}".upper(), taken))  # HEMCO keeps 63 letters
        species = "".join(variable.like.species.split())
        words = ["0", taken[-1], file, name, _times(axis), "C", _height(variable), _UNITS, species, "-", *ranks]
        lines.append(" ".join(words) + "\n")
    return "".join(lines)


def _times(axis: TimeAxis) -> str:
    first, last = axis[0].start.year, axis[len(axis) - 1].start.year
    varying = STEPS.index(axis.step or "year")
    years = str(first) if first == last else f"{first}-{last}"
    return "/".join([years, *("1-12", "1-31", "0-23")[:varying], *("1", "1", "0")[varying:]])


def _height(variable: Variable) -> str:
    if variable.how.levels:
        return f"xy{variable.depth}"
    if (layer := variable.like.layer) is None:
        return "xy"
    bottom, top = (variable.constant("layer", end) for end in ("bottom", "top"))
    if bottom is None or top is None or layer.reference != "ground":
        raise EmicatError(
            f"the heights of {variable} vary or are above sea level: give --layers, and perhaps --terrain"
        )
    if top <= NEAR_GROUND:
        return "xy"
    return f"xyL={top:.0f}m" if bottom == top else f"xyL={f'{bottom:.0f}m' if bottom else 1}:{top:.0f}m"


WRITERS = [Hemco()]
