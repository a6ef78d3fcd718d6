"""The HTAP mosaics of air pollutants.

Version 2 has a file for each sector and month or year, as `edgar_HTAP_NOx_emi_ENERGY_2010_1.0.1x0.1.nc`.
Version 3 has a variable for each sector, as `HTAPv3_3_Energy` in `edgar_HTAPv3_2018_NOx.nc`.
"""

from __future__ import annotations

import re

from ....core.field import Surface
from ...formats.dates import optional_int
from ...formats.netcdf.dataset import header
from ...sources.source import About, Source
from ..described import Description, InventoryReader, Sector

_NAME_2 = re.compile(r"edgar_HTAP_(.+)_emi_([a-z_]+)_(\d{4})(?:_(0?[1-9]|1[0-2]))?(?:\.[\d.]+x[\d.]+)?\.nc", re.I)
_NAME_3 = re.compile(r"edgar_HTAPv(3(?:\.?\d)?)_\d{4}_(.+)\.nc", re.I)
_VARIABLE_3 = re.compile(r"HTAPv3[._\d]*_([a-z].*)", re.I)
_TITLE = "HTAP mosaic of anthropogenic air pollutant emissions"


class Htap(InventoryReader):
    name = "htap"
    summary = "The HTAP mosaics, versions 2 and 3"

    def description(self, source: Source) -> Description | None:
        return _version_2(source) or _version_3(source)


def _version_2(source: Source) -> Description | None:
    named = _NAME_2.fullmatch(source.path.name)
    if not named:
        return None
    species, sector, year, month = named.groups()
    citation = "Janssens-Maenhout, G. et al. (2015), Atmos. Chem. Phys., 15, 11411-11432"
    return Description(
        about=About("htap", "2", _TITLE, citation, "10.5194/acp-15-11411-2015"),
        species=species,
        bases={"NOx": "NO2"},
        sector=sector,
        surface=_surface(sector),
        year=int(year),
        month=optional_int(month),
    )


def _version_3(source: Source) -> Description | None:
    sectors = {}
    for name in header(source).variables:
        if match := _VARIABLE_3.fullmatch(name):
            sectors[name] = Sector(match[1], _surface(match[1]))
    if not sectors:
        return None
    version, species = "3", None
    if named := _NAME_3.fullmatch(source.path.name):
        digits, species = named.groups()
        version = ".".join(digits.replace(".", ""))  # 31 is 3.1
    citation = "Crippa, M. et al. (2023), Earth Syst. Sci. Data, 15, 2667"
    return Description(
        about=About("htap", version, _TITLE, citation, "10.5194/essd-15-2667-2023"),
        species=species,
        bases={"NOx": "NO2"},
        sectors=sectors,
    )


def _surface(sector: str) -> Surface:
    if re.search(r"aviation|^air|fugitive|domestic_ship", sector, re.I):
        return "any"
    if "ship" in sector.lower():
        return "sea"
    return "land"


READERS = [Htap()]
