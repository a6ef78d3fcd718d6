"""Gridded emissions for CMAQ, in the netCDF files of the Models-3 I/O API."""

from __future__ import annotations

import shlex
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import warn
from ...core.field import Field
from ...core.output_variables import Variable
from ..model_grids.domain import Domain
from ..model_grids.ioapi import ioapi_parameters
from ..netcdf_library import netcdf_file
from ..sources.export_marks import MARKS
from .base import NETCDF_SUFFIXES, Layout, Request, VariableWriter
from .classic_records import float_records
from .conversion import Converter
from .model_checks import check_every_hour, check_for_model, marks_as_comments, species_attributes, warn_of_unread
from .variable_names import model_names

_HOUR = 10000  # HHMMSS
_NAME, _LINE = 16, 80  # the fixed lengths of text
_DESCRIPTION_LINES = 60
_HEIGHT_ABOVE_GROUND, _MISSING = 6, -9999  # values of VGTYP
_LAMBERT = 2  # a value of GDTYP
_UNREAD = ("BC", "OC", "POM", "PM2.5", "PM10", "SO4", "NMVOC")


class Cmaq(VariableWriter):
    name = "cmaq"
    summary = "CMAQ's hourly I/O API files: one, or a folder with one for each day"
    other_suffixes = NETCDF_SUFFIXES

    def layout(self, fields: Sequence[Field], settings: Mapping[str, str]) -> Layout:
        return Layout(step="hour", by_species=True, for_model=True)

    def write_variables(self, variables: Sequence[Variable], path: Path, request: Request) -> None:
        """One file of all the hours if `path` has an ending, or else a folder with a file for each day."""
        check_for_model(variables, request, self.name)
        axis = variables[0].axis
        check_every_hour(axis, "CMAQ")
        warn_of_unread(variables, request, _UNREAD, "CMAQ", "cb6")
        _warn_of_origin(request.domain or Domain(variables[0].like.grid))
        script = _run_script(request.destination or path, variables[0].depth, request)
        path.with_name(f"{path.name}.csh").write_text(script, encoding="utf-8")
        if path.suffix:
            _write(variables, range(len(axis)), path, request)
            return
        path.mkdir()
        for day, steps in groupby(range(len(axis)), lambda step: axis[step].start.date()):
            _write(variables, list(steps), path / f"emis_{day.isoformat().replace('-', '')}.nc", request)


def _warn_of_origin(domain: Domain) -> None:
    grid = ioapi_parameters(domain)
    if grid["GDTYP"] == _LAMBERT and abs(grid["XCENT"] - grid["P_GAM"]) > 1e-6:
        warn(
            "this Lambert grid's XCENT differs from its P_GAM, and the I/O API's GRID2XY ignores XCENT: "
            "check the places of the cells against LAT and LON in MCIP's GRIDCRO2D"
        )


def _run_script(destination: Path, depth: int, request: Request) -> str:
    """The lines of CMAQ's run script that make it read the files."""
    file = shlex.quote(str(destination)).replace("!", r"\!")  # csh expands it even in quotes
    if not destination.suffix:
        file += "/emis_${YYYYMMDD}.nc"
    lines = [
        "# For the daily loop of CMAQ's run script. To keep other streams, raise N_EMIS_GR and renumber this one.\n",
        marks_as_comments(request),
        "setenv N_EMIS_GR 1\n",
        f"setenv GR_EMIS_001 {file}\n",
        "setenv GR_EMIS_LAB_001 EMICAT\n",
        "setenv GR_EM_SYM_DATE_001 F\n",
        "# Otherwise a rule for a species that no stream has stops the run.\n",
        "setenv CTM_EMISCHK N\n",
    ]
    if depth > 1:
        lines.append(f"# CMAQ ignores VGLVLS: the layers go into its lowest {depth}, whatever their heights.\n")
    return "".join(lines)


