"""National totals as they are published: EMEP's WebDab, EDGAR's workbook, CEDS's CSV and CLRTAP's NFR workbook.

Errors leave naming the file to the caller.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ...core.countries import OCEAN, country_code, iso_code
from ...core.errors import EmicatError, warn
from ...core.options import called_from, option
from ...core.period import Period
from ...core.quoting import shell_word
from ...core.species import species_name
from ...core.units import parse_units
from .national_layouts import EDGAR, WEBDAB, Figure, Layout, Years, find_layout

_FORMER_COUNTRIES = {"SCG": ("MNE", "SRB", "XKX"), "ANT": ("CUW", "SXM")}
# EDGAR counts the second with the first, unless it has a row for it.
_EDGAR_JOINS = {"SDN": "SSD", "ISR": "PSE"}


@dataclass(frozen=True, slots=True)
class NationalTotal:
    """A year's mass in one region of the `countries` set, or in several that the table does not tell apart."""

    countries: tuple[str, ...]
    species: str
    basis: str
    year: int
    sector: str | None  # None for the national total
    kg: float
    precision_kg: float  # the unit of the last digit, added up over the figures that went into it
    memo: bool = False  # a sector that is reported beside the national total, and is no part of it


@dataclass(frozen=True)
class NationalTable:
    """`totals` and `sectors` hold the same emissions, but for the memo items, which are only in `sectors`."""

    layout: str
    citation: str
    totals: list[NationalTotal]
    sectors: list[NationalTotal]


class _Key(NamedTuple):
    area: str
    species: str
    basis: str
    year: int
    sector: str | None
    memo: bool


_Sums = dict[_Key, list[float]]  # kg, and its precision


def is_national_table(path: Path) -> bool:
    """Whether a file starts as one of the layouts does. Only its first rows are read."""
    try:
        return find_layout(path) is not None
    except (EmicatError, OSError):
        return False


def refuse_national_table(path: Path) -> None:
    """Tell someone who would ingest such a table what it is for."""
    if is_national_table(path):
        with called_from("command line"):
            command = f"emicat references add {shell_word(str(path))} {option('dataset', 'DATASET')}"
        raise EmicatError(
            "it holds national totals, and no places: a recipe's `distribute` step can grid them. "
            f"To check a dataset against them, run {command}"
        )


def read_national_table(path: Path, years: Years = None, by_sector: bool = True) -> NationalTable:
    """The table's figures in `years`, or in all. Without `by_sector`, the only sectors kept are the memo items.

    A national total is the one that the table states, or else the sum of the sectors that are no memo items.
    """
    layout = find_layout(path)
    if layout is None:
        raise EmicatError("it is not a national table from EMEP's WebDab, EDGAR or CEDS, nor an NFR workbook")
    stated, summed, sectors = _added_up(layout.figures(path, years, by_sector), by_sector)
    totals = summed | stated
    if not totals and not sectors:
        in_years = f" for {', '.join(map(str, sorted(years)))}" if years else ""
        raise EmicatError(f"it has no figures{in_years}")
    areas = sorted({key.area for key in (*totals, *sectors)})
    countries = _countries_of_areas(areas, layout)
    left_out = ", ".join(area for area in areas if area not in countries)
    if not countries:
        raise EmicatError(f"it names no country, only {left_out[:200]}")
    if left_out:
        warn(f"{path.name}: the rows of {left_out[:200]} are left out, as they are not those of one whole country")
    citation = f"{layout.publisher}, {path.name}"
    return NationalTable(layout.name, citation, _by_country(totals, countries), _by_country(sectors, countries))


def _added_up(figures: Iterable[Figure], by_sector: bool) -> tuple[_Sums, _Sums, _Sums]:
    """The stated totals, the sums of the sectors, and the sectors."""
    stated, summed, sectors = (defaultdict(lambda: [0.0, 0.0]) for _ in range(3))
    for figure in figures:
        species, basis, kg_per_unit = _counted_as(figure.pollutant, figure.unit, figure.year)
        kg, precision = figure.value * kg_per_unit, _last_digit(figure.value) * kg_per_unit
        total = _Key(figure.area, species, basis, figure.year, None, False)
        if figure.sector is None:
            _add(stated[total], kg, precision)
            continue
        if not figure.memo:
            _add(summed[total], kg, precision)
        if by_sector or figure.memo:
            _add(sectors[total._replace(sector=figure.sector, memo=figure.memo)], kg, precision)
    return stated, summed, sectors


def _add(sums: list[float], kg: float, precision: float) -> None:
    sums[0] += kg
    sums[1] += precision


@cache
def _counted_as(pollutant: str, unit: str, year: int) -> tuple[str, str, float]:
    """The species, its basis, and the kg in one unit. All four publishers count NOx as NO2."""
    if not pollutant:
        raise EmicatError("a row names no pollutant")
    species = species_name(pollutant)
    units = parse_units(unit)
    if units.per_area:
        raise EmicatError(f"{unit!r} is per area, and a total is not")
    basis = units.resolve_basis(species, "NO2" if species == "NOx" and units.basis in (None, "NOx") else None)
    return species, basis, units.to_kg(species, basis, Period.year(year))


def _last_digit(value: float) -> float:
    """The unit of a number's last digit. These tables write 0 for no emission, and not for a rounded one."""
    if not value:
        return 0.0
    return 10.0 ** int(Decimal(repr(value).removesuffix(".0")).as_tuple().exponent)


def _countries_of_areas(areas: list[str], layout: Layout) -> dict[str, tuple[str, ...]]:
    """The regions of the `countries` set that each of a table's areas stands for, where there are any."""
    whole = {iso_code(area) for area in areas}
    countries = {}
    for area in areas:
        country = country_code(area, emep=layout is WEBDAB)
        if area.upper() in _FORMER_COUNTRIES:
            countries[area] = _FORMER_COUNTRIES[area.upper()]
        elif layout is EDGAR and country in _EDGAR_JOINS and _EDGAR_JOINS[country] not in whole:
            countries[area] = (country, _EDGAR_JOINS[country])
        # EMEP's code for a part of a country may overlap the country's own.
        elif country and (iso_code(area) or country == OCEAN or country not in whole):
            countries[area] = (country,)
    return countries


def _by_country(sums: _Sums, countries: dict[str, tuple[str, ...]]) -> list[NationalTotal]:
    merged = defaultdict(lambda: [0.0, 0.0])
    for key, (kg, precision) in sums.items():
        if key.area in countries:
            _add(merged[countries[key.area], key._replace(area="")], kg, precision)
    return [
        NationalTotal(codes, key.species, key.basis, key.year, key.sector, kg, precision, key.memo)
        for (codes, key), (kg, precision) in merged.items()
    ]
