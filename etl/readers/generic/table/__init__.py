"""Any table of points or cells, in CSV or xlsx: long, or with a column for each year, species or sector."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np

from .....core.errors import EmicatError
from .....core.field import Field
from .....core.grid import Grid
from .....core.units import is_emission_units, parse_units
from ....formats import labels, text
from ....formats.cell_lists import listed_field
from ....formats.netcdf.species_and_sectors import surface_of
from ....formats.points import OUTSIDE
from ....formats.tables import find_tables
from ....sources.source import About, Options, Source
from ...base import Match, Reader
from .columns import LAT, LON, ROLES, doubts, find_layout
from .gridding import place_rows
from .row_groups import Part, read_parts


class Points(Reader):
    name = "table"
    settings: ClassVar[Mapping[str, str]] = {
        "sheet": "the workbook's sheet",
        "decimal": "the decimal mark: point or comma",
        "x": "the column of longitudes or eastings",
        "y": "the column of latitudes or northings",
        "crs": "the coordinate system, if it is not longitude and latitude",
        "coordinates": "points, or the centres or south-west corners of the cells of --grid",
        "outside": "drop, to leave out the points that are off the grid",
        "step": "what a date stands for: its year, month or day",
        "ignore": "columns to pass over, with commas between",
    } | {role: f"the column that gives the {role}" for role in ROLES}

    def recognise(self, source: Source) -> Match:
        suffix, lines = source.path.suffix.lower(), text.first_lines(source.head)
        if lines is None:
            return Match.FORMAT if suffix in (".xlsx", ".xlsm", ".xls", ".ods") else Match.NO
        try:
            return Match.FORMAT if suffix in (".csv", ".tsv") or find_tables(source.path, (LON, LAT)) else Match.NO
        except EmicatError:
            return Match.NO

    def describe(self, source: Source, options: Options) -> About:
        return labels.about(labels.noted(text.first_lines(source.head) or ()))

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        layout = find_layout(source.path, options)
        table, noted = layout.table, labels.noted(layout.table.title)
        options = labels.as_said(options, noted)
        if noted.get("crs"):
            options = replace(options, extra={"crs": noted["crs"], **options.extra})
        read = {"place": layout.place, **layout.labels, "values": [values.column for values in layout.values]}
        source.attributes |= {"title": "\n".join(table.title), "sheet": table.sheet, "columns": read}
        lines, places, parts = read_parts(source, layout, options)
        for doubt in doubts(layout, options):
            source.warn(doubt)
        if options.units and len(own := sorted({part.units for part in parts if part.units})) > 1:
            raise EmicatError(f"it has several units ({', '.join(own[:5])}), and --units would take the place of all")
        names = (name for part in parts for name in (part.species, part.sector))
        if not table.sheet and (doubt := text.encoding_doubt(source.path, names)):
            source.warn(doubt)
        spelled = {options.units or part.units or "" for part in parts}
        per_area = any(is_emission_units(units) and parse_units(units).per_area for units in spelled)
        grid, cells = place_rows(source, options, layout.place, lines, places, per_area)
        if (outside := cells == OUTSIDE).any():
            lost = sum(np.nansum(np.abs(part.values[outside[part.rows]])) for part in parts)
            share = lost / (sum(np.nansum(np.abs(part.values)) for part in parts) or 1)
            source.warn(f"{outside.sum():,} points outside the grid are left out, with {share:.2%} of its values")
        yield from labels.summed(_field(source, options, grid, cells, part) for part in parts)


def _field(source: Source, options: Options, grid: Grid, cells: np.ndarray, part: Part) -> Field:
    inside = cells[part.rows] != OUTSIDE
    listed, basis = (cells[part.rows[inside]], part.values[inside]), part.said.get("basis") or None
    field = listed_field(source, options, grid, *listed, part.units, part.species, part.period, basis)
    sector = options.sector or part.sector
    return labels.labelled(replace(field, sector=sector, surface=surface_of(sector)), part.said, source)


READERS = [Points()]
