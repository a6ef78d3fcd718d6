"""A version's cells, for xarray."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from ...etl.store.selection import Names, Years
from .base import Box, Date, Geometry, GridLike, Methods, Split

if TYPE_CHECKING:
    import xarray as xr


class Arrays(Methods):
    def open(
        self,
        ref: str,
        *,
        species: Names = None,
        sector: Names = None,
        category: Names = None,
        year: Years = None,
        start: Date = None,
        end: Date = None,
        regions: str | None = None,
        region: Names = None,
        bbox: Box = None,
        geometry: Geometry = None,
        split: Split = "auto",
        grid: GridLike = None,
        units: str | None = None,
        basis: str | None = None,
        earth: Literal["sphere", "wgs84"] = "sphere",
    ) -> xr.Dataset:
        """Open a version as a lazy xarray Dataset, on its own grid or regridded.

        Parameters
        ----------
        ref : str
            The version.
        species, sector, category, year, start, end
            The fields to take. One that lies partly in the range of time gives its share. See `totals`.
        regions, region, bbox, geometry, split
            Crop to this area. A cell keeps only the area's share of its mass, so the sum is what `totals` gives.
        grid : str, Path, xarray.Dataset or xarray.DataArray, optional
            Regrid to this grid or mesh, conserving mass: `"2x2.5"`, `"geos-4x5"`, a model's file, or the grid
            of a Dataset. Mass outside it is left out.
        units : str, optional
            A flux or a mass, such as `"kg m-2 s-1"` or `"t"`. Default: kg per cell over each period.
        basis : str, optional
            Count the mass as this, such as `"N"` or `"NO2"`.
        earth : {"sphere", "wgs84"}
            The Earth's shape, for fluxes and `cell_area`.

        Returns
        -------
        xarray.Dataset
            A variable for each time series, with CF coordinates, their bounds and `cell_area`.
            Only the rows that you index are read.

        Examples
        --------
        >>> cells = catalog.open("synthetic-cdiac", year=2000, grid="2x2.5", units="Tg")
        >>> cells["CO2_fossil_fuel"].shape
        (1, 90, 144)
        >>> round(cells["CO2_fossil_fuel"].sum().item())
        2000
        """
        from ...etl.sources.in_memory import as_path
        from ..to_xarray import open_version

        selection = self._selection(locals())
        with as_path(grid, "grid") as grid_name:
            return open_version(self.database, ref, selection, grid_name, units, basis, earth)