def _write(variables: Sequence[Variable], steps: Sequence[int], path: Path, request: Request) -> None:
    first, names = variables[0], model_names(variables, _NAME)
    converter, start = Converter(first.like.grid, request), first.axis[steps[0]].start
    units = ["g/s" if request.chemistry.is_aerosol(variable.like.species) else "moles/s" for variable in variables]
    records = [*steps, _closing_step(steps[-1], len(first.axis))]
    height, width = first.like.grid.shape
    sizes = {"TSTEP": None, "DATE-TIME": 2, "LAY": first.depth, "VAR": len(names), "ROW": height, "COL": width}
    with netcdf_file(path, "w", format="NETCDF3_64BIT_OFFSET") as file:
        file.set_fill_off()
        for dimension, size in sizes.items():
            file.createDimension(dimension, size)
        file.setncatts({**_header(first, names, start, request), **request.attributes})
        flags = file.createVariable("TFLAG", "i4", ("TSTEP", "VAR", "DATE-TIME"))
        flags.setncatts(_labels("TFLAG", "<YYYYDDD,HHMMSS>", "Timestep-valid flags:  (1) YYYYDDD or (2) HHMMSS"))
        arrays = [file.createVariable(name, "f4", ("TSTEP", "LAY", "ROW", "COL")) for name in names]
        for array, variable, unit in zip(arrays, variables, units, strict=True):
            array.setncatts(_labels(array.name, unit, f"emission of {variable}"))
            array.setncatts(species_attributes(variable, request, in_moles=unit == "moles/s"))
        stamps = [_stamp(start + timedelta(hours=record)) for record in range(len(records))]
        flags[:] = np.repeat(np.array(stamps)[:, np.newaxis], len(names), axis=1)
    with float_records(path, height, width) as put:
        for record, step in enumerate(records):
            for number, (variable, unit) in enumerate(zip(variables, units, strict=True), 1):  # TFLAG is 0
                for levels, rows, block in converter.model_layers(variable, step, unit):
                    put(number, record, levels.start, rows.start, block)


def _closing_step(last: int, step_count: int) -> int:
    """The step for a file's extra record, which CMAQ needs to interpolate up to the end of its `last` hour."""
    following = last + 1
    if following < step_count:
        return following
    if following >= 24:  # past the export's end, the same hour a day before serves
        return following - 24
    return last


def _header(variable: Variable, names: Sequence[str], start: datetime, request: Request) -> dict[str, Any]:
    """The global attributes of the I/O API, in its order."""
    domain = request.domain or Domain(variable.like.grid)
    grid = ioapi_parameters(domain)
    today, now = _stamp(datetime.now(UTC))
    start_date, start_time = _stamp(start)
    integers = {
        "FTYPE": 1,
        "CDATE": today,
        "CTIME": now,
        "WDATE": today,
        "WTIME": now,
        "SDATE": start_date,
        "STIME": start_time,
        "TSTEP": _HOUR,
        "NTHIK": 1,
        "NCOLS": grid["NCOLS"],
        "NROWS": grid["NROWS"],
        "NLAYS": variable.depth,
        "NVARS": len(names),
        "GDTYP": grid["GDTYP"],
    }
    vertical_type, tops = _MISSING, (0,)
    if variable.how.levels:
        vertical_type, tops = _HEIGHT_ABOVE_GROUND, variable.how.levels.tops
    return {
        "IOAPI_VERSION": _padded("I/O API 3.2 layout, written by emicat", _LINE),
        "EXEC_ID": _padded(request.attributes.get("emicat_activity", ""), _LINE),
        **{key: np.int32(value) for key, value in integers.items()},
        **{key: np.float64(value) for key, value in grid.items() if key not in integers},
        "VGTYP": np.int32(vertical_type),
        "VGTOP": np.float32(tops[-1]),
        "VGLVLS": np.array([0, *tops], np.float32),
        "GDNAM": _padded(domain.name or "EMICAT", _NAME),
        "UPNAM": _padded("EMICAT", _NAME),
        "VAR-LIST": "".join(_padded(name, _NAME) for name in names),
        "FILEDESC": _file_description(request.attributes),
        "HISTORY": _padded(request.attributes.get("history", ""), _LINE),
    }


def _file_description(attributes: Mapping[str, str]) -> str:
    """The title and the marks that trace the file, on one or two lines each."""
    description = ""
    for key in ("title", *MARKS):
        if key in attributes:
            entry = f"{key}: {attributes[key]}"
            line_count = 2 if len(entry) > _LINE else 1
            description += _padded(entry, line_count * _LINE)
    return description.ljust(_DESCRIPTION_LINES * _LINE)


def _labels(name: str, units: str, description: str) -> dict[str, str]:
    return {"long_name": _padded(name, _NAME), "units": _padded(units, _NAME), "var_desc": _padded(description, _LINE)}


def _padded(text: str, length: int) -> str:
    """Fortran's fixed lengths count bytes."""
    return " ".join(text.split()).encode("ascii", "replace").decode()[:length].ljust(length)


def _stamp(moment: datetime) -> tuple[int, int]:
    """YYYYDDD and HHMMSS."""
    return moment.year * 1000 + moment.timetuple().tm_yday, moment.hour * _HOUR + moment.minute * 100 + moment.second


WRITERS = [Cmaq()]
