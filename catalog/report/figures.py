"""The pictures of a report, as data URLs."""

from __future__ import annotations

import base64
import io
from collections.abc import Sequence

from ...core.period import Period
from ...etl.progress import Progress
from ...models.database import Row
from ..plot.options import PlotOptions
from ..plot.page import styled
from ..plot.pictures import MOST_PANELS, draw
from ..plot.subject import Panel, Subject
from ..selected_fields import SelectedField, within

_MAP_CELLS = 40_000_000  # to read for one map
_FIELD_CELLS = 100_000  # as many cells as it costs to fetch a field at all


def figures(subject: Subject, panels: Sequence[Panel], progress: Progress) -> list[Row]:
    """For each of the first panels: a map and bars of its last year, and a series if it has several periods."""
    found = []
    bounds = subject.area.geometry is not None  # the world's total needs none
    for done, panel in enumerate(panels[:MOST_PANELS]):
        progress(f"drawing {panel.heading}", done, min(len(panels), MOST_PANELS))
        [fields] = panel.sides
        year, month, day = _last_times(fields)
        # Reading every field of a year of hours would take long, so the map may be of its last month or day.
        enough = max(_MAP_CELLS, _cost(day))
        mapped = next(recent for recent in (year, month, day) if _cost(recent) <= enough)
        images = [_image(subject, Panel([mapped]), PlotOptions("map", dpi=150, bounds=bounds))]
        if len({field.period.spans for field in fields}) > 1:
            images.append(_image(subject, panel, PlotOptions("series", by="sector", width=4.4, bounds=bounds)))
        if subject.area.regions:
            images.append(_image(subject, Panel([year]), PlotOptions("regions", top=10, width=4.4, bounds=True)))
        found.append({"heading": panel.heading, "images": images})
    return found


def _last_times(fields: list[SelectedField]) -> list[list[SelectedField]]:
    """The fields in the year, month and day in which the last of them starts."""
    last = max(fields, key=lambda field: field.period.start).period
    wholes: list[Period] = [next(last.split(step))[0] for step in ("year", "month", "day")]
    return [within(fields, whole) for whole in wholes]


def _cost(fields: Sequence[SelectedField]) -> int:
    return sum(max(field.stored.grid.shape[0] * field.stored.grid.shape[1], _FIELD_CELLS) for field in fields)


def _image(subject: Subject, panel: Panel, options: PlotOptions) -> Row:
    format, media = ("png", "image/png") if options.kind == "map" else ("svg", "image/svg+xml")
    file = io.BytesIO()
    with styled():
        page, _ = draw(subject, [panel], options)
        page.save(file, format)
    what = {"map": "Map", "series": "Time series", "regions": "Largest regions"}[options.kind]
    return {
        "kind": options.kind,
        "alt": f"{what}: {panel.heading}, {panel.when}",
        "address": f"data:{media};base64,{base64.b64encode(file.getvalue()).decode()}",
    }
