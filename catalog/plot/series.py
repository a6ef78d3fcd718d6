"""Drawing time series."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FixedFormatter, FixedLocator, MaxNLocator
from matplotlib.transforms import ScaledTranslation

from ...core.mass_units import mass_unit
from ...core.period import Period
from ...models.database import Row
from .chart_data import SeriesData, series_data
from .charts import COLOURS, Legend, amount_axis, chart_rows, chart_unit, curve_labels
from .options import PlotOptions
from .page import Page, Slot, columns_for
from .subject import Panel, Subject


def draw_series(subject: Subject, panels: Sequence[Panel], options: PlotOptions) -> tuple[Page, list[Row]]:
    area = subject.area
    by = options.by
    if not by and area.geometry is not None and len(area.regions) > 1:
        by = "region"
    charts = [
        series_data(panel, subject, by, options.step, options.top or len(COLOURS), options.bounds) for panel in panels
    ]
    columns = columns_for(len(charts), options.width)
    width = options.width / columns - 0.9
    height = max(0.42 * width, 1.5)
    legends = [Legend(subject, chart.curves, curve_labels(charts), width, lines=True) for chart in charts]
    slots = [
        Slot(chart.panel.title, _series_caption(subject, chart, by), height + 0.42 + legend.height)
        for chart, legend in zip(charts, legends, strict=True)
    ]
    page = Page(subject, slots, options.width, columns, options.dpi, options.title)
    rows = []
    for n, (chart, legend) in enumerate(zip(charts, legends, strict=True)):
        axes, unit = page.axes(n, 0.68, 0, width, height), chart_unit(chart.curves, options)
        axes.set_yscale("log" if options.is_log else "linear")
        _lines(axes, chart, legend, mass_unit(unit)[0], width)
        amount_axis(axes, axes.yaxis, f"{unit} per {chart.step}", chart.curves, options)
        legend.draw(axes, 0.34 / height)
        rows += chart_rows(subject, chart, by, unit, [{"period": str(period)} for period in chart.periods])
    return page, [row for row in rows if row["value"] is not None]


def _series_caption(subject: Subject, chart: SeriesData, by: str | None) -> str:
    area = subject.area
    caption = f"{subject.name}, {chart.panel.when}, {area.name}."
    if by == "region":
        left_out = len(area.regions) - len({curve.label for curve in chart.curves})
        if left_out > 0:
            caption += f" Smaller regions left out: {left_out}."
    if any(curve.partial is not None and curve.partial.any() for curve in chart.curves):
        caption += f" A hollow point covers only part of its {chart.step}."
    if any(curve.has_bounds for curve in chart.curves):
        caption += " Pale bars: the range that the grid allows."
    empty = [curve.label or subject.refs[curve.side] for curve in chart.curves if np.isnan(curve.kg).all()]
    if empty:
        caption += f" No data: {', '.join(dict.fromkeys(empty))}."
    return caption


def _lines(axes: Axes, chart: SeriesData, legend: Legend, kg: float, width: float) -> None:
    """A point for each step. Only steps that follow one another are joined, so a gap stays a gap."""
    periods = chart.periods
    if chart.step == "year":
        x = np.array([period.start.year for period in periods], dtype=float)
        axes.xaxis.set_major_locator(MaxNLocator(int(width / 0.6), integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
        half = 0.5
    else:
        x = dates.date2num([period.start for period in periods])
        half = {"month": 15, "day": 0.5, "hour": 1 / 48}[chart.step]
        _date_axis(axes.xaxis, chart, width)
    breaks = [n for n, (earlier, later) in enumerate(pairwise(periods), 1) if _apart(earlier, later)]
    for number, curve in enumerate(chart.curves):
        style, y = legend.style(curve), curve.kg / kg
        joined = np.insert(y, breaks, np.nan)
        axes.plot(np.insert(x, breaks, np.nan), joined, **style)
        if curve.has_bounds:
            _, low, high = curve.estimates / kg
            thickness = min(max(36 * width / len(x) / len(chart.curves), 0.5), 4)  # points
            aside = thickness * (number - (len(chart.curves) - 1) / 2)  # so that those of one step stand side by side
            ranges = axes.vlines(x, low, high, color=style["color"], alpha=0.3, linewidth=thickness)
            ranges.set_transform(axes.transData + ScaledTranslation(aside / 72, 0, axes.figure.dpi_scale_trans))
        known = np.pad(~np.isnan(joined), 1)
        alone = np.delete(~(known[:-2] | known[2:]), np.array(breaks, int) + np.arange(len(breaks)))
        partial = np.asarray(curve.partial)
        # A point that no line reaches always gets a marker. The others get one if there is room.
        room_for_all = len(x) <= 12 * width
        filled = (alone | room_for_all) & ~partial
        size = 2.5 if legend.sides == 2 and curve.side == 1 else 3.5
        for marked, face in ((filled, style["color"]), (partial, "white")):
            axes.plot(x[marked], y[marked], "o", color=style["color"], markerfacecolor=face, markersize=size)
    margin = max(half, 0.015 * (x[-1] - x[0]))
    axes.set_xlim(x[0] - margin, x[-1] + margin)


def _apart(earlier: Period, later: Period) -> bool:
    """Whether any time passes between them: 29 February takes none in a 365-day calendar."""
    return later.start > earlier.end and Period.between(earlier.end, later.start, earlier.calendar).seconds > 0


def _date_axis(axis: Axis, chart: SeriesData, width: float) -> None:
    ticks = max(int(width / 0.55), 4)
    few_months = chart.step == "month" and (chart.periods[-1].start - chart.periods[0].start).days < 150
    if len(chart.periods) <= 3 or few_months:
        axis.set_major_locator(FixedLocator(dates.date2num([period.start for period in chart.periods]).tolist()))
    else:
        axis.set_major_locator(dates.AutoDateLocator(minticks=3, maxticks=ticks + 1))
    if chart.panel.first.period.climatology:  # its year is only nominal
        axis.set_major_formatter(dates.DateFormatter("%b" if chart.step == "month" else "%d %b"))
    elif len(chart.periods) <= 3:
        axis.set_major_formatter(FixedFormatter([str(period).split("..")[0] for period in chart.periods]))
    else:
        axis.set_major_formatter(dates.ConciseDateFormatter(axis.get_major_locator(), show_offset=False))
