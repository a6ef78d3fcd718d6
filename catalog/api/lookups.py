"""The tables that versions are read against: region sets, the crosswalk of sectors, and published totals."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ...etl.store.selection import Names, Selection, Years
from ...models.database import Row
from .. import regions
from .base import Methods, frame

if TYPE_CHECKING:
    import pandas as pd


class Lookups(Methods):
    def regions(self, region_set: str | None = None) -> pd.DataFrame:
        """List the region sets, or the regions of one.

        Parameters
        ----------
        region_set : str, optional
            The set whose regions to list.

        Returns
        -------
        pandas.DataFrame
            A row for each set, or for each region.

        Examples
        --------
        >>> catalog.regions("countries").set_index("region").loc["LUX", "region_name"]
        'Luxembourg'
        """
        return frame(regions.list_regions(self.database, region_set))

    def add_regions(
        self,
        path: str | Path,
        name: str | None = None,
        *,
        code_field: str | None = None,
        name_field: str | None = None,
        layer: str | None = None,
        crs: str | None = None,
    ) -> Row:
        """Add a region set, and total every stored field in it.

        Parameters
        ----------
        path : str or Path
            GeoJSON, a shapefile, a GeoPackage, or a table that groups countries.
        name : str, optional
            The set's name. Default: the file's.
        code_field, name_field : str, optional
            The columns of codes and of full names. Features with one code merge.
        layer : str, optional
            The layer or sheet, if the file has several.
        crs : str, optional
            The coordinate system, such as `"EPSG:3035"`, if the file lacks it.

        Returns
        -------
        dict
            The set's name, and how many regions it has.

        Examples
        --------
        >>> import pandas as pd
        >>> pd.DataFrame({"country": ["BEL", "NLD", "LUX"], "region": "Benelux"}).to_csv("unions.csv", index=False)
        >>> catalog.add_regions("unions.csv")["regions"]
        1
        """
        return regions.add_regions(
            self.database, path, name, code_field=code_field, name_field=name_field, layer=layer, crs=crs
        )

    def sectors(self, ref: str | None = None) -> pd.DataFrame:
        """List the crosswalk from sectors to common categories.

        Parameters
        ----------
        ref : str, optional
            List this version's sectors instead.

        Returns
        -------
        pandas.DataFrame
            A row for each sector, with its `category` and `gnfr` letter.

        Examples
        --------
        >>> catalog.sectors("synthetic-cdiac")[["sector", "category"]]
                sector category
        0  fossil fuel    mixed
        """
        from ..sectors import list_sectors

        return frame(list_sectors(self.database, ref))

    def add_sectors(
        self, path: str | Path | None = None, *, dataset: str | None = None, like: str | None = None
    ) -> Row:
        """Add entries to the crosswalk. They override earlier ones.

        Parameters
        ----------
        path : str or Path, optional
            A table with the columns sector, category and, if any, gnfr.
        dataset : str, optional
            The dataset that they are for, where no column names it. Default: all.
        like : str, optional
            The dataset uses these codes: ipcc1996, ipcc2006, crf, snap, edgar...

        Returns
        -------
        dict
            How many entries were added.

        Examples
        --------
        >>> import pandas as pd
        >>> pd.DataFrame({"sector": ["brick kilns"], "category": ["industry"]}).to_csv("sectors.csv", index=False)
        >>> added = catalog.add_sectors("sectors.csv")
        >>> catalog.sectors().query("sector == 'brick kilns'")["category"].item()
        'industry'
        """
        from ..sectors import add_sectors

        return add_sectors(self.database, path, dataset=dataset, like=like)

    def references(
        self, inventory: str | None = None, *, species: Names = None, region: Names = None, year: Years = None
    ) -> pd.DataFrame:
        """List the published totals that `check` uses.

        Parameters
        ----------
        inventory : str, optional
            Only this inventory's, such as `"aerocom"`.
        species, region : str or list of str, optional
            Only these. A region is a code, or `"world"`.
        year : int or list of int, optional
            Only these years.

        Returns
        -------
        pandas.DataFrame
            A row for each total, with its citation and `id`.

        Examples
        --------
        >>> catalog.references("aerocom", species="BC")["species"].unique().tolist()
        ['BC']
        """
        from ..references import list_references

        rows = []
        for one_year in Selection(year=year).years or [None]:
            rows += list_references(self.database, inventory, species=species, region=region, year=one_year)
        return frame(rows)

    def reference_data(self, name: str | None = None) -> pd.DataFrame:
        """List the published tables that hold no totals, or the cells of one.

        Parameters
        ----------
        name : str, optional
            The table whose cells to list.

        Returns
        -------
        pandas.DataFrame
            A row for each table, or for each cell.

        Examples
        --------
        >>> tables = catalog.reference_data()
        >>> catalog.reference_data(tables["name"][0]).columns.tolist()
        ['row_key', 'column_key', 'value', 'unit', 'note']
        """
        from ..references import reference_data

        return frame(reference_data(self.database, name))

    def add_references(
        self,
        path: str | Path,
        *,
        dataset: str | None = None,
        unit: str | None = None,
        citation: str | None = None,
        year: Years = None,
        by_sector: bool = False,
    ) -> Row:
        """Add published totals for `check` to use: all or none.

        Parameters
        ----------
        path : str or Path
            A table with the columns species, year and value, or a national table.
        dataset, unit, citation : str, optional
            The dataset, the unit and the publication, where no column gives them.
        year : int or list of int, optional
            Only these years.
        by_sector : bool
            Take a national table's sectors, not its totals.

        Returns
        -------
        dict
            How many totals were added.

        Examples
        --------
        >>> import pandas as pd
        >>> pd.DataFrame({"species": ["CO2"], "year": [2000], "value": [2000]}).to_csv("paper.csv", index=False)
        >>> catalog.add_references("paper.csv", dataset="synthetic-cdiac", unit="Tg C", citation="Made up")["added"]
        1
        """
        from ..references import add_references

        years = Selection(year=year).years
        return add_references(
            self.database, path, dataset=dataset, unit=unit, citation=citation, year=years, by_sector=by_sector
        )

    def check(self, ref: str, unit: str = "kg") -> pd.DataFrame:
        """Compare a version's totals with published ones, and with those that its files state.

        Parameters
        ----------
        ref : str
            The version.
        unit : str
            A unit of mass.

        Returns
        -------
        pandas.DataFrame
            A row for each known total. A `status` of "mismatch" speaks against the version.

        Examples
        --------
        >>> import pandas as pd
        >>> pd.DataFrame({"species": ["CO2"], "year": [1980], "value": [1000]}).to_csv("stated.csv", index=False)
        >>> added = catalog.add_references("stated.csv", dataset="synthetic-cdiac", unit="Tg C", citation="Made up")
        >>> "ok" in set(catalog.check("synthetic-cdiac", unit="Tg")["status"])
        True
        """
        from ..check import check

        return frame(check(self.database, ref, unit))
