"""CAM-chem and MUSICA: a file for each species, of surface or of elevated sources, and their namelist lines.

CAM takes every variable of an emission's rank for a sector, so the files hold no other of that rank.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ...core.errors import EmicatError, warn
from ...core.field import Field
from ...core.grid import Grid
from ...core.mesh import Mesh
from ...core.options import option, setting
from ...core.output_variables import Variable
from ...core.period import DAY, Period
from ...core.time_axis import TimeAxis
from ..netcdf_library import netcdf_file
from .base import Layout, Request, VariableWriter
from .cf_grid import LATITUDE, LONGITUDE
from .conversion import FLUX, Converter
from .model_checks import check_for_model
from .sector_files import is_aloft, species_names
from .variable_attributes import level_bounds, variable_attributes
from .variable_names import unused_name

_AVOGADRO = 6.02214076e23
_SPECIES_LETTERS, _SECTOR_LETTERS, _ENTRY_LETTERS = 16, 32, 256
_RESERVED = ("time", "time_start", "time_end", "date", "datesec", "lat", "lon", "ncol", "area", "altitude", "PS")
_NAMELIST = {"surface": "srf_emis", "elevated": "ext_frc"}  # how the settings for each kind of file begin


class _Record(NamedTuple):
    """A stretch of time, within one step of the variables."""

    step: int
    start: datetime
    end: datetime

    @property
    def middle(self) -> datetime:
        return self.start + (self.end - self.start) / 2


class Cam(VariableWriter):
    name = "cam"
    summary = "A folder of files for CAM-chem and MUSICA, with their namelist lines"
    holds_meshes = True
    settings: ClassVar = {"elevated": "the species that may have elevated files, such as SO2,so4_a1; default: all"}

    def layout(self, fields: Sequence[Field], settings: Mapping[str, str]) -> Layout:
        return Layout(for_model=True, keeps_extent=True)

    def write_variables(self, variables: Sequence[Variable], path: Path, request: Request) -> None:
        check_for_model(variables, request, self.name)
        grid, records = variables[0].like.grid, _records(variables[0].axis)
        _check_grid(grid)
        _warn_of_time(variables[0].axis, records)
        converter = Converter(grid, request)
        path.mkdir()
        entries: defaultdict[str, list[str]] = defaultdict(list)
        for (species, kind), sectors in _by_file(variables, request.settings.get("elevated")).items():
            name = f"{species}_{kind}.nc"
            _write_file(path / name, sectors, kind == "elevated", records, converter, request)
            entries[kind].append(f"{species} -> {(request.destination or path) / name}")
        (path / "user_nl_cam").write_text(_namelist(entries, records), encoding="utf-8")


def _check_grid(grid: Grid) -> None:
    if isinstance(grid, Mesh):
        return
    west, south, east, north = grid.bounds
    if not (grid.is_latlon and east - west > 360 - 1e-6 and north - south > 180 - 1e-6):
        raise EmicatError(
            "CAM reads a mesh or a global grid in degrees, and would stretch any other over the globe: "
            f"give {option('grid')} the model's SCRIP file, or a netCDF file on its grid"
        )


def _records(axis: TimeAxis) -> list[_Record]:
    """CAM interpolates between records, and needs two. So a year is written as months, and a lone step as halves."""
    records = []
    for step in range(len(axis)):
        periods = [axis[step]]
        if axis.step == "year":
            periods = [month for _, month in axis[step].split("month")]
        records += [_Record(step, period.start, period.end) for period in periods]
    if len(records) > 1:
        return records
    [lone] = records
    return [lone._replace(end=lone.middle), lone._replace(start=lone.middle)]


def _warn_of_time(axis: TimeAxis, records: Sequence[_Record]) -> None:
    if axis.has_gaps:
        warn("the data have gaps in time, across which CAM will interpolate")
    if any((record.middle.month, record.middle.day) == (2, 29) for record in records):
        warn("the files have a 29 February, which CAM takes only if it runs with CALENDAR=GREGORIAN")


def _by_file(variables: Sequence[Variable], elevated: str | None) -> dict[tuple[str, str], list[Variable]]:
    """The sectors of each species and kind of file."""
    files, names = defaultdict(list), species_names(variables, _SPECIES_LETTERS)
    may_rise = {name.lower() for name in names}
    if elevated is not None:
        listed = {name.strip().lower() for name in elevated.split(",")} - {""}
        if unknown := listed - may_rise:
            raise EmicatError(f"{setting('elevated')} names {min(unknown)}, which is not among the exported species")
        may_rise = listed
    for variable, species in zip(variables, names, strict=True):
        kind = "surface"
        if species.lower() in may_rise and is_aloft(variable):
            if variable.how.levels:
                kind = "elevated"
            else:
                warn(f"{variable} is emitted aloft, but is written as a surface source: give {option('layers')}")
        files[species, kind].append(variable)
    return files


def _write_file(
    path: Path,
    variables: Sequence[Variable],
    elevated: bool,
    records: Sequence[_Record],
    converter: Converter,
    request: Request,
) -> None:
    grams = _grams_a_mole(variables[0].like, elevated, request)
    bounds = level_bounds(variables[0]) if elevated else None
    factors = _factors(grams, bounds)
    # The model's parallel reader takes only the classic formats.
    with netcdf_file(path, "w", format="NETCDF3_64BIT_OFFSET") as file:
        file.set_fill_off()
        file.setncatts(request.attributes)
        columns = _columns(converter.grid)
        coordinates = _time(file, records) | _altitude(file, bounds) | _plane(file, converter, columns, request)
        dimensions = [name for name in ("time", "altitude", "ncol", "lat", "lon") if name in file.dimensions]
        arrays = [_define_sector(file, variable, dimensions, grams) for variable in variables]
        for name, values in coordinates.items():  # once all is defined, or the file is rewritten each time
            file[name][:] = values
        for variable, array in zip(variables, arrays, strict=True):
            for number, record in enumerate(records):
                for index, rows, flux in _fluxes(variable, record.step, elevated, converter):
                    where = slice(None) if isinstance(converter.grid, Mesh) else rows
                    array[number, *index, where] = flux[:, columns] * factors[index]


def _fluxes(
    variable: Variable, step: int, elevated: bool, converter: Converter
) -> Iterator[tuple[tuple[int, ...], slice, np.ndarray]]:
    """Strips with the index of their layer. A surface file has no layers, and gets their sum."""
    layers = [converter.model_strips(variable, step, level, FLUX) for level in range(variable.depth)]
    if elevated:
        for level, layer in enumerate(layers):
            for rows, strip in layer:
                yield (level,), rows, strip
        return
    for column in zip(*layers, strict=True):
        yield (), column[0][0], np.stack([strip for _, strip in column], dtype=np.float64).sum(axis=0)


def _grams_a_mole(field: Field, elevated: bool, request: Request) -> float | None:
    """None where a file is better in kg: then it does not matter what molar mass the model has for a particle."""
    if elevated:
        return request.chemistry.grams_a_mole(field.species, field.basis)
    if not request.chemistry.is_aerosol(field.species):
        with suppress(EmicatError):
            return request.chemistry.grams_a_mole(field.species, field.basis)
    return None


def _factors(grams: float | None, bounds: np.ndarray | None) -> np.ndarray:
    """From kg m-2 s-1 to the file's units, for each layer."""
    if grams is None:
        return np.array(1.0)
    per_cm2 = 1000 / grams * _AVOGADRO / 1e4
    if bounds is None:
        return np.array(per_cm2)
    return per_cm2 / (100 * (bounds[:, 1] - bounds[:, 0]))


