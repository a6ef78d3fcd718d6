"""Gridded emissions for CMAQ, in the netCDF files of the Models-3 I/O API."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import EmicatError
from ...core.field import Field
from ...core.output_variables import Variable
from ..model_grids.domain import Domain
from ..model_grids.ioapi import describe
from ..sources.export_marks import MARKS
from .base import Layout, Request, VariableWriter
from .common import Converter, check_for_model, model_names

_HOUR = 10000  # HHMMSS
_HEIGHT_ABOVE_GROUND, _MISSING = 6, -9999  # values of VGTYP


class Cmaq(VariableWriter):
    name = "cmaq"

    def layout(self, fields: Sequence[Field], settings: Mapping[str, str]) -> Layout:
        return Layout(step="hour", by_species=True, for_model=True)

    def write_variables(self, variables: Sequence[Variable], path: Path, request: Request) -> None:
        """One file of all the hours if `path` has an ending, or else a folder with a file for each day."""
        check_for_model(variables, request, self.name)
        axis = variables[0].axis
        if axis.has_gaps:
            raise EmicatError("the data have gaps in time, and CMAQ needs every hour: narrow --from and --to")
        if path.suffix:
            _write(variables, range(len(axis)), path, request)
            return
        path.mkdir()
        for day, steps in groupby(range(len(axis)), lambda step: axis[step].start.date()):
            _write(variables, list(steps), path / f"emis_{day.isoformat().replace('-', '')}.nc", request)


def _write(variables: Sequence[Variable], steps: Sequence[int], path: Path, request: Request) -> None:
    import netCDF4

    first, own = variables[0], model_names(variables, 16)
    converter, start = Converter(first.like.grid, request), first.axis[steps[0]].start
    units = ["g/s" if request.chemistry.is_aerosol(variable.like.species) else "moles/s" for variable in variables]
    # CMAQ interpolates up to the end of the last hour. Past the last one exported, the same hour a day before serves.
    after = steps[-1] + 1
    records = [*steps, after if after < len(first.axis) else after - 24 if after >= 24 else after - 1]
    with netCDF4.Dataset(path, "w", format="NETCDF3_64BIT_OFFSET") as file:
        file.set_fill_off()
        sizes = {"TSTEP": None, "DATE-TIME": 2, "LAY": first.depth, "VAR": len(own)}
        for name, size in (sizes | dict(zip(("ROW", "COL"), first.like.grid.shape, strict=True))).items():
            file.createDimension(name, size)
        file.setncatts(_header(first, own, start, request) | dict(request.attributes))
        flags = file.createVariable("TFLAG", "i4", ("TSTEP", "VAR", "DATE-TIME"))
        flags.setncatts(_labels("TFLAG", "<YYYYDDD,HHMMSS>", "Timestep-valid flags:  (1) YYYYDDD or (2) HHMMSS"))
        arrays = [file.createVariable(name, "f4", ("TSTEP", "LAY", "ROW", "COL")) for name in own]
        for array, variable, unit in zip(arrays, variables, units, strict=True):
            array.setncatts(_labels(array.name, unit, f"emission of {variable}"))
        for record, step in enumerate(records):
            flags[record] = np.tile(_stamp(start + timedelta(hours=record)), (len(own), 1))
            for array, variable, unit in zip(arrays, variables, units, strict=True):
                for level in range(variable.depth):
                    for rows, strip in converter.filled(variable, step, level, unit):
                        array[record, level, rows] = strip


def _header(variable: Variable, own: Sequence[str], start: datetime, request: Request) -> dict[str, Any]:
    domain, levels = request.domain or Domain(variable.like.grid), variable.how.levels
    grid, now = dict(describe(domain)), _stamp(datetime.now(UTC))
    whole = dict(zip(("CDATE", "CTIME", "WDATE", "WTIME", "SDATE", "STIME"), (*now, *now, *_stamp(start)), strict=True))
    whole |= {"TSTEP": _HOUR, "NTHIK": 1, "NCOLS": grid.pop("NCOLS"), "NROWS": grid.pop("NROWS")}
    whole |= {"NLAYS": variable.depth, "NVARS": len(own), "GDTYP": grid.pop("GDTYP")}
    about = [f"{key}: {request.attributes[key]}" for key in ("title", *MARKS) if key in request.attributes]
    return {
        "IOAPI_VERSION": _padded("I/O API 3.2 layout, written by emicat", 80),
        "EXEC_ID": _padded(request.attributes.get("emicat_activity", ""), 80),
        **{key: np.int32(value) for key, value in ({"FTYPE": 1} | whole).items()},
        **{key: np.float64(value) for key, value in grid.items()},
        "VGTYP": np.int32(_HEIGHT_ABOVE_GROUND if levels else _MISSING),
        "VGTOP": np.float32(levels.tops[-1] if levels else 0),
        "VGLVLS": np.array([0, *(levels.tops if levels else [0])], np.float32),
        "GDNAM": _padded(domain.name or "EMICAT", 16),
        "UPNAM": _padded("EMICAT", 16),
        "VAR-LIST": "".join(_padded(name, 16) for name in own),
        "FILEDESC": "".join(_padded(line, 80 * (1 + (len(line) > 80))) for line in about).ljust(60 * 80),
        "HISTORY": _padded(request.attributes.get("history", ""), 80),
    }


def _labels(name: str, units: str, description: str) -> dict[str, str]:
    return {"long_name": _padded(name, 16), "units": _padded(units, 16), "var_desc": _padded(description, 80)}


def _padded(text: str, length: int) -> str:
    """Fortran's fixed lengths count bytes."""
    return " ".join(text.split()).encode("ascii", "replace").decode()[:length].ljust(length)


def _stamp(moment: datetime) -> tuple[int, int]:
    return moment.year * 1000 + moment.timetuple().tm_yday, moment.hour * _HOUR + moment.minute * 100 + moment.second


WRITERS = [Cmaq()]
