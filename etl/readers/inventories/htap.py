"""The HTAP mosaics of air pollutants.

Version 2 has a file for each sector and month or year, as `edgar_HTAP_NOx_emi_ENERGY_2010_1.0.1x0.1.nc`.
Version 3 has a variable for each sector, as `HTAPv3_3_Energy` in `edgar_HTAPv3_2018_NOx.nc`.
"""

from __future__ import annotations

import re

from ....core.field import Surface
from ...formats.netcdf.dataset import header
from ...sources.source import About, Source
from ..described import DescribedReader, Description, Sector

_NAME_2 = re.compile(r"edgar_HTAP_(.+)_emi_([a-z_]+)_(\d{4})(?:_(0?[1-9]|1[0-2]))?(?:\.[\d.]+x[\d.]+)?\.nc", re.I)
_NAME_3 = re.compile(r"edgar_HTAPv(3(?:\.?\d)?)_\d{4}_(.+)\.nc", re.I)
_VARIABLE_3 = re.compile(r"HTAPv3[._\d]*_([a-z].*)", re.I)
_TITLE = "HTAP mosaic of anthropogenic air pollutant emissions"


class Htap(DescribedReader):
    name = "htap"

    def description(self, source: Source) -> Description | None:
        if named := _NAME_2.fullmatch(source.path.name):
            species, sector, year, month = named.groups()
            citation = "Janssens-Maenhout, G. et al. (2015), Atmos. Chem. Phys., 15, 11411-11432"
            return Description(
                about=About("htap", "2", _TITLE, citation, "10.5194/acp-15-11411-2015"),
                species=species,
                bases={"NOx": "NO2"},
                sector=sector,
                surface=_surface(sector),
                year=int(year),
                month=int(month) if month else None,
            )
        found = [match for name in header(source).variables if (match := _VARIABLE_3.fullmatch(name))]
        if not found:
            return None
        named = _NAME_3.fullmatch(source.path.name)
        version = ".".join(named[1].replace(".", "")) if named else "3"
        citation = "Crippa, M. et al. (2023), Earth Syst. Sci. Data, 15, 2667"
        return Description(
            about=About("htap", version, _TITLE, citation, "10.5194/essd-15-2667-2023"),
            species=named[2] if named else None,
            bases={"NOx": "NO2"},
            sectors={match[0]: Sector(match[1], _surface(match[1])) for match in found},
        )


def _surface(sector: str) -> Surface:
    if re.search(r"aviation|^air|fugitive|domestic_ship", sector, re.I):
        return "any"
    return "sea" if "ship" in sector.lower() else "land"


READERS = [Htap()]
