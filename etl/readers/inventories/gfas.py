"""GFAS, the fire emissions of CAMS: daily mean fluxes in a variable for each species, such as `cofire`."""

from __future__ import annotations

import re

from ....core.species import known_species
from ...formats.netcdf.dataset import Header, attribute, header
from ...sources.source import About, Source
from ..described import Contents, Description, InventoryReader

_ABOUT = About(
    "gfas",
    title="CAMS Global Fire Assimilation System (GFAS)",
    citation="Kaiser, J. W. et al. (2012), Biogeosciences, 9, 527",
    doi="10.5194/bg-9-527-2012",
)
# Where the name before `fire` is not the species'. The lump of toluene holds benzene and xylene too.
_SPECIES = {
    "pm2p5": "PM2.5",
    "c2h6s": "DMS",
    "toluene": "toluene lump",
    "hialkanes": "higher alkanes",
    "hialkenes": "higher alkenes",
}


class Gfas(InventoryReader):
    name = "gfas"
    summary = "CAMS GFAS daily fire emissions, as netCDF"

    def description(self, source: Source) -> Description | None:
        head = header(source)
        variables = {}
        for name, attributes in head.variables.items():
            long_name = (attribute(attributes, "long_name") or "").lower()
            if name.endswith("fire") and re.match("wildfire (overall )?flux of", long_name):
                stem = name.removesuffix("fire")
                variables[name] = Contents(species=_SPECIES.get(stem) or known_species(stem) or stem.upper())
        if not variables:
            return None
        return Description(
            about=_ABOUT,
            variables=variables,
            sector="fires",
            surface="land",
            bases={"NOx": "NO"},
            settings={"period": "day"} if _has_one_bare_stamp(head) else {},
        )


def _has_one_bare_stamp(head: Header) -> bool:
    """A mean over a month has bounds, and longer files show their spacing."""
    has_bounds = any("time" in name and name.endswith(("bnds", "bounds")) for name in head.variables)
    return not has_bounds and max(head.dimensions.get(name, 1) for name in ("time", "valid_time")) == 1


READERS = [Gfas()]
