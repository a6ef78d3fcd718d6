"""What time series and bars share: colours, the legend, the axis of amounts and the rows."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, NullFormatter

from ...core.errors import EmicatError
from ...core.options import option
from ...core.units import kg_in
from ...models.database import Row
from .chart_data import BarData, Curve, SeriesData
from .options import PlotOptions
from .page import GREY, clean, number, shortened, text_width
from .subject import Subject, fitting_unit

# Okabe and Ito's palette, which readers with colour blindness can tell apart, and three more.
COLOURS = (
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
_LEGEND_LINE = 0.15  # inches


class Legend:
    """Each curve's style, and the legend. Colour tells groups apart, or if there are none, versions."""

    def __init__(self, subject: Subject, curves: Sequence[Curve], labels: list[str], width: float, lines: bool) -> None:
        self.groups = list(dict.fromkeys(curve.label for curve in curves if curve.label))
        # A group has one colour in every panel, while there are colours enough.
        self.palette = labels if len(labels) <= len(COLOURS) else self.groups
        self.lines = lines
        self.two_versions = len(subject.versions) == 2
        entries = [(label, self._style(_colour(self.palette.index(label)), False)) for label in self.groups]
        if self.two_versions:
            entries += [
                (ref, self._style(GREY if self.groups else _colour(1 - side), side == 0))
                for side, ref in enumerate(subject.refs)
            ]
        self.entries = [(shortened(label, width - 0.5), style) for label, style in entries]
        self.columns = max(1, int(width / (0.5 + max((text_width(label) for label, _ in self.entries), default=0))))
        self.height = _LEGEND_LINE * math.ceil(len(entries) / self.columns)
        if entries:
            self.height += 0.04

    def style(self, curve: Curve) -> dict[str, Any]:
        older = self.two_versions and curve.side == 0
        if curve.label:
            return self._style(_colour(self.palette.index(curve.label)), older)
        return self._style(_colour(int(older)), older)

    def draw(self, axes: Axes, drop: float) -> None:
        if not self.entries:
            return
        handles = [Line2D([], [], **style) if self.lines else Patch(**style) for _, style in self.entries]
        position = {"loc": "upper left", "bbox_to_anchor": (0, -drop), "borderaxespad": 0, "borderpad": 0}
        legend = axes.legend(handles, ["."] * len(handles), ncols=self.columns, columnspacing=1.2, **position)
        for text, (label, _) in zip(legend.get_texts(), self.entries, strict=True):
            text.set_text(label)  # only now, because a legend passes over labels that start with _

    def _style(self, colour: str, older: bool) -> dict[str, Any]:
        if self.lines:
            return {"color": colour, "linewidth": 1.2, "linestyle": "--" if older else "-"}
        return {"facecolor": colour, "alpha": 0.5 if older and self.groups else 1.0, "linewidth": 0}


def curve_labels(charts: Sequence[SeriesData | BarData]) -> list[str]:
    return list(dict.fromkeys(curve.label for chart in charts for curve in chart.curves if curve.label))


def _colour(n: int) -> str:
    return COLOURS[n % len(COLOURS)]


def chart_unit(curves: Sequence[Curve], options: PlotOptions) -> str:
    return options.units or fitting_unit(max(np.abs(np.nan_to_num(curve.kg)).max() for curve in curves))


def amount_axis(axes: Axes, axis: Axis, label: str, curves: Sequence[Curve], options: PlotOptions) -> None:
    """A linear axis always takes in zero."""
    name = "x" if axis is axes.xaxis else "y"
    values = np.nan_to_num(np.concatenate([curve.kg for curve in curves]))
    if options.is_log:
        if values.min() < 0 or values.max() == 0:
            raise EmicatError(
                f"a log scale cannot show negative totals, or only zeros: give {option('scale', 'linear')}"
            )
        axis.set_minor_formatter(NullFormatter())
    else:
        low, high = getattr(axes.dataLim, f"interval{name}") if values.any() else (0, 1)
        low, high = min(low, 0), max(high, 0)
        spare = (high - low) * (0.14 if name == "x" else 0.06)  # the bars' labels go there
        if low < 0:
            low -= 0.04 * (high - low)
        axes.set(**{f"{name}lim": (low, high + spare)})
        if low < 0:
            zero_line = axes.axvline if name == "x" else axes.axhline
            zero_line(0, color=GREY, linewidth=0.6)
    if options.limits:
        axes.set(**{f"{name}lim": options.limits})
    axis.set_major_formatter(FuncFormatter(number))
    axis.set_label_text(clean(label))
    axis.grid(color="#e4e4e4", linewidth=0.5)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)


def chart_rows(
    subject: Subject, chart: SeriesData | BarData, by: str | None, unit: str, points: list[Row]
) -> list[Row]:
    """The numbers drawn. `points` names each point along the chart: its period, or its region."""
    rows = []
    for curve in chart.curves:
        names = {"version": subject.refs[curve.side]} | chart.panel.names
        if by:
            names[by] = curve.label
        for point, kg in zip(points, curve.kg.tolist(), strict=True):
            value = None if math.isnan(kg) else kg / kg_in(unit)
            rows.append(names | point | {"value": value, "unit": unit})
    return rows
