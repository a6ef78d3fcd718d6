"""Gridded emissions for CMAQ, in the netCDF files of the Models-3 I/O API."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from ...core.field import Field
from ...core.output_variables import Variable
from ..model_grids.domain import Domain
from ..model_grids.ioapi import ioapi_parameters
from ..sources.export_marks import MARKS
from .base import Layout, Request, VariableWriter
from .conversion import Converter
from .model_checks import check_every_hour, check_for_model
from .variable_names import model_names

_HOUR = 10000  # HHMMSS
_NAME, _LINE = 16, 80  # the fixed lengths of text
_DESCRIPTION_LINES = 60
_HEIGHT_ABOVE_GROUND, _MISSING = 6, -9999  # values of VGTYP


class Cmaq(VariableWriter):
    name = "cmaq"

    def layout(self, fields: Sequence[Field], settings: Mapping[str, str]) -> Layout:
        return Layout(step="hour", by_species=True, for_model=True)

    def write_variables(self, variables: Sequence[Variable], path: Path, request: Request) -> None:
        """One file of all the hours if `path` has an ending, or else a folder with a file for each day."""
        check_for_model(variables, request, self.name)
        axis = variables[0].axis
        check_every_hour(axis, "CMAQ")
        if path.suffix:
            _write(variables, range(len(axis)), path, request)
            return
        path.mkdir()
        for day, steps in groupby(range(len(axis)), lambda step: axis[step].start.date()):
            _write(variables, list(steps), path / f"emis_{day.isoformat().replace('-', '')}.nc", request)


def _write(variables: Sequence[Variable], steps: Sequence[int], path: Path, request: Request) -> None:
    import netCDF4

    first, names = variables[0], model_names(variables, _NAME)
    converter, start = Converter(first.like.grid, request), first.axis[steps[0]].start
    units = ["g/s" if request.chemistry.is_aerosol(variable.like.species) else "moles/s" for variable in variables]
    records = [*steps, _closing_step(steps[-1], len(first.axis))]
    height, width = first.like.grid.shape
    sizes = {"TSTEP": None, "DATE-TIME": 2, "LAY": first.depth, "VAR": len(names), "ROW": height, "COL": width}
    with netCDF4.Dataset(path, "w", format="NETCDF3_64BIT_OFFSET") as file:
        file.set_fill_off()
        for dimension, size in sizes.items():
            file.createDimension(dimension, size)
        file.setncatts({**_header(first, names, start, request), **request.attributes})
        flags = file.createVariable("TFLAG", "i4", ("TSTEP", "VAR", "DATE-TIME"))
        flags.setncatts(_labels("TFLAG", "<YYYYDDD,HHMMSS>", "Timestep-valid flags:  (1) YYYYDDD or (2) HHMMSS"))
        arrays = [file.createVariable(name, "f4", ("TSTEP", "LAY", "ROW", "COL")) for name in names]
        for array, variable, unit in zip(arrays, variables, units, strict=True):
            array.setncatts(_labels(array.name, unit, f"emission of {variable}"))
        for record, step in enumerate(records):
            flags[record] = np.tile(_stamp(start + timedelta(hours=record)), (len(names), 1))
            for array, variable, unit in zip(arrays, variables, units, strict=True):
                for level in range(variable.depth):
                    for rows, strip in converter.model_strips(variable, step, level, unit):
                        array[record, level, rows] = strip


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
