"""The CF conventions, for any container of named arrays: bounds on every axis, and the cell areas that were used."""

from __future__ import annotations

import math
import re
import warnings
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
from .common import FLUX, Converter, description, label, level_bounds, names, per, units_of, unused

Dimensions = Mapping[str, int]
# Spellings that mean to UDUNITS what they mean here. To it, kt is a knot and kgN is nothing.
_UDUNITS = re.compile(
    r"([kmunMGTP]?g|t|[kmun]?mol)( (m|km|cm)-2|/(m|km|cm)2)?"
    r"( (s|h|hr|day|month|yr|year)-1|/(s|h|hr|day|month|yr|year))?"
)
_RESERVED = ("lat", "lon", "x", "y", "rlat", "rlon", "height", "time", "crs", "cell_area", "bnds", "corners")


class Container(Protocol):
    missing: float  # what stands in a cell with no data

    def create(self, name: str, dimensions: Dimensions, attributes: Mapping[str, Any], gappy: bool = False) -> Any:
        """A float64 array that takes slices. Only a `gappy` one may hold `missing`."""


def chunks(dimensions: Dimensions) -> tuple[int, ...]:
    """Of an array on the grid: one step and layer at a time, in rows that line up with strips."""
    sizes = list(dimensions.values())
    corners = sizes[-1:] if "corners" in dimensions else []
    *others, height, width = sizes[: len(sizes) - len(corners)]
    strip = next(strips((height, width))).stop
    rows = math.ceil(height / math.ceil(height / (4 * TILE))) if strip == height else TILE  # a chunk is stored whole
    return *[1] * len(others), rows, min(width, 4096), *corners


def global_attributes(request: Request) -> dict[str, str]:
    return {"Conventions": "CF-1.8", **request.attributes}


class CfLayout:
    def __init__(self, container: Container, grid: Grid, request: Request) -> None:
        self._container, self._grid, self._request = container, grid, request
        self._converter = Converter(grid, request)
        self._units = _in_udunits(request.units or FLUX)
        self._names = [*_RESERVED, *(f"{name}_bnds" for name in _RESERVED)]
        self._times: dict[object, str] = {}
        axes = ("lat", "lon") if grid.is_latlon else ("rlat", "rlon") if grid.is_angular else ("y", "x")
        self._plane: dict[str, int] = dict(zip(axes, grid.shape, strict=True))
        self._placing = {} if grid.is_latlon else {"grid_mapping": "crs", "coordinates": "lat lon"}

    def write(self, variables: Sequence[Variable]) -> None:
        self._write_grid()
        levels = {}
        if (bounds := level_bounds(variables[0])) is not None:
            said = {"standard_name": "height", "long_name": "height above ground", "units": "m", "positive": "up"}
            self._write_axis("height", bounds, said | {"axis": "Z"})
            levels = {"height": len(bounds)}
        own = names(variables, self._names)
        self._names += own
        for variable, name in zip(variables, own, strict=True):
            self._write_variable(variable, name, {self._time(variable.axis): len(variable.axis)} | levels)

    def _write_axis(self, name: str, bounds: np.ndarray, said: dict[str, Any], centres: Any = None) -> None:
        said = said if "climatology" in said else said | {"bounds": f"{name}_bnds"}
        self._container.create(name, {name: len(bounds)}, said)[:] = bounds.mean(axis=1) if centres is None else centres
        self._container.create(f"{name}_bnds", {name: len(bounds), "bnds": 2}, {})[:] = bounds

    def _write_grid(self) -> None:
        grid, domain = self._grid, self._request.domain
        centres = domain.latitudes if domain else None, None
        for name, edges, said, own in zip(self._plane, (grid.y_edges, grid.x_edges), _axes(grid), centres, strict=True):
            self._write_axis(name, np.column_stack([edges[:-1], edges[1:]]), said, own)
        earth = f"a sphere of {EARTH_RADIUS:.0f} m" if self._request.earth == "sphere" else "the WGS 84 ellipsoid"
        said = {"standard_name": "cell_area", "long_name": f"area of each cell on {earth}", "units": "m2"}
        area = self._container.create("cell_area", self._plane, said | self._placing)
        for rows in strips(grid.shape):
            area[rows] = self._converter.areas(rows)
        if not grid.is_latlon:
            self._container.create("crs", {}, _grid_mapping(grid))[...] = 0
            self._write_places()

    def _write_places(self) -> None:
        """The latitude and longitude of each cell's centre and corners, for programs that do not project."""
        grid, arrays = self._grid, []
        for name, said in zip(("lon", "lat"), _axes(None)[::-1], strict=True):
            del said["axis"]
            centres = self._container.create(name, self._plane, said | {"bounds": f"{name}_bnds"})
            arrays.append((centres, self._container.create(f"{name}_bnds", self._plane | {"corners": 4}, {})))
        height = chunks(self._plane)[0]
        for start in range(0, grid.shape[0], height):
            rows = slice(start, min(start + height, grid.shape[0]))
            middles = grid.to_lonlat(*np.meshgrid(grid.x, grid.y[rows]))
            nodes = grid.to_lonlat(*np.meshgrid(grid.x_edges, grid.y_edges[start : rows.stop + 1]))
            for (centres, corners), middle, at in zip(arrays, middles, nodes, strict=True):
                around = np.stack([at[:-1, :-1], at[:-1, 1:], at[1:, 1:], at[1:, :-1]], axis=-1)
                centres[rows], corners[rows] = middle, around - 360 * np.round((around - middle[..., None]) / 360)

    def _time(self, axis: TimeAxis) -> str:
        """The name of the dimension for these steps, which variables with the same steps share."""
        if axis.key not in self._times:
            name = self._times[axis.key] = unused("time", self._names) if self._times else "time"
            self._names += [name, f"{name}_bnds"]
            self._write_time(name, axis)
        return self._times[axis.key]

    def _write_time(self, name: str, axis: TimeAxis) -> None:
        origin = Period.year(axis.climatology[0] if axis.climatology else axis[0].start.year).start
        unit, seconds = ("hours", 3600) if axis.step == "hour" else ("days", DAY)
        said: dict[str, Any] = {"standard_name": "time", "long_name": "time", "axis": "T"}
        said["units"] = f"{unit} since {origin}"
        said["calendar"] = "proleptic_gregorian" if axis.calendar == "standard" else axis.calendar

        def since(spans: Iterable[Span]) -> np.ndarray:
            ends = np.fromiter((elapsed(end, axis.calendar) for span in spans for end in span), np.float64)
            return (ends.reshape(-1, 2) - elapsed(origin, axis.calendar)) / seconds

        if not axis.climatology:
            self._write_axis(name, since(axis[step].spans[0] for step in range(len(axis))), said)
            return
        # CF has a mean run from its start in the first year to its end in the last.
        said |= {"climatology": f"{name}_bnds", "nominal_year": axis[0].start.year}
        years = [[axis[step].in_year(year) for year in axis.climatology] for step in range(len(axis))]
        middles = since(first.spans[0] for first, _ in years).mean(axis=1)
        self._write_axis(name, since((first.start, last.end) for first, last in years), said, middles)

    def _write_variable(self, variable: Variable, name: str, outer: dict[str, int]) -> None:
        units, time, like = units_of(self._units), next(iter(outer)), variable.like
        over_years = f" within years {time}: mean over years" if variable.axis.climatology else ""
        methods = f"{time}: {'mean' if units.time else 'sum'}{over_years} area: {'mean' if units.per_area else 'sum'}"
        said = {
            "long_name": f"emission of {variable}",
            "units": label(variable, self._units),
            "cell_methods": methods + " height: sum" * ("height" in outer),
            "cell_measures": "area: cell_area",
            **self._placing,
            **description(variable),
        }
        if like.mode and "mode_radius" in said:
            said["mode_effective_radius"] = effective_radius(float(said["mode_radius"]), like.mode.sigma)
        # A height or a radius that varies is in a variable of its own, which the attribute names.
        for part, key, unit in (("layer", "bottom", "m"), ("layer", "top", "m"), ("mode", "radius", "um")):
            if getattr(like, part) and f"{part}_{key}" not in said:
                said[f"{part}_{key}"] = self._write_property(variable, name, time, part, key, unit)
        array = self._container.create(name, outer | self._plane, said, gappy=True)
        for place in np.ndindex(*outer.values()):
            for rows, strip in self._converter.strips(variable, place[0], place[-1] * (len(place) > 1), self._units):
                array[*place, rows] = self._marked(strip)

    def _write_property(self, variable: Variable, owner: str, time: str, part: str, key: str, unit: str) -> str:
        self._names.append(name := unused(f"{owner}_{part}_{key}", self._names))
        said = {"long_name": f"{part} {key} of {owner}", "units": unit} | self._placing
        array = self._container.create(name, {time: len(variable.axis)} | self._plane, said, gappy=True)
        for step in range(len(variable.axis)):
            value = getattr(getattr(variable.at(step), part), key)
            values = value if isinstance(value, np.ndarray | Lazy) else np.broadcast_to(value, self._grid.shape)
            for rows in strips(self._grid.shape):
                array[step, rows] = self._marked(values[rows].astype(np.float64))
        return name

    def _marked(self, strip: np.ndarray) -> np.ndarray:
        strip[np.isnan(strip)] = self._container.missing
        return strip


