"""Finding the maps in an AeroCom file. The paper names no variables, so this goes by dimensions and units."""

from __future__ import annotations

import re
from calendar import monthrange
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .....core.errors import EmicatError
from .....core.field import Field
from .....core.options import option, setting
from .....core.period import Period
from .....core.units import is_emission_units, parse_units
from .....core.values import Lazy, Values
from ....formats.netcdf import species_and_sectors
from ....formats.netcdf.areas import area_name, cell_areas
from ....formats.netcdf.dataset import attribute
from ....formats.netcdf.horizontal_grid import Space
from ....sources.make_field import make_field
from ....sources.source import Options, Source
from .files import PREINDUSTRIAL, PRESENT, Entry

if TYPE_CHECKING:
    import xarray as xr

Indexes = dict[Any, int]  # an index along each dimension that is not horizontal

_NOT_EMISSIONS = re.compile(r"area|heigh?th?|altitude|radius|mask|frac|share|percent", re.I)
_MEAN_YEAR = 2001  # a common year, to hold the months of the multi-year mean


@dataclass(frozen=True, eq=False)
class File:
    """An open file, with what it is known to hold."""

    dataset: xr.Dataset
    space: Space
    entry: Entry
    source: Source
    options: Options

    @cached_property
    def maps(self) -> dict[str, xr.DataArray]:
        """The variables that lie on the grid, by their names in lower case."""
        horizontal = {self.space.y_dim, self.space.x_dim}
        return {str(name).lower(): v for name, v in self.dataset.data_vars.items() if horizontal <= set(v.dims)}

    def named(self, name: str, given_in: str) -> xr.DataArray:
        """The variable that the user names in the option `given_in`."""
        if name.lower() not in self.maps:
            raise EmicatError(f"it has no gridded variable {name}; {given_in} takes {', '.join(self.maps)}")
        return self.maps[name.lower()]

    def emissions(self) -> list[xr.DataArray]:
        """The variables that the user names, else `field`, else those that may be emissions."""
        if self.options.variables:
            return [self.named(name, option("variable")) for name in self.options.variables]
        if "field" in self.maps:
            return [self.maps["field"]]
        masses = [variable for variable in self.maps.values() if is_emission_units(units_of(variable) or "")]
        return masses or [variable for name, variable in self.maps.items() if not _NOT_EMISSIONS.search(name)]

    def single(self, variables: list[xr.DataArray]) -> xr.DataArray:
        if len(variables) != 1:
            names = ", ".join(str(variable.name) for variable in variables) or ", ".join(self.maps) or "none"
            raise EmicatError(
                f"it is not clear which variable holds the emissions ({names}): give one with {option('variable')}"
            )
        return variables[0]

    def axes(self, variable: xr.DataArray) -> list[Any]:
        """The dimensions, other than the grid's, that have more than one step."""
        return [d for d, size in variable.sizes.items() if size != 1 and d not in (self.space.y_dim, self.space.x_dim)]

    def values(self, variable: xr.DataArray, at: Indexes, per_area: bool = False) -> Lazy:
        others = [dim for dim in variable.dims if dim not in (self.space.y_dim, self.space.x_dim)]
        if stray := [dim for dim in self.axes(variable) if dim not in at]:
            raise EmicatError(f"{variable.name} has the dimension {stray[0]}, which the paper does not describe")
        return self.space.values(variable.isel({dim: at.get(dim, 0) for dim in others}), per_area)

    def field(self, values: Values, units: str | None, period: Period, basis: str | None = None) -> Field:
        """Units that are not stated are the paper's: kg per cell, over the time step."""
        if not (units or self.options.units):
            self.source.attributes["units_assumed"] = "kg a grid box over each time step"
        entry, grid = self.entry, self.space.orientation.grid
        field = make_field(
            self.source,
            self.options,
            grid,
            values,
            units or "kg",
            entry.species,
            period,
            basis=basis,
            areas=self._areas,
        )
        return replace(field, sector=entry.sector, surface=entry.surface, layer=entry.layer, mode=entry.mode)

    def emission(self, variable: xr.DataArray, at: Indexes, period: Period) -> Field:
        units = species_and_sectors.stated_units(self.dataset, variable)
        used = self.options.units or units or "kg"
        basis = species_and_sectors.basis_of(self.dataset, variable, self.entry.species, used)
        if self.entry.species == "DMS":
            basis = self.options.extra.get("dms") or basis
            if not (basis or self.options.basis or parse_units(used).basis):
                self.source.warn(
                    f"it does not say how DMS is counted, and is read as S, as in Table 1; see {setting('dms')}"
                )
                basis = "S"
        return self.field(self.values(variable, at, parse_units(used).per_area), units, period, basis)

    def steps(self, variable: xr.DataArray, within: Indexes | None = None) -> Iterator[tuple[Indexes, Period]]:
        """The indexes and period of each time step of a variable, in order, `within` one layer or mode."""
        within = within or {}
        dims = [dim for dim in self.axes(variable) if dim not in within]
        if len(dims) > 1:
            raise EmicatError(f"{variable.name} has the dimensions {dims[0]} and {dims[1]}, and only one can be time")
        dim, count = "time", 1
        if dims:
            dim, count = dims[0], variable.sizes[dims[0]]
        order = self.ascending(dim, count)
        dates = self._dates(dim, order)
        year, month = self.entry.year or PRESENT, self.entry.month
        if self.entry.climatology:
            year = _MEAN_YEAR
        if month:
            periods = [Period.day(year, month, day) for day in self._days(month, count, dates)]
        elif count == 12:
            periods = [Period.month(year, number) for number in _months(dates)]
        elif count == 1:
            periods = [Period.year(year)]
        else:
            raise EmicatError(f"{variable.name} has {count} steps along {dim}, and not one year or 12 months")
        if self.entry.climatology:
            periods = [replace(period, climatology=self.entry.climatology) for period in periods]
        elif dates and not self._fits_name(dates[0]):
            self.source.warn(
                f"its time axis starts in {dates[0].year:04d}-{dates[0].month:02d}, "
                f"but it is read as starting in {periods[0]}, by its name"
            )
        for index, period in zip(order, periods, strict=True):
            yield {dim: index} | within, period

    def ascending(self, dim: Any, count: int) -> list[int]:
        """The indexes along a dimension, in the order of its coordinate if it has one."""
        axis = self.dataset.variables.get(dim)
        if axis is None or axis.dtype.kind not in "iuf" or axis.shape != (count,):
            return list(range(count))
        return np.argsort(axis.to_numpy(), kind="stable").tolist()

    def _fits_name(self, date: Any) -> bool:
        """Whether a date is in the year and month that the file's name stands for."""
        years = [self.entry.year] if self.entry.year else [PRESENT, PREINDUSTRIAL]
        return date.year in years and self.entry.month in (None, date.month)

    def _dates(self, dim: Any, order: list[int]) -> list[Any]:
        """The time axis as dates, or nothing if it does not give them."""
        import cftime

        axis = self.dataset.variables.get(dim)
        if axis is None:
            return []
        try:
            calendar = attribute(axis.attrs, "calendar") or "standard"
            dates: Any = cftime.num2date(np.ravel(axis)[order], attribute(axis.attrs, "units") or "", calendar)
        except (ValueError, TypeError, OverflowError, IndexError):
            return []
        if np.ma.is_masked(dates):
            return []
        return list(dates)

    def _days(self, month: int, count: int, dates: list[Any]) -> list[int]:
        """The day of the month for each of a daily file's `count` steps."""
        length = monthrange(PRESENT, month)[1]
        if count == length:
            return list(range(1, length + 1))
        days = [date.day for date in dates if (date.year, date.month) == (PRESENT, month)]
        if (month, count) == (2, 28) and len(set(days)) != count:  # a February without its leap day
            days = list(range(1, 29))
        if not count or len(set(days)) != count:
            raise EmicatError(f"it has {count} time steps and no dates to match, for a month of {length} days")
        self.source.warn(f"it has only {count} of the month's {length} days")
        return days

    @cached_property
    def _areas(self) -> Lazy | None:
        for variable in self.maps.values():
            if name := area_name(self.dataset, variable, self.space):
                return cell_areas(self.dataset[name], self.space, self.options.earth)
        return None


def _months(dates: list[Any]) -> list[int]:
    """Twelve dates may start in any month, unless they only open or close the months of January to December."""
    months = [date.month for date in dates]
    if len(set(months)) == 12 and months[0] not in (2, 12):
        return months
    return list(range(1, 13))


def units_of(variable: xr.DataArray) -> str | None:
    return attribute(variable.attrs, "units", "unit")


def description(variable: xr.DataArray) -> str:
    """A variable's name and what its attributes call it."""
    return f"{variable.name} {attribute(variable.attrs, 'long_name', 'description', 'standard_name') or ''}"
