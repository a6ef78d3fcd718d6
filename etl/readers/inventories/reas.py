"""REAS 2 and 3: monthly Asian emissions at 0.25 degree, a text file for each species, sector and year.

Line 1 is the header's length, counting itself. Each row is a cell's south-west corner and twelve monthly values.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....core.errors import EmicatError
from ....core.field import ALL_SECTORS, Field, Surface
from ....core.grid import Grid
from ....core.options import option
from ....core.period import Period
from ....core.species import species_name
from ...formats import text
from ...formats.cell_lists import listed_field, note_sum, warn_of_repeats
from ...formats.points import locate, off_lattice
from ...sources.source import About, Options, Source
from ..base import Match, Reader

_NAME = re.compile(
    r"REAS_?v(?P<version>\d[\d.]*)_(?P<species>PM2[._]5|[^_]+)_+(?:(?P<sector>.+)_)?(?P<year>\d{4})_0", re.I
)
_CONTENT = re.compile(
    r"^\W*(?P<species>[^\[\n]*)\[(?P<units>[^\]\n]+)\]\W+(?P<year>\d{4})\W+monthly\W+0\.25\s*deg", re.I | re.M
)
_STEP = 0.25
_ASIA = (40.0, -15.0, 195.0, 85.0)  # one grid for all the files, which list only cells that emit
_PAPERS = {
    "2": "Kurokawa, J. et al. (2013), Atmos. Chem. Phys., 13, 11019-11058",
    "3": "Kurokawa, J. and Ohara, T. (2020), Atmos. Chem. Phys., 20, 12761",
}


class Reas(Reader):
    name = "reas"
    summary = "REAS 2 and 3 text grids"

    def recognise(self, source: Source) -> Match:
        _, header = _header(source)
        if _CONTENT.search(header):
            return Match.INVENTORY
        return Match.NO

    def describe(self, source: Source, options: Options) -> About:
        _, header = _header(source)
        about = About("reas", title="Regional Emission inventory in ASia")
        name = _NAME.search(source.path.name) or _NAME.search(header)
        if not name:
            return about
        return replace(about, version=name["version"], citation=_PAPERS.get(name["version"][0]))

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        header_end, header = _header(source)
        content = _CONTENT.search(header)
        if not content:
            raise EmicatError("it has no REAS header, with a line such as `SO2[t/mon],2008,monthly,0.25 degree`")
        source.attributes["header"] = header
        species = species_name(content["species"].strip("_ ") or options.species or "")
        basis = "NO2" if species == "NOx" else None
        units, sector = content["units"], _sector(source, header)
        year = _year(source, options, int(content["year"]))
        lines, rows = text.number_rows(source.path, header_end, 14)
        grid, cells = _grid_and_cells(lines, rows[:, 0], rows[:, 1])
        warn_of_repeats(source, lines, cells)
        for month in range(1, 13):
            period = Period.month(year, month)
            field = listed_field(source, options, grid, cells, rows[:, 1 + month], units, species, period, basis)
            yield replace(field, sector=sector, surface=_surface(sector))
        if stated := re.search(r"\bsum\s*:\s*([-+.\dED]+)", header, re.I):
            note_sum(source, stated[1], options.units or units, species, options.basis or basis)


def _header(source: Source) -> tuple[int, str]:
    """The number of the header's last line, and its text; empty if the file does not start with a header's length."""
    lines = text.first_lines(source.head) or [""]
    start = next((index for index, line in enumerate(lines) if line.strip() and not line.startswith("#")), 0)
    length = re.fullmatch(r'[\s"]*([0-9]{1,2})[\s",;]*', lines[start])
    if not length:
        return 0, ""
    end = start + int(length[1])
    return end, "\n".join(text.tidy(line) for line in lines[start + 1 : end])


def _sector(source: Source, header: str) -> str:
    name = _NAME.search(header) or _NAME.search(source.path.name)
    if not name or not name["sector"] or name["sector"].upper() == "TOTAL":
        return ALL_SECTORS
    return name["sector"]


def _year(source: Source, options: Options, in_header: int) -> int:
    """The header's year, unless the file's name has another and the user asks for that."""
    name = _NAME.search(source.path.name)
    if not name or int(name["year"]) == in_header:
        return in_header
    in_name = int(name["year"])
    year = in_name if options.year == in_name else in_header
    message = f"its name says the year is {in_name}, but its header says {in_header}; it is read as {year}"
    if not options.year:
        message += f" ({option('year', in_name)} takes the other)"
    source.warn(message)
    return year


def _grid_and_cells(lines: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> tuple[Grid, np.ndarray]:
    wrong = off_lattice(lon, _STEP) | off_lattice(lat, _STEP) | (lat < -90) | (lat >= 90) | (lon < -180) | (lon >= 360)
    if wrong.any():
        raise EmicatError(f"line {lines[wrong][0]} does not start with the south-west corner of a 0.25 degree cell")
    lon, lat = lon % 360 + _STEP / 2, lat + _STEP / 2
    west, south = np.floor([lon.min(initial=_ASIA[0]), lat.min(initial=_ASIA[1])])
    east, north = np.ceil([lon.max(initial=_ASIA[2]), lat.max(initial=_ASIA[3])])
    grid = Grid.regular(west, south, _STEP, _STEP, round((east - west) / _STEP), round((north - south) / _STEP))
    return grid, locate(grid, lon, lat)


def _surface(sector: str) -> Surface:
    if re.search(r"(?<![a-z])(non?|excl[a-z]*|incl[a-z]*|without)(?![a-z])", sector, re.I):
        return "any"
    if re.search(r"INTNNV|SHIP|NAVIGATION", sector, re.I):
        return "sea"
    if re.search(r"AVIATION|OTHER_TRANSPORT", sector, re.I) or sector == ALL_SECTORS:
        return "any"
    return "land"


READERS = [Reas()]
