"""Maps and charts."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal, overload

from ...core.errors import EmicatError
from ...core.options import option
from ...etl.store.selection import Names, Years
from .base import Box, Date, Geometry, Methods, Split, frame, members

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Pictures(Methods):
    @overload
    def plot(
        self,
        refs: Names,
        output: None = None,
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
        kind: Literal["map", "series", "regions"] = "map",
        units: str | None = None,
        basis: str | None = None,
        by: Literal["category", "sector", "region", "layer", "mode"] | None = None,
        step: Literal["year", "month", "day", "hour"] | None = None,
        top: int | None = None,
        scale: Literal["log", "linear"] | None = None,
        range: str | Sequence[float] | None = None,
        borders: str | None = None,
        title: str | None = None,
        width: float = 7.2,
        dpi: int = 200,
        bounds: bool = False,
        overwrite: bool = False,
    ) -> Figure: ...

    @overload
    def plot(
        self,
        refs: Names,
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
        kind: Literal["map", "series", "regions"] = "map",
        units: str | None = None,
        basis: str | None = None,
        by: Literal["category", "sector", "region", "layer", "mode"] | None = None,
        step: Literal["year", "month", "day", "hour"] | None = None,
        top: int | None = None,
        scale: Literal["log", "linear"] | None = None,
        range: str | Sequence[float] | None = None,
        borders: str | None = None,
        title: str | None = None,
        width: float = 7.2,
        dpi: int = 200,
        bounds: bool = False,
        overwrite: bool = False,
    ) -> pd.DataFrame: ...

    def plot(
        self,
        refs: Names,
        output: str | Path | None = None,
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
        kind: Literal["map", "series", "regions"] = "map",
        units: str | None = None,
        basis: str | None = None,
        by: Literal["category", "sector", "region", "layer", "mode"] | None = None,
        step: Literal["year", "month", "day", "hour"] | None = None,
        top: int | None = None,
        scale: Literal["log", "linear"] | None = None,
        range: str | Sequence[float] | None = None,
        borders: str | None = None,
        title: str | None = None,
        width: float = 7.2,
        dpi: int = 200,
        bounds: bool = False,
        overwrite: bool = False,
    ) -> Figure | pd.DataFrame:
        """Draw a map, a time series or bars. Each species gets a panel.

        Parameters
        ----------
        refs : str or list of str
            One version or several. A map of two versions, or of two years of one, is the second minus the first.
        output : str or Path, optional
            A .png, .svg or .pdf file to write and log. Without it, the Figure is returned.
        species, sector, category, year, start, end, regions, region, bbox, geometry, split
            The part to draw. See `totals`.
        kind : {"map", "series", "regions"}
            A map, a time series, or regions as bars.
        units : str, optional
            Of a map, a flux: kg m-2 s-1 by default. Of a chart, a mass.
        basis : str, optional
            Count the mass as this, such as `"N"` or `"NO2"`.
        by : {"category", "sector", "region", "layer", "mode"}, optional
            A line, or a piece of each bar, for each of these.
        step : {"year", "month", "day", "hour"}, optional
            Of a series. Default: the shortest that suits its fields.
        top : int, optional
            How many bars or lines to draw. Default: 15 bars, 10 lines.
        scale : {"log", "linear"}, optional
            Default: log for a map, else linear.
        range : (low, high), optional
            The ends of the scale.
        borders : str, optional
            The region set to outline on a map, or `"none"`. Default: countries.
        title : str, optional
            A title above the picture.
        width : float
            In inches.
        dpi : int
            Pixels per inch.
        bounds : bool
            Also draw the least and the most that the grid allows.
        overwrite : bool
            Replace the output if it exists.

        Returns
        -------
        matplotlib.figure.Figure or pandas.DataFrame
            Without `output`, the Figure, which Jupyter shows. With it, the numbers drawn; of a map, its total.

        Examples
        --------
        >>> figure = catalog.plot("synthetic-cdiac", kind="series", width=5)
        >>> float(figure.get_figwidth())
        5.0
        >>> figure.savefig("series.png")
        """
        from ..plot import PlotOptions, figure, plot

        selection = self._selection(locals())
        options = PlotOptions(**members(PlotOptions, locals()))
        if output is not None:
            return frame(plot(self.database, refs or (), output, selection, options, overwrite))
        if overwrite:
            raise EmicatError(f"{option('overwrite')} goes with {option('output')}")
        return figure(self.database, refs or (), selection, options)
