"""Drawing maps."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.ticker import FuncFormatter

from ...core.units import parse_units
from ...etl.store.region_lookup import find_set
from ...models.database import Row
from .basemap import Frame
from .map_data import MapData, map_data
from .options import PlotOptions
from .page import EDGE, GREY, INK, Page, Slot, columns_for, number, text_width, with_superscripts
from .scales import MISSING, ZERO, Scale, scale_for
from .subject import Panel, Subject, amount_columns, mass_text

_LEFT, _RIGHT, _BELOW = 0.52, 0.22, 0.84  # inches around a map


def draw_maps(subject: Subject, panels: Sequence[Panel], options: PlotOptions) -> tuple[Page, list[Row]]:
    """A map for each panel; of two versions, the second less the first. The rows hold each map's total."""
    borders = options.borders or "countries"
    set_id = None if borders.lower() == "none" else find_set(subject.database, borders)["id"]
    columns = columns_for(len(panels), options.width)
    room = options.width / columns - _LEFT - _RIGHT
    tallest = 0.8 * options.width / columns
    # With a pixel or more for each cell, no point source can fall between two of them.
    pixels = [int(inches * min(options.dpi, 300) / 1.1) for inches in (tallest, room)]
    units = options.units or "kg m-2 s-1"
    maps = [
        map_data(panel, subject.area, units, lambda grid: _size(Frame(grid), *pixels), options.bounds)
        for panel in panels
    ]
    frames = [Frame(data.grid) for data in maps]
    sizes = [_size(frame, tallest, room) for frame in frames]
    slots = [
        Slot(data.panel.title, _caption(subject, data), height + _BELOW)
        for data, (height, _) in zip(maps, sizes, strict=True)
    ]
    page = Page(subject, slots, options.width, columns, options.dpi, options.title)
    lines = {frame: frame.borders(subject.database, set_id) if set_id else [] for frame in set(frames)}
    for n, (data, frame, (height, width)) in enumerate(zip(maps, frames, sizes, strict=True)):
        axes = page.axes(n, _LEFT + (room - width) / 2, 0, width, height)
        scale = scale_for(_of_same_species(maps, data), data.is_difference, options.is_log, options.limits)
        _paint(axes, data, frame, scale)
        border_width = 0.12 + 0.02 * room
        if frame.span_degrees <= 90:
            border_width *= 1.8
        _outline(axes, lines[frame], border_width)
        if subject.area.geometry is not None:
            _outline(axes, frame.outline([subject.area.geometry]), 0.9)
        _grid_lines(axes, frame, width, height)
        _legend(page, n, height + 0.3, data, scale, subject.area.geometry is not None)
    return page, [row for data in maps for row in _totals(subject, data)]


def _of_same_species(maps: Sequence[MapData], data: MapData) -> np.ndarray:
    """The values of every version's map of one species, which share a scale."""
    first = data.panel.first
    same = [other for other in maps if other.panel.first.quantity == first.quantity]
    return np.concatenate(
        [other.values.ravel() for other in same if other.panel.first.period.climatology == first.period.climatology]
    )


def _refs(subject: Subject, data: MapData) -> list[str]:
    return [ref for ref, side in zip(subject.refs, data.panel.sides, strict=True) if side]


def _totals(subject: Subject, data: MapData) -> list[Row]:
    return [
        {"version": ref, **data.panel.names, "period": period.brief()} | amount_columns(kg, "kg")
        for ref, period, kg in zip(_refs(subject, data), data.panel.periods, data.estimates, strict=True)
    ]


def _size(frame: Frame, tallest: float, widest: float) -> tuple[float, float]:
    """Height and width. A view too thin to see is stretched."""
    aspect = min(max(frame.aspect, 0.08), 8)
    height = min(tallest, widest * aspect)
    return height, height / aspect


