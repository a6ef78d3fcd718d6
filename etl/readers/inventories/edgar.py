"""EDGAR's netCDF grids. Their names give the release, species, date and sector:

v432_NOx_2010_1_ENE.0.1x0.1.nc    v8.0_FT2022_GHG_CO2_2022_TOTALS_flx.nc    EDGAR_2024_GHG_CH4_2023_bkl_WASTE_emi.nc
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ....core.field import ALL_SECTORS, Surface
from ...formats.dates import optional_int
from ...formats.netcdf.dataset import attribute, header
from ...formats.netcdf.signature import mentions
from ...formats.netcdf.species_and_sectors import is_total, main_part
from ...sources.source import About, Source
from ..described import Description, InventoryReader

_NAME = re.compile(
    r"(?:(?:EDGAR_?)?v(?P<number>\d(?:\.?\d){1,2})|EDGAR_(?P<edition>20\d\d))(?P<track>_FT\d{4})?"
    r"(?:_(?:GHG|AP|TOX|VOC_spec))*_(?P<species>.+?)_(?P<year>(?:19|20)\d\d)(?:_(?P<month>0?[1-9]|1[0-2]))?"
    r"(?:_(?:bkl_)?(?P<sector>[a-z].*?))??(?:_emi|_flx)?(?:[._][\d.]+x[\d.]+)?\.(?:nc4?|txt)",
    re.I,
)
_VARIABLE = re.compile(r"emi_.+|fluxes|emissions")
_RELEASE = re.compile(r"edgar|v[4-9]\.?\d|FT20\d\d", re.I)
_MARKS = re.compile(r"_(FT20\d\d|GHG|AP|TOX)_|0\.1x0\.1|_(emi|flx)\.nc", re.I)
_AT_SEA = re.compile(r"ship|1A3d", re.I)
# Totals, aviation, and fuel production with its platforms and tankers lie on both land and sea.
_ANYWHERE = re.compile(r"aviation|1A3a|1B2|^PRO(?!_COAL|CESS)|FUEL_EXPL|^TRANSPORT|^N2O$|^IDE$", re.I)
_ABOUT = About(
    dataset="edgar",
    title="Emissions Database for Global Atmospheric Research (EDGAR)",
    citation="European Commission, Joint Research Centre (JRC): EDGAR, https://edgar.jrc.ec.europa.eu",
)


def from_name(name: str) -> Description | None:
    """What the name of an EDGAR file, netCDF or text, says of it."""
    named = _NAME.fullmatch(name)
    if not named:
        return None
    sector = _sector(named["sector"])
    return Description(
        about=replace(_ABOUT, version=_version(named)),
        species=named["species"],
        basis="NO2" if named["species"].lower() == "nox" else None,
        sector=sector,
        surface=_surface(sector),
        year=int(named["year"]),
        month=optional_int(named["month"]),
    )


def _from_attributes(attributes: Mapping[str, Any]) -> Description | None:
    """What the variable of a recent file says of it, for a file that was renamed."""
    release = attribute(attributes, "release")
    if not release or not attribute(attributes, "substance"):
        return None
    about = _ABOUT
    if version := re.search(r"(?<=v)\d(\.\d)+|20\d\d", release):
        about = replace(about, version=version[0])
    sector = _sector(attribute(attributes, "long_name"))
    return Description(about=about, bases={"NOx": "NO2"}, sector=sector, surface=_surface(sector))


def _version(named: re.Match[str]) -> str:
    if named["edition"]:
        return named["edition"]
    version = ".".join(named["number"].replace(".", ""))  # 432 is 4.3.2
    if named["track"] and version < "7":  # until then, a fast-track extension was a release of its own
        version += named["track"].upper()
    return version


def _sector(stated: str | None) -> str:
    if not stated or is_total(stated):
        return ALL_SECTORS
    return stated


def _surface(sector: str) -> Surface:
    if _AT_SEA.search(sector):
        return "sea" if _AT_SEA.search(main_part(sector)) else "any"
    if sector == ALL_SECTORS or _ANYWHERE.search(sector):
        return "any"
    return "land"


class Edgar(InventoryReader):
    name = "edgar"
    summary = "EDGAR's netCDF grids"

    def description(self, source: Source) -> Description | None:
        head = header(source)
        names = [name for name in head.variables if _VARIABLE.fullmatch(name)]
        if len(names) != 1:
            return None
        attributes = head.variables[names[0]]
        description = from_name(source.path.name)
        if not description:
            is_release = _RELEASE.search(attribute(attributes, "release") or "")
            return _from_attributes(attributes) if is_release or mentions(source, "edgar") else None
        has_its_marks = names[0].startswith("emi_") or attribute(attributes, "substance") or _MARKS.search(source.name)
        if not mentions(source, "edgar") and not (has_its_marks and _RELEASE.match(source.path.name)):
            return None  # anyone may call a file v1.0_CO2_2020.nc
        if "time" in head.dimensions or attribute(attributes, "year"):
            # A file that dates itself is left to the CF reader, which checks that date against its name.
            return replace(description, year=None)
        return description


READERS = [Edgar()]
