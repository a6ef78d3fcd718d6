"""NASA's MSVOLSO2L4: the SO2 that satellites saw from volcanic eruptions, a row for each volcano and day.

A plume's altitude is in km above sea level: observed, or else estimated, with -999 for the one that is lacking.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import ClassVar

from ....core.field import Field
from ...formats import text
from ...sources.source import About, Options, Source
from ..base import Match, Reader
from ..generic.table import TableReader

_COLUMNS = {"volcano", "lat", "lon", "v_alt", "yyyy", "mm", "dd", "p_alt_obs", "p_alt_est", "so2"}
_SETTINGS = {
    "height": "p_alt_obs,p_alt_est",
    "height_units": "km",
    "height_above": "sea",
    "year": "yyyy",
    "month": "mm",
}


class VolcanicSo2(Reader):
    name = "msvolso2l4"
    summary = "NASA's SO2 from volcanic eruptions"
    settings: ClassVar[Mapping[str, str]] = TableReader.settings

    def recognise(self, source: Source) -> Match:
        for line in text.first_lines(source.head) or []:
            if set(re.split(r"\W+", line.lower())) >= _COLUMNS:
                return Match.INVENTORY
        return Match.NO

    def describe(self, source: Source, options: Options) -> About:
        about = About("msvolso2l4", title="NASA's multi-satellite database of SO2 from volcanic eruptions")
        if release := re.search(r"MSVOLSO2L4\D+(\d{8})", source.path.name, re.I):
            return replace(about, version=release[1])
        return about

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        settings = _SETTINGS | {"day": "dd", "coordinates": "points"} | dict(options.extra)
        for field in TableReader().read(source, replace(options, grid=options.grid or "0.1", extra=settings)):
            yield replace(field, sector="volcanoes")


READERS = [VolcanicSo2()]
