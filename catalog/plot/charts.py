"""Drawing time series and bars."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FixedFormatter, FixedLocator, FuncFormatter, MaxNLocator, NullFormatter

from ...core.errors import EmicatError
from ...core.period import Period
from ...core.units import kg_in
from ...models.database import Row
from .chart_data import BarData, Curve, SeriesData, bar_data, series_data
from .options import PlotOptions
from .page import EDGE, GREY, Sheet, Slot, clean, columns_for, number, shortened, text_width
from .subject import Panel, Subject, fitting_unit

# Okabe and Ito's palette, which readers with colour blindness can tell apart, and three more.
_COLOURS = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#222222",
    "#8c6d31",
    "#6a3d9a",
    "#999999",
)
_KEY_LINE = 0.15  # inches


def draw_series(subject: Subject, panels: Sequence[Panel], look: PlotOptions) -> tuple[Sheet, list[Row]]:
    area = subject.area
    by = look.by or ("region" if area.geometry is not None and len(area.regions) > 1 else None)
    charts = [series_data(panel, area, by, look.step, look.top or len(_COLOURS)) for panel in panels]
    columns = columns_for(len(charts), look.width)
    width = look.width / columns - 0.9
    height = max(0.42 * width, 1.5)
    keys = [_Key(subject, chart.curves, _labels(charts), width, lines=True) for chart in charts]
    slots = []
    for chart, key in zip(charts, keys, strict=True):
        caption = f"{' and '.join(subject.refs)}, {chart.panel.when}, {area.name}."
        if by == "region" and (drawn := len({curve.label for curve in chart.curves})) < len(area.regions):
            caption += f" Smaller regions left out: {len(area.regions) - drawn}."
        if any(np.any(curve.partial) for curve in chart.curves):  # pyright: ignore[reportArgumentType]
            caption += f" A hollow point covers only part of its {chart.step}."
        if empty := [c.label or subject.refs[c.side] for c in chart.curves if np.isnan(c.kg).all()]:
            caption += f" No data: {', '.join(dict.fromkeys(empty))}."
        slots.append(Slot(chart.panel.title, caption, height + 0.42 + key.height))
    sheet, rows = Sheet(subject, slots, look.width, columns, look.dpi, look.title), []
    for n, (chart, key) in enumerate(zip(charts, keys, strict=True)):
        axes, unit = sheet.axes(n, 0.68, 0, width, height), _unit(chart.curves, look)
        axes.set_yscale("log" if look.is_log else "linear")
        _lines(axes, chart, key, kg_in(unit), width)
        _amount_axis(axes, axes.yaxis, f"{unit} per {chart.step}", chart.curves, look)
        key.draw(axes, 0.34 / height)
        rows += _rows(subject, chart, by, unit, [{"period": str(period)} for period in chart.periods])
    return sheet, [row for row in rows if row["value"] is not None]


def draw_bars(subject: Subject, panels: Sequence[Panel], look: PlotOptions) -> tuple[Sheet, list[Row]]:
    by = None if look.by == "region" else look.by
    if by and look.is_log:
        raise EmicatError("stacked bars cannot be read on a log scale: leave out --by or --scale")
    top = look.top or (len(subject.area.regions) if subject.area.selection.region else 15)
    charts = [bar_data(panel.in_common_time(), subject.area, by, top) for panel in panels]
    columns = columns_for(len(charts), look.width)
    cell = look.width / columns
    names = [[shortened(region["name"], 0.33 * cell) for region in chart.regions] for chart in charts]
    left = EDGE + 0.12 + max(text_width(name) for some in names for name in some)
    width = cell - left - 0.25
    heights = [0.1 + (0.06 + 0.12 * len(subject.versions)) * len(some) for some in names]
    keys = [_Key(subject, chart.curves, _labels(charts), width, lines=False) for chart in charts]
    slots = []
    for chart, height, key in zip(charts, heights, keys, strict=True):
        caption = f"{' and '.join(subject.refs)}, {chart.panel.when}."
        if chart.left_out:
            caption += f" Smaller regions left out: {chart.left_out}."
        splits = {subject.area.split(part.stored) for side in chart.panel.sides for part in side}
        caption += f" Coastal split: {'+'.join(sorted(splits))}."
        slots.append(Slot(chart.panel.title, caption, height + 0.48 + key.height))
    sheet, rows = Sheet(subject, slots, look.width, columns, look.dpi, look.title), []
    for n, (chart, height, key) in enumerate(zip(charts, heights, keys, strict=True)):
        axes, unit = sheet.axes(n, left, 0, width, height), _unit(chart.curves, look)
        axes.set_xscale("log" if look.is_log else "linear")
        _bars(axes, chart, key, kg_in(unit))
        axes.set_yticks(range(len(names[n])), names[n])
        _amount_axis(axes, axes.xaxis, unit, chart.curves, look)
        key.draw(axes, 0.42 / height)
        rows += _rows(subject, chart, by, unit, [{"region": region["code"]} for region in chart.regions])
    return sheet, rows


class _Key:
    """Each curve's style, and the legend. Colour tells groups apart, or if there are none, versions."""

    def __init__(self, subject: Subject, curves: Sequence[Curve], labels: list[str], width: float, lines: bool) -> None:
        self.groups = list(dict.fromkeys(curve.label for curve in curves if curve.label))
        # A group has one colour in every panel, while there are colours enough.
        self.palette = labels if len(labels) <= len(_COLOURS) else self.groups
        self.lines, self.two = lines, len(subject.versions) == 2
        entries = [(label, self._style(_colour(self.palette.index(label)), False)) for label in self.groups]
        if self.two:
            entries += [
                (ref, self._style(GREY if self.groups else _colour(1 - side), side == 0))
                for side, ref in enumerate(subject.refs)
            ]
        self.entries = [(shortened(label, width - 0.5), style) for label, style in entries]
        self.columns = max(1, int(width / (0.5 + max((text_width(label) for label, _ in self.entries), default=0))))
        self.height = _KEY_LINE * math.ceil(len(entries) / self.columns) + 0.04 * bool(entries)

    def style(self, curve: Curve) -> dict[str, Any]:
        older = self.two and curve.side == 0
        return self._style(_colour(self.palette.index(curve.label) if curve.label else older), older)

    def draw(self, axes: Axes, drop: float) -> None:
        if not self.entries:
            return
        handles = [Line2D([], [], **style) if self.lines else Patch(**style) for _, style in self.entries]
        place = {"loc": "upper left", "bbox_to_anchor": (0, -drop), "borderaxespad": 0, "borderpad": 0}
        legend = axes.legend(handles, ["."] * len(handles), ncols=self.columns, columnspacing=1.2, **place)
        for text, (label, _) in zip(legend.get_texts(), self.entries, strict=True):
            text.set_text(label)  # only now, because a legend passes over labels that start with _

    def _style(self, colour: str, older: bool) -> dict[str, Any]:
        if self.lines:
            return {"color": colour, "linewidth": 1.2, "linestyle": "--" if older else "-"}
        return {"facecolor": colour, "alpha": 0.5 if older and self.groups else 1.0, "linewidth": 0}


