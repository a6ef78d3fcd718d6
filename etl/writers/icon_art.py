"""ICON-ART's online emission module (OEM): mean fluxes on the cells, and tables that shape them in time and height."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import EmicatError, warn
from ...core.field import Field
from ...core.mesh import Mesh
from ...core.options import option
from ...core.output_variables import Variable
from ..netcdf_library import netcdf_file
from .base import Layout, Request, VariableWriter
from .icon_art_factors import CYCLES, Countries, Factored
from .model_checks import check_for_model
from .sector_files import is_aloft, species_names
from .variable_attributes import level_bounds, variable_attributes
from .variable_names import unused_name

_UNITS = "kg/m2/s"
_LETTERS = 20  # of a category's name, as OEM reads it from the tracers' XML file
_SPECIES_LETTERS = 14  # which leaves some for the sector
_CATEGORIES = 200  # of one tracer
_SURFACE_LAYER = np.array([[0.0, 20.0]])  # metres: ICON's usual lowest layer
_FILES = {
    "gridded_emissions_nc": "oem_gridded_emissions.nc",
    "vertical_profile_nc": "vertical_profiles.nc",
    "hour_of_day_nc": "hourofday.nc",
    "day_of_week_nc": "dayofweek.nc",
    "month_of_year_nc": "monthofyear.nc",
}


class IconArt(VariableWriter):
    name = "icon-art"
    summary = "A folder of files for ICON-ART's online emission module"
    holds_meshes = True

    def layout(self, fields: Sequence[Field], settings: Mapping[str, str]) -> Layout:
        return Layout(step="month", for_model=True)

    def write_variables(self, variables: Sequence[Variable], path: Path, request: Request) -> None:
        check_for_model(variables, request, self.name, _UNITS)
        mesh = variables[0].like.grid
        if not isinstance(mesh, Mesh):
            raise EmicatError(f"ICON-ART reads emissions on its own cells: give {option('grid')} its grid file")
        _check_variables(variables)
        species = species_names(variables, _SPECIES_LETTERS)
        names = _category_names(variables, species)
        countries = Countries(variables)
        path.mkdir()
        tables = _write_fluxes(path, dict(zip(names, variables, strict=True)), mesh, countries, request)
        for cycle in CYCLES:
            _write_cycle(path, cycle, tables, countries, request)
        _write_heights(path, variables[0], tables, request)
        (path / "oemctrl.nml").write_text(_namelist(request.destination or path), encoding="utf-8")
        (path / "oem_tracers.xml").write_text(_tracers(species, names), encoding="utf-8")


def _check_variables(variables: Sequence[Variable]) -> None:
    axis = variables[0].axis
    if len({axis[step].start.month for step in range(len(axis))}) < len(axis):
        raise EmicatError(f"ICON-ART's files hold one year at the most: choose it with {option('year')}")
    for variable in variables:
        if is_aloft(variable) and not variable.how.levels:
            warn(f"{variable} is emitted aloft, but is put in the lowest 20 m: give {option('layers')}")


def _category_names(variables: Sequence[Variable], species: Sequence[str]) -> list[str]:
    """`sector-species`, with the sector cut short where it has to be."""
    sectors: defaultdict[str, list[str]] = defaultdict(list)
    names = []
    for variable, substance in zip(variables, species, strict=True):
        taken, room = sectors[substance], _LETTERS - len(substance) - 1
        if len(taken) == _CATEGORIES:
            raise EmicatError(f"OEM takes at most {_CATEGORIES} sectors of {substance}: give {option('sum_sectors')}")
        stem = unused_name(variable.like.sector, ())
        shortened = (unused_name(stem[:letters], taken) for letters in range(room, 0, -1))
        taken.append(next(name for name in shortened if len(name) <= room))
        names.append(f"{taken[-1]}-{substance}")
    return names


def _open(path: Path, request: Request, **dimensions: int) -> Any:
    file = netcdf_file(path, "w")
    file.setncatts(request.attributes)
    for name, size in dimensions.items():
        file.createDimension(name, size)
    return file


def _put(file: Any, name: str, dimensions: tuple[str, ...], values: np.ndarray, **attributes: Any) -> None:
    array = file.createVariable(name, values.dtype, dimensions)
    array.setncatts(attributes)
    array[:] = values


def _write_fluxes(
    folder: Path, variables: Mapping[str, Variable], mesh: Mesh, countries: Countries, request: Request
) -> dict[str, Mapping[str, np.ndarray]]:
    """Returns each category's tables of factors."""
    areas, tables, cell = _model_areas(mesh, request), {}, ("cell",)
    with _open(folder / _FILES["gridded_emissions_nc"], request, cell=mesh.shape[1]) as file:
        _put(file, "clon", cell, np.radians(mesh.lon), standard_name="longitude", units="radian")
        _put(file, "clat", cell, np.radians(mesh.lat), standard_name="latitude", units="radian")
        _put(file, "cell_area", cell, areas, standard_name="cell_area", units="m2")
        _put(file, "country_ids", cell, countries.ids, long_name="group of cells with one set of time factors")
        for name, variable in variables.items():
            factored = Factored(variable, countries)
            attributes = {"long_name": f"mean emission of {variable}", "units": _UNITS, "coordinates": "clon clat"}
            _put(file, name, cell, factored.rate / areas, **attributes, **variable_attributes(variable))
            tables[name] = factored.tables
    return tables


