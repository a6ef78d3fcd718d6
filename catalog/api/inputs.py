"""Making versions: from files, from xarray, and from recipes."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from ...etl.progress import Progress, silent
from ...etl.store.selection import Names
from ...models.database import Row
from .base import GridLike, Methods, frame

if TYPE_CHECKING:
    import pandas as pd

    from ...etl.sources.discovery import Data


class Inputs(Methods):
    def ingest(
        self,
        paths: Data,
        *,
        dataset: str | None = None,
        version: str | None = None,
        reader: str | Path | None = None,
        variable: Names = None,
        species: str | None = None,
        sector: str | None = None,
        basis: str | None = None,
        units: str | None = None,
        year: int | None = None,
        surface: Literal["land", "sea", "any"] | None = None,
        grid: GridLike = None,
        kind: Literal["emission", "activity", "factor"] = "emission",
        earth: Literal["sphere", "wgs84"] = "sphere",
        extra: Mapping[str, str | int | float] | None = None,
        title: str | None = None,
        citation: str | None = None,
        doi: str | None = None,
        licence: str | None = None,
        contact: str | None = None,
        notes: str | None = None,
        inventory: str | None = None,
        synthetic: bool = False,
        strict: bool = False,
        extend: str | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
        progress: Progress = silent,
        variables: Names = None,
    ) -> list[Row]:
        """Store files, or an xarray Dataset, as new versions: all or nothing.

        Parameters
        ----------
        paths : str, Path, xarray.Dataset, xarray.DataArray, or a list of them
            Files, folders, globs or archives. A Dataset is read as a netCDF file would be, and needs `dataset`.
            Its provenance says that it came from memory.
        dataset, version : str, optional
            The dataset's name and the version's label. Default: what the files say, and the label 1.
        reader : str or Path, optional
            A reader's name or a description in TOML, whatever the files look like.
        variable : str or list of str, optional
            Read only these variables.
        species, sector, basis, units : str, optional
            What the values are, where the files do not say: `"NOx"`, `"road"`, `"NO2"`, `"kg m-2 s-1"`.
        year : int, optional
            The year, where the files do not say; or the only one to read.
        surface : {"land", "sea", "any"}, optional
            Where the sources lie in a coastal cell.
        grid : str, Path or xarray.Dataset, optional
            The grid to place a table's points on, such as `"0.1x0.1"`.
        kind : {"emission", "activity", "factor"}
            Activities and factors are inputs to recipes.
        earth : {"sphere", "wgs84"}
            The Earth's shape, for converting fluxes.
        extra : dict, optional
            The reader's own settings, as `--option` gives them.
        title, citation, doi, licence, contact, notes : str, optional
            The version's description. Default: what the files say.
        inventory : str, optional
            The inventory whose published totals and sector names apply, such as `"cdiac"`.
        synthetic : bool
            Label it as made-up data.
        strict : bool
            Stop at any warning about a file.
        extend : str, optional
            Start from this version's fields.
        workers : int, optional
            Share the work between this many local processes.
        scheduler : str, optional
            The address of a Dask cluster to share the work with.
        progress : callable, optional
            Called with what is being worked on, how much is done, and how much there is.
        variables : str or list of str, optional
            Another spelling of `variable`.

        Returns
        -------
        list of dict
            For each version: `dataset`, `version`, `content_hash`, `fields`, and whether it was `created`.

        Examples
        --------
        >>> import xarray as xr
        >>> cells = xr.Dataset(
        ...     {"NH3": (("lat", "lon"), [[1.0, 2.0], [3.0, 4.0]], {"units": "t/yr"})},
        ...     coords={"lat": [48.5, 49.5], "lon": [2.5, 3.5]},
        ... )
        >>> [stored] = catalog.ingest(cells, dataset="synthetic-farms", year=2020, synthetic=True)
        >>> catalog.totals("synthetic-farms", unit="t")["value"].round(3).item()
        10.0
        """
        arguments = dict(locals())
        from ...etl.ingest.run import ingest
        from ...etl.sources.in_memory import as_path

        del arguments["self"]
        with as_path(grid, "grid") as arguments["grid"]:
            return ingest(self.database, **arguments)

    def inspect(
        self,
        paths: Data,
        *,
        dataset: str | None = None,
        version: str | None = None,
        reader: str | Path | None = None,
        variable: Names = None,
        species: str | None = None,
        sector: str | None = None,
        basis: str | None = None,
        units: str | None = None,
        year: int | None = None,
        surface: Literal["land", "sea", "any"] | None = None,
        grid: GridLike = None,
        kind: Literal["emission", "activity", "factor"] = "emission",
        earth: Literal["sphere", "wgs84"] = "sphere",
        extra: Mapping[str, str | int | float] | None = None,
        title: str | None = None,
        citation: str | None = None,
        doi: str | None = None,
        licence: str | None = None,
        contact: str | None = None,
        notes: str | None = None,
        inventory: str | None = None,
        synthetic: bool = False,
        strict: bool = False,
        variables: Names = None,
    ) -> pd.DataFrame:
        """Show what `ingest` would store, or fail where it would. This needs no database.

        Parameters
        ----------
        paths : str, Path, xarray.Dataset, xarray.DataArray, or a list of them
            As in `ingest`.
        dataset, version, reader, variable, species, sector, basis, units, year, surface, grid, kind, earth, extra
            As in `ingest`.
        title, citation, doi, licence, contact, notes, inventory, synthetic, strict, variables
            As in `ingest`.

        Returns
        -------
        pandas.DataFrame
            A row for each time series of each file, with its reader, period, grid and total.

        Examples
        --------
        >>> catalog.inspect("synthetic-cdiac/gridcar.2000")[["species", "basis", "period"]]
          species basis period
        0     CO2     C   2000
        """
        arguments = dict(locals())
        from ...etl.ingest.inspect import inspect
        from ...etl.sources.in_memory import as_path

        del arguments["self"]
        with as_path(grid, "grid") as arguments["grid"]:
            return frame(inspect(**arguments))

    def derive(
        self,
        recipe: str | Path | Mapping[str, Any],
        *,
        dry_run: bool = False,
        dataset: str | None = None,
        version: str | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
        progress: Progress = silent,
    ) -> Row:
        """Make a version from a recipe, recording every factor and the mass of every step.

        Parameters
        ----------
        recipe : str, Path or dict
            A TOML file, or its keys.
        dry_run : bool
            Work out each step's effect, and store nothing.
        dataset, version : str, optional
            The name and label to use in place of the recipe's.
        workers : int, optional
            Share the work between this many local processes.
        scheduler : str, optional
            The address of a Dask cluster to share the work with.
        progress : callable, optional
            Called with what is being worked on, how much is done, and how much there is.

        Returns
        -------
        dict
            As a row of `ingest`, with the rows of each step under `mass_balance`.

        Examples
        --------
        >>> halve = {"from": "synthetic-cdiac", "step": [{"op": "scale", "factor": 0.5}]}
        >>> made = catalog.derive(halve, dataset="synthetic-half", version="1")
        >>> catalog.totals("synthetic-half", year=2000, unit="Tg")["value"].round().item()
        1000.0
        """
        from ...etl.recipes.derive import derive

        return derive(
            self.database,
            recipe,
            dry_run=dry_run,
            dataset=dataset,
            version=version,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )

    def recipe(self, ref: str) -> Row:
        """The recipe that made a version.

        Parameters
        ----------
        ref : str
            A derived version.

        Returns
        -------
        dict
            The complete recipe, as `derive` takes it.

        Examples
        --------
        >>> double = {"from": "synthetic-cdiac", "step": [{"op": "scale", "factor": 2}]}
        >>> made = catalog.derive(double, dataset="synthetic-double", version="1")
        >>> catalog.recipe("synthetic-double")["step"][0]["op"]
        'scale'
        """
        from ...etl.recipes.derive import stored_recipe

        return stored_recipe(self.database, ref)
