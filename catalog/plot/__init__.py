"""Pictures of one version, or of two: maps, time series and regions as bars."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from ...core.errors import EmicatError, require
from ...core.units import kg_in, parse_units
from ...etl.export.delivery import deliver
from ...etl.export.staging import staged
from ...etl.store.activity import Activity
from ...etl.store.selection import Selection, listed, resolve
from ...models.database import Database, Row
from ..selected_area import Area
from ..selected_fields import load_parts
from .options import PlotOptions
from .subject import Panel, Subject, in_both, panels_of

if TYPE_CHECKING:
    from .page import Sheet

MOST_PANELS = 12
_FORMATS = ("png", "svg", "pdf")


def plot(
    database: Database,
    refs: str | Sequence[str],
    output: str | Path,
    selection: Selection,
    look: PlotOptions,
    overwrite: bool = False,
) -> list[Row]:
    """Write the picture and log it. Returns the numbers that a chart shows, or the total of each map."""
    require("matplotlib", "plot")
    from .page import styled

    if (format := Path(output).suffix[1:].lower()) not in _FORMATS:
        raise EmicatError(f"{output}: a picture's name ends in .png, .svg or .pdf")
    with staged(Path(output), overwrite) as stage, styled():
        sheet, rows = picture(database, refs, selection, look)
        sheet.save(stage.path, format)
        asked = {key: value for key, value in (asdict(selection) | asdict(look)).items() if value}
        inputs = [version["version_id"] for version in sheet.subject.versions]
        deliver(database, stage, Activity("export", asked | {"format": format, "of": sheet.subject.refs}, inputs))
    return rows


def picture(
    database: Database, refs: str | Sequence[str], selection: Selection, look: PlotOptions
) -> tuple[Sheet, list[Row]]:
    """The picture before it is saved. Call this within `styled`."""
    if len(listed(refs)) not in (1, 2):
        raise EmicatError("a picture shows one version, or compares two")
    basis = look.basis
    if look.units and look.kind == "map":
        basis = basis or parse_units(look.units).basis
    elif look.units:
        kg_in(look.units)
    versions = [resolve(database, ref) for ref in listed(refs)]
    panels = panels_of(load_parts(database, versions, selection, basis))
    if look.kind == "map" and len(versions) == 2:
        panels = [panel.in_common_time() for panel in in_both(panels)]
    if len(panels) > MOST_PANELS:
        names = ", ".join(dict.fromkeys(panel.names["species"] for panel in panels))
        raise EmicatError(f"that would be {len(panels)} panels: choose up to {MOST_PANELS} with --species from {names}")
    return draw(Subject(database, versions, Area(database, selection)), panels, look)


def draw(subject: Subject, panels: Sequence[Panel], look: PlotOptions) -> tuple[Sheet, list[Row]]:
    from .charts import draw_bars, draw_series
    from .maps import draw_maps

    return {"map": draw_maps, "series": draw_series, "regions": draw_bars}[look.kind](subject, panels, look)
