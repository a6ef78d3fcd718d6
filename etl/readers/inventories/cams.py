"""The gridded CAMS inventories, with a variable for each sector and one for their sum. Both stores' names are read:

CAMS-GLOB-ANT_Glb_0.1x0.1_anthro_nox_v6.2_monthly_2023.nc    CAMS-GLOB-ANT_v4.2_carbon-monoxide_2019.nc
"""

from __future__ import annotations

import re

from ....core.field import Surface
from ...formats.netcdf.dataset import attribute, header
from ...sources.source import About, Source
from ..described import DescribedReader, Description, Sector
from .tno import CAMS_REG, gnfr_surface

_PRODUCT = r"(?P<product>CAMS-(?:GLOB-(?:ANT|AIR|BIO|OCE|SHIP|SOIL|TERM|VOLC)|REG-ANT))"
_VERSION = r"v(?P<version>\d[^_]*)"
_NAMES = [
    rf"{_PRODUCT}_[a-z]+_[\d.]+x[\d.]+_[a-z-]+_(?P<species>.+?)_{_VERSION}(?:_(?P<step>yearly|monthly|daily))?(?:_.*)?\.nc",
    rf"{_PRODUCT}_{_VERSION}_(?P<species>.+?)_\d{{4}}(?P<step>)\.nc",
]
_SURFACES: dict[str, Surface] = {"SHIP": "sea", "OCE": "sea", "AIR": "any", "VOLC": "any"}
_GLOBAL_SECTORS = {"shp": Sector(surface="sea")} | dict.fromkeys(
    ("all", "avi", "fef", "fef_oil", "fef_gas"), Sector(surface="any")
)


class Cams(DescribedReader):
    name = "cams"

    def description(self, source: Source) -> Description | None:
        named = next(filter(None, (re.fullmatch(pattern, source.path.name, re.I) for pattern in _NAMES)), None)
        if not named:
            return None
        product, head = named["product"].upper(), header(source)
        about = About(product.lower(), named["version"], product, "Copernicus Atmosphere Monitoring Service (CAMS)")
        sectors, basis = {}, None
        if product == "CAMS-GLOB-ANT":
            citation = "Soulie, A. et al. (2024), Earth Syst. Sci. Data, 16, 2261"
            about = About(about.dataset, about.version, product, citation, "10.5194/essd-16-2261-2024")
            sectors, basis = _GLOBAL_SECTORS, "NO"
        elif product == "CAMS-REG-ANT":
            about = About(about.dataset, about.version, product, CAMS_REG.citation, CAMS_REG.doi)
            sectors, basis = {name: Sector(surface=gnfr_surface(name)) for name in [*head.variables, "all"]}, "NO2"
        is_nox = named["species"].lower() in ("nox", "nitrogen-oxides")
        if not is_nox or any(
            attribute(said, "molecular_weight") for said in [head.attributes, *head.variables.values()]
        ):
            basis = None
        return Description(
            about=about,
            species=named["species"],
            bases={"NOx": basis} if basis else {},
            doubt=basis and f"it states no molecular weight, so its NOx is taken to be {basis}; see --basis",
            sectors=sectors,
            surface=_SURFACES.get(product.rpartition("-")[2], "land"),
            settings={"period": named["step"]} if named["step"] else {},
        )


READERS = [Cams()]
