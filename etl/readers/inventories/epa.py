"""The US EPA's gridded methane inventory: a variable for each sector, named by its IPCC code."""

from __future__ import annotations

import re

from ....core.field import Surface
from ...formats.netcdf.dataset import attribute, header
from ...formats.netcdf.species_and_sectors import words
from ...sources.source import About, Source
from ..described import Description, InventoryReader, Sector

_TITLE = "Gridded EPA inventory of US methane emissions"
_PAPER_V1 = ("Maasakkers, J. D. et al. (2016), Environ. Sci. Technol.", "10.1021/acs.est.6b02878")
_PAPER_V2 = ("Maasakkers, J. D. et al. (2023), Environ. Sci. Technol.", "10.1021/acs.est.3c05138")
_VARIABLE = re.compile(r"(?:emissions|emi_ch4)_(?P<sector>.+)")
_NAME_V2 = re.compile(r"(?P<express>Express_Extension_)?Gridded_GHGI_Methane_v(?P<version>\d+)_\d{4}", re.I)
_PARTLY_AT_SEA = {"petroleum", "production", "exploration", "mobile"}


class Epa(InventoryReader):
    name = "epa"
    summary = "The US EPA's gridded methane inventory"

    def description(self, source: Source) -> Description | None:
        matches = [_VARIABLE.fullmatch(name) for name in header(source).variables]
        sectors = [match["sector"] for match in matches if match]
        about = _about(source)
        if not sectors or not about:
            return None
        settings = {}
        if not re.search("monthly|daily", source.path.name, re.I):
            settings["period"] = "year"
        return Description(
            about=about,
            species="CH4",
            sectors={sector: Sector(surface=_surface(sector)) for sector in sectors},
            settings=settings,
        )


def _about(source: Source) -> About | None:
    """Version 2 and later are known by the file's name, and version 1 by an attribute."""
    if named := _NAME_V2.search(source.path.name):
        version = named["version"]
        if named["express"]:
            version += "-express"
        return About("epa-methane", version, _TITLE, *_PAPER_V2)
    if (attribute(header(source).attributes, "description") or "").startswith("Gridded EPA Inventory"):
        return About("epa-methane", "1", _TITLE, *_PAPER_V1)
    return None


def _surface(sector: str) -> Surface:
    if words(sector) & _PARTLY_AT_SEA:
        return "any"
    return "land"


READERS = [Epa()]
