"""TNO's source lists (CAMS-REG, TNO-GHGco): netCDF with a row for each area or point source, in kg per year."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, lru_cache, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ....core.attribution import BY_PLACE, Attribution
from ....core.countries import country_code
from ....core.errors import EmicatError
from ....core.field import Field, Surface
from ....core.grid import Grid
from ....core.options import option
from ....core.orientation import orient
from ....core.species import species_name
from ....core.units import parse_units
from ....core.values import Lazy
from ...formats.dates import as_text
from ...formats.netcdf import species_and_sectors, time_steps
from ...formats.netcdf.axes import bounds_of
from ...formats.netcdf.dataset import attribute, header, open_netcdf
from ...formats.netcdf.emission_variables import has_emission_units, units_of
from ...formats.netcdf.signature import mentions
from ...sources.make_field import make_field, without_sentinels
from ...sources.source import About, Options, Source
from ..base import Match, Reader

if TYPE_CHECKING:
    import xarray as xr

CAMS_REG = About(
    dataset="cams-reg",
    title="CAMS-REG: European anthropogenic emissions, by TNO",
    citation="Kuenen, J. et al. (2022), Earth Syst. Sci. Data, 14, 491-519",
    doi="10.5194/essd-14-491-2022",
)
_NEEDED = {"emission_category_index", "emis_cat_code", "longitude_source", "latitude_source", "longitude", "latitude"}
_NAME = re.compile(
    r"(?P<dataset>(?:CAMS-REG|TNO)[\w-]*?)[_-]v(?P<version>\d+(?:[._]\d{1,2}(?!\d))*[a-z]?)(?P<rest>.*)\.nc", re.I
)
_ONE_CELL = Grid.regular(0, 0, 1, 1, 1, 1)  # to learn the kg in one of a file's units
_EDGE_TOLERANCE = 1e-4  # degrees by which a source may lie outside the grid


class _SectorSources(NamedTuple):
    indexes: np.ndarray  # in the file's list of sources
    cells: np.ndarray  # the cell of each, counted row by row


def gnfr_surface(sector: str) -> Surface:
    """Where the sources of a GNFR sector, such as `F1` or `G_Shipping`, lie."""
    code = re.fullmatch(r"([A-L])\d?(_.*)?", sector)
    if not code or code[1] in ("D", "H"):  # fugitives and aviation
        return "any"
    if code[1] == "G":  # shipping
        return "sea"
    return "land"


class Tno(Reader):
    name = "tno"
    summary = "TNO's CAMS-REG source lists"

    def recognise(self, source: Source) -> Match:
        return Match.INVENTORY if set(header(source).variables) >= _NEEDED else Match.NO

    def describe(self, source: Source, options: Options) -> About:
        named = _NAME.fullmatch(source.path.name)
        if not named:  # others write lists in this layout too
            return CAMS_REG if mentions(source, r"(?<![a-z])(tno|cams|macc)(?![a-z])") else About()
        variant = re.sub(r"_(emissions|(year|yr)?\d{4})(?=_|$)", "", named["rest"], flags=re.I)  # such as _REF2
        version = named["version"].replace("_", ".") + variant
        return replace(CAMS_REG, dataset=named["dataset"].lower().replace("_", "-"), version=version)

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        with open_netcdf(source) as dataset:
            if absent := _NEEDED - set(dataset.variables):
                raise EmicatError(f"it is no TNO source list, as it has no {min(absent)}")
            source.attributes |= dataset.attrs
            lon, lat = dataset["longitude"], dataset["latitude"]
            bounds = bounds_of(dataset, lon), bounds_of(dataset, lat)
            grid = orient(lon.to_numpy(), lat.to_numpy(), source.warn, *bounds).grid
            sectors = species_and_sectors.labels(dataset, dataset["emis_cat_code"].dims[0]) or []
            sources = cache(partial(_locate_sources, dataset, grid, len(sectors), source))
            amounts = lru_cache(1)(partial(_amounts, dataset, source))
            countries = _countries(dataset, source)
            yearly = replace(options, extra={"period": "year"})

            def strip(names: tuple[str, ...], sector: int, rows: slice) -> np.ndarray:
                return _gridded(sources()[sector], amounts(names), grid, rows)

            for (species, units), names in _variables(dataset, options).items():
                [period] = time_steps.periods(dataset, dataset[names[0]], None, source, yearly).values()
                basis = "NO2" if species == "NOx" else None
                one = make_field(source, options, _ONE_CELL, np.ones((1, 1)), units, species, period, basis=basis)
                for index, sector in enumerate(sectors):
                    values = Lazy(grid.shape, partial(strip, tuple(names), index))
                    field = make_field(source, options, grid, values, units, species, period, basis=basis)
                    if countries is not None and field.kind != "factor":
                        rows, cells = sources()[index]
                        kg = amounts(tuple(names))[rows] * one.total
                        field = replace(
                            field, attribution=Attribution.from_rows(grid.shape, cells, countries[rows], kg)
                        )
                    yield replace(field, sector=sector, surface=gnfr_surface(sector))


def _variables(dataset: xr.Dataset, options: Options) -> dict[tuple[str, str | None], list[str]]:
    """The variables to add up for each species. CO from fossil fuel and biofuel is one species; CO2 is two."""
    source_dims = dataset["emission_category_index"].dims
    emissions = {str(name): v for name, v in dataset.data_vars.items() if v.dims == source_dims and _is_emission(v)}
    asked = {name.lower() for name in options.variables}
    if absent := asked - {name.lower() for name in emissions}:
        raise EmicatError(f"it has no variable {min(absent)}; {option('variable')} takes {', '.join(emissions)}")
    found = defaultdict(list)
    for name, variable in emissions.items():
        if asked and name.lower() not in asked:
            continue
        units = options.units or units_of(variable)
        if units and parse_units(units).per_area:
            raise EmicatError(
                f"{name} is in {units}, but a source's emission cannot be per area: give {option('units')}"
            )
        species = species_name(re.sub(r"(?i)^co_[fb]f$", "CO", name))
        found[species, units_of(variable)].append(name)
    if not options.species:
        return found
    wanted = species_name(options.species).casefold()
    matching = {(species, units): names for (species, units), names in found.items() if species.casefold() == wanted}
    return matching or found


def _countries(dataset: xr.Dataset, source: Source) -> np.ndarray | None:
    """Each source's country as the catalog codes it, from `country_index` and the list of countries."""
    names = [name for name in ("country_id", "country_code", "country_name") if name in dataset.variables]
    if "country_index" not in dataset.variables or not names:
        return None
    listed = [as_text(label).strip() for label in dataset[names[0]].to_numpy()]
    index = dataset["country_index"].to_numpy()
    if not (index == 0).any():
        index = index - 1
    if not np.isin(index, np.arange(len(listed))).all():
        raise EmicatError(f"its country_index does not fit its {len(listed)} countries")
    codes = [country_code(label) or BY_PLACE for label in listed]
    if unknown := [label for label, code in zip(listed, codes, strict=True) if code == BY_PLACE]:
        source.warn(f"the sources of {', '.join(unknown[:8])} are of no known country, and count where they lie")
    return np.array(codes)[index.astype(int)]


