"""What the columns of a table of points or cells mean, from their headings and from what the user says."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from .....core.errors import EmicatError
from .....core.options import option, setting
from .....core.quoting import shell_word
from ....formats.headings import key
from ....formats.numbers import readings
from ....formats.table_rows import NOTATION_KEYS, Row, Table, is_blank
from ....formats.workbooks import Records
from ....sources.source import Options
from .header import find_table, take_units_row
from .heights import HeightColumns, class_column, height_columns
from .questions import Questions
from .roles import COUNTRY, label_columns, role_of
from .value_columns import ValueColumn, chosen_columns, is_clear, is_row_total, recognised_columns, with_sector

_SAMPLE_ROWS = 500  # show what a column holds
_MOST_CATEGORIES = 60
_YEAR_OR_DATE = re.compile(r"(19|20)\d\d(\.0|[-/]\d\d\b.*)?")
_OF_THE_PLANT = re.compile(
    r"buil|construct|commis|instal|open|online|operat|retir|clos|vintage|model|start.?(year|up)|capacity|id\b", re.I
)


@dataclass(frozen=True)
class Layout:
    """The table, and the headings of its columns by what they hold."""

    table: Table
    coordinates: tuple[str, ...]  # x and y, or west, south, east and north
    labels: dict[str, str]  # the heading of each role
    values: list[ValueColumn]
    unread: list[str] = field(default_factory=list)  # the other headings, except `ignored`
    ignored: list[str] = field(default_factory=list)  # those that the user has named to pass over
    texts: dict[str, set[str]] = field(default_factory=dict)  # of the unread columns, in the first rows
    candidates: list[str] = field(default_factory=list)  # what may hold the values, if `values` is empty
    country: str | None = None
    heights: HeightColumns | None = None
    has_shapes: bool = False  # the coordinates only number the shapes of a file of vectors
    may_repeat: bool = True  # whether some rows may count others again

    @property
    def categories(self) -> list[str]:
        """The unread columns with a few different labels, among which one may be a total."""
        few = [heading for heading in self.unread if len(self.texts.get(heading, ())) <= _MOST_CATEGORIES]
        return [heading for heading in few if self.may_repeat and not _are_numbers(self.texts.get(heading, set()))]

    @property
    def unread_dates(self) -> list[str]:
        """The unread columns of years or dates, other than those of a plant's own history."""
        filled = [heading for heading in self.unread if self.texts.get(heading) and not _OF_THE_PLANT.search(heading)]
        return [heading for heading in filled if all(map(_YEAR_OR_DATE.fullmatch, self.texts[heading]))]

    @property
    def columns(self) -> dict[str, Any]:
        """The headings by what they are read as, for the catalog."""
        columns = {"place": self.coordinates, **self.labels, "values": [column.heading for column in self.values]}
        if self.country:
            columns["country"] = self.country
        if self.heights:
            columns["height"] = self.heights.headings
        return columns

    def ask_for_values(self, questions: Questions, options: Options) -> None:
        """Refuse if the columns of values are not known, with all else that the headings leave open."""
        if self.values:
            return
        listed = ", ".join(self.candidates)[:150] or "none has numbers"
        questions.ask(
            f"it is not clear which columns hold the emissions ({listed}), so each one to read must be named",
            option("variables", "COLUMN", flag="--variable"),
        )
        columns = [with_sector(heading) for heading in self.candidates]
        for role, given in (("species", options.species), ("units", options.units), ("year", options.year)):
            is_dated = role == "year" and self.labels.keys() & {"date", "start"}
            if not (given or is_dated or role in self.labels or any(getattr(column, role) for column in columns)):
                questions.ask(f"it does not say its {role}", option(role, role.upper()))
        questions.refuse_if_any()


def find_layout(path: Path, options: Options) -> Layout:
    table, coordinates = find_table(path, options.extra)
    return layout_of(table, coordinates, options, take_units_row(table))


