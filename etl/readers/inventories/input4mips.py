"""Emissions for CMIP, from CEDS and the scenario teams: `SO2_em_anthro(time, sector, lat, lon)` and its kin."""

from __future__ import annotations

import re

from ...formats.netcdf.dataset import attribute, header
from ...sources.source import About, Source
from ..described import DescribedReader, Description, Sector

_VARIABLE = re.compile(r"(?:NMVOC_(?!em_))?(.+?)_em_(.*(?:anthro|openburning))")
_CEDS = "Hoesly, R. M. et al. (2018), Geosci. Model Dev., 11, 369-408"
_SECTORS = {
    "International Shipping": Sector(surface="sea"),
    "Energy": Sector(surface="any"),  # with oil and gas at sea
    "AIR_anthro": Sector("Aircraft", "any"),
}


class Input4mips(DescribedReader):
    name = "input4mips"

    def description(self, source: Source) -> Description | None:
        head = header(source)
        found = [match for name in head.variables if (match := _VARIABLE.fullmatch(name))]
        if len(found) != 1:
            return None
        species, kind = found[0][1].replace("_", "-"), found[0][2]
        named = re.search(r"_([^_]+)_g[nr]\w*_\d+-\d+\.nc$", source.path.name)
        origin = attribute(head.attributes, "source_id") or (named[1] if named else "")
        basis_unsaid = "anthro" in kind and not attribute(head.attributes, "reporting_unit")
        return Description(
            about=_about(origin.removesuffix("-supplemental-data"), attribute(head.attributes, "source_version")),
            species={"VOC": "NMVOC", "Sulfur": "SO2"}.get(species, species),
            bases={"NOx": "NO2"} if basis_unsaid else {},
            sector="AIR_anthro" if "AIR" in kind else None,
            sectors=_SECTORS,
            surface="land" if "sector" in head.dimensions and "SHP" not in kind else None,
        )


def _about(origin: str, version: str | None) -> About:
    if ceds := re.fullmatch(r"CEDS-(?:CMIP-)?(.+)", origin):
        return About("ceds", ceds[1], "Community Emissions Data System (CEDS)", _CEDS, "10.5194/gmd-11-369-2018")
    dataset = origin.removesuffix(f"-{(version or '').replace('.', '-')}")
    return About(dataset.lower() or None, version, f"{dataset} emissions for input4MIPs" if dataset else None)


READERS = [Input4mips()]