def _labels(charts: Sequence[SeriesData | BarData]) -> list[str]:
    return list(dict.fromkeys(curve.label for chart in charts for curve in chart.curves if curve.label))


def _colour(n: int) -> str:
    return _COLOURS[n % len(_COLOURS)]


def _unit(curves: Sequence[Curve], look: PlotOptions) -> str:
    return look.units or fitting_unit(max(np.abs(np.nan_to_num(curve.kg)).max() for curve in curves))


def _lines(axes: Axes, chart: SeriesData, key: _Key, kg: float, width: float) -> None:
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
    breaks = [n for n, (one, other) in enumerate(pairwise(periods), 1) if _apart(one, other)]
    for curve in chart.curves:
        style, y = key.style(curve), curve.kg / kg
        joined = np.insert(y, breaks, np.nan)
        axes.plot(np.insert(x, breaks, np.nan), joined, **style)
        known = np.pad(~np.isnan(joined), 1)
        alone = np.delete(~(known[:-2] | known[2:]), np.array(breaks, int) + np.arange(len(breaks)))
        partial = np.asarray(curve.partial)
        for some, face in (((alone | (len(x) <= 12 * width)) & ~partial, style["color"]), (partial, "white")):
            size = 2.5 if key.two and curve.side else 3.5
            axes.plot(x[some], y[some], "o", color=style["color"], markerfacecolor=face, markersize=size)
    margin = max(half, 0.015 * (x[-1] - x[0]))
    axes.set_xlim(x[0] - margin, x[-1] + margin)


