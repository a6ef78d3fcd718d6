"""The pictures of a report, as data addresses."""

from __future__ import annotations

import base64
import io
from collections.abc import Sequence

from ...core.period import Period
from ...etl.progress import Progress
from ...models.database import Row
from ..plot import MOST_PANELS, PlotOptions, draw
from ..plot.page import styled
from ..plot.subject import Panel, Subject
from ..selected_fields import Part, within

_MAP_CELLS = 40_000_000  # to read for one map
_FIELD_CELLS = 100_000  # as many cells as it costs to fetch a field at all


def figures(subject: Subject, panels: Sequence[Panel], progress: Progress) -> list[Row]:
    """For each of the first panels: a map and bars of its last year, and a series if it has several periods."""
    found = []
    for done, panel in enumerate(panels[:MOST_PANELS]):
        progress(f"drawing {panel.heading}", done, min(len(panels), MOST_PANELS))
        [parts] = panel.sides
        year, *shorter = _last_times(parts)
        # Reading every field of a year of hours would take long, so the map may be of its last month or day.
        enough = max(_MAP_CELLS, _cost(shorter[-1]))
        mapped = next(some for some in (year, *shorter) if _cost(some) <= enough)
        images = [_image(subject, Panel([mapped]), PlotOptions("map", dpi=150))]
        if len({part.period.spans for part in parts}) > 1:
            images.append(_image(subject, panel, PlotOptions("series", by="sector", width=4.4)))
        if subject.area.regions:
            images.append(_image(subject, Panel([year]), PlotOptions("regions", top=10, width=4.4)))
        found.append({"heading": panel.heading, "images": images})
    return found


def _last_times(parts: list[Part]) -> list[list[Part]]:
    """The parts in the year, month and day in which the last of them starts."""
    last = max(parts, key=lambda part: part.period.start).period
    wholes: list[Period] = [next(last.split(step))[0] for step in ("year", "month", "day")]
    return [within(parts, whole) for whole in wholes]


def _cost(parts: Sequence[Part]) -> int:
    return sum(max(part.stored.grid.shape[0] * part.stored.grid.shape[1], _FIELD_CELLS) for part in parts)


def _image(subject: Subject, panel: Panel, look: PlotOptions) -> Row:
    format, media = ("png", "image/png") if look.kind == "map" else ("svg", "image/svg+xml")
    with styled():
        draw(subject, [panel], look)[0].save(file := io.BytesIO(), format)
    what = {"map": "Map", "series": "Time series", "regions": "Largest regions"}[look.kind]
    return {
        "kind": look.kind,
        "alt": f"{what}: {panel.heading}, {panel.when}",
        "address": f"data:{media};base64,{base64.b64encode(file.getvalue()).decode()}",
    }
