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
from ...models.database import Row
from .chart_data import BarData, Curve, SeriesData
from .options import PlotOptions
from .page import GREY, clean, number, shortened, text_width
from .subject import Subject, amount_columns, fitting_unit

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
        self.sides = len(subject.versions)
        entries = [(label, self._style(label, None)) for label in self.groups]
        # Of many versions, a stacked bar names its own.
        if self.sides == 2 or (self.sides > 2 and (lines or not self.groups)):
            entries += [(name, self._style("", side)) for side, name in enumerate(subject.labels)]
        self.entries = [(shortened(label, width - 0.5), style) for label, style in entries]
        self.columns = max(1, int(width / (0.5 + max((text_width(label) for label, _ in self.entries), default=0))))
        self.height = _LEGEND_LINE * math.ceil(len(entries) / self.columns)
        if entries:
            self.height += 0.04

    def style(self, curve: Curve) -> dict[str, Any]:
        return self._style(curve.label, curve.side)

    def draw(self, axes: Axes, drop: float) -> None:
        if not self.entries:
            return
        handles = [Line2D([], [], **style) if self.lines else Patch(**style) for _, style in self.entries]
        position = {"loc": "upper left", "bbox_to_anchor": (0, -drop), "borderaxespad": 0, "borderpad": 0}
        legend = axes.legend(handles, ["."] * len(handles), ncols=self.columns, columnspacing=1.2, **position)
        for text, (label, _) in zip(legend.get_texts(), self.entries, strict=True):
            text.set_text(label)  # only now, because a legend passes over labels that start with _

    def _style(self, group: str, side: int | None) -> dict[str, Any]:
        """Of two versions, the first is the older: it is dashed, or pale."""
        older = self.sides == 2 and side == 0
        if group:
            colour = _colour(self.palette.index(group))
        elif self.groups:
            colour = GREY
        elif self.sides == 2:
            colour = _colour(int(older))
        else:
            colour = _colour(side or 0)
        if not self.lines:
            return {"facecolor": colour, "alpha": 0.5 if older and self.groups else 1.0, "linewidth": 0}
        dashes = "--" if older else "-"
        if self.sides > 2 and side:
            dashes = (0, (3, 1) + (0.8, 1) * (side - 1))
        return {"color": colour, "linewidth": 1.2, "linestyle": dashes}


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
        if subject.years:
            names["year"] = subject.years[curve.side]
        for point, kg in zip(points, curve.estimates.T.tolist(), strict=True):
            rows.append(names | point | amount_columns(kg, unit))
    return rows
