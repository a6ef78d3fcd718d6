"""Choosing the panels of a picture, drawing it and saving it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from ...core.errors import EmicatError, require
from ...core.options import option
from ...core.units import kg_in, parse_units
from ...etl.export.delivery import deliver
from ...etl.export.staging import staged
from ...etl.store.activity import Activity
from ...etl.store.selection import Selection, listed, resolve
from ...models.database import Database, Row
from ..selected_area import Area
from ..selected_fields import select_fields
from .options import PlotOptions
from .subject import Panel, Subject, in_both, panels_of

if TYPE_CHECKING:
    from .page import Page

MOST_PANELS = 12
_FORMATS = ("png", "svg", "pdf")


def plot(
    database: Database,
    refs: str | Sequence[str],
    output: str | Path,
    selection: Selection,
    options: PlotOptions,
    overwrite: bool = False,
) -> list[Row]:
    """Write the picture and log it. Returns the numbers that a chart shows, or the total of each map."""
    require("matplotlib", "plot")
    from .page import styled

    format = Path(output).suffix.removeprefix(".").lower()
    if format not in _FORMATS:
        raise EmicatError(f"{output}: a picture's name ends in .png, .svg or .pdf")
    with staged(Path(output), overwrite) as stage, styled():
        page, rows = picture(database, refs, selection, options)
        page.save(stage.path, format)
        parameters = {key: value for key, value in (asdict(selection) | asdict(options)).items() if value}
        inputs = [version["version_id"] for version in page.subject.versions]
        deliver(database, stage, Activity("export", parameters | {"format": format, "of": page.subject.refs}, inputs))
    return rows


def picture(
    database: Database, refs: str | Sequence[str], selection: Selection, options: PlotOptions
) -> tuple[Page, list[Row]]:
    """The picture before it is saved. Call this within `styled`."""
    if len(listed(refs)) not in (1, 2):
        raise EmicatError("a picture shows one version, or compares two")
    basis = options.basis
    if options.units and options.kind == "map":
        basis = basis or parse_units(options.units).basis
    elif options.units:
        kg_in(options.units)
    versions = [resolve(database, ref) for ref in listed(refs)]
    panels = panels_of(select_fields(database, versions, selection, basis))
    if options.kind == "map" and len(versions) == 2:
        panels = [panel.in_common_time() for panel in in_both(panels)]
    if len(panels) > MOST_PANELS:
        names = ", ".join(dict.fromkeys(panel.names["species"] for panel in panels))
        raise EmicatError(
            f"that would be {len(panels)} panels: choose up to {MOST_PANELS} with {option('species')} from {names}"
        )
    return draw(Subject(database, versions, Area(database, selection)), panels, options)


def draw(subject: Subject, panels: Sequence[Panel], options: PlotOptions) -> tuple[Page, list[Row]]:
    from .bars import draw_bars
    from .maps import draw_maps
    from .series import draw_series

    draw_kind = {"map": draw_maps, "series": draw_series, "regions": draw_bars}[options.kind]
    return draw_kind(subject, panels, options)
