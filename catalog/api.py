"""`Catalog`: the commands, for Python."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from ..etl.store.comma_lists import with_lists_split
from ..etl.store.selection import Names, Selection, Years, resolve, select_fields
from ..models.database import Database, Row
from . import browse, regions, totals

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from sqlalchemy import Engine

    from ..etl.sources.discovery import Paths


class Catalog:
    """The catalog at `url`, else at EMICAT_DATABASE_URL, else on the private server.

    `filters` are the members of `Selection`: species, sector, category, year, start, end, regions, region,
    bbox, geometry and split. Errors are `EmicatError`s, and warnings are `EmicatWarning`s.
    """

    def __init__(self, url: str | None = None) -> None:
        self.database = Database(url)

    def __repr__(self) -> str:
        return f"<Catalog: {self.database}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.database.close()

    @property
    def engine(self) -> Engine:
        """A SQLAlchemy engine, for querying the catalog through the models in `emicat.models.tables`."""
        return self.database.engine

    def ingest(self, paths: Paths, **options: Any) -> list[Row]:
        """Store files as new versions. `options` are the flags of `emicat ingest`."""
        from ..etl.ingest.run import ingest

        return ingest(self.database, paths, **options)

    def versions(self, dataset: str | None = None, **filters: Any) -> pd.DataFrame:
        """The rows of `emicat list`: every version, or those that hold something of what `filters` name."""
        return _frame(browse.versions(self.database, dataset, self._selection(**filters)), browse.VERSION_COLUMNS)

    def show(self, ref: str) -> Row:
        return browse.show(self.database, ref)

    def totals(
        self,
        ref: str | Sequence[str],
        *,
        by: Names = None,
        basis: str | None = None,
        unit: str = "kg",
        bounds: bool = False,
        gwp: str | None = None,
        sort: bool = False,
        top: int | None = None,
        **filters: Any,
    ) -> pd.DataFrame:
        """The rows of `emicat totals`, of one version or several. A region with no data has a value of NaN."""
        selection = self._selection(**filters)
        frame = _frame(totals.totals(self.database, ref, selection, by, basis, unit, bounds, gwp, sort, top))
        return frame.astype({name: float for name in ("value", "low", "high", "spread") if name in frame})

    def open(
        self,
        ref: str,
        *,
        species: Names = None,
        sector: Names = None,
        category: Names = None,
        year: Years = None,
        units: str | None = None,
    ) -> xr.Dataset:
        """The version as a lazy Dataset, in kg per cell over each period unless `units` says otherwise."""
        from .to_xarray import as_dataset

        version = resolve(self.database, ref)
        kinds = ("emission", "activity", "factor")
        selection = self._selection(species=species, sector=sector, category=category, year=year)
        selected = select_fields(self.database, version, selection, kinds)
        return as_dataset(version, selected, units)

    def export(self, ref: str, output: str | Path, *, overwrite: bool = False, **options: Any) -> pd.DataFrame:
        """Write files, and return the mass balance. `options` are filters and the members of `Target`."""
        from ..etl.cluster import Workers
        from ..etl.export.run import Target, export

        selection = self._pop_selection(options)
        workers = Workers(options.pop("workers", None), options.pop("scheduler", None))
        return _frame(export(self.database, ref, output, selection, Target(**options), overwrite, workers=workers))

    def regions(self, region_set: str | None = None) -> pd.DataFrame:
        """The region sets, or the regions of one."""
        return _frame(regions.list_regions(self.database, region_set))

    def add_regions(self, path: str | Path, name: str | None = None, **options: Any) -> Row:
        return regions.add_regions(self.database, path, name, **options)

    def sectors(self, ref: str | None = None) -> pd.DataFrame:
        """The crosswalk from sectors to common categories, or the categories of a version's sectors."""
        from .sectors import list_sectors

        return _frame(list_sectors(self.database, ref))

    def add_sectors(
        self, path: str | Path | None = None, *, dataset: str | None = None, like: str | None = None
    ) -> Row:
        from .sectors import add_sectors

        return add_sectors(self.database, path, dataset=dataset, like=like)

    def sql(self, query: str) -> pd.DataFrame:
        """Run one read-only query."""
        columns, rows = browse.query(self.database, query)
        return _frame(rows, columns)

    def derive(self, recipe: str | Path | Mapping[str, Any], **options: Any) -> Row:
        """Make a version from a recipe's file, or from its keys. `options` are the flags of `emicat derive`."""
        from ..etl.recipes.derive import derive

        return derive(self.database, recipe, **options)

    def recipe(self, ref: str) -> Row:
        """The recipe that made a version, complete, as `derive` takes it."""
        from ..etl.recipes.derive import stored_recipe

        return stored_recipe(self.database, ref)

    def check(self, ref: str, unit: str = "kg") -> pd.DataFrame:
        """The version's totals beside the published ones. A `status` of "mismatch" speaks against it."""
        from .check import check

        return _frame(check(self.database, ref, unit))

    def references(self, inventory: str | None = None, **options: Any) -> pd.DataFrame:
        from .references import list_references

        return _frame(list_references(self.database, inventory, **options))

    def diff(self, a: str, b: str | None = None, **options: Any) -> pd.DataFrame:
        """What changed from `a` to `b`, or between two years of `a`. `options` are filters, `basis`, `unit`, `top`."""
        from .diff import diff

        selection = self._pop_selection(options)
        return _frame(diff(self.database, a, b, selection, **options))

    def plot(self, refs: Names, output: str | Path, *, overwrite: bool = False, **options: Any) -> pd.DataFrame:
        """Draw one version or several, and return the numbers drawn. `options` are filters and `PlotOptions`."""
        from .plot import PlotOptions, plot

        selection = self._pop_selection(options)
        return _frame(plot(self.database, refs or (), output, selection, PlotOptions(**options), overwrite))

    def report(self, ref: str, output: str | Path, **options: Any) -> Row:
        from .report import report

        selection = self._pop_selection(options)
        return report(self.database, ref, output, selection, **options)

    def provenance(self, subject: str | Path) -> list[Row]:
        """The records of a version and its ancestors, or of a file."""
        from .audit.provenance import provenance

        return provenance(self.database, subject)

    def verify(self, ref: str | None = None, **options: Any) -> list[Row]:
        """The problems found: none if all is well."""
        from .audit.verify import verify

        return verify(self.database, ref, **options)

    def retract(self, ref: str, reason: str) -> Row:
        from .audit.retract import retract

        return retract(self.database, ref, reason)

    def purge(self, ref: str) -> Row:
        from .audit.retract import purge

        return purge(self.database, ref)

    def _selection(self, **filters: Any) -> Selection:
        return with_lists_split(self.database, Selection(**filters))

    def _pop_selection(self, options: dict[str, Any]) -> Selection:
        """Take the filters out of `options`."""
        names = [item.name for item in fields(Selection) if item.name in options]
        return self._selection(**{name: options.pop(name) for name in names})


def _frame(rows: list, columns: Any = None) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(rows, columns=columns)
