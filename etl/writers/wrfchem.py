"""WRF-Chem's anthropogenic emission files, `wrfchemi`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ...core.errors import EmicatError
from ...core.field import Field
from ...core.grid import EARTH_RADIUS
from ...core.options import option, setting
from ...core.output_variables import Variable
from ...core.time_axis import TimeAxis
from ..model_grids.domain import MODEL_RADIUS, Domain
from .base import Layout, Request, VariableWriter
from .conversion import Converter
from .model_checks import check_every_hour, check_for_model
from .variable_names import model_names

_GAS = "mol km^-2 hr^-1"
_AEROSOL = "ug/m3 m/s"  # WRF-Chem's spelling of ug m-2 s-1
_LONGEST_SPECIES = 29  # characters, after the E_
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
        domain = request.domain
        if not domain or not domain.wrf:
            raise EmicatError(
                f"wrfchemi files are made for one WRF domain: give {option('grid')} with its wrfinput or geo_em file"
            )
        grid, axis, chemistry = domain.grid, variables[0].axis, request.chemistry
        names = [f"E_{name.upper().removeprefix('E_')}" for name in model_names(variables, _LONGEST_SPECIES)]
        units = [_AEROSOL if chemistry.is_aerosol(variable.like.species) else _GAS for variable in variables]
        areas = _model_areas(domain)
        converter = Converter(grid, request, areas)
        lon, lat = grid.to_lonlat(*np.meshgrid(grid.x, grid.y))
        path.mkdir()
        for file_name, steps in _files(axis, domain, request.settings):
            with netCDF4.Dataset(path / file_name, "w", format="NETCDF3_64BIT_OFFSET") as file:
                file.set_fill_off()
                stamps = [axis[step].start.isoformat("_") for step in steps]
                _write_header(file, domain, variables[0].depth, stamps[0], request)
                # All variables are made before any is filled, or netCDF-3 would move the data each time.
                for name, unit in (("XLONG", "degree_east"), ("XLAT", "degree_north"), ("AREA", "m2")):
                    _create(file, name, _PLANE, unit, name)
                arrays = [
                    _create(file, name, ("Time", "emissions_zdim", *_PLANE), unit, f"emission of {variable}")
                    for name, unit, variable in zip(names, units, variables, strict=True)
                ]
                file["XLONG"][:] = (lon + 180) % 360 - 180
                file["XLAT"][:] = lat
                file["AREA"][:] = areas
                for record, step in enumerate(steps):
                    file["Times"][record] = np.frombuffer(stamps[record].encode(), "S1")
                    for variable, array, unit in zip(variables, arrays, units, strict=True):
                        for level in range(variable.depth):
                            for rows, strip in converter.model_strips(variable, step, level, unit):
                                array[record, level, rows] = strip


def _model_areas(domain: Domain) -> np.ndarray:
    """The areas by which WRF turns a flux back into mass: from its map factors, or else on its sphere."""
    if domain.areas is not None:
        return domain.areas
    return domain.grid.cell_areas() * (MODEL_RADIUS / EARTH_RADIUS) ** 2


def _files(axis: TimeAxis, domain: Domain, settings: Mapping[str, str]) -> Iterator[tuple[str, range]]:
    """Each file's name and steps."""
    grid_id = domain.wrf.get("GRID_ID", domain.wrf.get("grid_id", 1))
    nest = f"d{int(grid_id):02d}"
    style, frames = settings.get("style", "dated").lower(), settings.get("frames", "1")
    if style not in ("dated", "12h") or not frames.isdecimal() or int(frames) == 0:
        raise EmicatError(
            f"{setting('style', keyword='settings')} takes dated or 12h, "
            f"and {setting('frames', keyword='settings')} a number of hours"
        )
    check_every_hour(axis, "WRF-Chem")
    if style == "dated":
        for start in range(0, len(axis), int(frames)):
            stop = min(start + int(frames), len(axis))
            yield f"wrfchemi_{nest}_{axis[start].start.isoformat('_')}", range(start, stop)
    elif len(axis) == 24 and axis[0].start.hour == 0:
        yield f"wrfchemi_00z_{nest}", range(12)
        yield f"wrfchemi_12z_{nest}", range(12, 24)
    else:
        raise EmicatError(
            f"{setting('style', '12h', keyword='settings')} holds one whole day: "
            f"give the same day as {option('start')} and {option('end')}"
        )


def _write_header(file: Any, domain: Domain, depth: int, start: str, request: Request) -> None:
    height, width = domain.grid.shape
    sizes = {"Time": None, "DateStrLen": 19, "emissions_zdim": depth, "south_north": height, "west_east": width}
    for name, size in sizes.items():
        file.createDimension(name, size)
    attributes = dict(request.attributes)
    title = f"EMISSIONS for WRF V4.0 or later: {attributes.pop('title', '')}"[:80]
    file.setncatts({**domain.wrf, "TITLE": title, "START_DATE": start, **attributes})
    file.createVariable("Times", "S1", ("Time", "DateStrLen"))


def _create(file: Any, name: str, dimensions: tuple[str, ...], units: str, description: str) -> Any:
    variable = file.createVariable(name, "f4", dimensions)
    order = "XYZ" if len(dimensions) > 2 else "XY "
    variable.setncatts(
        {"FieldType": np.int32(104), "MemoryOrder": order, "description": description, "units": units, "stagger": ""}
    )
    return variable


WRITERS = [WrfChem()]