def _in_udunits(text: str) -> str:
    units = units_of(text)
    if _UDUNITS.fullmatch(text) or (units.moles and units.basis):
        return text
    base = "mol" if units.moles else "kg"
    usual = {} if units.moles else {1e-3: "g", 1e3: "t", 1e6: "Gg", 1e9: "Tg", 1e12: "Pg"}
    return ({1.0: base} | usual).get(float(f"{units.scale:.12g}"), f"{units.scale:.12g} {base}") + per(text)


def _axes(grid: Grid | None) -> list[dict[str, Any]]:
    """The attributes of the y and the x coordinate."""
    if grid is None or grid.is_latlon:
        kinds = ("latitude", "degrees_north"), ("longitude", "degrees_east")
    elif grid.is_angular:
        kinds = ("grid_latitude", "degrees"), ("grid_longitude", "degrees")
    else:
        from pyproj import CRS

        metres = CRS(grid.crs).axis_info[0].unit_conversion_factor
        unit = {1: "m", 1000: "km"}.get(metres, f"{metres} m")  # pyright: ignore[reportArgumentType, reportCallIssue]
        kinds = ("projection_y_coordinate", unit), ("projection_x_coordinate", unit)
    return [
        {"standard_name": name, "long_name": name.replace("_", " "), "units": units, "axis": axis}
        for (name, units), axis in zip(kinds, "YX", strict=True)
    ]


def _grid_mapping(grid: Grid) -> dict[str, Any]:
    from pyproj import CRS

    with warnings.catch_warnings(action="ignore"):  # of parameters that only the WKT can hold
        said = CRS(grid.crs).to_cf()
    if said.get("grid_mapping_name") == "polar_stereographic" and "latitude_of_projection_origin" not in said:
        said["latitude_of_projection_origin"] = 90.0 if said["standard_parallel"] > 0 else -90.0
    if said.get("grid_mapping_name") == "mercator" and "standard_parallel" in said:
        said.pop("scale_factor_at_projection_origin" if said["standard_parallel"] else "standard_parallel", None)
    return {key: list(value) if isinstance(value, tuple) else value for key, value in said.items()}
