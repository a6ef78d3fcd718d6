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
    if found := re.fullmatch(r"(dust|(?:sea)?salt|dms)2000(0[1-9]|1[0-2])", stem):
        if found[1] == "dms":
            return Entry("DMS", "DMS", month=int(found[2]), surface="any", mode=MEDIUM)
        species, surface = ("dust", "land") if found[1] == "dust" else ("sea-salt", "sea")
        return Entry(species, species, "modal", month=int(found[2]), surface=surface)
    if found := re.fullmatch(r"(contin[eu]{0,2}ou?s|explosive)volc[a-z]*(?:1x1)?", stem):
        return Entry("SO2", f"{'explosive' if found[1] == 'explosive' else 'continuous'} volcanoes", "volcano")
    if stem == "soa":
        return Entry("POM", "SOA")
    if found := re.fullmatch(r"gfed(?:(2000|1750)|(?:average|avg|mean)(199\d)(200\d))(bc|pom|so2)", stem):
        years = None if found[1] else (int(found[2]), int(found[3]))
        year = int(found[1] or PRESENT)
        return Entry(found[4].upper(), "wildfire", "fire", year, climatology=years, mode=MEDIUM)
    if found := re.fullmatch(r"(bc|pom)1?(2000|1750)?(bfuel|biofuel|ff|fossilfuel)", stem):
        sector, mode = ("biofuel", MEDIUM) if found[3][0] == "b" else ("fossil fuel", SMALL)
        return Entry(found[1].upper(), sector, year=int(found[2] or PRESENT), mode=mode)
    for start, (sector, layer, mode) in _SULFUR.items():
        if found := re.fullmatch(rf"so2{start}[a-z]*(2000|1750)bau", stem):
            year, surface = int(found[1]), "sea" if sector == "shipping" else "land"
            mode = MEDIUM if year == PREINDUSTRIAL else mode
            return Entry("SO2", sector, year=year, surface=surface, layer=layer, mode=mode)
    return None
