"""TNO's source lists (CAMS-REG, TNO-GHGco): netCDF with a row for each area or point source, in kg a year."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np

from ....core.errors import EmicatError
from ....core.field import Field, Surface
from ....core.grid import Grid
from ....core.orientation import orient
from ....core.species import species_name
from ....core.units import is_emission_units, parse_units
from ....core.values import Lazy
from ...formats.netcdf import horizontal_grid, species_and_sectors, time_steps
from ...formats.netcdf.dataset import attribute, header, open_netcdf
from ...formats.netcdf.emission_variables import units_of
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
_NAME = re.compile(r"((?:CAMS-REG|TNO)[\w-]*?)[_-]v(\d+(?:[._]\d{1,2}(?!\d))*[a-z]?)(.*)\.nc", re.I)


def gnfr_surface(sector: str) -> Surface:
    """Where the sources of a GNFR sector, such as `F1` or `G_Shipping`, lie."""
    code = re.fullmatch(r"([A-L])\d?(_.*)?", sector)
    return "any" if not code or code[1] in "DH" else "sea" if code[1] == "G" else "land"


class Tno(Reader):
    name = "tno"

    def recognise(self, source: Source) -> Match:
        return Match.INVENTORY if set(header(source).variables) >= _NEEDED else Match.NO

    def describe(self, source: Source, options: Options) -> About:
        if not (named := _NAME.fullmatch(source.path.name)):
            return CAMS_REG
        variant = re.sub(r"_(emissions|(year|yr)?\d{4})(?=_|$)", "", named[3], flags=re.I)  # such as _REF2
        return replace(
            CAMS_REG, dataset=named[1].lower().replace("_", "-"), version=named[2].replace("_", ".") + variant
        )

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        with open_netcdf(source) as dataset:
            if absent := _NEEDED - set(dataset.variables):
                raise EmicatError(f"it is no TNO source list, as it has no {min(absent)}")
            source.attributes |= dataset.attrs
            lon, lat = dataset["longitude"], dataset["latitude"]
            bounds = horizontal_grid.bounds_of(dataset, lon), horizontal_grid.bounds_of(dataset, lat)
            grid = orient(lon.to_numpy(), lat.to_numpy(), source.warn, *bounds).grid
            sectors = species_and_sectors.labels(dataset, dataset["emis_cat_code"].dims[0]) or []
            sources = cache(partial(_sources, dataset, grid, len(sectors), source))
            amounts = lru_cache(1)(partial(_amounts, dataset, source))
            yearly = replace(options, extra={"period": "year"})

            def strip(names: tuple[str, ...], sector: int, rows: slice) -> np.ndarray:
                return _gridded(sources()[sector], amounts(names), grid, rows)

            for (species, units), names in _variables(dataset, options).items():
                [period] = time_steps.periods(dataset, dataset[names[0]], None, source, yearly).values()
                basis = "NO2" if species == "NOx" else None
                for index, sector in enumerate(sectors):
                    read: Callable[[slice], np.ndarray] = partial(strip, tuple(names), index)
                    field = make_field(
                        source, options, grid, Lazy(grid.shape, read), units, species, period, basis=basis
                    )
                    yield replace(field, sector=sector, surface=gnfr_surface(sector))


def _variables(dataset: xr.Dataset, options: Options) -> dict[tuple[str, str | None], list[str]]:
    """The variables to add up for each species. CO from fossil fuel and biofuel is one species; CO2 is two."""
    rows = dataset["emission_category_index"].dims
    listed = {
        str(name): variable
        for name, variable in dataset.data_vars.items()
        if variable.dims == rows
        and (
            is_emission_units(units_of(variable) or "")
            or "emission of" in (attribute(variable.attrs, "long_name") or "")
        )
    }
    asked = {name.lower() for name in options.variables}
    if absent := asked - {name.lower() for name in listed}:
        raise EmicatError(f"it has no variable {min(absent)}; --variable takes {', '.join(listed)}")
    found = defaultdict(list)
    for name, variable in listed.items():
        if not asked or name.lower() in asked:
            units = options.units or units_of(variable)
            if units and parse_units(units).per_area:
                raise EmicatError(f"{name} is in {units}, but a source's emission cannot be per area: give --units")
            found[species_name(re.sub(r"(?i)^co_[fb]f$", "CO", name)), units_of(variable)].append(name)
    wanted = species_name(options.species).casefold() if options.species else None
    return {key: names for key, names in found.items() if key[0].casefold() == wanted} or found


def _sources(dataset: xr.Dataset, grid: Grid, count: int, source: Source) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each sector, its rows of the list and their cells. Sources go by their coordinates."""
    category = dataset["emission_category_index"].to_numpy()
    if (category == 0).any():
        source.warn("its categories are numbered from 0, where TNO's start at 1")
    else:
        category = category - 1
    if not np.isin(category, np.arange(count)).all():
        raise EmicatError(f"its emission_category_index does not fit its {count} categories")
    x, y = grid.from_lonlat(*(dataset[f"{axis}_source"].to_numpy().astype(float) for axis in ("longitude", "latitude")))
    west, south, east, north = grid.bounds
    if outside := np.count_nonzero(
        ~((x >= west - 1e-4) & (x <= east + 1e-4) & (y >= south - 1e-4) & (y <= north + 1e-4))
    ):
        raise EmicatError(f"{outside:,} of its sources lie outside its grid, or have no coordinates")
    row, column = np.searchsorted(grid.y_edges[1:-1], y, "right"), np.searchsorted(grid.x_edges[1:-1], x, "right")
    members = [np.flatnonzero(category == index) for index in range(count)]
    return [(rows, row[rows] * grid.shape[1] + column[rows]) for rows in members]


def _amounts(dataset: xr.Dataset, source: Source, names: tuple[str, ...]) -> np.ndarray:
    columns = [without_sentinels(source, dataset[name].to_numpy()[np.newaxis])[:][0] for name in names]
    return np.asarray(np.nansum(columns, axis=0, dtype=np.float64))


def _gridded(sources: tuple[np.ndarray, np.ndarray], amounts: np.ndarray, grid: Grid, rows: slice) -> np.ndarray:
    (members, cells), width = sources, grid.shape[1]
    first, size = rows.start * width, (rows.stop - rows.start) * width
    inside = (cells >= first) & (cells < first + size)
    return np.bincount(cells[inside] - first, amounts[members[inside]], size).reshape(-1, width)


READERS = [Tno()]
