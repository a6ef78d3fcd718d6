"""CDIAC NDP-058: annual fossil-fuel CO2 at 1 degree, as `gridcar.YYYY`.

The file is 64,800 numbers with no header: Tg C per cell, north row first, from 180 W. The release is named by
the readme or `SUMMARY.MASS.DAT` beside it, and the summary also states each year's total.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....core.errors import EmicatError
from ....core.field import Field
from ....core.grid import Grid
from ....core.options import option
from ....core.period import Period
from ...formats import text
from ...sources.discovery import companions
from ...sources.make_field import make_field
from ...sources.missing_options import MissingOptionError
from ...sources.source import About, Options, Source, StatedTotal
from ..base import Match, Reader

_NAME = re.compile(r"gridcar[._](\d{4})(\.txt|\.dat)?$", re.I)
_SUMMARY = r"summary\.mass\.dat"
_GRID = Grid.regular(-180, -90, 1, 1, 360, 180)
_CELLS = 360 * 180


class Cdiac(Reader):
    name = "cdiac"
    summary = "CDIAC's gridded fossil CO2 (NDP-058)"

    def recognise(self, source: Source) -> Match:
        is_named = _NAME.search(source.path.name)
        return Match.INVENTORY if is_named and text.may_be_bare_numbers(source.head) else Match.NO

    def describe(self, source: Source, options: Options) -> About:
        documentation = _companion_text(source, _SUMMARY) + _companion_text(source, r"readme.*ndp058.*")
        doi = re.search(r"10\.3334/CDIAC/ffe\.ndp058\.(\d{4})", documentation)
        about = About(
            dataset="cdiac",
            title="Annual fossil-fuel CO2 emissions at 1 x 1 degree (NDP-058)",
            citation="Andres, R. J., Boden, T. A. and Marland, G., CDIAC, Oak Ridge National Laboratory",
            notes="National totals were spread by population, so use the land split for national figures.",
        )
        if doi:
            return replace(about, version=doi[1], doi=doi[0])
        return about

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        name = _NAME.search(source.path.name)
        year = int(name[1]) if name else options.year
        if year is None:
            raise MissingOptionError(
                f"its name is not gridcar.YYYY, so it gives no year: give {option('year')}", "year"
            )
        south_first = _values(source)[::-1]
        summary = _companion_text(source, _SUMMARY)
        if total := re.search(rf"^\s*{year}\s+\S+\s+\S+\s+(\d+\.\d\d)\s*$", summary, re.M):
            kg = float(total[1]) * 1e9  # from Tg, with two decimals
            source.stated_totals.append(StatedTotal("CO2", "C", kg, 1e7, year, note="SUMMARY.MASS.DAT"))
        field = make_field(source, options, _GRID, south_first, "Tg C", "CO2", Period.year(year))
        yield replace(field, sector="fossil fuel", surface="land")


def _values(source: Source) -> np.ndarray:
    values = []
    for number, line in text.lines(source.path):
        values += text.numbers(line, number)
        if len(values) > _CELLS:
            raise EmicatError(f"line {number} takes it past the {_CELLS:,} values of a 1 degree grid")
    if len(values) < _CELLS:
        raise EmicatError(f"it ends after {len(values):,} of the {_CELLS:,} values of a 1 degree grid")
    return np.reshape(values, _GRID.shape)


def _companion_text(source: Source, pattern: str) -> str:
    paths = companions(source, pattern)
    if not paths:
        return ""
    return text.read_text(paths[0])


READERS = [Cdiac()]
