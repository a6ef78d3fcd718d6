"""Any table of points or cells, in CSV or xlsx: long, or with a column for each year, species or sector."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import ClassVar

import numpy as np

from .....core.errors import EmicatError
from .....core.field import Field
from .....core.grid import Grid
from .....core.options import option
from ....formats import labels, text
from ....formats.cell_lists import listed_field
from ....formats.netcdf.species_and_sectors import surface_of
from ....formats.points import OUTSIDE
from ....formats.tables import find_tables
from ....sources.source import About, Options, Source
from ...base import Match, Reader
from .gridding import locate_rows
from .layout import LAT, LON, ROLES, check_unread_columns, find_layout
from .row_groups import RowGroup, group_rows, without_totals
from .rows import load_rows


class TableReader(Reader):
    name = "table"
    settings: ClassVar[Mapping[str, str]] = {
        "sheet": "the workbook's sheet",
        "decimal": "the decimal mark: point or comma",
        "x": "the column of longitudes or eastings",
        "y": "the column of latitudes or northings",
        "crs": "the coordinate system, if it is not longitude and latitude",
        "coordinates": "points, or the centres or south-west corners of the cells of the grid",
        "outside": "drop, to leave out the points that are off the grid",
        "step": "what a date stands for: its year, month or day",
        "ignore": "columns to pass over, with commas between",
    } | {role: f"the column that gives the {role}" for role in ROLES}

    def recognise(self, source: Source) -> Match:
        suffix = source.path.suffix.lower()
        if text.first_lines(source.head) is None:
            return Match.FORMAT if suffix in (".xlsx", ".xlsm", ".xls", ".ods") else Match.NO
        with suppress(EmicatError):
            if suffix in (".csv", ".tsv") or find_tables(source.path, (LON, LAT)):
                return Match.FORMAT
        return Match.NO

    def describe(self, source: Source, options: Options) -> About:
        return labels.about(labels.comment_tags(text.first_lines(source.head) or ()))

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        layout = find_layout(source.path, options)
        table = layout.table
        tags = labels.comment_tags(table.title)
        options = labels.with_stated_earth(options, tags)
        if tags.get("crs"):
            options = replace(options, extra={"crs": tags["crs"], **options.extra})
        columns = {"place": layout.coordinates, **layout.labels, "values": [column.heading for column in layout.values]}
        source.attributes.update(title="\n".join(table.title), sheet=table.sheet, columns=columns)

        rows = load_rows(source, layout)
        groups = group_rows(layout, rows, options)
        if "emicat_activity" not in tags:  # an export never counts anything twice
            groups = without_totals(source, groups)
        check_unread_columns(source, layout, options)
        _check_units(groups, options)
        if not table.sheet:
            _check_encoding(source, groups)

        per_area = any(map(labels.is_per_area, {options.units or group.units or "" for group in groups}))
        grid, cells = locate_rows(source, options, layout.coordinates, rows.lines, rows.coordinates, per_area)
        _warn_of_points_outside(source, groups, cells)
        yield from labels.sum_by_series(_field(source, options, grid, cells, group) for group in groups)


def _check_units(groups: list[RowGroup], options: Options) -> None:
    stated = sorted({group.units for group in groups if group.units})
    if options.units and len(stated) > 1:
        listed = ", ".join(stated[:5])
        raise EmicatError(f"it has several units ({listed}), and {option('units')} would take the place of all")


def _check_encoding(source: Source, groups: list[RowGroup]) -> None:
    names = (name for group in groups for name in (group.species, group.sector))
    if warning := text.encoding_warning(source.path, names):
        source.warn(warning)


def _warn_of_points_outside(source: Source, groups: list[RowGroup], cells: np.ndarray) -> None:
    outside = cells == OUTSIDE
    if not outside.any():
        return
    lost = sum(np.nansum(np.abs(group.values[outside[group.rows]])) for group in groups)
    total = sum(np.nansum(np.abs(group.values)) for group in groups)
    share = lost / (total or 1)
    source.warn(f"{outside.sum():,} points outside the grid are left out, with {share:.2%} of its values")


def _field(source: Source, options: Options, grid: Grid, cells: np.ndarray, group: RowGroup) -> Field:
    inside = cells[group.rows] != OUTSIDE
    cells, values = cells[group.rows[inside]], group.values[inside]
    basis = group.tags.get("basis") or None
    field = listed_field(source, options, grid, cells, values, group.units, group.species, group.period, basis)
    sector = options.sector or group.sector
    return labels.with_tags(replace(field, sector=sector, surface=surface_of(sector)), group.tags, source)


READERS = [TableReader()]
