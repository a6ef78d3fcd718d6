"""Gridded files and reports."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ...etl.progress import Progress, silent
from ...etl.store.selection import Names, Years
from ...models.database import Row
from .base import Box, Date, Geometry, GridLike, Methods, Split, frame, members

if TYPE_CHECKING:
    import pandas as pd


class Outputs(Methods):
    def export(
        self,
        ref: str,
        output: str | Path,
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
        format: str | None = None,
        grid: GridLike = None,
        units: str | None = None,
        basis: str | None = None,
        step: Literal["year", "month", "day", "hour"] | None = None,
        base_year: int | str | None = None,
        layers: str | Sequence[float] | None = None,
        terrain: GridLike = None,
        profiles: str | Path | Sequence[str | Path] | None = None,
        mechanism: str | Path | None = None,
        sum_sectors: bool | None = None,
        config: str | Path | None = None,
        earth: Literal["sphere", "wgs84"] | None = None,
        settings: Mapping[str, str | int | float] | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
        overwrite: bool = False,
        progress: Progress = silent,
    ) -> pd.DataFrame:
        """Write a version to gridded files, and log them. For a regridded Dataset instead, see `open`.

        Parameters
        ----------
        ref : str
            The version.
        output : str or Path
            The file or folder to write.
        species, sector, category, year, start, end, regions, region, bbox, geometry, split
            The part to write. See `totals`.
        format : str, optional
            cf, hemco, wrfchem, cmaq, cam, icon-art, geotiff, zarr, csv or native. Default: by the ending, else cf.
        grid : str, Path, xarray.Dataset or xarray.DataArray, optional
            `"2x2.5"`, `"geos-4x5"`, a model's grid or mesh file, or the grid of a Dataset. Default: its own.
        units : str, optional
            A flux or a mass. Default: kg m-2 s-1; kg in CSV and GeoTIFF.
        basis : str, optional
            Count the mass as this, such as `"N"` or `"NO2"`.
        step : {"year", "month", "day", "hour"}, optional
            Sum or split to these time steps.
        base_year : int or "mean", optional
            Use this year of the inventory for the dates asked for.
        layers : list of float, optional
            The tops of the model's layers, in metres above ground.
        terrain : float, str, Path, xarray.Dataset or xarray.DataArray, optional
            The height of the ground in metres, for sources placed above sea level.
        profiles : str, Path or a list of them, optional
            Month, weekday, hour and height profiles by sector: `"tno"` or a file.
        mechanism : str or Path, optional
            Give the species a model's names: geos-chem, mozcart, mozart-t1, cb6 or a file.
        sum_sectors : bool, optional
            Add the sectors up.
        config : str or Path, optional
            A TOML file of profiles, size bins, species maps and these keywords, which override it.
        earth : {"sphere", "wgs84"}, optional
            The Earth's shape, for converting fluxes. Default: sphere.
        settings : dict, optional
            The format's own settings, as `--option` gives them.
        workers : int, optional
            Share the work between this many local processes.
        scheduler : str, optional
            The address of a Dask cluster to share the work with.
        overwrite : bool
            Replace the output if it exists.
        progress : callable, optional
            Called with what is being worked on, how much is done, and how much there is.

        Returns
        -------
        pandas.DataFrame
            The mass balance: `kg_in`, `kg_out` and `kg_outside` for each species.

        Examples
        --------
        >>> balance = catalog.export("synthetic-cdiac", "co2.nc", year=2000, grid="2x2.5")
        >>> round(balance["kg_out"].item() / balance["kg_in"].item(), 9)
        1.0
        """
        from ...etl.cluster import Workers
        from ...etl.export.run import Target, export
        from ...etl.sources.in_memory import as_path

        selection = self._selection(locals())
        asked = members(Target, locals())
        asked["settings"] = settings or {}
        cluster = Workers(workers, scheduler)
        with as_path(grid, "grid") as asked["grid"], as_path(terrain, "terrain") as asked["terrain"]:
            return frame(export(self.database, ref, output, selection, Target(**asked), overwrite, progress, cluster))

    def report(
        self,
        ref: str,
        output: str | Path,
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
        unit: str = "Tg",
        rows: int = 200,
        verify: bool = True,
        overwrite: bool = False,
        progress: Progress = silent,
    ) -> Row:
        """Write one self-contained HTML page for a reviewer: maps, totals, checks, sources and lineage.

        Parameters
        ----------
        ref : str
            The version.
        output : str or Path
            The page to write. Its name ends in .html.
        species, sector, category, year, start, end, regions, region, bbox, geometry, split
            The part that the totals and pictures show. See `totals`.
        unit : str
            A unit of mass.
        rows : int
            The most rows to show in one table.
        verify : bool
            Check that nothing was altered, which reads every field.
        overwrite : bool
            Replace the output if it exists.
        progress : callable, optional
            Called with what is being worked on, how much is done, and how much there is.

        Returns
        -------
        dict
            How many `problems` of integrity, and `mismatches` with published totals, the page shows.

        Examples
        --------
        >>> catalog.report("synthetic-cdiac", "review.html", year=2000)["problems"]
        0
        """
        from ..report import report

        selection = self._selection(locals())
        return report(
            self.database,
            ref,
            output,
            selection,
            unit=unit,
            rows=rows,
            verify=verify,
            overwrite=overwrite,
            progress=progress,
        )
