"""The US EPA's gridded methane inventory: a variable for each sector, named by its IPCC code."""

from __future__ import annotations

import re

from ...formats.netcdf.dataset import attribute, header
from ...formats.netcdf.species_and_sectors import words
from ...sources.source import About, Source
from ..described import DescribedReader, Description, Sector

_TITLE = "Gridded EPA inventory of US methane emissions"
_FIRST = ("Maasakkers, J. D. et al. (2016), Environ. Sci. Technol.", "10.1021/acs.est.6b02878")
_SECOND = ("Maasakkers, J. D. et al. (2023), Environ. Sci. Technol.", "10.1021/acs.est.3c05138")
_PARTLY_AT_SEA = {"petroleum", "production", "exploration", "mobile"}


class Epa(DescribedReader):
    name = "epa"

    def description(self, source: Source) -> Description | None:
        head, name = header(source), source.path.name
        found = [m[1] for variable in head.variables if (m := re.fullmatch(r"(?:emissions|emi_ch4)_(.+)", variable))]
        if found and (later := re.search(r"(Express_Extension_)?Gridded_GHGI_Methane_v(\d+)_\d{4}", name, re.I)):
            about = About("epa-methane", later[2] + "-express" * bool(later[1]), _TITLE, *_SECOND)
        elif found and (attribute(head.attributes, "description") or "").startswith("Gridded EPA Inventory"):
            about = About("epa-methane", "1", _TITLE, *_FIRST)
        else:
            return None
        return Description(
            about=about,
            species="CH4",
            sectors={sector: Sector(surface="any" if words(sector) & _PARTLY_AT_SEA else "land") for sector in found},
            settings={} if re.search("monthly|daily", name, re.I) else {"period": "year"},
        )


READERS = [Epa()]