def layout_of(
    table: Table, coordinates: tuple[str, ...], options: Options, units: dict[str, str] | None = None
) -> Layout:
    """`units` are those of a row below the header, by heading."""
    units = units or {}
    table.takes_notation_keys = True
    ignored = [table.heading(name.strip()) for name in options.extra.get("ignore", "").split(",") if name]
    if options.extra.get("only"):
        _keep_only(table, options.extra["only"])
    labels = label_columns(table, options)
    if "day_of_year" in labels and labels.get("day") == labels["day_of_year"]:
        del labels["day"]
    labels = {role: heading for role, heading in labels.items() if heading not in {*coordinates, *ignored}}
    taken = {*coordinates, *labels.values(), *ignored, ""}
    sample = list(islice(table, _SAMPLE_ROWS))
    texts = {heading: _texts(sample, index) for index, heading in enumerate(table.columns) if heading not in taken}
    rest = [heading for heading in table.columns if heading in texts]
    numeric = [heading for heading in rest if _are_numbers(texts[heading])]
    country = _country_column(table, options, rest)
    heights = None
    if "layer" not in labels and (options.kind == "emission" or "height" in options.extra):
        heights = height_columns(table, [heading for heading in numeric if texts[heading]], units, options)
        heights = heights or class_column(table, texts)
    rest = [heading for heading in rest if heading != country and not (heights and heading in heights.headings)]

    species_is_given = bool(options.species or "species" in labels)
    if options.variables:
        values = chosen_columns(table, options.variables, species_is_given)
    else:
        values = _without_row_total(table, sample, recognised_columns(rest, set(numeric), species_is_given))
    values = [replace(column, units=column.units or units.get(column.heading)) for column in values]
    rest = [heading for heading in rest if heading not in {column.heading for column in values}]
    labels |= _roles_by_content({heading: texts[heading] for heading in rest}, labels, values, options)
    unread = [heading for heading in rest if heading not in labels.values() and table.columns.count(heading) == 1]
    layout = Layout(table, coordinates, labels, values, unread, ignored, texts, [], country, heights)
    if options.variables or is_clear(values):
        return layout
    return replace(layout, values=[], candidates=[column.heading for column in values] or numeric)


def _texts(sample: list[Row], index: int) -> set[str]:
    """What a column holds, other than blanks."""
    return {text for text in {str(row.cells[index]) for row in sample} if not is_blank(text)}


def _are_numbers(texts: set[str]) -> bool:
    return all(readings(text) or text in NOTATION_KEYS for text in texts)


def _country_column(table: Table, options: Options, headings: list[str]) -> str | None:
    if options.extra.get("country"):
        return table.heading(options.extra["country"])
    by_key = {key(heading): heading for heading in headings if table.columns.count(heading) == 1}
    return next((by_key[key(name)] for name in COUNTRY if key(name) in by_key), None)


def _roles_by_content(
    texts: dict[str, set[str]], labels: dict[str, str], values: list[ValueColumn], options: Options
) -> dict[str, str]:
    open_roles = {role for role in ("species", "units") if not any(getattr(column, role) for column in values)}
    open_roles = (open_roles | {"medium"}) - labels.keys()
    given_roles = {role for role in ("species", "units") if getattr(options, role)}
    found = {}
    for heading, held in texts.items():
        if not _are_numbers(held) and (role := role_of(held, open_roles - found.keys(), given_roles)):
            found[role] = heading
    return found


def _without_row_total(table: Table, sample: list[Row], columns: list[ValueColumn]) -> list[ValueColumn]:
    """A column `Total` or `SO2_total` beside those of months or years is passed over, if it is their sum."""
    dated = [column for column in columns if column.month or column.year]
    kept = list(columns)
    for total in filter(is_row_total, columns):
        parts = [table.numbers(sample, part.heading) for part in dated if total.species in (None, part.species)]
        if not parts:
            continue
        stated = np.nan_to_num(table.numbers(sample, total.heading))
        if np.allclose(np.nansum(parts, axis=0), stated, rtol=5e-3, atol=0):
            kept.remove(total)
    return kept


def _keep_only(table: Table, conditions: str) -> None:
    """Make the table give only the rows that have these labels."""
    wanted = {}
    for condition in conditions.split(","):
        name, colon, label = condition.partition(":")
        if not colon:
            raise EmicatError(f"{setting('only')} takes COLUMN:LABEL")
        wanted[table.heading(name.strip())] = label.strip().casefold()
    whole = replace(table)

    def records() -> Records:
        for row in whole:
            if all(row[heading].casefold() == label for heading, label in wanted.items()):
                yield row.line, row.cells

    if not next(records(), None):
        raise EmicatError(f"none of its rows meets {setting('only', shell_word(conditions))}")
    table.records = records
