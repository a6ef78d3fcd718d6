"""CDIAC NDP-058: annual fossil-fuel CO2 at 1 degree, as `gridcar.YYYY`.

The file is 64,800 numbers with no header: Tg C a cell, north row first, from 180 W. The release is named by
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
from ....core.period import Period
from ...formats import text
from ...sources.discovery import companions
from ...sources.make_field import make_field
from ...sources.source import About, Options, Source, StatedTotal
from ..base import Match, Reader

_NAME = re.compile(r"gridcar[._](\d{4})(\.txt|\.dat)?$", re.I)
_GRID = Grid.regular(-180, -90, 1, 1, 360, 180)
_CELLS = 360 * 180


class Cdiac(Reader):
    name = "cdiac"

    def recognise(self, source: Source) -> Match:
        return Match.INVENTORY if _NAME.search(source.path.name) else Match.NO

    def describe(self, source: Source, options: Options) -> About:
        paperwork = _beside(source, r"summary\.mass\.dat") + _beside(source, r"readme.*ndp058.*")
        doi = re.search(r"10\.3334/CDIAC/ffe\.ndp058\.(\d{4})", paperwork)
        return About(
            dataset="cdiac",
            version=doi[1] if doi else None,
            title="Annual fossil-fuel CO2 emissions at 1 x 1 degree (NDP-058)",
            citation="Andres, R. J., Boden, T. A. and Marland, G., CDIAC, Oak Ridge National Laboratory",
            doi=doi[0] if doi else None,
            notes="National totals were spread by population, so use the land split for national figures.",
        )

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        named = _NAME.search(source.path.name)
        year = int(named[1]) if named else options.year
        if year is None:
            raise EmicatError("its name is not gridcar.YYYY, so it gives no year: give --year")
        values = []
        for number, line in text.lines(source.path):
            values += text.numbers(line, number)
            if len(values) > _CELLS:
                raise EmicatError(f"line {number} takes it past the {_CELLS:,} values of a 1 degree grid")
        if len(values) < _CELLS:
            raise EmicatError(f"it ends after {len(values):,} of the {_CELLS:,} values of a 1 degree grid")
        if stated := re.search(
            rf"^\s*{year}\s+\S+\s+\S+\s+(\d+\.\d\d)\s*$", _beside(source, r"summary\.mass\.dat"), re.M
        ):
            source.stated_totals.append(
                StatedTotal("CO2", "C", float(stated[1]) * 1e9, 1e7, year, note="SUMMARY.MASS.DAT")
            )
        south_first = np.reshape(values, _GRID.shape)[::-1]
        field = make_field(source, options, _GRID, south_first, "Tg C", "CO2", Period.year(year))
        yield replace(field, sector="fossil fuel", surface="land")


def _beside(source: Source, pattern: str) -> str:
    found = companions(source, pattern)
    return text.read_text(found[0]) if found else ""


READERS = [Cdiac()]