def _model_areas(mesh: Mesh, request: Request) -> np.ndarray:
    """The grid file's own, since the model multiplies fluxes by them."""
    true = mesh.cell_areas(request.earth)[0]
    if request.domain is None or request.domain.areas is None:
        return true
    stated = request.domain.areas[0]
    if not np.allclose(stated, true, rtol=0.05):
        raise EmicatError(f"{request.domain.name}: its cell_area is not the area in m2 that its cells' corners give")
    return stated


def _write_cycle(
    folder: Path, cycle: str, tables: Mapping[str, Mapping[str, np.ndarray]], countries: Countries, request: Request
) -> None:
    with _open(folder / f"{cycle}.nc", request, **{cycle: CYCLES[cycle]}, country=countries.count) as file:
        _put(file, "country", ("country",), np.arange(countries.count, dtype=np.int32), long_name="as in country_ids")
        for name, table in tables.items():
            _put(file, name, (cycle, "country"), table[cycle], long_name=f"factor for {name}, in UTC", units="1")


def _write_heights(
    folder: Path, variable: Variable, tables: Mapping[str, Mapping[str, np.ndarray]], request: Request
) -> None:
    bounds = level_bounds(variable)
    if bounds is None:
        bounds = _SURFACE_LAYER
    heights = {"layer_bot": bounds[:, 0], "layer_mid": bounds.mean(axis=1), "layer_top": bounds[:, 1]}
    with _open(folder / _FILES["vertical_profile_nc"], request, level=len(bounds)) as file:
        for name, metres in heights.items():
            _put(file, name, ("level",), metres.astype(np.float64), long_name="height above ground", units="m")
        for name, table in tables.items():
            _put(file, name, ("level",), table["level"], long_name=f"share of {name}", units="1")


def _namelist(folder: Path) -> str:
    quoted = str(folder).replace("'", "''")
    settings = [f"  {key} = '{quoted}/{name}'" for key, name in _FILES.items()]
    return "\n".join(["&oemctrl_nml", *settings, "/", ""])


def _tracers(species: Sequence[str], names: Sequence[str]) -> str:
    """Names have only letters, digits, _ and -, so they need no escaping."""
    categories: defaultdict[str, list[str]] = defaultdict(list)
    for substance, name in zip(species, names, strict=True):
        categories[substance].append(name)
    lines = ["<!-- Copy each tracer's elements into its entry in the run's own XML file. -->", "<tracers>"]
    for substance, listed in categories.items():
        lines += [f'  <chemtracer id="{substance}">', '    <oem_type type="char">emis</oem_type>']
        lines += [f'    <{key} type="char">{",".join(listed)}</{key}>' for key in ("oem_cat", "oem_vp", "oem_tp")]
        lines += ['    <oem_tscale type="int">1</oem_tscale>', "  </chemtracer>"]
    return "\n".join([*lines, "</tracers>", ""])


WRITERS = [IconArt()]
