"""REAS-POP 1.0: a header, then for each 0.5 degree cell its longitude, latitude and 12 months of one PAH in g."""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import TypeVar

import numpy as np

from ....core.errors import EmicatError
from ....core.field import Field
from ....core.options import option, setting
from ....core.period import Period
from ....core.species import known_species, species_name
from ...formats import text
from ...formats.lattice import Lattice
from ...sources.copies import as_published, is_repeat
from ...sources.make_field import make_field
from ...sources.source import About, Options, Source
from ..base import Match, Reader

NAME = re.compile(r"REAS-?POP(?:_?v(?P<version>[\d.]+))?_(?P<species>[^_\s]+)_(?:TOTAL_)?(?P<year>\d{4})_0\.5x", re.I)
PAHS = ("Flu", "Pyr", "BaA", "Chr", "BbF", "BkF", "BaP", "IcdP", "BghiP")

T = TypeVar("T")

_STEP = 0.5
_DOMAIN = (60.0, -10.0, 160.0, 60.0)
_NUMBERS_PER_ROW = 14
_DATA_LINE = re.compile(r"\s*[-+.\d]+\s+[-+.\d]+(\s|$)|.*\d[ED][-+]\d\d")
_ABOUT = About(
    dataset="reas-pop",
    version="1.0",
    title="REAS-POP: monthly emissions of nine PAHs in Northeast Asia",
    citation="Inomata, Y., Kajino, M., Sato, K., Ohara, T., Kurokawa, J., Ueda, H., Tang, N., Hayakawa, K., "
    "Ohizumi, T. and Akimoto, H. (2012): Emission and atmospheric transport of particulate PAHs in Northeast Asia. "
    "Environ. Sci. Technol. 46, 4941-4949",
    contact="inomata@acap.asia, kajino@mri.jma-go.jp",
    notes="Stationary sources, road traffic and open burning together, with median emission factors. February "
    "allows for leap years. Cells that the files do not list are zero, also beyond the countries that they cover.",
    inventory="reas-pop",
)


class ReasPop(Reader):
    name = "reas-pop"
    summary = "REAS-POP's grids of PAHs"
    takes_copies = True
    settings = {"coordinates": "centres, or corners if rows name each cell's south-west corner"}  # noqa: RUF012

    def recognise(self, source: Source) -> Match:
        if source.path.suffix.lower() in (".nc", ".nc4", ".tif", ".tiff", ".xlsx"):  # converted by someone
            return Match.NO
        header = _header(source)
        has_own_header = NAME.search(header) and re.search(r"\[\w+/mon\w*\]", header)
        if NAME.match(source.path.name) or has_own_header:
            return Match.INVENTORY
        return Match.NO

    def describe(self, source: Source, options: Options) -> About:
        name = NAME.match(source.path.name)
        if name and name["version"]:
            return as_published(source, replace(_ABOUT, version=name["version"]))
        return as_published(source, _ABOUT)

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        if is_repeat(source):  # each file is in its year's archive and in its species'
            return
        header = _header(source)
        meaning = options.extra.get("coordinates", "centres").lower().replace("center", "centre")
        if meaning not in ("centres", "corners"):
            raise EmicatError(f"{setting('coordinates')} takes centres or corners")
        source.attributes.update(header=header, coordinates=meaning)
        rows, lines = _rows(source, header)
        species, year = _species_and_year(source, header, options)
        centres = rows[:, :2]
        if meaning == "corners":
            centres = centres + _STEP / 2
        lattice = _lattice(source, options, centres, lines)
        units = "g/month"
        if stated := re.search(r"\[([^\[\]/]+/[^\[\]]+)\]", header):
            units = stated[1]
        for month in range(1, 13):
            values = lattice.summed(rows[:, month + 1])
            field = make_field(source, options, lattice.grid, values, units, species, Period.month(year, month))
            yield replace(field, surface="land")


