"""The gridded CAMS inventories, with a variable for each sector and one for their sum. Both stores' names are read:

CAMS-GLOB-ANT_Glb_0.1x0.1_anthro_nox_v6.2_monthly_2023.nc    CAMS-GLOB-ANT_v4.2_carbon-monoxide_2019.nc
"""

from __future__ import annotations

import re
from dataclasses import replace

from ....core.field import Surface
from ....core.options import option
from ...formats.netcdf.dataset import Header, attribute, header
from ...sources.source import About, Source
from ..described import Description, InventoryReader, Sector
from .tno import CAMS_REG, gnfr_surface

_PRODUCT = r"(?P<product>CAMS-(?:GLOB-(?:ANT|AIR|BIO|OCE|SHIP|SOIL|TERM|VOLC)|REG-ANT))"
_VERSION = r"v(?P<version>\d[^_]*)"
_ECCAD_NAME = re.compile(
    rf"{_PRODUCT}_[a-z]+_[\d.]+x[\d.]+_[a-z-]+_(?P<species>.+?)_{_VERSION}"
    r"(?:_(?P<step>yearly|monthly|daily))?(?:_.*)?\.nc",
    re.I,
)
_ADS_NAME = re.compile(rf"{_PRODUCT}_{_VERSION}_(?P<species>.+?)_\d{{4}}\.nc", re.I)
_SURFACES: dict[str, Surface] = {"SHIP": "sea", "OCE": "sea", "AIR": "any", "VOLC": "any"}
_GLOBAL_SECTORS = {
    "shp": Sector(surface="sea"),
    **dict.fromkeys(("all", "avi", "fef", "fef_oil", "fef_gas"), Sector(surface="any")),
}
_NOX_BASES = {"CAMS-GLOB-ANT": "NO", "CAMS-REG-ANT": "NO2"}


class Cams(InventoryReader):
    name = "cams"
    summary = "The gridded CAMS-GLOB and CAMS-REG inventories"

    def description(self, source: Source) -> Description | None:
        named = _ECCAD_NAME.fullmatch(source.path.name) or _ADS_NAME.fullmatch(source.path.name)
        if not named:
            return None
        product = named["product"].upper()
        head = header(source)
        description = Description(
            about=_about(product, named["version"]),
            species=named["species"],
            sectors=_sectors(product, head),
            surface=_SURFACES.get(product.rpartition("-")[2], "land"),
        )
        if step := named.groupdict().get("step"):
            description = replace(description, settings={"period": step})
        is_nox = named["species"].lower() in ("nox", "nitrogen-oxides")
        if is_nox and product in _NOX_BASES and not _states_molecular_weight(head):
            basis = _NOX_BASES[product]
            warning = f"it states no molecular weight, so its NOx is taken to be {basis}; see {option('basis')}"
            description = replace(description, bases={"NOx": basis}, doubt=warning)
        return description


def _about(product: str, version: str) -> About:
    about = About(product.lower(), version, product, "Copernicus Atmosphere Monitoring Service (CAMS)")
    if product == "CAMS-GLOB-ANT":
        citation = "Soulie, A. et al. (2024), Earth Syst. Sci. Data, 16, 2261"
        return replace(about, citation=citation, doi="10.5194/essd-16-2261-2024")
    if product == "CAMS-REG-ANT":
        return replace(about, citation=CAMS_REG.citation, doi=CAMS_REG.doi)
    return about


def _sectors(product: str, head: Header) -> dict[str, Sector]:
    if product == "CAMS-GLOB-ANT":
        return _GLOBAL_SECTORS
    if product == "CAMS-REG-ANT":
        return {name: Sector(surface=gnfr_surface(name)) for name in [*head.variables, "all"]}
    return {}


def _states_molecular_weight(head: Header) -> bool:
    return any(attribute(attributes, "molecular_weight") for attributes in [head.attributes, *head.variables.values()])


READERS = [Cams()]
