"""WRF-Chem's anthropogenic emission files, `wrfchemi`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ...core.errors import EmicatError
from ...core.field import Field
from ...core.grid import EARTH_RADIUS
from ...core.output_variables import Variable
from ...core.time_axis import TimeAxis
from ..model_grids.domain import MODEL_RADIUS, Domain
from .base import Layout, Request, VariableWriter
from .common import Converter, check_for_model, model_names

_GAS = "mol km^-2 hr^-1"
_AEROSOL = "ug/m3 m/s"  # WRF-Chem's spelling of ug m-2 s-1
_PLANE = ("south_north", "west_east")


class WrfChem(VariableWriter):
    name = "wrfchem"
    settings: ClassVar[Mapping[str, str]] = {
        "style": "dated (io_style_emissions = 2; the default), or 12h for the 00z and 12z files of one day (= 1)",
        "frames": "hours in each dated file, as frames_per_auxinput5; by default 1",
    }

    def layout(self, fields: Sequence[Field], settings: Mapping[str, str]) -> Layout:
        return Layout(step="hour", by_species=True, for_model=True)

    def write_variables(self, variables: Sequence[Variable], path: Path, request: Request) -> None:
        import netCDF4

        check_for_model(variables, request, self.name)
        if not (domain := request.domain) or not domain.wrf:
            raise EmicatError(
                "wrfchemi files are made for one WRF domain: give --grid with its wrfinput or geo_em file"
            )
        grid, axis, chemistry = domain.grid, variables[0].axis, request.chemistry
        own = [f"E_{name.upper().removeprefix('E_')}" for name in model_names(variables, 29)]
        units = [_AEROSOL if chemistry.is_aerosol(variable.like.species) else _GAS for variable in variables]
        areas = grid.cell_areas() * (MODEL_RADIUS / EARTH_RADIUS) ** 2 if domain.areas is None else domain.areas
        converter, (lon, lat) = Converter(grid, request, areas), grid.to_lonlat(*np.meshgrid(grid.x, grid.y))
        fixed = {
            "XLONG": ("degree_east", (lon + 180) % 360 - 180),
            "XLAT": ("degree_north", lat),
            "AREA": ("m2", areas),
        }
        path.mkdir()
        for name, steps in _files(axis, domain, request.settings):
            with netCDF4.Dataset(path / name, "w", format="NETCDF3_64BIT_OFFSET") as file:
                file.set_fill_off()
                stamps = [axis[step].start.isoformat("_") for step in steps]
                _begin(file, domain, variables[0].depth, stamps[0], request)
                planes = [_create(file, key, _PLANE, unit, key) for key, (unit, _) in fixed.items()]
                arrays = [
                    _create(file, name, ("Time", "emissions_zdim", *_PLANE), unit, f"emission of {variable}")
                    for name, unit, variable in zip(own, units, variables, strict=True)
                ]
                for plane, (_, values) in zip(planes, fixed.values(), strict=True):
                    plane[:] = values
                for record, step in enumerate(steps):
                    file["Times"][record] = np.frombuffer(stamps[record].encode(), "S1")
                    for variable, array, unit in zip(variables, arrays, units, strict=True):
                        for level in range(variable.depth):
                            for rows, strip in converter.filled(variable, step, level, unit):
                                array[record, level, rows] = strip


def _files(axis: TimeAxis, domain: Domain, settings: Mapping[str, str]) -> Iterator[tuple[str, range]]:
    """Each file's name and steps."""
    nest = f"d{int(domain.wrf.get('GRID_ID', domain.wrf.get('grid_id', 1))):02d}"
    style, frames = settings.get("style", "dated").lower(), settings.get("frames", "1")
    if style not in ("dated", "12h") or not frames.isdecimal() or not int(frames):
        raise EmicatError("--option style takes dated or 12h, and --option frames a number of hours")
    if axis.has_gaps:
        raise EmicatError("the data have gaps in time, and WRF-Chem needs every hour: narrow --from and --to")
    if style == "dated":
        for start in range(0, len(axis), int(frames)):
            yield f"wrfchemi_{nest}_{axis[start].start.isoformat('_')}", range(len(axis))[start : start + int(frames)]
    elif len(axis) == 24 and axis[0].start.hour == 0:
        yield from ((f"wrfchemi_{hour:02d}z_{nest}", range(hour, hour + 12)) for hour in (0, 12))
    else:
        raise EmicatError("--option style=12h holds one whole day: give the same day as --from and --to")


def _begin(file: Any, domain: Domain, depth: int, start: str, request: Request) -> None:
    sizes = {
        "Time": None,
        "DateStrLen": 19,
        "emissions_zdim": depth,
        **dict(zip(_PLANE, domain.grid.shape, strict=True)),
    }
    for name, size in sizes.items():
        file.createDimension(name, size)
    title = f"EMISSIONS for WRF V4.0 or later: {request.attributes.get('title', '')}"[:80]
    ours = {key: value for key, value in request.attributes.items() if key != "title"}
    file.setncatts({**domain.wrf, "TITLE": title, "START_DATE": start, **ours})
    file.createVariable("Times", "S1", ("Time", "DateStrLen"))


def _create(file: Any, name: str, dimensions: tuple[str, ...], units: str, description: str) -> Any:
    variable = file.createVariable(name, "f4", dimensions)
    order = "XYZ" if len(dimensions) > 2 else "XY "
    variable.setncatts(
        {"FieldType": np.int32(104), "MemoryOrder": order, "description": description, "units": units, "stagger": ""}
    )
    return variable


WRITERS = [WrfChem()]
