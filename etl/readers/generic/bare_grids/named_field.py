"""The field of a bare grid, from the options and what the file's name says. MEIC's and NAEI's names are known."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from .....core.errors import EmicatError
from .....core.field import ALL_SECTORS, Field
from .....core.grid import LATLON
from .....core.options import option, setting
from .....core.orientation import orient
from .....core.species import named_species
from ....formats import labels
from ....formats.crs import crs_name
from ....formats.netcdf.species_and_sectors import is_total, surface_of
from ....sources.make_field import make_field
from ....sources.missing_options import MissingOptionError
from ....sources.source import Options, Source
from ..geotiff.band_tags import date_of_file, missing, sector_in, species_in

SETTINGS = {
    "crs": "the coordinate system, such as EPSG:27700",
    "period": "the period, such as 2019-01, where it is not a year",
    "sector": "name, to take the sector from what is left of the file's name",
}
_MEIC = re.compile(
    r"(?P<year>\d{4})_(?P<month>\d\d?)_+(?P<sector>agriculture|industry|power|residential|transportation)_+"
    r"(?P<species>.+)",
    re.I,
)
_NAEI = re.compile(
    r"(?:\d\d)?(?P<sector>energyprod|domcom|indcom|indproc|offshore|solvents|roadtrans|othertrans|waste|agric|nature"
    r"|totarea|total)_?(?P<species>[a-z][a-z\d_]*?)_?(?:20)?(?P<year>[0-3]\d)",
    re.I,
)


@dataclass(frozen=True)
class Named:
    """What a file's name says."""

    species: str | None = None
    sector: str = ALL_SECTORS
    period: str | None = None


@dataclass(frozen=True)
class BareGrid:
    values: np.ndarray  # north row first
    west: float
    south: float
    dx: float
    dy: float
    crs: str | None = None  # as the file or its companion states it

    def field(self, source: Source, options: Options, units: str | None = None, basis: str | None = None) -> Field:
        """`units` and `basis` are those that the file's publisher uses, if that is known."""
        if options.variables:
            raise EmicatError(f"it is a single grid, so {option('variable')} cannot be honoured: leave it out")
        height, width = self.values.shape
        x, y = self.west + self.dx * np.arange(width + 1), self.south + self.dy * np.arange(height, -1, -1)
        crs = self._crs(x, y, source, options)
        named = by_convention(source) or _by_words(source, options)
        species, period = named.species or options.species, options.extra.get("period") or named.period
        if options.year and not period:
            period = str(options.year)
        has_units = units or options.units or options.kind == "factor"
        if not (has_units and species and period):
            raise missing(units=has_units, species=species, year=period)
        if crs == "EPSG:27700" and species == "CO2" and _NAEI.fullmatch(source.path.stem):
            _ask_for_basis_of_co2(options)
        orientation = orient((x[:-1] + x[1:]) / 2, (y[:-1] + y[1:]) / 2, source.warn, x, y, crs)
        values = orientation.values(self.values.__getitem__, labels.is_per_area(options.units or units or ""))
        field = make_field(
            source, options, orientation.grid, values, units, species, labels.period_of(period), basis=basis
        )
        return replace(field, sector=named.sector, surface=surface_of(named.sector))

    def _crs(self, x: np.ndarray, y: np.ndarray, source: Source, options: Options) -> str:
        if stated := options.extra.get("crs") or self.crs:
            return crs_name(stated)
        if np.abs(y).max() <= 90 + self.dy and x[0] >= -180 - self.dx and x[-1] <= 360 + self.dx:
            if not _MEIC.fullmatch(source.path.stem):
                source.warn(f"it names no coordinate system, and is read as being in degrees; see {setting('crs')}")
            return LATLON
        raise MissingOptionError(
            f"it is not in degrees, and no .prj file gives its coordinate system: give {setting('crs', 'EPSG:n')}",
            "crs",
        )


def _ask_for_basis_of_co2(options: Options) -> None:
    if not options.basis and not re.search(r"\bC(O2)?\b", options.units or ""):
        raise MissingOptionError(f"NAEI may count CO2 as C or as CO2: say which with {option('basis')}", "basis")


def by_convention(source: Source) -> Named | None:
    """From a name such as MEIC's `2017_01_power_SO2` or NAEI's `07roadtransnox19`."""
    if meic := _MEIC.fullmatch(source.path.stem):
        month = int(meic["month"])
        period = f"{meic['year']}-{month:02d}" if month else meic["year"]
        return Named(named_species(meic["species"]) or meic["species"], meic["sector"].lower(), period)
    naei = _NAEI.fullmatch(source.path.stem)
    if naei and (species := named_species(naei["species"])):
        sector = naei["sector"].lower()
        return Named(species, ALL_SECTORS if sector.startswith("tot") else sector, f"20{naei['year']}")
    return None


def _by_words(source: Source, options: Options) -> Named:
    stem, sector = source.path.stem, ALL_SECTORS
    if options.extra.get("sector", "").lower() == "name" and sector_in(stem) and not is_total(sector_in(stem)):
        sector = sector_in(stem)
    period = options.extra.get("period") or date_of_file(stem, source, options)
    return Named(options.species or species_in(stem), sector, period)
