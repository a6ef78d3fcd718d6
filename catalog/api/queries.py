"""Questions whose answer is a table: what the catalog holds, totals, differences and SQL."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ...etl.progress import Progress, silent
from ...etl.store.selection import Names, Years
from ...models.database import Row
from .. import browse, totals
from .base import Box, Date, Geometry, Methods, Split, frame
from .notebook import VersionDescription

if TYPE_CHECKING:
    import pandas as pd


class Queries(Methods):
    def versions(
        self,
        dataset: str | None = None,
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
    ) -> pd.DataFrame:
        """List the versions, as `emicat list` does.

        Parameters
        ----------
        dataset : str, optional
            Only this dataset's.
        species, sector, category, year, start, end, regions, region, bbox, geometry, split
            Only the versions that hold something of this. See `totals`.

        Returns
        -------
        pandas.DataFrame
            A row for each version, with its species and years.

        Examples
        --------
        >>> catalog.versions("synthetic-cdiac", species="CO2")[["dataset", "first_year", "last_year"]]
                   dataset  first_year  last_year
        0  synthetic-cdiac        1980       2000
        """
        return frame(browse.versions(self.database, dataset, self._selection(locals())), browse.VERSION_COLUMNS)

    def show(self, ref: str) -> Row:
        """Describe a version. In Jupyter, `describe` is easier to read.

        Parameters
        ----------
        ref : str
            The version.

        Returns
        -------
        dict
            Its title, citation, licence and content hash, and under `series` a row for each time series.

        Examples
        --------
        >>> [series["species"] for series in catalog.show("synthetic-cdiac")["series"]]
        ['CO2']
        """
        return browse.show(self.database, ref)

    def describe(self, ref: str) -> VersionDescription:
        """Describe a version as a table, in Jupyter.

        Parameters
        ----------
        ref : str
            The version.

        Returns
        -------
        dict
            What `show` gives, in a subclass that Jupyter can display.

        Examples
        --------
        >>> catalog.describe("synthetic-cdiac")["synthetic"]
        True
        """
        return VersionDescription(self.show(ref))

    def totals(
        self,
        ref: str | Sequence[str],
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
        by: Names = None,
        basis: str | None = None,
        unit: str = "kg",
        bounds: bool = False,
        gwp: str | None = None,
        sort: bool = False,
        top: int | None = None,
    ) -> pd.DataFrame:
        """Total emissions by region, species and year.

        Parameters
        ----------
        ref : str or list of str
            One version, or several to set side by side.
        species, sector : str or list of str, optional
            Only these.
        category : str or list of str, optional
            Only the sectors of these common categories, such as `"energy"`.
        year : int or list of int, optional
            Only these years.
        start, end : str, date or pandas.Timestamp, optional
            A range of time, in place of `year`. An `end` of `"2000-06"` includes June.
            One with a time of day, such as a Timestamp, is that instant.
        regions : str, optional
            Every region of this set, such as `"countries"`; or with `region`, the set to look in.
        region : str or list of str, optional
            Regions, by code or name.
        bbox : (west, south, east, north), optional
            A box in degrees. With west > east, it crosses the date line.
        geometry : str, Path or Shapely polygon, optional
            A vector file, or a polygon in longitude and latitude, as one region.
        split : {"auto", "area", "land", "sea"}
            How coastal cells are shared between regions.
        by : str or list of str, optional
            More columns to group by: category, sector, month, day, layer or mode.
        basis : str, optional
            Count the mass as this, such as `"N"`, `"NO2"`, `"S"` or `"C"`.
        unit : str
            A unit of mass, such as `"t"` or `"Tg"`.
        bounds : bool
            Add `low` and `high`, the least and the most that the grid allows.
        gwp : str, optional
            Add up gases as CO2e by these warming potentials, such as `"AR6GWP100"`.
        sort : bool
            Put each species' largest rows first.
        top : int, optional
            Keep only this many of each species' largest rows.

        Returns
        -------
        pandas.DataFrame
            A row for each version, region, species, basis and year. A region with no data has a `value` of NaN.

        Examples
        --------
        >>> catalog.totals("synthetic-cdiac", year=[1980, 2000], unit="Tg")[["year", "basis", "value"]].round()
           year basis   value
        0  1980     C  1000.0
        1  2000     C  2000.0
        """
        selection = self._selection(locals())
        table = frame(totals.totals(self.database, ref, selection, by, basis, unit, bounds, gwp, sort, top))
        return table.astype({name: float for name in ("value", "low", "high", "spread") if name in table})

    def diff(
        self,
        a: str,
        b: str | None = None,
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
        basis: str | None = None,
        unit: str = "kg",
        top: int = 10,
        progress: Progress = silent,
    ) -> pd.DataFrame:
        """Show what changed from one version to another, or between two years of one.

        Parameters
        ----------
        a : str
            The version to start from.
        b : str, optional
            The version to compare with it, for b - a. Without it, give `year` two years of `a`.
        species, sector, category, year, start, end, regions, region, bbox, geometry, split
            The part to compare. See `totals`.
        basis, unit : str, optional
            How to count the mass. See `totals`.
        top : int
            How many of the cells that changed most to list for each species.
        progress : callable, optional
            Called with what is being worked on, how much is done, and how much there is.

        Returns
        -------
        pandas.DataFrame
            A row for each change, and none if they agree. `part` says of what: the metadata, a species, a cell...

        Examples
        --------
        >>> changes = catalog.diff("synthetic-cdiac", year=[1980, 2000], unit="Tg")
        >>> round(changes.query("part == 'species'")["difference"].item())
        1000
        """
        from ..diff import diff

        return frame(diff(self.database, a, b, self._selection(locals()), basis, unit, top, progress))

    def sql(self, query: str, params: Sequence[Any] | Mapping[str, Any] | None = None) -> pd.DataFrame:
        """Run one read-only query.

        Parameters
        ----------
        query : str
            One SELECT. With `params`, a value's place is `%s` or `%(name)s`, and a per cent sign is `%%`.
        params : list or dict, optional
            The values. They are sent apart from the query, so they need no quoting. A list is an array.

        Returns
        -------
        pandas.DataFrame
            The query's rows.

        Examples
        --------
        >>> catalog.sql("SELECT synthetic FROM emicat.versions WHERE dataset = %s", ["synthetic-cdiac"])
           synthetic
        0       True
        """
        columns, rows = browse.query(self.database, query, params)
        return frame(rows, columns)
