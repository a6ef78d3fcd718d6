"""The LLNL trace gas inventories for 1980 (Dignon, 1991): 360 x 180 numbers in `6E12.3`, south row first."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....core.errors import EmicatError
from ....core.field import Field
from ....core.grid import Grid
from ....core.options import option, setting
from ....core.period import Period
from ...formats import text
from ...sources.copies import as_published
from ...sources.make_field import make_field
from ...sources.missing_options import MissingOptionError
from ...sources.source import About, Options, Source
from ..base import Match, Reader

YEAR = 1980
GRID = Grid.regular(-180, -90, 1, 1, 360, 180)
BASES = {"NOx": "N", "SO2": "S"}
SEASONS = {"jul": [4, 5, 6, 7, 8, 9], "jan": [1, 2, 3, 10, 11, 12]}
NAME = re.compile(
    r"(?:(?P<gas>nox|so2)fos(?P<yy>\d\d)|nbio(?P<season>jul|jan))(?:\.(?:txt|data?|asc|ascii)?)?(?:;\d+)?", re.I
)

_GASES = {"nox": "NOx", "so2": "SO2"}
_CELLS = 360 * 180
_WIDTH, _PER_LINE = 12, 6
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
    summary = "LLNL's trace gas inventories for 1980"
    settings = {"file": "noxfos80, so2fos80, nbiojul or nbiojan: which of them a renamed file is"}  # noqa: RUF012

    def recognise(self, source: Source) -> Match:
        is_named = NAME.fullmatch(source.path.name)
        return Match.INVENTORY if is_named and text.may_be_bare_numbers(source.head) else Match.NO

    def describe(self, source: Source, options: Options) -> About:
        name = _parse_name(source, options)
        if name and name["yy"] not in (None, "80"):  # another year in the same format is not this inventory
            return as_published(source, About())
        return as_published(source, _ABOUT)

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        name = _parse_name(source, options)
        if not name:
            raise EmicatError(
                f"say which file it is, with {setting('file', 'noxfos80', 'so2fos80', 'nbiojul', 'nbiojan')}"
            )
        year = _year(source, name, options)
        if name["season"]:
            species, sector = "NOx", "biomass burning"
            period = Period.months(year or YEAR, SEASONS[name["season"].lower()])
        elif year and year % 100 == int(name["yy"]):
            species, sector = _GASES[name["gas"].lower()], "fossil fuel"
            period = Period.year(year)
        else:
            raise MissingOptionError(
                f"its name gives only the {name['yy']} of its year: give all of it with {option('year')}", "year"
            )
        field = make_field(source, options, GRID, _values(source), "t", species, period, basis=BASES[species])
        yield replace(field, sector=sector, surface="land")


def _parse_name(source: Source, options: Options) -> re.Match[str] | None:
    return NAME.fullmatch(options.extra.get("file", source.path.name))


def _year(source: Source, name: re.Match[str], options: Options) -> int | None:
    if year := _exported_year(source):
        return year
    if name["yy"] == "80":
        return YEAR
    return options.year


def _exported_year(source: Source) -> int | None:
    """The year that the native writer notes below the numbers, where no Fortran program reads it."""
    with source.path.open("rb") as file:
        file.seek(max(0, source.path.stat().st_size - 1024))
        found = _EXPORTED.search(file.read().replace(b"\0", b""))
    if not found:
        return None
    return int(found[1])


def _values(source: Source) -> np.ndarray:
    values: list[float] = []
    words: list[str] = []
    last = 0
    hint = ""  # the first line of another length, which may explain a wrong count
    for number, line in text.lines(source.path):
        line = line.partition("#")[0].rstrip()
        if not line:
            continue
        last, words = number, _words(line)
        for word in words:
            values.append(text.number(word, number))
            if values[-1] and "." not in word:
                raise EmicatError(f"line {number} has {word}, with no decimal point: E12.3 would read a thousandth")
        if len(words) != _PER_LINE and not hint:
            hint = f"; line {number} has {len(words)} values, not {_PER_LINE}"
        if len(values) > _CELLS:
            raise EmicatError(f"line {number} takes it past the {_CELLS:,} values of a 1 degree grid{hint}")
    if len(values) < _CELLS:
        raise EmicatError(f"it ends at line {last}, after {len(values):,} of its {_CELLS:,} values{hint}")
    if text.last_lacks_exponent(words):
        raise EmicatError(f"line {last} is cut short, in its last number")
    return np.reshape(values, GRID.shape)


def _words(line: str) -> list[str]:
    """A line's numbers. In fixed columns they may touch, and old compilers leave a blank for an exponent's plus."""
    words = line.split()
    if len(words) == _PER_LINE or len(line) != _WIDTH * _PER_LINE:
        return words
    columns = [line[start : start + _WIDTH].strip() for start in range(0, len(line), _WIDTH)]
    columns = [re.sub(r"(?<=[EeDd]) ", "+", column) for column in columns]
    if all(len(column.split()) == 1 for column in columns):
        return columns
    return words


READERS = [Llnl()]
