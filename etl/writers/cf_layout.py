"""The CF conventions, for any container of named arrays: bounds on every axis, and the cell areas that were used."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...core.grid import Grid
from ...core.output_variables import Variable
from ...core.period import DAY, Period, Span, elapsed
from ...core.sizes import effective_radius
from ...core.time_axis import TimeAxis
from ...core.values import Lazy, strips
from ..formats.netcdf.exported_attribution import GROUP
from .base import Request
from .cf_attribution import AttributionTable, region_set_of
from .cf_plane import Container, plane_of, write_axis
from .conversion import FLUX, Converter, denominator, units_label, units_of
from .variable_attributes import level_bounds, variable_attributes
from .variable_names import unused_name, variable_names

# Spellings that mean to UDUNITS what they mean here. To it, kt is a knot and kgN is nothing.
_UDUNITS = re.compile(
    r"([kmunMGTP]?g|t|[kmun]?mol)( (m|km|cm)-2|/(m|km|cm)2)?"
    r"( (s|h|hr|day|month|yr|year)-1|/(s|h|hr|day|month|yr|year))?"
)
_MASS_UNITS = {1e-3: "g", 1.0: "kg", 1e3: "t", 1e6: "Gg", 1e9: "Tg", 1e12: "Pg"}  # by their size in kg
_PROPERTIES = (("layer", "bottom", "m"), ("layer", "top", "m"), ("mode", "radius", "um"))  # these may vary by cell
_RESERVED = ("lat", "lon", "x", "y", "rlat", "rlon", "height", "time", "crs", "cell_area", "bnds", "corners", GROUP)


def global_attributes(request: Request) -> dict[str, str]:
    return {"Conventions": "CF-1.8", **request.attributes}


class CfLayout:
    def __init__(self, container: Container, grid: Grid, request: Request) -> None:
        self._container, self._grid, self._request = container, grid, request
        self._converter = Converter(grid, request)
        self._units = _in_udunits(request.units or FLUX)
        self._plane = plane_of(container, self._converter, request)
        self._names = [*_RESERVED, *self._plane.dimensions, *(f"{name}_bnds" for name in _RESERVED)]
        self._times: dict[object, str] = {}

    def write(self, variables: Sequence[Variable]) -> None:
        self._plane.write()
        bounds = level_bounds(variables[0])
        if bounds is not None:
            height = {"standard_name": "height", "long_name": "height above ground", "units": "m"}
            write_axis(self._container, "height", bounds, {**height, "positive": "up", "axis": "Z"})
        names = variable_names(variables, self._names)
        self._names += names
        for variable, name in zip(variables, names, strict=True):
            self._write_variable(variable, name)

    def _time_dimension(self, axis: TimeAxis) -> str:
        """The name of the dimension for these steps, which is written once for all the variables that have them."""
        if axis.key not in self._times:
            name = "time"  # reserved for the first axis
            if self._times:
                name = unused_name("time", self._names)
            self._times[axis.key] = name
            self._names += [name, f"{name}_bnds"]
            self._write_time(name, axis)
        return self._times[axis.key]

    def _write_time(self, name: str, axis: TimeAxis) -> None:
        first_year = axis.climatology[0] if axis.climatology else axis[0].start.year
        origin = Period.year(first_year).start
        unit, seconds = "days", DAY
        if axis.step == "hour":
            unit, seconds = "hours", 3600
        attributes: dict[str, Any] = {
            "standard_name": "time",
            "long_name": "time",
            "axis": "T",
            "units": f"{unit} since {origin}",
            "calendar": "proleptic_gregorian" if axis.calendar == "standard" else axis.calendar,
        }

        def since_origin(spans: Iterable[Span]) -> np.ndarray:
            ends = np.fromiter((elapsed(end, axis.calendar) for span in spans for end in span), np.float64)
            return (ends.reshape(-1, 2) - elapsed(origin, axis.calendar)) / seconds

        steps = range(len(axis))
        if not axis.climatology:
            write_axis(self._container, name, since_origin(axis[step].spans[0] for step in steps), attributes)
            return
        # In CF, a multi-year mean runs from its start in the first year to its end in the last.
        attributes.update(climatology=f"{name}_bnds", nominal_year=axis[0].start.year)
        in_first_year = [axis[step].in_year(axis.climatology[0]) for step in steps]
        in_last_year = [axis[step].in_year(axis.climatology[1]) for step in steps]
        bounds = since_origin((first.start, last.end) for first, last in zip(in_first_year, in_last_year, strict=True))
        centres = since_origin(first.spans[0] for first in in_first_year).mean(axis=1)
        write_axis(self._container, name, bounds, attributes, centres)

    def _write_variable(self, variable: Variable, name: str) -> None:
        time, field = self._time_dimension(variable.axis), variable.like
        layered = variable.how.levels is not None
        attributes = {
            "long_name": f"emission of {variable}",
            "units": units_label(variable, self._units),
            "cell_methods": _cell_methods(variable, time, self._units),
            "cell_measures": "area: cell_area",
            **self._plane.georeference,
            **variable_attributes(variable),
        }
        if field.mode and "mode_radius" in attributes:
            attributes["mode_effective_radius"] = effective_radius(float(attributes["mode_radius"]), field.mode.sigma)
        # A height or a radius that varies is in a variable of its own, which the attribute names.
        for group, key, unit in _PROPERTIES:
            if getattr(field, group) and f"{group}_{key}" not in attributes:
                attributes[f"{group}_{key}"] = self._write_property(variable, name, time, group, key, unit)

        dimensions = {time: len(variable.axis)}
        if layered:
            dimensions["height"] = variable.depth
        array = self._plane.create(name, dimensions, attributes, masked=True)
        table = None
        if region_set := region_set_of(variable):
            table = AttributionTable(self._container.group(GROUP), name, variable, region_set, dimensions)
        for step, level in np.ndindex(len(variable.axis), variable.depth):
            index = (step, level) if layered else (step,)
            for rows, strip in self._converter.strips(variable, step, level, self._units):
                self._plane.put(array, index, rows, self._with_missing(strip))
            if table:
                table.add(step, level)
        if table:
            table.close()

    def _write_property(self, variable: Variable, owner: str, time: str, group: str, key: str, unit: str) -> str:
        """Write one of `_PROPERTIES` for the variable called `owner`. Returns the new variable's name."""
        name = unused_name(f"{owner}_{group}_{key}", self._names)
        self._names.append(name)
        attributes = {"long_name": f"{group} {key} of {owner}", "units": unit, **self._plane.georeference}
        array = self._plane.create(name, {time: len(variable.axis)}, attributes, masked=True)
        for step in range(len(variable.axis)):
            values = getattr(getattr(variable.at(step), group), key)
            if not isinstance(values, np.ndarray | Lazy):
                values = np.broadcast_to(values, self._grid.shape)
            for rows in strips(self._grid.shape):
                self._plane.put(array, (step,), rows, self._with_missing(values[rows].astype(np.float64)))
        return name

    def _with_missing(self, strip: np.ndarray) -> np.ndarray:
        strip[np.isnan(strip)] = self._container.missing
        return strip


def _cell_methods(variable: Variable, time: str, units: str) -> str:
    """A rate is a mean over time, and a flux over the cell's area. An amount is a sum."""
    parsed = units_of(units)
    methods = [f"{time}: mean" if parsed.time else f"{time}: sum"]
    if variable.axis.climatology:
        methods.append(f"within years {time}: mean over years")
    methods.append("area: mean" if parsed.per_area else "area: sum")
    if variable.how.levels is not None:
        methods.append("height: sum")
    return " ".join(methods)


def _in_udunits(text: str) -> str:
    """The same units, spelled so that UDUNITS reads them rightly."""
    units = units_of(text)
    if _UDUNITS.fullmatch(text) or (units.moles and units.basis):
        return text
    scale = f"{units.scale:.12g}"
    if not units.moles:
        amount = _MASS_UNITS.get(float(scale), f"{scale} kg")
    elif scale == "1":
        amount = "mol"
    else:
        amount = f"{scale} mol"
    return amount + denominator(text)
