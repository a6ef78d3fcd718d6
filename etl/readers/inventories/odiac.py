"""ODIAC's fossil CO2, as carbon: `odiac2022_1x1d_2019.nc`, and `odiac2022_1km_excl_intl_1901.tif` for one month."""

from __future__ import annotations

import re
from contextlib import suppress

from ....core.errors import EmicatError
from ....core.units import is_emission_units
from ...formats.netcdf.dataset import attribute, header
from ...sources.source import About, Source
from ..base import Reader
from ..described import Contents, Description, InventoryReader
from ..generic.cf import Cf
from ..generic.geotiff import GeoTiff
from ..generic.geotiff.raster import open_raster

_RELEASE = r"odiac(?P<version>\d{4}[a-z]?)"
_NETCDF = re.compile(rf"{_RELEASE}_1x1d_(?P<year>\d{{4}})\.nc", re.I)
_GEOTIFF = re.compile(rf"{_RELEASE}_1km_excl_intl_(?:20)?(?P<year>\d\d)(?P<month>0[1-9]|1[0-2])\.tiff?", re.I)
_VARIABLES = {
    "land": Contents(sector="fossil fuel", surface="land"),
    "intl_bunker": Contents(sector="intl_bunker", surface="any"),
}


class Odiac(InventoryReader):
    name = "odiac"
    summary = "ODIAC fossil CO2, at 1 degree (netCDF) and 1 km (GeoTIFF)"
    settings = {**GeoTiff.settings, **Cf.settings}  # noqa: RUF012

    def general(self, source: Source) -> Reader:
        return GeoTiff() if _GEOTIFF.fullmatch(source.path.name) else Cf()

    def description(self, source: Source) -> Description | None:
        variables = header(source).variables
        named = _NETCDF.fullmatch(source.path.name)
        if named and variables.keys() >= _VARIABLES.keys():
            states_units = is_emission_units(attribute(variables["land"], "units") or "")
            return Description(
                about=_about(named["version"], "odiac"),
                species="CO2",
                bases={"CO2": "C"},
                units=None if states_units else "gC/m2/day",
                year=int(named["year"]),
                variables=_VARIABLES,
            )
        named = _GEOTIFF.fullmatch(source.path.name)
        if named and _has_30_second_cells(source):
            return Description(
                about=_about(named["version"], "odiac-1km"),
                species="CO2",
                units="t C",
                sector="fossil fuel",
                surface="land",
                settings={"period": f"20{named['year']}-{named['month']}"},
            )
        return None


def _about(version: str, dataset: str) -> About:
    return About(
        dataset,
        version,
        "Open-source Data Inventory for Anthropogenic CO2 (ODIAC)",
        "Oda, T. et al. (2018), Earth Syst. Sci. Data, 10, 87",
        "10.5194/essd-10-87-2018",
    )


def _has_30_second_cells(source: Source) -> bool:
    """Its tonnes are per cell, which a copy that was resampled does not keep."""
    with suppress(EmicatError), open_raster(source) as file:
        return abs(file.transform.a * 120 - 1) < 1e-3
    return False


READERS = [Odiac()]
