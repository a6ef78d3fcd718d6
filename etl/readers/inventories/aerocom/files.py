"""The files of Appendix A, and what Tables 1 to 3 say of each."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from .....core.field import Layer, SizeMode, Surface

PRESENT, PREINDUSTRIAL = 2000, 1750
SULFATE_SHARE = 0.025

SMALL = SizeMode("small", 0.015, 1.8)
MEDIUM = SizeMode("medium", 0.040, 1.8)
LARGE = SizeMode("large", 0.5, 2.0)

FIRE_LAYERS = [Layer(f"{low}-{high} m", low, high) for low, high in pairwise((0, 100, 500, 1000, 2000, 3000, 6000))]
_SURFACE = Layer.surface()
_CHIMNEY = Layer("100-300 m", 100, 300)


@dataclass(frozen=True)
class Entry:
    """What one file holds. A natural source has no year, as it serves both."""

    species: str
    sector: str
    layout: Literal["plain", "modal", "fire", "volcano"] = "plain"
    year: int | None = None
    month: int | None = None  # of a daily file
    climatology: tuple[int, int] | None = None
    surface: Surface = "land"
    layer: Layer = _SURFACE
    mode: SizeMode | None = None


# The SO2 sectors, by the start of their names in the files.
_SULFUR: dict[str, tuple[str, Layer, SizeMode]] = {
    "dom": ("domestic", _SURFACE, SMALL),
    "industr": ("industry", _CHIMNEY, LARGE),
    "(?:international)?ship": ("shipping", _SURFACE, LARGE),
    "offroad": ("off-road", _SURFACE, SMALL),
    "power": ("power plants", _CHIMNEY, LARGE),
    "(?:road|traffic)": ("roads", _SURFACE, SMALL),
}


def entry_for(name: str) -> Entry | None:
    """What a file of this name holds. Case, dashes, underscores and a subscript 2 make no difference."""
    stem, _, ending = unicodedata.normalize("NFKC", name).lower().rpartition(".")
    if ending not in ("nc", "ncf", "nc4", "cdf"):
        return None
    stem = re.sub(r"[\W_]", "", stem).removeprefix("aerocom")
    return _natural(stem) or _fires(stem) or _carbon(stem) or _sulfur(stem)


def _natural(stem: str) -> Entry | None:
    if found := re.fullmatch(r"(dust|(?:sea)?salt|dms)2000(0[1-9]|1[0-2])", stem):
        kind, month = found[1], int(found[2])
        if kind == "dms":
            return Entry("DMS", "DMS", month=month, surface="any", mode=MEDIUM)
        if kind == "dust":
            return Entry("dust", "dust", "modal", month=month)
        return Entry("sea-salt", "sea-salt", "modal", month=month, surface="sea")
    if re.fullmatch(r"contin[eu]{0,2}ou?svolc[a-z]*(1x1)?", stem):
        return Entry("SO2", "continuous volcanoes", "volcano")
    if re.fullmatch(r"explosivevolc[a-z]*(1x1)?", stem):
        return Entry("SO2", "explosive volcanoes", "volcano")
    if stem == "soa":
        return Entry("POM", "SOA")
    return None


def _fires(stem: str) -> Entry | None:
    if found := re.fullmatch(r"gfed(2000|1750)(bc|pom|so2)", stem):
        return Entry(found[2].upper(), "wildfire", "fire", int(found[1]), mode=MEDIUM)
    if found := re.fullmatch(r"gfed(?:average|avg|mean)(199\d)(200\d)(bc|pom|so2)", stem):
        years = int(found[1]), int(found[2])
        return Entry(found[3].upper(), "wildfire", "fire", PRESENT, climatology=years, mode=MEDIUM)
    return None


def _carbon(stem: str) -> Entry | None:
    found = re.fullmatch(r"(bc|pom)1?(2000|1750)?(bfuel|biofuel|ff|fossilfuel)", stem)
    if not found:
        return None
    species, year = found[1].upper(), int(found[2] or PRESENT)
    if found[3] in ("bfuel", "biofuel"):
        return Entry(species, "biofuel", year=year, mode=MEDIUM)
    return Entry(species, "fossil fuel", year=year, mode=SMALL)


def _sulfur(stem: str) -> Entry | None:
    for start, (sector, layer, mode) in _SULFUR.items():
        if found := re.fullmatch(rf"so2{start}[a-z]*(2000|1750)bau", stem):
            year = int(found[1])
            surface = "sea" if sector == "shipping" else "land"
            if year == PREINDUSTRIAL:
                mode = MEDIUM
            return Entry("SO2", sector, year=year, surface=surface, layer=layer, mode=mode)
    return None
