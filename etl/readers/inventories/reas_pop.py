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
_ROW = 14
_DATA = re.compile(r"\s*[-+.\d]+\s+[-+.\d]+(\s|$)|.*\d[ED][-+]\d\d")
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
    takes_copies = True
    settings = {"coordinates": "centres, or corners if rows name each cell's south-west corner"}  # noqa: RUF012

    def recognise(self, source: Source) -> Match:
        header = _header(source)
        inside = NAME.search(header) and re.search(r"\[\w+/mon\w*\]", header)
        return Match.INVENTORY if NAME.match(source.path.name) or inside else Match.NO

    def describe(self, source: Source, options: Options) -> About:
        named = NAME.match(source.path.name)
        return as_published(source, replace(_ABOUT, version=(named and named["version"]) or _ABOUT.version))

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        if is_repeat(source):  # each file is in its year's archive and in its species'
            return
        header = _header(source)
        meaning = options.extra.get("coordinates", "centres").lower().replace("center", "centre")
        if meaning not in ("centres", "corners"):
            raise EmicatError("--option coordinates takes centres or corners")
        source.attributes |= {"header": header, "coordinates": meaning}
        rows, lines = _rows(source, header)
        species, year = _identity(source, header, options)
        centres = rows[:, :2] + (_STEP / 2 if meaning == "corners" else 0)
        on_edges = len(rows) and not (centres[0] % _STEP).any()
        if on_edges and "coordinates" not in options.extra:
            source.warn("its coordinates are read as centres, but look like corners: see --option coordinates")
        lattice = Lattice.holding(centres, lines, _STEP, _DOMAIN, offset=0 if on_edges else _STEP / 2)
        if lattice.has_repeats:
            source.warn("it lists some cells more than once, and their rows are added")
        stated = re.search(r"\[([^\[\]/]+/[^\[\]]+)\]", header)
        for month in range(1, 13):
            values, units = lattice.summed(rows[:, month + 1]), stated[1] if stated else "g/month"
            field = make_field(source, options, lattice.grid, values, units, species, Period.month(year, month))
            yield replace(field, surface="land")


def _header(source: Source) -> str:
    """The lines above the first row: as many as the first of them says, but blank ones may have crept in."""
    lines, left = [], None
    for line in text.decode(source.head).split("\n"):
        if left == 0 or _DATA.match(line):
            break
        if left is None and re.fullmatch(r"[1-9][0-9]?", line.strip()):
            left = int(line)
        if left and line.strip():
            left -= 1
        lines.append(line)
    return "".join(f"{line}\n" for line in lines)


def _identity(source: Source, header: str, options: Options) -> tuple[str, int]:
    """The species and the year, from the file's name or else its header."""
    namings = [found for found in (NAME.match(source.path.name), NAME.search(header)) if found]
    species = [species_name(found["species"]) for found in namings]
    species += [name for word in re.findall(r"\((\w+)\)", header) if (name := known_species(word)) in PAHS and name]
    years = [int(found["year"]) for found in namings] + list(map(int, re.findall(r"\],\s*(\d{4})\s*,", header)))
    return _one(species, options.species and species_name(options.species), "species"), _one(
        years, options.year, "year"
    )


def _one(said: list[T], given: T | None, what: str) -> T:
    """What the file says. The user fills in where it says nothing, and settles it where it says two things."""
    choices = list(dict.fromkeys(said))
    if len(choices) == 1:
        return choices[0]
    if given:
        return given
    cause = f"its name and header say both {choices[0]} and {choices[1]}" if choices else f"it names no {what}"
    raise EmicatError(f"{cause}: give --{what}")


def _rows(source: Source, header: str) -> tuple[np.ndarray, np.ndarray]:
    """The 14 numbers of each row, on however many lines, and the line where each row starts."""
    numbers, starts, last = array("d"), array("q"), []
    for number, line in islice(text.lines(source.path), header.count("\n"), None):
        if not (words := line.partition("#")[0].split()):
            continue
        if not (done := len(numbers) % _ROW):
            starts.append(number)
        if done + len(words) > _ROW:
            count = done or len(words)
            raise EmicatError(f"the row at line {starts[-1]} has {count} numbers, not two coordinates and 12 months")
        numbers.extend(text.number(word, number) for word in words)
        last = [*last, *words][-2:]
    if not numbers and not re.search(r"\bNOV\W+DEC\s*$", header, re.I):
        raise EmicatError("it has no rows of longitude, latitude and 12 months")
    if done := len(numbers) % _ROW:
        raise EmicatError(f"it ends within the row at line {starts[-1]}, after {done} of its {_ROW} numbers")
    whole = [bool(re.search(r"[-+]\d{2,3}$", word)) for word in last]
    if whole == [True, False] and not text.ends_with_line_end(source.path):
        raise EmicatError(f"the row at line {starts[-1]} ends in the middle of a number: the file is cut short")
    return np.reshape(numbers, (-1, _ROW)), np.asarray(starts)


READERS = [ReasPop()]
