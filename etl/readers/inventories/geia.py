"""GEIA's 1 degree text inventories.

Ten header lines, of which the second gives the species, year, time step, units and number of levels. Each row is
a grid number (row x 1000 + column, from 1 in the south-west) and the year's, seasons' or months' values. A year's
levels share a row; those of seasons and months have a row each.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....core.errors import EmicatError
from ....core.field import ALL_SECTORS, Field
from ....core.grid import Grid
from ....core.options import option
from ....core.period import Period
from ....core.species import known_species, species_name
from ....core.units import is_emission_units, parse_units, with_tons_as
from ...formats import text
from ...formats.cell_lists import listed_field, note_sum, warn_of_repeats
from ...sources.missing_options import MissingOptionError
from ...sources.source import About, Options, Source
from ..base import Match, Reader

_CONTENT = re.compile(
    r"\s*(?P<species>\S.{0,19}?)\s*(?P<year>\d{4}|(?<=\s)\S+)?\s+(?P<step>annual|seasonal|monthly)"
    r"\s*(?P<units>\S.*?)(?:\s+|(?<=.{50}))(?P<levels>[1-9]\d?)\s*",
    re.I,
)
_NAME = re.compile(r"(?P<subject>\S+?)\d\d(?:yr|sn|mn|y)\d*\.(?P<version>\d[a-z])\b", re.I)
_SUM = re.compile(r"\b(?:sum|total)\s*[:=]\s*(?P<sum>[-+]?[\d.]+(?:[ED][-+]?\d+)?)[ \t]*(?P<units>.*)", re.I)
_MONTHS = {
    "annual": [list(range(1, 13))],
    "seasonal": [[1, 2, 12], [3, 4, 5], [6, 7, 8], [9, 10, 11]],
    "monthly": [[month] for month in range(1, 13)],
}
_GRID = Grid.regular(-180, -90, 1, 1, 360, 180)


class Geia(Reader):
    name = "geia"
    summary = "GEIA's 1 degree text inventories"

    def recognise(self, source: Source) -> Match:
        _, header = _header(source)
        if not header or re.search(r"GEIA\s+(Document|Auxiliary)", header[0], re.I):
            return Match.NO
        return Match.INVENTORY

    def describe(self, source: Source, options: Options) -> About:
        about = About("geia", title="Global Emissions Inventory Activity")
        if name := _inventory_name(source):
            return replace(about, version=name["version"].lower())
        return about

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        header_end, header = _header(source)
        content = _CONTENT.fullmatch(header[1]) if header else None
        if not content:
            raise EmicatError("its line 2 is not GEIA's: species, year, annual, seasonal or monthly, units and levels")
        source.attributes["header"] = "\n".join(header)
        year = _year(content["year"], options)
        species = species_name(content["species"])
        steps = _MONTHS[content["step"].lower()]
        cells, values = _cells_and_values(source, header_end, len(steps), int(content["levels"]))
        units = _units(source, options, content["units"], annual=len(steps) == 1)
        stated_sum = _SUM.search(source.attributes["header"])
        sum_units = basis = None
        if stated_sum and is_emission_units(_scaled(stated_sum["units"])):
            sum_units = _scaled(stated_sum["units"])
            basis = parse_units(sum_units).basis
        sector = _sector(source, species)
        for months, step_values in zip(steps, values.T, strict=True):
            period = Period.months(year, months)
            field = listed_field(source, options, _GRID, cells, step_values, units, species, period, basis)
            yield replace(field, sector=sector)
        if stated_sum:
            note_sum(source, stated_sum["sum"], sum_units or options.units or units, species, options.basis or basis)


def _header(source: Source) -> tuple[int, list[str]]:
    """The number of the header's last line, and its lines; none if the second is not GEIA's."""
    lines = text.first_lines(source.head) or []
    for start in range(min(len(lines) - 9, 4)):
        if _CONTENT.fullmatch(lines[start + 1][:200]) and (start == 0 or "GEIA" in lines[start].upper()):
            return start + 10, [line.rstrip() for line in lines[start : start + 10]]
    return 0, []


def _inventory_name(source: Source) -> re.Match[str] | None:
    """From the header's first line, or else the file's name."""
    _, header = _header(source)
    first_line = "".join(header[:1])
    return _NAME.search(first_line[:200]) or _NAME.search(source.path.name)


def _year(stated: str | None, options: Options) -> int:
    if stated and re.fullmatch(r"\d{4}", stated):
        return int(stated)
    if options.year is None:
        raise MissingOptionError(f"its line 2 gives no year: give {option('year')}", "year")
    return options.year


def _sector(source: Source, species: str) -> str:
    """What the inventory's name has before its year, such as `n2ooc`, unless that is only the species."""
    subject = species
    if name := _inventory_name(source):
        subject = name["subject"]
    if (known_species(subject) or subject).lower() == species.lower():
        return ALL_SECTORS
    return subject.lower()


def _cells_and_values(source: Source, header_end: int, steps: int, levels: int) -> tuple[np.ndarray, np.ndarray]:
    """The cells, once for each level, and their values, (cells, time steps)."""
    if steps == 1:
        levels_in_a_row, rows_of_a_cell = levels, 1
    else:
        levels_in_a_row, rows_of_a_cell = 1, levels
    lines, rows = text.number_rows(source.path, header_end, 1 + steps * levels_in_a_row)
    cells = _cells(lines, rows[:, 0])
    warn_of_repeats(source, lines, cells, rows_of_a_cell)
    if levels > 1:
        source.warn(f"its {levels} levels are added up, as the format does not give their heights")
    return np.repeat(cells, levels_in_a_row), rows[:, 1:].reshape(-1, steps)


def _cells(lines: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    row, column = np.divmod(numbers, 1000)
    wrong = (numbers % 1 != 0) | (row < 1) | (row > 180) | (column < 1) | (column > 360)
    if wrong.any():
        raise EmicatError(f"line {lines[wrong][0]} starts with {numbers[wrong][0]:g}, which is no GEIA grid number")
    return ((row - 1) * 360 + column - 1).astype(np.int64)


def _scaled(units: str) -> str:
    for word, factor in (("million", "1e6"), ("thousand", "1e3")):
        units = re.sub(rf"^{word}s?\b", factor, units.strip(), flags=re.I)
    return units


def _units(source: Source, options: Options, spelled: str, annual: bool) -> str:
    """GEIA's own check is that the plain sum of a file is its total, so each value is its period's whole mass."""
    source.units.append(spelled)
    units = re.sub(r"\s*(/|per )\s*(season|seas|sn)\b", "", _scaled(spelled), flags=re.I)
    units = with_tons_as(units, "metric")
    amount = re.sub(r"\s*(/|per )\s*(year|yr|y|a)\b|\s+yr?-1", "", units, flags=re.I)
    if annual or options.units or amount == units:
        return units
    source.warn(
        f"its units say {spelled}, but each value is read as the mass of its own season or month; "
        f"if they are yearly rates, give {option('units')} {units!r}"
    )
    return amount


READERS = [Geia()]