def _is_emission(variable: xr.DataArray) -> bool:
    return has_emission_units(variable) or "emission of" in (attribute(variable.attrs, "long_name") or "")


def _locate_sources(dataset: xr.Dataset, grid: Grid, sector_count: int, source: Source) -> list[_SectorSources]:
    """Each sector's sources, in the cells where their coordinates lie."""
    category = dataset["emission_category_index"].to_numpy()
    if (category == 0).any():
        source.warn("its categories are numbered from 0, where TNO's start at 1")
    else:
        category = category - 1
    if not np.isin(category, np.arange(sector_count)).all():
        raise EmicatError(f"its emission_category_index does not fit its {sector_count} categories")
    lon = dataset["longitude_source"].to_numpy().astype(float)
    lat = dataset["latitude_source"].to_numpy().astype(float)
    x, y = grid.from_lonlat(lon, lat)
    west, south, east, north = grid.bounds
    inside = _within(x, west, east) & _within(y, south, north)
    if outside := np.count_nonzero(~inside):
        raise EmicatError(f"{outside:,} of its sources lie outside its grid, or have no coordinates")
    row = np.searchsorted(grid.y_edges[1:-1], y, "right")
    column = np.searchsorted(grid.x_edges[1:-1], x, "right")
    cells = row * grid.shape[1] + column
    by_sector = [np.flatnonzero(category == sector) for sector in range(sector_count)]
    return [_SectorSources(indexes, cells[indexes]) for indexes in by_sector]


def _within(values: np.ndarray, low: float, high: float) -> np.ndarray:
    return (values >= low - _EDGE_TOLERANCE) & (values <= high + _EDGE_TOLERANCE)


def _amounts(dataset: xr.Dataset, source: Source, names: tuple[str, ...]) -> np.ndarray:
    """Each source's emission, summed over these variables."""
    columns = []
    for name in names:
        one_row_map = dataset[name].to_numpy()[np.newaxis]
        columns.append(without_sentinels(source, one_row_map)[:].ravel())
    return np.asarray(np.nansum(columns, axis=0, dtype=np.float64))


def _gridded(sources: _SectorSources, amounts: np.ndarray, grid: Grid, rows: slice) -> np.ndarray:
    """The sum of the sources in each cell of these rows."""
    width = grid.shape[1]
    first_cell, end_cell = rows.start * width, rows.stop * width
    inside = (sources.cells >= first_cell) & (sources.cells < end_cell)
    weights = amounts[sources.indexes[inside]]
    return np.bincount(sources.cells[inside] - first_cell, weights, end_cell - first_cell).reshape(-1, width)


READERS = [Tno()]