def _apart(one: Period, other: Period) -> bool:
    """Whether any time passes between them: 29 February takes none in a 365-day calendar."""
    return other.start > one.end and Period.between(one.end, other.start, one.calendar).seconds > 0


def _date_axis(axis: Axis, chart: SeriesData, width: float) -> None:
    ticks = max(int(width / 0.55), 4)
    if len(chart.periods) <= 3 or (
        chart.step == "month" and (chart.periods[-1].start - chart.periods[0].start).days < 150
    ):
        axis.set_major_locator(FixedLocator(dates.date2num([period.start for period in chart.periods]).tolist()))
    else:
        axis.set_major_locator(dates.AutoDateLocator(minticks=3, maxticks=ticks + 1))
    if chart.panel.first.period.climatology:  # its year is only nominal
        axis.set_major_formatter(dates.DateFormatter("%b" if chart.step == "month" else "%d %b"))
    elif len(chart.periods) <= 3:
        axis.set_major_formatter(FixedFormatter([str(period).split("..")[0] for period in chart.periods]))
    else:
        axis.set_major_formatter(dates.ConciseDateFormatter(axis.get_major_locator(), show_offset=False))


def _bars(axes: Axes, chart: BarData, key: _Key, kg: float) -> None:
    """Sources are stacked to the right of zero, and sinks to the left."""
    sides, rows = len(chart.panel.sides), np.arange(len(chart.regions))
    for side in range(sides):
        y = rows + (side - (sides - 1) / 2) * 0.76 / sides
        right, left = np.zeros(len(rows)), np.zeros(len(rows))
        curves = [curve for curve in chart.curves if curve.side == side]
        for curve in curves:
            size = np.nan_to_num(curve.kg) / kg
            axes.barh(y, size, 0.76 / sides, np.where(size < 0, left, right), **key.style(curve))
            right, left = right + np.maximum(size, 0), left + np.minimum(size, 0)
        for row in rows:
            known = any(not np.isnan(curve.kg[row]) for curve in curves)
            net = number(float(f"{right[row] + left[row]:.3g}")) if known else "no data"
            at, system = (right[row], "data") if right[row] or axes.get_xscale() == "linear" else (0, "axes fraction")
            place = {"xycoords": (system, "data"), "xytext": (3, 0), "textcoords": "offset points"}
            axes.annotate(net, (at, y[row]), va="center_baseline", size=6, color=GREY, **place)
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)


def _amount_axis(axes: Axes, axis: Axis, label: str, curves: Sequence[Curve], look: PlotOptions) -> None:
    """A linear axis always takes in zero."""
    name = "x" if axis is axes.xaxis else "y"
    values = np.nan_to_num(np.concatenate([curve.kg for curve in curves]))
    if look.is_log:
        if values.min() < 0 or values.max() == 0:
            raise EmicatError("a log scale cannot show negative totals, or only zeros: give --scale linear")
        axis.set_minor_formatter(NullFormatter())
    else:
        low, high = getattr(axes.dataLim, f"interval{name}") if values.any() else (0, 1)
        low, high = min(low, 0), max(high, 0)
        spare = (high - low) * (0.14 if name == "x" else 0.06)  # the bars' labels go there
        axes.set(**{f"{name}lim": (low - 0.04 * (high - low) * (low < 0), high + spare)})
        if low < 0:
            (axes.axvline if name == "x" else axes.axhline)(0, color=GREY, linewidth=0.6)
    if look.limits:
        axes.set(**{f"{name}lim": look.limits})
    axis.set_major_formatter(FuncFormatter(number))
    axis.set_label_text(clean(label))
    axis.grid(color="#e4e4e4", linewidth=0.5)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)


def _rows(subject: Subject, chart: SeriesData | BarData, by: str | None, unit: str, places: list[Row]) -> list[Row]:
    return [
        {"version": subject.refs[curve.side]}
        | chart.panel.names
        | ({by: curve.label} if by else {})
        | place
        | {"value": None if math.isnan(kg) else kg / kg_in(unit), "unit": unit}
        for curve in chart.curves
        for place, kg in zip(places, curve.kg.tolist(), strict=True)
    ]
