"""Choosing the panels of a picture, drawing it and saving it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from ...core.errors import EmicatError, require, warn, warnings_of
from ...core.mass_units import mass_unit
from ...core.options import option
from ...core.units import parse_units
from ...etl.export.delivery import deliver
from ...etl.export.staging import staged
from ...etl.store.activity import Activity
from ...etl.store.sectors import common_sectors
from ...etl.store.selection import Selection, resolve_each
from ...models.database import Database, Row
from ..selected_area import Area
from ..selected_fields import SelectedField, by_year, select_fields, two_years
from ..side_by_side import warn_of_lacking_categories
from .options import PlotOptions
from .subject import Panel, Subject, in_both, panels_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .page import Page

MOST_PANELS = 12
_MOST_VERSIONS = 10  # as many as there are colours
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


def figure(database: Database, refs: str | Sequence[str], selection: Selection, options: PlotOptions) -> Figure:
    """The picture, which is neither saved nor logged."""
    require("matplotlib", "plot")
    from .page import styled

    with styled():
        page, _ = picture(database, refs, selection, options)
    return page.figure


def picture(
    database: Database, refs: str | Sequence[str], selection: Selection, options: PlotOptions
) -> tuple[Page, list[Row]]:
    """The picture before it is saved. Call this within `styled`."""
    basis = options.basis
    if options.units and options.kind == "map":
        basis = basis or parse_units(options.units).basis
    elif options.units:
        _, basis = mass_unit(options.units, basis)
    versions = resolve_each(database, refs)
    if len(versions) > _MOST_VERSIONS:
        raise EmicatError(f"a picture shows up to {_MOST_VERSIONS} versions")
    area = Area(database, selection)
    sides = select_fields(database, versions, selection, basis)
    selected = list(zip(versions, sides, strict=True))
    if len(versions) > 1:
        _warn_of_lacking(area, versions, sides)

    years = [] if options.kind == "series" else two_years(versions, selection)
    if years:
        sides = by_year(versions[0], sides[0], years)
        versions = versions * 2
    elif len(versions) == 1 and not isinstance(refs, str) and len(refs) == 2:  # a version against itself
        sides, versions = sides * 2, versions * 2
    panels = panels_of(sides)
    if options.kind == "map" and len(versions) == 2:
        panels = [panel.in_common_time() for panel in in_both(panels)]
    elif options.kind == "map":
        panels = [single for panel in panels for single in panel.in_common_time().apart()]
    if len(panels) > MOST_PANELS:
        names = ", ".join(dict.fromkeys(panel.names["species"] for panel in panels))
        raise EmicatError(
            f"that would be {len(panels)} panels: choose up to {MOST_PANELS} with {option('species')} from {names}"
        )
    page, rows = draw(Subject(database, versions, area, years=years), panels, options)
    drawn = {row["region"] for row in rows if "region" in row}  # bars give codes, and lines names
    codes = [row["code"] for row in area.regions if {row["code"], row["name"]} & drawn] if drawn else []
    for version, fields in selected:
        with warnings_of(version["ref"] if len(selected) > 1 else None):
            area.warn_of_doubts(version, fields, codes)
    return page, rows


def _warn_of_lacking(area: Area, versions: Sequence[Row], sides: Sequence[Sequence[SelectedField]]) -> None:
    amounts = {}
    for version, fields in zip(versions, sides, strict=True):
        if not fields:
            warn(f"{version['ref']} has none of what was asked for")
        sectors = common_sectors(area.database, version["version_id"])
        amounts[version["ref"]] = [
            {"species": field.stored.species, "category": sectors[field.stored.sector].category, "value": kg}
            for field, kg in area.amounts(fields).items()
            if not math.isnan(kg)
        ]
    if not area.selection.sector:
        warn_of_lacking_categories(amounts)


def draw(subject: Subject, panels: Sequence[Panel], options: PlotOptions) -> tuple[Page, list[Row]]:
    from .bars import draw_bars
    from .maps import draw_maps
    from .series import draw_series

    draw_kind = {"map": draw_maps, "series": draw_series, "regions": draw_bars}[options.kind]
    return draw_kind(subject, panels, options)
