"""EDGAR's netCDF grids. Their names give the release, species, date and sector:

v432_NOx_2010_1_ENE.0.1x0.1.nc    v8.0_FT2022_GHG_CO2_2022_TOTALS_flx.nc    EDGAR_2024_GHG_CH4_2023_bkl_WASTE_emi.nc
"""

from __future__ import annotations

import re
from dataclasses import replace

from ....core.field import ALL_SECTORS, Surface
from ...formats.netcdf.dataset import attribute, header
from ...formats.netcdf.species_and_sectors import is_total
from ...sources.source import About, Source
from ..described import DescribedReader, Description

_NAME = re.compile(
    r"(?:(?:EDGAR_?)?v(?P<number>\d(?:\.?\d){1,2})|EDGAR_(?P<edition>20\d\d))(?P<track>_FT\d{4})?"
    r"(?:_(?:GHG|AP|TOX|VOC_spec))*_(?P<species>.+?)_(?P<year>(?:19|20)\d\d)(?:_(?P<month>0?[1-9]|1[0-2]))?"
    r"(?:_(?:bkl_)?(?P<sector>[a-z].*?))??(?:_emi|_flx)?(?:[._][\d.]+x[\d.]+)?\.(?:nc4?|txt)",
    re.I,
)
# Totals, aviation, and fuel production with its platforms and tankers lie on both land and sea.
_AT_SEA = re.compile(r"ship|1A3d", re.I)
_ANYWHERE = re.compile(r"aviation|1A3a|1B2|^PRO(?!_COAL|CESS)|FUEL_EXPL|^TRANSPORT|^N2O$|^IDE$", re.I)
_ABOUT = About(
    dataset="edgar",
    title="Emissions Database for Global Atmospheric Research (EDGAR)",
    citation="European Commission, Joint Research Centre (JRC): EDGAR, https://edgar.jrc.ec.europa.eu",
)


def from_name(name: str) -> Description | None:
    """What the name of an EDGAR file, netCDF or text, says of it."""
    if not (named := _NAME.fullmatch(name)):
        return None
    version = named["edition"] or ".".join(named["number"].replace(".", ""))
    if named["track"] and not named["edition"] and version < "7":  # then an extension was a release of its own
        version += named["track"].upper()
    sector = named["sector"] if named["sector"] and not is_total(named["sector"]) else ALL_SECTORS
    return Description(
        about=replace(_ABOUT, version=version),
        species=named["species"],
        basis="NO2" if named["species"].lower() == "nox" else None,
        sector=sector,
        surface=_surface(sector),
        year=int(named["year"]),
        month=int(named["month"]) if named["month"] else None,
    )


def _surface(sector: str) -> Surface:
    if _AT_SEA.search(sector):
        return "sea"
    return "any" if sector == ALL_SECTORS or _ANYWHERE.search(sector) else "land"


class Edgar(DescribedReader):
    name = "edgar"

    def description(self, source: Source) -> Description | None:
        head = header(source)
        data = [said for name, said in head.variables.items() if re.fullmatch(r"emi_.+|fluxes|emissions", name)]
        if len(data) != 1:
            return None
        if said := from_name(source.path.name):
            # A file that dates itself is left to the general reader, which holds it to its name.
            return replace(said, year=None) if "time" in head.dimensions or attribute(data[0], "year") else said
        if attribute(data[0], "release") and attribute(data[0], "substance"):  # a recent file, renamed
            release = re.search(r"(?<=v)\d(\.\d)+|20\d\d", attribute(data[0], "release") or "")
            sector = attribute(data[0], "long_name") or ALL_SECTORS
            sector = ALL_SECTORS if is_total(sector) else sector
            about = replace(_ABOUT, version=release[0] if release else None)
            return Description(about=about, bases={"NOx": "NO2"}, sector=sector, surface=_surface(sector))
        return None


READERS = [Edgar()]
