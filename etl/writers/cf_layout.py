"""The CF conventions, for any container of named arrays: bounds on every axis, and the cell areas that were used."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from ...core.grid import EARTH_RADIUS, Grid
from ...core.output_variables import Variable
from ...core.period import DAY, Period, Span, elapsed
from ...core.sizes import effective_radius
from ...core.time_axis import TimeAxis
from ...core.values import TILE, Lazy, strips
from .base import Request
from .cf_grid import LATITUDE, LONGITUDE, axis_attributes, axis_names, grid_mapping
from .conversion import FLUX, Converter, denominator, units_label, units_of
from .variable_attributes import level_bounds, variable_attributes
from .variable_names import unused_name, variable_names

Dimensions = Mapping[str, int]
# Spellings that mean to UDUNITS what they mean here. To it, kt is a knot and kgN is nothing.
_UDUNITS = re.compile(
    r"([kmunMGTP]?g|t|[kmun]?mol)( (m|km|cm)-2|/(m|km|cm)2)?"
    r"( (s|h|hr|day|month|yr|year)-1|/(s|h|hr|day|month|yr|year))?"
)
_MASS_UNITS = {1e-3: "g", 1.0: "kg", 1e3: "t", 1e6: "Gg", 1e9: "Tg", 1e12: "Pg"}  # by their size in kg
_PROPERTIES = (("layer", "bottom", "m"), ("layer", "top", "m"), ("mode", "radius", "um"))  # these may vary by cell
_CHUNK_ROWS, _CHUNK_COLUMNS = 4 * TILE, 4096  # at most
_RESERVED = ("lat", "lon", "x", "y", "rlat", "rlon", "height", "time", "crs", "cell_area", "bnds", "corners")


class Container(Protocol):
    missing: float  # what stands in a cell with no data

    def create(self, name: str, dimensions: Dimensions, attributes: Mapping[str, Any], masked: bool = False) -> Any:
        """A float64 array that takes slices. Only a `masked` one may hold `missing`."""


def is_gridded(dimensions: Dimensions) -> bool:
    """Whether an array lies on the grid, unlike an axis or its bounds."""
    return len(dimensions) > 1 and "bnds" not in dimensions


def chunks(dimensions: Dimensions) -> tuple[int, ...]:
    """Of an array on the grid: one step and layer at a time, in rows that line up with strips."""
    *outer, height, width = (size for name, size in dimensions.items() if name != "corners")
    rows = TILE
    if next(strips((height, width))).stop == height:  # the grid is one strip
        # A chunk is stored whole, so equal ones waste the least.
        chunk_count = math.ceil(height / _CHUNK_ROWS)
        rows = math.ceil(height / chunk_count)
    shape = [1] * len(outer) + [rows, min(width, _CHUNK_COLUMNS)]
    if "corners" in dimensions:
        shape.append(dimensions["corners"])
    return tuple(shape)


def global_attributes(request: Request) -> dict[str, str]:
    return {"Conventions": "CF-1.8", **request.attributes}


class CfLayout:
    def __init__(self, container: Container, grid: Grid, request: Request) -> None:
        self._container, self._grid, self._request = container, grid, request
        self._converter = Converter(grid, request)
        self._units = _in_udunits(request.units or FLUX)
        self._names = [*_RESERVED, *(f"{name}_bnds" for name in _RESERVED)]
        self._times: dict[object, str] = {}
        self._plane: dict[str, int] = dict(zip(axis_names(grid), grid.shape, strict=True))
        self._georeference: dict[str, str] = {}
        if not grid.is_latlon:
            self._georeference = {"grid_mapping": "crs", "coordinates": "lat lon"}

    def write(self, variables: Sequence[Variable]) -> None:
        self._write_grid()
        bounds = level_bounds(variables[0])
        if bounds is not None:
            height = {"standard_name": "height", "long_name": "height above ground", "units": "m"}
            self._write_axis("height", bounds, {**height, "positive": "up", "axis": "Z"})
        names = variable_names(variables, self._names)
        self._names += names
        for variable, name in zip(variables, names, strict=True):
            self._write_variable(variable, name)

    def _write_axis(self, name: str, bounds: np.ndarray, attributes: dict[str, Any], centres: Any = None) -> None:
        if "climatology" not in attributes:  # which names the bounds instead
            attributes = {**attributes, "bounds": f"{name}_bnds"}
        if centres is None:
            centres = bounds.mean(axis=1)
        self._container.create(name, {name: len(bounds)}, attributes)[:] = centres
        self._container.create(f"{name}_bnds", {name: len(bounds), "bnds": 2}, {})[:] = bounds

    def _write_grid(self) -> None:
        grid, domain = self._grid, self._request.domain
        y_name, x_name = self._plane
        y_attributes, x_attributes = axis_attributes(grid)
        self._write_axis(y_name, _bounds(grid.y_edges), y_attributes, domain.latitudes if domain else None)
        self._write_axis(x_name, _bounds(grid.x_edges), x_attributes)
        self._write_areas()
        if not grid.is_latlon:
            self._container.create("crs", {}, grid_mapping(grid))[...] = 0
            self._write_lonlat()

    def _write_areas(self) -> None:
        earth = "the WGS 84 ellipsoid"
        if self._request.earth == "sphere":
            earth = f"a sphere of {EARTH_RADIUS:.0f} m"
        attributes = {"standard_name": "cell_area", "long_name": f"area of each cell on {earth}", "units": "m2"}
        area = self._container.create("cell_area", self._plane, attributes | self._georeference)
        for rows in strips(self._grid.shape):
            area[rows] = self._converter.areas(rows)

    def _write_lonlat(self) -> None:
        """The longitude and latitude of each cell's centre and corners, for programs that do not project."""
        grid, create = self._grid, self._container.create
        lon = create("lon", self._plane, {**LONGITUDE, "bounds": "lon_bnds"})
        lon_corners = create("lon_bnds", {**self._plane, "corners": 4}, {})
        lat = create("lat", self._plane, {**LATITUDE, "bounds": "lat_bnds"})
        lat_corners = create("lat_bnds", {**self._plane, "corners": 4}, {})
        chunk_rows = chunks(self._plane)[0]
        for start in range(0, grid.shape[0], chunk_rows):
            rows = slice(start, min(start + chunk_rows, grid.shape[0]))
            centre_lon, centre_lat = grid.to_lonlat(*np.meshgrid(grid.x, grid.y[rows]))
            node_lon, node_lat = grid.to_lonlat(*np.meshgrid(grid.x_edges, grid.y_edges[start : rows.stop + 1]))
            lon[rows], lon_corners[rows] = centre_lon, _corners(node_lon, centre_lon)
            lat[rows], lat_corners[rows] = centre_lat, _corners(node_lat, centre_lat)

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
            self._write_axis(name, since_origin(axis[step].spans[0] for step in steps), attributes)
            return
        # In CF, a multi-year mean runs from its start in the first year to its end in the last.
        attributes.update(climatology=f"{name}_bnds", nominal_year=axis[0].start.year)
        in_first_year = [axis[step].in_year(axis.climatology[0]) for step in steps]
        in_last_year = [axis[step].in_year(axis.climatology[1]) for step in steps]
        bounds = since_origin((first.start, last.end) for first, last in zip(in_first_year, in_last_year, strict=True))
        centres = since_origin(first.spans[0] for first in in_first_year).mean(axis=1)
        self._write_axis(name, bounds, attributes, centres)

    def _write_variable(self, variable: Variable, name: str) -> None:
        time, field = self._time_dimension(variable.axis), variable.like
        layered = variable.how.levels is not None
        attributes = {
            "long_name": f"emission of {variable}",
            "units": units_label(variable, self._units),
            "cell_methods": _cell_methods(variable, time, self._units),
            "cell_measures": "area: cell_area",
            **self._georeference,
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
        array = self._container.create(name, dimensions | self._plane, attributes, masked=True)
        for step, level in np.ndindex(len(variable.axis), variable.depth):
            index = (step, level) if layered else (step,)
            for rows, strip in self._converter.strips(variable, step, level, self._units):
                array[*index, rows] = self._with_missing(strip)

    def _write_property(self, variable: Variable, owner: str, time: str, group: str, key: str, unit: str) -> str:
        """Write one of `_PROPERTIES` for the variable called `owner`. Returns the new variable's name."""
        name = unused_name(f"{owner}_{group}_{key}", self._names)
        self._names.append(name)
        attributes = {"long_name": f"{group} {key} of {owner}", "units": unit, **self._georeference}
        array = self._container.create(name, {time: len(variable.axis), **self._plane}, attributes, masked=True)
        for step in range(len(variable.axis)):
            values = getattr(getattr(variable.at(step), group), key)
            if not isinstance(values, np.ndarray | Lazy):
                values = np.broadcast_to(values, self._grid.shape)
            for rows in strips(self._grid.shape):
                array[step, rows] = self._with_missing(values[rows].astype(np.float64))
        return name

    def _with_missing(self, strip: np.ndarray) -> np.ndarray:
        strip[np.isnan(strip)] = self._container.missing
        return strip


def _bounds(edges: np.ndarray) -> np.ndarray:
    return np.column_stack([edges[:-1], edges[1:]])


def _corners(nodes: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Each cell's four nodes, anticlockwise, in degrees on the same side of the date line as its centre."""
    corners = np.stack([nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]], axis=-1)
    return corners - 360 * np.round((corners - centres[..., None]) / 360)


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
