"""Emissions for CMIP, from CEDS and the scenario teams: `SO2_em_anthro(time, sector, lat, lon)` and its kin."""

from __future__ import annotations

import re
from dataclasses import replace

from ...formats.netcdf.dataset import attribute, header
from ...sources.source import About, Source
from ..described import Description, InventoryReader, Sector

_VARIABLE = re.compile(r"(?:NMVOC_(?!em_))?(?P<species>.+?)_em_(?P<kind>.*(?:anthro|openburning))")
_NAME = re.compile(r"_(?P<source_id>[^_]+)_g[nr]\w*_\d+-\d+\.nc$")
_SPECIES = {"VOC": "NMVOC", "Sulfur": "SO2"}
_CEDS = "Hoesly, R. M. et al. (2018), Geosci. Model Dev., 11, 369-408"
_SECTORS = {
    "International Shipping": Sector(surface="sea"),
    "Energy": Sector(surface="any"),  # with oil and gas at sea
    "AIR_anthro": Sector("Aircraft", "any"),
}


class Input4mips(InventoryReader):
    name = "input4mips"
    summary = "CEDS and the other emissions of input4MIPs"

    def description(self, source: Source) -> Description | None:
        head = header(source)
        matches = [match for match in map(_VARIABLE.fullmatch, head.variables) if match]
        if len(matches) != 1:
            return None
        species = matches[0]["species"].replace("_", "-")
        kind = matches[0]["kind"]
        description = Description(
            about=_about(_source_id(source), attribute(head.attributes, "source_version")),
            species=_SPECIES.get(species, species),
            sectors=_SECTORS,
        )
        if "anthro" in kind and not attribute(head.attributes, "reporting_unit"):
            description = replace(description, bases={"NOx": "NO2"})
        if "AIR" in kind:
            description = replace(description, sector="AIR_anthro")
        if "sector" in head.dimensions and "SHP" not in kind:
            description = replace(description, surface="land")
        return description


def _source_id(source: Source) -> str:
    """Who made the file, and which release it is, as in `CEDS-2021-04-21`."""
    source_id = attribute(header(source).attributes, "source_id") or ""
    named = _NAME.search(source.path.name)
    if named and not source_id:
        source_id = named["source_id"]
    return source_id.removesuffix("-supplemental-data")


def _about(source_id: str, version: str | None) -> About:
    if ceds := re.fullmatch(r"CEDS-(?:CMIP-)?(.+)", source_id):
        return About("ceds", ceds[1], "Community Emissions Data System (CEDS)", _CEDS, "10.5194/gmd-11-369-2018")
    version_suffix = "-" + (version or "").replace(".", "-")
    dataset = source_id.removesuffix(version_suffix)
    if not dataset:
        return About(version=version)
    return About(dataset.lower(), version, f"{dataset} emissions for input4MIPs")


READERS = [Input4mips()]