def _caption(subject: Subject, data: MapData) -> str:
    where = "" if subject.area.geometry is None else f", {subject.area.name}"
    periods = [period.brief() for period in data.panel.periods]
    if not data.is_difference:
        words = f"{_refs(subject, data)[0]}, {periods[0]}{where}. Total {mass_text(data.kg[0])}."
    elif periods[0] == periods[1]:
        a, b = np.nan_to_num(data.kg)
        net = "the same" if math.isclose(a, b, rel_tol=1e-12) else mass_text(b - a, "+")
        totals = f"Total from {mass_text(data.kg[0])} to {mass_text(data.kg[1])} ({net})."
        words = f"{subject.refs[1]} minus {subject.refs[0]}, {periods[0]}{where}. {totals}"
    elif subject.years:
        a, b = (f"{period} ({mass_text(kg)})" for period, kg in zip(periods, data.kg, strict=True))
        words = f"{subject.name}, {b} minus {a}{where}."
    else:
        a, b = (f"{r} in {p} ({mass_text(kg)})" for r, p, kg in zip(subject.refs, periods, data.kg, strict=True))
        words = f"{b} minus {a}{where}."
    if len(data.estimates[0]) > 1:
        ranges = [f"{mass_text(low)} to {mass_text(high)}" for _, low, high in data.estimates]
        if data.is_difference:
            ranges = [f"{text} for {label}" for text, label in zip(ranges, subject.labels, strict=True)]
        words += f" The grid allows {', and '.join(ranges)}."
    return " ".join([words, *data.notes])


def _paint(axes: Axes, data: MapData, frame: Frame, scale: Scale | None) -> None:
    colours = np.empty((*data.values.shape, 4))
    colours[:] = to_rgba(ZERO)
    if scale:
        coloured = np.isfinite(data.values) & (data.values != 0)
        colours[coloured] = scale.colours(scale.norm(data.values[coloured]))
    colours[np.isnan(data.values)] = to_rgba(MISSING)
    x, y = data.grid.x_edges, data.grid.y_edges
    for shift in frame.shifts(x[0], x[-1]):
        axes.pcolormesh(x + shift, y, colours, rasterized=True, antialiased=False)


def _outline(axes: Axes, lines: list[np.ndarray], width: float) -> None:
    """Dark lines on a pale edge, which show on any colour."""
    axes.add_collection(LineCollection(lines, colors="white", alpha=0.3, linewidths=2.6 * width))
    axes.add_collection(LineCollection(lines, colors=INK, linewidths=width))


def _grid_lines(axes: Axes, frame: Frame, width: float, height: float) -> None:
    for n, (axis, most) in enumerate(((axes.xaxis, width / 0.65), (axes.yaxis, height / 0.4))):
        lines, labels = frame.graticule(n, min(max(int(most), 2), 8))
        axes.add_collection(LineCollection(lines, colors=GREY, linewidths=0.3, linestyles=":"))
        axis.set_ticks(list(labels), list(labels.values()))
    axes.set(xlim=frame.extent[0::2], ylim=frame.extent[1::2])


def _legend(page: Page, slot: int, top: float, data: MapData, scale: Scale | None, cut: bool) -> None:
    """The colour bar, and beside it the two colours that are not on it."""
    zero_label = "same" if data.is_difference else "0"
    if cut:
        zero_label += ", or\noutside"
    swatches = [(ZERO, zero_label)]
    if np.isnan(data.values).any():
        swatches.append((MISSING, "no data"))
    beside = 0.26 + 0.44 * len(swatches)
    width = min(page.column_width - 2 * EDGE - beside - 0.2, 3.8)
    left = (page.column_width - width - beside) / 2 + 0.1
    for n, (colour, label) in enumerate(swatches):
        swatch = page.axes(slot, left + width + 0.36 + 0.44 * n, top, 0.16, 0.1)
        swatch.set(facecolor=colour, yticks=[], xticks=[0.5], xticklabels=[label])
        swatch.tick_params(color="none")
    axes = page.axes(slot, left, top, width, 0.1)
    if scale is None:
        axes.set_axis_off()
        axes.text(0.5, 0, _why_blank(data), ha="center")
        return
    bar = page.figure.colorbar(
        ScalarMappable(scale.norm, scale.colours), cax=axes, orientation="horizontal", extend=scale.extend
    )
    ticks = scale.ticks
    if len(ticks) * (max(text_width(number(tick)) for tick in ticks) + 0.04) > width:
        ticks = ticks[(len(ticks) // 2) % 2 :: 2]  # the middle one stays, which on a signed scale is 0
    bar.set_ticks(ticks)
    bar.formatter = FuncFormatter(number)
    bar.minorticks_off()
    bar.set_label(_quantity_label(data), labelpad=2)


def _why_blank(data: MapData) -> str:
    if np.isnan(data.values).all():
        return "no data"
    if data.is_difference:
        return "no difference at this resolution"
    return "no emissions"


def _quantity_label(data: MapData) -> str:
    units = parse_units(data.units)
    if not units.time:
        label = "amount"
    elif units.per_area:
        label = "mean flux"
    else:
        label = "mean rate"
    if not units.per_area:
        label += " in a cell"
    if data.is_difference:
        label = f"change in {label}"
    return f"{label.capitalize()} ({with_superscripts(data.units)})"
