"""EDGAR's text grids: two lines of metadata, then `lat;lon;emission` in tonnes per 0.1 degree cell."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np

from ....core.errors import EmicatError
from ....core.field import ALL_SECTORS, Field
from ....core.grid import Grid
from ....core.options import option, setting
from ....core.period import Period
from ....core.species import known_species, species_name
from ....core.units import is_emission_units
from ...formats import text
from ...formats.cell_lists import listed_field, note_sum, warn_of_repeats
from ...formats.headings import split_heading
from ...formats.netcdf.species_and_sectors import is_total
from ...formats.points import OUTSIDE, locate, off_lattice
from ...formats.tables import Table, read_table
from ...sources.missing_options import MissingOptionError
from ...sources.source import About, Options, Source
from ..base import Match, Reader
from ..described import Description
from .edgar import from_name

_HEADER = re.compile(r"""["\s]*lat\W+lon\W+emission""", re.I)
_KEYS = r"compound|substance|year|category|sector|total[\w ]*|units?|[a-z]+"
_PAIR = re.compile(rf"\b({_KEYS})\s*:\s*(.*?)(?=\s*(?:[;\t]|$|[,\s](?:{_KEYS})\s*:))", re.I | re.M)
_NUMBER_AND_UNITS = re.compile(r"([-+.\dE]+)\s*\((.+)\)", re.I)
_GRID = Grid.regular(-180, -90, 0.1, 0.1, 3600, 1800)
_TO_CENTRE = {"south-west": (0.05, 0.05), "north-west": (0.05, -0.05)}


class EdgarText(Reader):
    name = "edgar-text"
    summary = "EDGAR's text grids"
    settings: ClassVar[Mapping[str, str]] = {
        "corner": "the corner that a row names: south-west (default) or north-west"
    }

    def recognise(self, source: Source) -> Match:
        lines = (text.first_lines(source.head) or [])[:12]
        looks_like_edgar = _from_name(source).year or re.search(r"compound\s*:", " ".join(lines), re.I)
        if looks_like_edgar and any(map(_HEADER.match, lines)):
            return Match.INVENTORY
        return Match.NO

    def describe(self, source: Source, options: Options) -> About:
        about = _from_name(source).about
        if about.dataset:
            return about
        return About("edgar")

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        table = read_table(source.path, ["lat", "lon"])
        if len(table.columns) != 3:
            raise EmicatError(f"line {table.header_line} is not EDGAR's header, lat;lon;emission")
        source.attributes["header"] = "\n".join([*table.title, ";".join(table.columns)])
        header, name = _header_values(table), _from_name(source)
        species = _species(source, table, header, name, options)
        basis = "NO2" if species == "NOx" else None
        sector = name.sector or header.get("category") or ALL_SECTORS
        if is_total(sector):
            sector = ALL_SECTORS
        period = _period(table, header, name, options)
        lines, lat, lon, values = _rows(table)
        cells = _cells(source, options, lines, lon, lat)
        warn_of_repeats(source, lines, cells)
        field = listed_field(source, options, _GRID, cells, values, _units(table, header), species, period, basis)
        yield replace(field, sector=sector, surface=name.surface or "any")
        for key, value in header.items():
            total = _NUMBER_AND_UNITS.fullmatch(value)
            if key.startswith("total") and total and is_emission_units(total[2]):
                note_sum(source, total[1], total[2], species, basis)


def _from_name(source: Source) -> Description:
    return from_name(re.sub(r"(?i)\.csv$", ".txt", source.path.name)) or Description()


def _header_values(table: Table) -> dict[str, str]:
    """The `key: value` pairs in the lines above the table."""
    title = "\n".join(line[:500] for line in table.title)
    return {key.lower(): text.tidy(value).strip(',"') for key, value in _PAIR.findall(title)}


def _species(source: Source, table: Table, header: dict[str, str], name: Description, options: Options) -> str:
    in_heading = next(filter(known_species, re.findall(r"[\w.]+", split_heading(table.columns[2])[0])), None)
    substance = header.get("compound") or header.get("substance") or in_heading or name.species or options.species
    if not substance:
        raise MissingOptionError(f"it does not say its species: give {option('species')}", "species")
    species = species_name(substance)
    if name.species and species_name(name.species).casefold() != species.casefold():
        source.warn(f"its name says {name.species}, but it is read as {species}, as its header says")
    return species


def _units(table: Table, header: dict[str, str]) -> str:
    units = split_heading(table.columns[2])[1] or header.get("unit") or header.get("units") or "t"
    # Tonnes are those of the file's own period, though its header may add the cell's size and "year".
    if units.lower().startswith("ton"):
        return "t"
    return units


def _period(table: Table, header: dict[str, str], name: Description, options: Options) -> Period:
    in_header = None
    if match := re.search(r"\b\d{4}\b", f"{header.get('year', '')} {table.columns[2]}"):
        in_header = int(match[0])
    year = _year(name.year, in_header, options.year)
    month = str(name.month or header.get("month", ""))
    if month.isdecimal():
        return Period.month(year, int(month))
    return Period.year(year)


def _year(in_name: int | None, in_header: int | None, given: int | None) -> int:
    """The file's year. The user fills in where it has none, and chooses where it has two."""
    if in_name and in_header is not None and in_name != in_header:
        if given is not None and given in (in_name, in_header):
            return given
        raise EmicatError(
            f"its name says the year is {in_name}, but its header says {in_header}: give {option('year')}"
        )
    year = in_name or in_header or given
    if year is None:
        raise MissingOptionError(f"it does not say its year: give {option('year')}", "year")
    return year


def _rows(table: Table) -> tuple[np.ndarray, ...]:
    """The line numbers, latitudes, longitudes and values."""
    batches = [np.empty((4, 0))]
    for rows in table.batches():
        columns = [table.numbers(rows, name) for name in ("lat", "lon", table.columns[2])]
        incomplete = np.isnan(columns).any(axis=0)
        if incomplete.any():
            raise EmicatError(f"line {rows[int(incomplete.argmax())].line} lacks one of its three numbers")
        batches.append(np.array([[row.line for row in rows], *columns]))
    lines, lat, lon, values = np.concatenate(batches, axis=1)
    return lines.astype(np.int64), lat, lon, values


def _cells(source: Source, options: Options, lines: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    corner = options.extra.get("corner", "south-west").lower()
    if corner not in _TO_CENTRE:
        raise EmicatError(f"{setting('corner')} takes {' or '.join(_TO_CENTRE)}")
    first_is_centre = len(lon) > 0 and not off_lattice(np.array([lon[0], lat[0]]), 0.1, 0.05).any()
    if first_is_centre:
        meaning = "centres"
    else:
        meaning = f"{corner} corners"
        east, north = _TO_CENTRE[corner]
        lon, lat = lon + east, lat + north
    source.attributes["coordinates"] = meaning
    cells = locate(_GRID, lon, lat)
    wrong = off_lattice(lon, 0.1, 0.05) | off_lattice(lat, 0.1, 0.05) | (cells == OUTSIDE) | (np.abs(lon) > 360.1)
    if wrong.any():
        raise EmicatError(
            f"line {lines[wrong][0]} is not one of the {meaning} of 0.1 degree cells, "
            f"latitude first: see {setting('corner')}, or read it with {option('reader', 'table')}"
        )
    return cells


READERS = [EdgarText()]
