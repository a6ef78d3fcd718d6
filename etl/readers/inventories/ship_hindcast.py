"""The ship hindcast of 1979 to 2007.

Each `XX_ship_yyyy.nc` has `XX_SHIP` in kg per cell per year, and the cell edges `ilon` and `ilat`.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from ....core.errors import EmicatError
from ....core.field import Field, Layer
from ....core.options import option
from ....core.period import Period
from ....core.species import species_name
from ....core.units import parse_units
from ...formats.netcdf import horizontal_grid, species_and_sectors
from ...formats.netcdf.dataset import header, is_netcdf, open_netcdf
from ...formats.netcdf.signature import about_file, has_one_degree_grid, signature
from ...sources.make_field import make_field
from ...sources.missing_options import MissingOptionError
from ...sources.source import About, Options, Source
from ..base import Match, Reader

if TYPE_CHECKING:
    import xarray as xr

_NAME = re.compile(r"(?P<species>.+)_ship_(?P<year>\d{4})\.nc4?", re.I)
_SPECIES = ("bc", "oc", "so2", "so4")
_YEARS = range(1979, 2008)
_ABOUT = About(
    dataset="ship-hindcast",
    version="1",
    title="Emissions from international shipping, 1979-2007",
    citation="Scaled from the EDGAR FT2000 ship SO2 grid of V. Eyring and A. Lauer, "
    "by the trends of Eyring et al. (2005a, 2005b)",
    notes="Emit all species into the lowest model level, and regrid with a method that conserves mass. Every "
    "year and species has the SO2 pattern of 2000: only the global totals differ.",
    inventory="ship-hindcast",
)


class ShipHindcast(Reader):
    name = "ship-hindcast"
    summary = "AeroCom's hindcast of ship emissions"
    settings = horizontal_grid.SETTINGS

    def recognise(self, source: Source) -> Match:
        named = _NAME.fullmatch(source.path.name)
        if not named or not is_netcdf(source):
            return Match.NO
        species = named["species"].lower()
        contents = signature(source)
        if f"{species}_ship" not in contents.variables:
            return Match.NO
        if contents.exported and "ilon" in contents.variables:  # an export in this layout may be of any species
            return Match.INVENTORY
        is_spelled_so = f"{species.upper()}_SHIP" in header(source).variables
        is_laid_out_so = is_spelled_so or "ilon" in contents.variables or has_one_degree_grid(source)
        if not contents.exported and species in _SPECIES and int(named["year"]) in _YEARS and is_laid_out_so:
            return Match.INVENTORY
        return Match.NO

    def describe(self, source: Source, options: Options) -> About:
        return about_file(source, _ABOUT)

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        with open_netcdf(source) as dataset:
            period = Period.year(_year(source, options))
            source.attributes |= dataset.attrs
            space = horizontal_grid.find_space(dataset, source, options)
            grid = space.grid
            for name in _variable_names(dataset, options):
                variable = _as_one_map(dataset[name], space)
                species = _species(name, source, options)
                units = species_and_sectors.stated_units(dataset, variable) or "kg/y"
                values = space.values(variable, parse_units(options.units or units).per_area)
                basis = species_and_sectors.basis_of(dataset, variable, species_name(species), options.units or units)
                field = make_field(source, options, grid, values, units, species, period, basis=basis)
                yield replace(field, sector="shipping", surface="sea", layer=Layer.surface())


def _year(source: Source, options: Options) -> int:
    year = options.year
    if named := _NAME.fullmatch(source.path.name):
        year = int(named["year"])
    if not year:
        raise MissingOptionError(f"its name is not XX_ship_yyyy.nc, so it gives no year: give {option('year')}", "year")
    return year


def _variable_names(dataset: xr.Dataset, options: Options) -> list[str]:
    names = [str(name) for name in dataset.data_vars]
    wanted = {name.lower() for name in options.variables}
    if wanted:
        chosen = [name for name in names if name.lower() in wanted]
    else:
        chosen = [name for name in names if name.lower().endswith("_ship")]
    if not chosen or len(chosen) < len(wanted):
        missing = " or ".join(options.variables) or "XX_SHIP"
        raise EmicatError(f"it has no variable {missing}; {option('variable')} takes {', '.join(names)}")
    return chosen


def _as_one_map(variable: xr.DataArray, space: horizontal_grid.Space) -> xr.DataArray:
    variable = variable.squeeze([dim for dim, size in variable.sizes.items() if size == 1 and dim not in space.dims])
    if set(variable.dims) != space.dims:
        raise EmicatError(f"{variable.name} is not one map of latitude and longitude: try {option('reader', 'cf')}")
    return variable


def _species(variable_name: str, source: Source, options: Options) -> str:
    """From the variable's name, or else the user, or else the file's name."""
    species = options.species
    if variable_name.lower().endswith("_ship"):
        species = variable_name[: -len("_ship")]
    if species:
        return species
    if named := _NAME.fullmatch(source.path.name):
        return named["species"]
    raise MissingOptionError(f"it does not say what species {variable_name} is: give {option('species')}", "species")


READERS = [ShipHindcast()]
