"""WRF-Chem's anthropogenic emission files, `wrfchemi`."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ...core.errors import EmicatError, warn
from ...core.field import Field
from ...core.grid import EARTH_RADIUS
from ...core.options import option, setting
from ...core.output_variables import Variable
from ...core.time_axis import TimeAxis
from ..model_grids.domain import MODEL_RADIUS, Domain
from ..netcdf_library import netcdf_file
from .base import Layout, Request, VariableWriter
from .conversion import Converter
from .model_checks import check_every_hour, check_for_model, marks_as_comments, species_attributes
from .variable_names import model_names

_GAS = "mol km^-2 hr^-1"
_AEROSOL = "ug/m3 m/s"  # WRF-Chem's spelling of ug m-2 s-1
_LONGEST_SPECIES = 29  # characters, after the E_
_BULK_PARTICLES = {"E_PM25": "E_PM_25", "E_PM10": "E_PM_10", "E_SO4": "E_SULF"}  # the registry's names
_PARTICLES = re.compile(r"E_(PM_25|PM_10|BC|OC|(PM25|EC|ORG|SO4|NO3|NH4|NA|CL)[IJ])")
# By emiss_opt: packages that read sulfate in moles, that want I and J modes, and that spell one name as we do.
_SULFATE_IN_MOLES, _MODAL = (5, 6), (3, 4, 9, 10, 13, 14, 15)
_KEPT_NAME: dict[int | None, str] = {14: "E_PM10", 15: "E_PM10", 20: "E_PM25"}
_CLOCK = ("GMT", "JULYR", "JULDAY")  # WRF takes these from each file that it reads, in place of its run's own
_PLANE = ("south_north", "west_east")


class WrfChem(VariableWriter):
    name = "wrfchem"
    summary = "A folder of WRF-Chem's hourly wrfchemi files, with their namelist lines"
    settings: ClassVar[Mapping[str, str]] = {
        "style": "dated (io_style_emissions = 2; the default), or 12h for the 00z and 12z files of one day (= 1)",
        "frames": "hours in each dated file, as frames_per_auxinput5; by default 1",
        "emiss_opt": "the run's emiss_opt, which settles how particles are read; by default the mechanism's",
    }
    remainders: ClassVar[Mapping[str, Mapping[str, float]]] = {
        "PM2.5": {"BC": 1, "OC": 1, "SO4": 1},
        "PM10": {"PM2.5": 1},
    }

    def layout(self, fields: Sequence[Field], settings: Mapping[str, str]) -> Layout:
        return Layout(step="hour", by_species=True, for_model=True)

    def write_variables(self, variables: Sequence[Variable], path: Path, request: Request) -> None:
        check_for_model(variables, request, self.name)
        domain = request.domain
        if not domain or not domain.wrf:
            raise EmicatError(
                f"wrfchemi files are made for one WRF domain: give {option('grid')} with its wrfinput or geo_em file"
            )
        grid, axis, options = domain.grid, variables[0].axis, _chemistry_options(request)
        names = _names(variables, options.get("emiss_opt"))
        units = [
            _units(name, variable, options.get("emiss_opt"), request)
            for name, variable in zip(names, variables, strict=True)
        ]
        files = list(_files(axis, domain, request.settings))
        namelist = _namelist(files, variables[0].depth, options, request)
        path.with_name(f"{path.name}.namelist").write_text(namelist, encoding="utf-8")
        areas = _model_areas(domain)
        converter = Converter(grid, request, areas)
        lon, lat = grid.to_lonlat(*np.meshgrid(grid.x, grid.y))
        path.mkdir()
        for file_name, steps in files:
            with netcdf_file(path / file_name, "w", format="NETCDF3_64BIT_OFFSET") as file:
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
                for array, unit, variable in zip(arrays, units, variables, strict=True):
                    array.setncatts(species_attributes(variable, request, in_moles=unit == _GAS))
                file["XLONG"][:] = (lon + 180) % 360 - 180
                file["XLAT"][:] = lat
                file["AREA"][:] = areas
                for record, step in enumerate(steps):
                    file["Times"][record] = np.frombuffer(stamps[record].encode(), "S1")
                    for variable, array, unit in zip(variables, arrays, units, strict=True):
                        for levels, rows, block in converter.model_layers(variable, step, unit):
                            array[record, levels, rows] = block


def _chemistry_options(request: Request) -> dict[str, int]:
    """What the mechanism and the user set in `&chem`."""
    options = dict(request.chemistry.namelist or {})
    if chosen := request.settings.get("emiss_opt"):
        if not chosen.isdecimal():
            raise EmicatError(f"{setting('emiss_opt', keyword='settings')} takes a whole number")
        options["emiss_opt"] = int(chosen)
    return options


def _names(variables: Sequence[Variable], emiss_opt: int | None) -> list[str]:
    """As the registry spells them. WRF-Chem reads a variable that it does not find as zero, with no message."""
    names = [f"E_{name.upper().removeprefix('E_')}" for name in model_names(variables, _LONGEST_SPECIES)]
    names = [name if name == _KEPT_NAME.get(emiss_opt) else _BULK_PARTICLES.get(name, name) for name in names]
    if twice := [name for name in names if names.count(name) > 1]:
        raise EmicatError(f"two species would both be {twice[0]}: rename one with a [[map]]")
    bulk = [name for name in names if name in ("E_PM_25", "E_BC", "E_OC", "E_SULF")]
    if emiss_opt == 10 and "E_SULF" in bulk:  # the one modal package that has it
        bulk.remove("E_SULF")
    if bulk and emiss_opt in _MODAL:
        raise EmicatError(
            f"emiss_opt {emiss_opt} would read {', '.join(bulk)} as zero: share them between the I and J modes, "
            f"such as ECI and ECJ, with a [[map]] or a {option('mechanism')} file"
        )
    if bulk and emiss_opt is None:
        warn(
            f"{', '.join(bulk)} suit emiss_opt 8 and 11; 3 and 10 read them as zero, and 5 and 6 take E_SULF in moles: "
            f"give {setting('emiss_opt', 'N', keyword='settings')} or {option('mechanism', 'mozcart')}"
        )
    return names


def _units(name: str, variable: Variable, emiss_opt: int | None, request: Request) -> str:
    if name == "E_SULF":
        return _GAS if emiss_opt in _SULFATE_IN_MOLES else _AEROSOL
    if _PARTICLES.fullmatch(name) or request.chemistry.is_aerosol(variable.like.species):
        return _AEROSOL
    return _GAS


def _namelist(files: Sequence[tuple[str, range]], depth: int, options: Mapping[str, int], request: Request) -> str:
    """The lines of namelist.input without which the files are not read, or are read in part."""
    first_name, first_steps = files[0]
    is_dated = "_00z_" not in first_name
    time_control: dict[str, object] = {"io_form_auxinput5": 2, "auxinput5_interval_m": 60}
    time_control["frames_per_auxinput5"] = len(first_steps)
    if is_dated:
        time_control["auxinput5_inname"] = "'wrfchemi_d<domain>_<date>'"
    chem = {"io_style_emissions": 2 if is_dated else 1, "kemit": depth, **options}
    lines = [
        "! Merge these into the groups of namelist.input. With nests, repeat the values that are per domain.\n",
        marks_as_comments(request, "! "),
    ]
    if is_dated:
        lines.append(f"! Start the run at the hour in the name of a file, such as {first_name}.\n")
    for group, values in (("time_control", time_control), ("chem", chem)):
        lines += [f"&{group}\n", *(f" {key} = {value},\n" for key, value in values.items()), "/\n"]
    return "".join(lines)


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
    of_domain = {key: value for key, value in domain.wrf.items() if key not in _CLOCK}
    file.setncatts({**of_domain, "TITLE": title, "START_DATE": start, **attributes})
    file.createVariable("Times", "S1", ("Time", "DateStrLen"))


def _create(file: Any, name: str, dimensions: tuple[str, ...], units: str, description: str) -> Any:
    variable = file.createVariable(name, "f4", dimensions)
    order = "XYZ" if len(dimensions) > 2 else "XY "
    variable.setncatts(
        {"FieldType": np.int32(104), "MemoryOrder": order, "description": description, "units": units, "stagger": ""}
    )
    return variable


WRITERS = [WrfChem()]