def _define_sector(file: Any, variable: Variable, dimensions: list[str], grams: float | None) -> Any:
    name = unused_name(variable.like.sector[: _SECTOR_LETTERS - 4], [*_RESERVED, "altitude_int", *file.variables])
    array = file.createVariable(name, "f4", dimensions)
    attributes = {"long_name": f"emission of {variable}", "units": "kg/m2/s", **variable_attributes(variable)}
    if grams is not None:
        attributes["units"] = "molecules/cm3/s" if "altitude" in dimensions else "molecules/cm2/s"
        attributes["molecular_weight"] = grams
    array.setncatts(attributes)
    return array


def _time(file: Any, records: Sequence[_Record]) -> dict[str, Any]:
    """This and the next two define variables, and return their values by name."""
    file.createDimension("time", None)
    origin = Period.year(records[0].start.year).start
    values: dict[str, Any] = {}
    for name, moment in (("time", "middle"), ("time_start", "start"), ("time_end", "end")):
        attributes = {"long_name": f"{moment} of each record", "units": f"days since {origin}"}
        file.createVariable(name, "f8", ("time",)).setncatts({**attributes, "calendar": "proleptic_gregorian"})
        values[name] = [(getattr(record, moment) - origin).total_seconds() / DAY for record in records]
    file.createVariable("date", "i4", ("time",)).setncatts({"long_name": "date", "units": "YYYYMMDD"})
    file.createVariable("datesec", "i4", ("time",)).setncatts({"long_name": "seconds of the date", "units": "s"})
    middles = [record.middle for record in records]
    values["date"] = [moment.year * 10_000 + moment.month * 100 + moment.day for moment in middles]
    values["datesec"] = [moment.hour * 3600 + moment.minute * 60 + moment.second for moment in middles]
    return values