def _header(source: Source) -> str:
    """The lines above the first row: as many as the first of them says, but blank ones may have crept in."""
    lines, remaining = [], None
    for line in text.decode(source.head).split("\n"):
        if remaining == 0 or _DATA_LINE.match(line):
            break
        if remaining is None and re.fullmatch(r"[1-9][0-9]?", line.strip()):
            remaining = int(line)
        if remaining and line.strip():
            remaining -= 1
        lines.append(line)
    return "".join(f"{line}\n" for line in lines)


def _lattice(source: Source, options: Options, centres: np.ndarray, lines: np.ndarray) -> Lattice:
    offset = _STEP / 2
    if len(centres) and not (centres[0] % _STEP).any():  # the first lies on whole or half degrees
        offset = 0
        if "coordinates" not in options.extra:
            source.warn(f"its coordinates are read as centres, but look like corners: see {setting('coordinates')}")
    lattice = Lattice.holding(centres, lines, _STEP, _DOMAIN, offset)
    if lattice.has_repeats:
        source.warn("it lists some cells more than once, and their rows are added")
    return lattice


def _species_and_year(source: Source, header: str, options: Options) -> tuple[str, int]:
    """From the file's name and its header."""
    names = [name for name in (NAME.match(source.path.name), NAME.search(header)) if name]
    species = [species_name(name["species"]) for name in names]
    in_brackets = map(known_species, re.findall(r"\((\w+)\)", header))
    species += [pah for pah in in_brackets if pah and pah in PAHS]
    for line in header.splitlines():
        if described := re.match(r"\s*([\w.]+)(?: emissions?)? *\[\w+/mon", line):  # as in `NOx [t/mon]`
            species += filter(None, [known_species(described[1])])
    years = [int(name["year"]) for name in names]
    years += map(int, re.findall(r"\],\s*(\d{4})\s*,", header))
    given_species = options.species and species_name(options.species)
    return _stated_or_given(species, given_species, "species"), _stated_or_given(years, options.year, "year")


def _stated_or_given(stated: list[T], given: T | None, keyword: str) -> T:
    """What the file says. The user fills in where it says nothing, and settles it where it says two things."""
    choices = list(dict.fromkeys(stated))
    if len(choices) == 1:
        return choices[0]
    if given:
        return given
    if choices:
        raise EmicatError(f"its name and header say both {choices[0]} and {choices[1]}: give {option(keyword)}")
    raise EmicatError(f"it names no {keyword}: give {option(keyword)}")


def _rows(source: Source, header: str) -> tuple[np.ndarray, np.ndarray]:
    """The 14 numbers of each row, on however many lines, and the line where each row starts."""
    numbers, starts, last_two = array("d"), array("q"), []
    for number, line in islice(text.lines(source.path), header.count("\n"), None):
        words = line.partition("#")[0].split()
        if not words:
            continue
        in_row = len(numbers) % _NUMBERS_PER_ROW
        if in_row == 0:
            starts.append(number)
        if in_row + len(words) > _NUMBERS_PER_ROW:
            count = in_row or len(words)
            raise EmicatError(f"the row at line {starts[-1]} has {count} numbers, not two coordinates and 12 months")
        numbers.extend(text.number(word, number) for word in words)
        last_two = [*last_two, *words][-2:]
    header_is_complete = re.search(r"\bNOV\W+DEC\s*$", header, re.I)
    if not numbers and not header_is_complete:
        raise EmicatError("it has no rows of longitude, latitude and 12 months")
    in_row = len(numbers) % _NUMBERS_PER_ROW
    if in_row:
        raise EmicatError(
            f"it ends within the row at line {starts[-1]}, after {in_row} of its {_NUMBERS_PER_ROW} numbers"
        )
    if text.last_lacks_exponent(last_two) and not text.ends_with_line_end(source.path):
        raise EmicatError(f"the row at line {starts[-1]} ends in the middle of a number: the file is cut short")
    return np.reshape(numbers, (-1, _NUMBERS_PER_ROW)), np.asarray(starts)


READERS = [ReasPop()]
