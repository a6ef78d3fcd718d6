"""QFED, NASA's Quick Fire Emissions Dataset: a file for each species and day, with `biomass` and its four biomes."""

from __future__ import annotations

import re

from ....core.species import known_species
from ...formats.netcdf.dataset import attribute, header
from ...sources.source import About, Source
from ..described import Description, InventoryReader

_NAME = re.compile(r"qfed\d\.emis_(?P<species>[a-z\d]+)\.(?P<collection>\d{3})\.(?P<day>\d{8}\b)?.*nc4?", re.I)
_CITATION = "Darmenov, A. and da Silva, A. (2015), NASA/TM-2015-104606, Vol. 38"


class Qfed(InventoryReader):
    name = "qfed"
    summary = "QFED fire emissions, by biome"

    def description(self, source: Source) -> Description | None:
        named, head = _NAME.fullmatch(source.path.name), header(source)
        if not named or "biomass" not in head.variables:
            return None
        release = re.search(r"\bv(\d[\w.]*\w)", attribute(head.attributes, "title") or "")
        version = release[1] if release else named["collection"]
        return Description(
            about=About("qfed", version, "Quick Fire Emissions Dataset (QFED)", _CITATION),
            species=known_species(named["species"]) or named["species"].upper(),
            surface="land",
            settings={"period": "day"} if named["day"] else {},
        )


READERS = [Qfed()]
