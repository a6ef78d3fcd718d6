"""The LLNL trace gas inventories for 1980 (Dignon, 1991): 360 x 180 numbers in `6E12.3`, south row first."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....core.errors import EmicatError
from ....core.field import Field
from ....core.grid import Grid
from ....core.period import Period
from ...formats import text
from ...sources.copies import as_published
from ...sources.make_field import make_field
from ...sources.source import About, Options, Source
from ..base import Match, Reader

YEAR = 1980
GRID = Grid.regular(-180, -90, 1, 1, 360, 180)
BASES = {"NOx": "N", "SO2": "S"}
SEASONS = {"jul": [4, 5, 6, 7, 8, 9], "jan": [1, 2, 3, 10, 11, 12]}
NAME = re.compile(
    r"(?:(?P<gas>nox|so2)fos(?P<yy>\d\d)|nbio(?P<season>jul|jan))(?:\.(?:txt|data?|asc|ascii)?)?(?:;\d+)?", re.I
)

_CELLS = 360 * 180
_WIDTH, _A_LINE = 12, 6
_EXPORTED = re.compile(rb"emicat_year: (\d+)")
_ABOUT = About(
    dataset="llnl",
    version="1991",
    title="LLNL emissions of NOx and SO2 from fossil fuel, and of NOx from biomass burning, in 1980",
    citation="Dignon, J. (1991): Trace gas emission data bases for atmospheric chemistry studies. "
    "Lawrence Livermore National Laboratory, UCRL-ID-108511",
    notes="NOx is counted as N and SO2 as S. Biomass burning has two seasons: April to September, and October to "
    "March, which is stored as January to March with October to December of the same year.",
    inventory="llnl",
)


class Llnl(Reader):
    name = "llnl"
    settings = {"file": "noxfos80, so2fos80, nbiojul or nbiojan: which of them a renamed file is"}  # noqa: RUF012

    def recognise(self, source: Source) -> Match:
        return Match.INVENTORY if NAME.fullmatch(source.path.name) else Match.NO

    def describe(self, source: Source, options: Options) -> About:
        named = NAME.fullmatch(options.extra.get("file", source.path.name))
        return as_published(source, About() if named and named["yy"] not in (None, "80") else _ABOUT)

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        if not (named := NAME.fullmatch(options.extra.get("file", source.path.name))):
            raise EmicatError("say which file it is, with --option file=noxfos80, so2fos80, nbiojul or nbiojan")
        year = _exported_year(source) or (YEAR if named["yy"] == "80" else options.year)
        if named["season"]:
            period, sector = Period.months(year or YEAR, SEASONS[named["season"].lower()]), "biomass burning"
        elif year and year % 100 == int(named["yy"]):
            period, sector = Period.year(year), "fossil fuel"
        else:
            raise EmicatError(f"its name gives only the {named['yy']} of its year: give all of it with --year")
        species = "SO2" if (named["gas"] or "").lower() == "so2" else "NOx"
        field = make_field(source, options, GRID, _values(source), "t", species, period, basis=BASES[species])
        yield replace(field, sector=sector, surface="land")


def _exported_year(source: Source) -> int | None:
    """The year that the native writer notes below the numbers, where no Fortran program reads it."""
    with source.path.open("rb") as file:
        file.seek(max(0, source.path.stat().st_size - 1024))
        found = _EXPORTED.search(file.read().replace(b"\0", b""))
    return int(found[1]) if found else None


def _values(source: Source) -> np.ndarray:
    values: list[float] = []
    last, uneven, words = 0, "", []
    for number, line in text.lines(source.path):
        if not (line := line.partition("#")[0].rstrip()):
            continue
        last, words = number, _words(line)
        for word in words:
            values.append(text.number(word, number))
            if values[-1] and "." not in word:
                raise EmicatError(f"line {number} has {word}, with no decimal point: E12.3 would read a thousandth")
        if len(words) != _A_LINE and not uneven:
            uneven = f"; line {number} has {len(words)} values, not {_A_LINE}"
        if len(values) > _CELLS:
            raise EmicatError(f"line {number} takes it past the {_CELLS:,} values of a 1 degree grid{uneven}")
    if len(values) < _CELLS:
        raise EmicatError(f"it ends at line {last}, after {len(values):,} of its {_CELLS:,} values{uneven}")
    whole = [bool(re.search(r"[-+]\d{2,3}$", word)) for word in words]
    if len(whole) > 1 and all(whole[:-1]) and not whole[-1]:
        raise EmicatError(f"line {last} is cut short, in its last number")
    return np.reshape(values, GRID.shape)


def _words(line: str) -> list[str]:
    """A line's numbers. In fixed columns they may touch, and old compilers leave a blank for an exponent's plus."""
    words = line.split()
    if len(words) == _A_LINE or len(line) != _WIDTH * _A_LINE:
        return words
    columns = [re.sub(r"(?<=[EeDd]) ", "+", line[at : at + _WIDTH].strip()) for at in range(0, len(line), _WIDTH)]
    return columns if all(len(column.split()) == 1 for column in columns) else words


READERS = [Llnl()]
