"""EDGAR's text grids: two lines of metadata, then `lat;lon;emission` in tonnes a 0.1 degree cell."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np

from ....core.errors import EmicatError
from ....core.field import ALL_SECTORS, Field
from ....core.grid import Grid
from ....core.period import Period
from ....core.species import species_name
from ....core.units import is_emission_units
from ...formats import text
from ...formats.cell_lists import listed_field, note_sum, warn_of_repeats
from ...formats.netcdf.species_and_sectors import is_total
from ...formats.points import OUTSIDE, locate, off_lattice
from ...formats.tables import Table, read_table, split_heading
from ...sources.source import About, Options, Source
from ..base import Match, Reader
from ..described import Description
from .edgar import from_name

_HEADER = re.compile(r"""["\s]*lat\W+lon\W+emission""", re.I)
_KEYS = r"compound|substance|year|category|sector|total[\w ]*|units?|[a-z]+"
_PAIR = re.compile(rf"\b({_KEYS})\s*:\s*(.*?)(?=\s*(?:[;\t]|$|[,\s](?:{_KEYS})\s*:))", re.I | re.M)
_GRID = Grid.regular(-180, -90, 0.1, 0.1, 3600, 1800)
_TO_CENTRE = {"south-west": (0.05, 0.05), "north-west": (0.05, -0.05)}


class EdgarText(Reader):
    name = "edgar-text"
    settings: ClassVar[Mapping[str, str]] = {
        "corner": "the corner that a row names: south-west (default) or north-west"
    }

    def recognise(self, source: Source) -> Match:
        lines = (text.first_lines(source.head) or [])[:12]
        marked = _named(source).year or re.search(r"compound\s*:", " ".join(lines), re.I)
        return Match.INVENTORY if marked and any(map(_HEADER.match, lines)) else Match.NO

    def describe(self, source: Source, options: Options) -> About:
        about = _named(source).about
        return about if about.dataset else About("edgar")

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        table = read_table(source.path, ["lat", "lon"])
        if len(table.columns) != 3:
            raise EmicatError(f"line {table.header_line} is not EDGAR's header, lat;lon;emission")
        source.attributes["header"] = "\n".join([*table.title, ";".join(table.columns)])
        said = {
            key.lower(): text.tidy(value).strip(',"')
            for key, value in _PAIR.findall("\n".join(line[:500] for line in table.title))
        }
        named = _named(source)
        substance = said.get("compound") or said.get("substance") or named.species or options.species
        if not substance:
            raise EmicatError("it does not say its species: give --species")
        species, sector = species_name(substance), named.sector or said.get("category") or ALL_SECTORS
        if named.species and species_name(named.species).casefold() != species.casefold():
            source.warn(f"its name says {named.species}, but it is read as {species}, as its header says")
        period = _period(table, said, named, options)
        note = split_heading(table.columns[2])[1] or said.get("unit") or said.get("units") or "t"
        # Tonnes are those of the file's own period, though its header may add the cell's size and "year".
        units, basis = "t" if re.match(r"ton", note, re.I) else note, "NO2" if species == "NOx" else None
        lines, lat, lon, values = _rows(table)
        cells = _cells(source, options, lines, lon, lat)
        warn_of_repeats(source, lines, cells)
        field = listed_field(source, options, _GRID, cells, values, units, species, period, basis)
        yield replace(field, sector=ALL_SECTORS if is_total(sector) else sector, surface=named.surface or "any")
        for value in (value for key, value in said.items() if key.startswith("total")):
            if (stated := re.fullmatch(r"([-+.\dE]+)\s*\((.+)\)", value, re.I)) and is_emission_units(stated[2]):
                note_sum(source, stated[1], stated[2], species, basis)


def _named(source: Source) -> Description:
    return from_name(re.sub(r"(?i)\.csv$", ".txt", source.path.name)) or Description()


def _period(table: Table, said: dict[str, str], named: Description, options: Options) -> Period:
    found = re.search(r"\b\d{4}\b", f"{said.get('year', '')} {table.columns[2]}")
    years = {int(year) for year in (found and found[0], named.year) if year}
    if len(years) != 1 and options.year not in (years or {options.year or 0}):
        clash = f"its name says the year is {named.year}, but its header says {found and found[0]}"
        raise EmicatError(f"{clash if years else 'it does not say its year'}: give --year")
    year = min(years) if len(years) == 1 else options.year or 0
    month = str(named.month or said.get("month", ""))
    return Period.month(year, int(month)) if month.isdecimal() else Period.year(year)


def _rows(table: Table) -> tuple[np.ndarray, ...]:
    parts = [np.empty((4, 0))]
    for rows in table.batches():
        names = ("lat", "lon", table.columns[2])
        parts.append(np.array([[row.line for row in rows], *(table.numbers(rows, name) for name in names)]))
        if (blank := np.isnan(parts[-1]).any(axis=0)).any():
            raise EmicatError(f"line {rows[int(blank.argmax())].line} lacks one of its three numbers")
    lines, *columns = np.concatenate(parts, axis=1)
    return lines.astype(np.int64), *columns


def _cells(source: Source, options: Options, lines: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    corner = options.extra.get("corner", "south-west").lower()
    if corner not in _TO_CENTRE:
        raise EmicatError(f"--option corner takes {' or '.join(_TO_CENTRE)}")
    centres = len(lon) > 0 and not off_lattice(np.array([lon[0], lat[0]]), 0.1, 0.05).any()
    source.attributes["coordinates"] = "centres" if centres else f"{corner} corners"
    lon, lat = (lon, lat) if centres else (lon + _TO_CENTRE[corner][0], lat + _TO_CENTRE[corner][1])
    cells = locate(_GRID, lon, lat)
    wrong = off_lattice(lon, 0.1, 0.05) | off_lattice(lat, 0.1, 0.05) | (cells == OUTSIDE) | (np.abs(lon) > 360.1)
    if wrong.any():
        raise EmicatError(
            f"line {lines[wrong][0]} is not one of the {source.attributes['coordinates']} of 0.1 degree cells, "
            "latitude first: see --option corner, or read it with --reader table"
        )
    return cells


READERS = [EdgarText()]
