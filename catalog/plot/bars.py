"""Drawing the largest regions as bars."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...core.errors import EmicatError
from ...core.mass_units import mass_unit
from ...core.options import option
from ...models.database import Row
from .chart_data import BarData, bar_data
from .charts import Legend, amount_axis, chart_rows, chart_unit, curve_labels
from .options import PlotOptions
from .page import EDGE, GREY, INK, Page, Slot, columns_for, number, shortened, text_width
from .subject import Panel, Subject

_WHISKER: dict[str, Any] = {"color": INK, "linewidth": 0.6, "markersize": 3, "markeredgewidth": 0.6}


def draw_bars(subject: Subject, panels: Sequence[Panel], options: PlotOptions) -> tuple[Page, list[Row]]:
    by = None if options.by == "region" else options.by
    if by and options.is_log:
        raise EmicatError(f"stacked bars cannot be read on a log scale: leave out {option('by')} or {option('scale')}")
    if options.top:
        top = options.top
    elif subject.area.selection.region:  # regions that were named are all drawn
        top = len(subject.area.regions)
    else:
        top = 15
    charts = [bar_data(panel.in_common_time(), subject, by, top, options.bounds) for panel in panels]
    columns = columns_for(len(charts), options.width)
    column_width = options.width / columns
    names = [[shortened(region["name"], 0.33 * column_width) for region in chart.regions] for chart in charts]
    left = EDGE + 0.12 + max(text_width(name) for labels in names for name in labels)
    width = column_width - left - 0.25
    heights = [0.1 + (0.06 + 0.12 * len(subject.versions)) * len(labels) for labels in names]
    legends = [Legend(subject, chart.curves, curve_labels(charts), width, lines=False) for chart in charts]
    slots = []
    for chart, height, legend in zip(charts, heights, legends, strict=True):
        caption = f"{subject.name}, {chart.panel.when}."
        if chart.left_out:
            caption += f" Smaller regions left out: {chart.left_out}."
        caption += f" Coastal split: {'+'.join(subject.area.splits(chart.panel.fields))}."
        if options.bounds:
            caption += " Whiskers: the range that the grid allows."
        slots.append(Slot(chart.panel.title, caption, height + 0.48 + legend.height))
    page = Page(subject, slots, options.width, columns, options.dpi, options.title)
    rows = []
    for n, (chart, height, legend) in enumerate(zip(charts, heights, legends, strict=True)):
        axes, unit = page.axes(n, left, 0, width, height), chart_unit(chart.curves, options)
        axes.set_xscale("log" if options.is_log else "linear")
        label_width = _bars(axes, chart, legend, mass_unit(unit)[0], subject.labels)
        axes.set_yticks(range(len(names[n])), names[n])
        amount_axis(axes, axes.xaxis, unit, chart.curves, options)
        if not options.limits:
            _make_room(axes, label_width / width)
        legend.draw(axes, 0.42 / height)
        rows += chart_rows(subject, chart, by, unit, [{"region": region["code"]} for region in chart.regions])
    return page, rows


def _bars(axes: Axes, chart: BarData, legend: Legend, kg: float, labels: Sequence[str]) -> float:
    """Sources are stacked to the right of zero, and sinks to the left. Returns the inches of the longest label."""
    sides, rows = len(chart.panel.sides), np.arange(len(chart.regions))
    longest = 0.0
    for side in range(sides):
        y = rows + (side - (sides - 1) / 2) * 0.76 / sides
        right, left = np.zeros(len(rows)), np.zeros(len(rows))
        curves = [curve for curve in chart.curves if curve.side == side]
        for curve in curves:
            size = np.nan_to_num(curve.kg) / kg
            axes.barh(y, size, 0.76 / sides, np.where(size < 0, left, right), **legend.style(curve))
            right, left = right + np.maximum(size, 0), left + np.minimum(size, 0)
        low = high = net = right + left
        if curves and curves[0].has_bounds:
            _, low, high = np.nansum([curve.estimates for curve in curves], axis=0) / kg
            wide = low < high
            axes.plot([low[wide], high[wide]], [y[wide], y[wide]], "|-", **_WHISKER)
        for row in rows:
            known = any(not np.isnan(curve.kg[row]) for curve in curves)
            text = _rounded(net[row]) if known else "no data"
            if _rounded(low[row]) != _rounded(high[row]):
                text += f" ({_rounded(low[row])} to {_rounded(high[row])})"
            if sides > 2 and legend.groups:
                text += f"  {shortened(labels[side], 1.2)}"
            at, system = max(right[row], high[row]), "data"
            if at == 0 and axes.get_xscale() != "linear":  # a log axis has no zero
                system = "axes fraction"
            position = {"xycoords": (system, "data"), "xytext": (3, 0), "textcoords": "offset points"}
            axes.annotate(text, (at, y[row]), va="center_baseline", size=6, color=GREY, **position)
            longest = max(longest, text_width(text, 6))
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    return longest


def _rounded(value: float) -> str:
    return number(float(f"{value:.3g}"))


def _make_room(axes: Axes, share: float) -> None:
    """Keep this share of the axis free for labels, to the right of the longest bar."""
    scale = axes.xaxis.get_transform()
    start, stop, end = scale.transform([*axes.get_xlim(), axes.dataLim.x1])
    needed = start + (end - start) / (1 - min(share, 0.6))
    if needed > stop:
        axes.set_xlim(right=scale.inverted().transform([needed])[0])