def _altitude(file: Any, bounds: np.ndarray | None) -> dict[str, Any]:
    if bounds is None:
        return {}
    values = {"altitude": bounds.mean(axis=1) / 1000, "altitude_int": np.r_[0, bounds[:, 1]] / 1000}
    for name, kilometres in values.items():
        file.createDimension(name, len(kilometres))
        file.createVariable(name, "f8", (name,)).setncatts({"long_name": "height above ground", "units": "km"})
    return values


def _plane(file: Any, converter: Converter, columns: np.ndarray, request: Request) -> dict[str, Any]:
    grid = converter.grid
    values = {"area": converter.areas(slice(0, grid.shape[0]))[:, columns]}
    if isinstance(grid, Mesh):
        sizes = {"ncol": grid.shape[1]}
        values |= {"lat": grid.lat, "lon": grid.lon % 360}
    else:
        sizes = {"lat": grid.shape[0], "lon": grid.shape[1]}
        values |= {"lat": grid.y, "lon": grid.x[columns] % 360}
        if request.domain and request.domain.latitudes is not None:
            values["lat"] = request.domain.latitudes
    for name, size in sizes.items():
        file.createDimension(name, size)
    for name, attributes in (("lat", LATITUDE), ("lon", LONGITUDE)):
        file.createVariable(name, "f8", (name if name in sizes else "ncol",)).setncatts(attributes)
    file.createVariable("area", "f8", tuple(sizes)).setncatts({"standard_name": "cell_area", "units": "m2"})
    return values


def _columns(grid: Grid) -> np.ndarray:
    """The order in which they are written: CAM counts longitudes from 0 to 360."""
    if isinstance(grid, Mesh):
        return np.arange(grid.shape[1])
    return np.argsort(grid.x % 360)


def _namelist(entries: Mapping[str, list[str]], records: Sequence[_Record]) -> str:
    start, end = records[0].start, records[-1].end
    year = Period.year(start.year)
    is_one_year = (start, end) == (year.start, year.end)
    lines = ["! These lists replace the model's own: add its entries for the species and sources that are not here."]
    if not is_one_year:
        lines.append(f"! CAM can run from {records[0].middle} until just before {records[-1].middle}.")
    for kind, specifiers in entries.items():
        prefix = _NAMELIST[kind]
        if max(map(len, specifiers)) > _ENTRY_LETTERS:
            warn(f"CAM reads only {_ENTRY_LETTERS} letters of an entry in user_nl_cam: shorten the files' path")
        quoted = ["'" + specifier.replace("'", "''") + "'" for specifier in specifiers]
        lines.append(f"{prefix}_specifier = " + ",\n  ".join(quoted))
        if is_one_year:
            lines += [f"{prefix}_type = 'CYCLICAL'", f"{prefix}_cycle_yr = {start.year}"]
        else:
            lines.append(f"{prefix}_type = 'SERIAL'")
    return "\n".join(lines) + "\n"


WRITERS = [Cam()]
