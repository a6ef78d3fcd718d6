"""Any table of points or cells, in CSV or xlsx: long, or with a column for each year, species or sector."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import ClassVar

from .....core.errors import EmicatError
from .....core.field import Field
from ....formats import labels, text
from ....formats.breakdowns import SUMS_SETTING
from ....formats.tables import find_tables
from ....sources.source import About, Options, Source
from ...base import Match, Reader
from .fields import table_fields
from .gridding import ask_for_grid, locate_rows
from .header import LAT, LON
from .layout import Layout, find_layout
from .questions import Questions
from .roles import ROLES
from .unread_columns import check_unread_columns

# The settings that concern a table's rows and columns, wherever their places come from.
ROW_SETTINGS = {
    "outside": "drop, to leave out what is off the grid",
    "unplaced": "drop, to leave out the rows that have no place",
    "step": "what a date stands for: its year, month, day or hour",
    "dates": "dmy or mdy, for dates such as 01/02/2020",
    "gaps": "zero or missing: what a day with no row is",
    "ignore": "columns to pass over, with commas between",
    "only": "COLUMN:LABEL, to read only the rows with that label; several with commas between",
    "sums": SUMS_SETTING,
    "tons": "short or metric",
    "gwp": "the IPCC report behind its CO2 equivalents, such as AR5",
    "country": "the column that gives the country",
    "height": "the column of stack or plume heights; of several, the first that has a value",
    "height_units": "m, km or ft",
    "height_above": "ground or sea",
} | {role: f"the column that gives the {role.replace('_', ' ')}" for role in ROLES}


class TableReader(Reader):
    name = "table"
    summary = "Any CSV or xlsx list of points or cells"
    settings: ClassVar[Mapping[str, str]] = {
        "sheet": "the workbook's sheet",
        "decimal": "the decimal mark: point or comma",
        "x": "the column of longitudes or eastings",
        "y": "the column of latitudes or northings",
        "crs": "the coordinate system, if it is not longitude and latitude",
        "coordinates": "points, or the centres or south-west corners of the cells of the grid",
    } | ROW_SETTINGS

    def recognise(self, source: Source) -> Match:
        suffix = source.path.suffix.lower()
        if text.first_lines(source.head) is None:
            return Match.FORMAT if suffix in (".xlsx", ".xlsm", ".xls", ".ods") else Match.NO
        if text.decode(source.head).lstrip().startswith("{"):  # JSON
            return Match.NO
        with suppress(EmicatError):
            if suffix in (".csv", ".tsv") or find_tables(source.path, (LON, LAT)):
                return Match.FORMAT
        return Match.NO

    def describe(self, source: Source, options: Options) -> About:
        return labels.about(labels.comment_tags(text.first_lines(source.head) or ()))

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        layout = find_layout(source.path, options)
        tags = labels.comment_tags(layout.table.title)
        options = labels.with_stated_earth(options, tags)
        if tags.get("crs"):
            options = replace(options, extra={"crs": tags["crs"], **options.extra})
        if "emicat_activity" in tags:  # an export never counts anything twice
            layout = replace(layout, may_repeat=False)
        fields = point_fields(source, options, layout)
        check_unread_columns(source, layout, options)
        names = (name for field in fields for name in (field.species, field.sector))
        if not layout.table.sheet and (warning := text.encoding_warning(source.path, names)):
            source.warn(warning)
        yield from (labels.with_stated_country(field, tags) for field in fields)


def point_fields(source: Source, options: Options, layout: Layout) -> list[Field]:
    """The fields of a table whose coordinate columns give its places."""
    questions = Questions()
    ask_for_grid(layout.coordinates, options, questions)
    return table_fields(source, options, layout, partial(locate_rows, source, options, layout.coordinates), questions)


READERS = [TableReader()]
