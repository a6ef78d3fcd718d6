"""EMEP/CEIP gridded text: a row for each country's part of each 0.1 degree cell, sector and pollutant."""

from __future__ import annotations

import re
from array import array
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import ClassVar, NamedTuple

import numpy as np

from ....core.countries import country_code
from ....core.errors import EmicatError
from ....core.field import ALL_SECTORS, Field, Surface
from ....core.period import Period
from ....core.species import species_name
from ....core.units import parse_units
from ...formats import text
from ...formats.breakdowns import REMAINDER, SUMS_SETTING, Breakdown
from ...formats.cell_lists import with_countries
from ...formats.headings import key
from ...formats.lattice import Lattice
from ...formats.tables import read_table
from ...sources.make_field import make_field
from ...sources.source import About, Options, Source
from ..base import Match, Reader

_COLUMNS = ("iso2", "year", "sector", "pollutant", "longitude", "latitude", "unit", "emission")
_STEP = 0.1
_DOMAIN = (-30.0, 30.0, 90.0, 82.0)
_TOTALS = {"nt", "nationaltotal", "total", "sum"}
_NAMES_EMEP = re.compile(r"EMEP|CEIP|Format:\W*ISO2|\bN\d\d [A-Z]|_\d{4}_GRID_\d{4}", re.I)
_AT_SEA = re.compile(r"shipping", re.I)
_ANYWHERE = re.compile(
    r"(?<![a-z])(non?|not|excl\w*|incl\w*|without)(?![a-z])|aviation|avicruise|offroad|fugitive|other$|natural|^all$",
    re.I,
)
_ABOUT = About(
    dataset="emep",
    title="EMEP gridded emissions at 0.1 degree",
    citation="EMEP Centre on Emission Inventories and Projections (CEIP)",
    notes="NOx is counted as NO2 and SOx as SO2. Vinken et al. (2014) found the ship track of 2005 in the eastern "
    "Mediterranean up to 150 km too close to Crete, and its NOx too high.",
    inventory="emep",
)


class _Series(NamedTuple):
    species: str
    year: int
    sector: str
    unit: str


class _Rows(NamedTuple):
    centres: np.ndarray
    amounts: np.ndarray
    lines: np.ndarray
    countries: np.ndarray


class Emep(Reader):
    name = "emep"
    summary = "EMEP/CEIP's gridded text files"
    settings: ClassVar[Mapping[str, str]] = {"sums": SUMS_SETTING}

    def recognise(self, source: Source) -> Match:
        for line in text.decode(source.head).lower().split("\n"):
            if set(_COLUMNS) <= set(re.split(r"\W+", line)):
                return Match.INVENTORY
        return Match.NO

    def describe(self, source: Source, options: Options) -> About:
        if not _NAMES_EMEP.search(f"{source.path.name} {text.decode(source.head)}"):
            return About(_ABOUT.dataset)  # someone else's table with the same columns
        if reporting_year := re.search(r"_(\d{4})_GRID_\d{4}", source.path.name, re.I):
            return replace(_ABOUT, version=reporting_year[1])
        return _ABOUT

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        choice = options.extra.get("sums", "").lower()
        rows_by_series = _rows_by_series(source)
        if rows_by_series and not text.ends_with_line_end(source.path):
            source.warn("its last row has no line end, so the file may be cut short")
        for series, rows in rows_by_series.items():
            sector, amounts = series.sector, rows.amounts
            if sector == ALL_SECTORS and (parts := _sectors_of(series, source, rows_by_series)):
                sector, amounts = REMAINDER, _beyond_sectors(source, series, rows, parts, choice)
                if np.isnan(amounts).all():
                    continue
            lattice = Lattice.holding(rows.centres, rows.lines, _STEP, _DOMAIN, _STEP / 2)
            sums, period = lattice.summed(amounts), Period.year(series.year)
            basis = None
            if series.species == "NOx" and len(series.unit.split()) == 1:  # `Mg N` has its own
                basis = "NO2"
            field = make_field(source, options, lattice.grid, sums, series.unit, series.species, period, basis=basis)
            field = with_countries(field, sums, lattice.cells, rows.countries, amounts)
            yield replace(field, sector=sector, surface=_surface(sector))


def _rows_by_series(source: Source) -> dict[_Series, _Rows]:
    numbers: dict[_Series, array] = defaultdict(lambda: array("d"))
    countries: dict[_Series, list[str]] = defaultdict(list)
    for series, country, row in _rows(source):
        numbers[series].extend(row)
        countries[series].append(country)
    found = {}
    for series, flat in numbers.items():
        rows = np.reshape(flat, (-1, 4))
        found[series] = _Rows(rows[:, :2], rows[:, 2], rows[:, 3].astype(int), np.array(countries[series]))
    return found


@cache
def _country(code: str) -> str:
    return country_code(code, emep=True) or ""


def _rows(source: Source) -> Iterator[tuple[_Series, str, tuple[float, float, float, int]]]:
    """Each row's series and country, and its longitude, latitude, amount and line."""
    table = read_table(source.path, _COLUMNS[1:])
    source.attributes["header"] = "\n".join(table.title)
    country = next((heading for heading in table.columns if key(heading).endswith("iso2")), None)  # `Format: ISO2`
    for row in table:
        if not (row["sector"] and row["pollutant"]):
            raise EmicatError(f"line {row.line} lacks its sector or pollutant")
        series = _series(row["pollutant"], row.integer("year"), row["sector"], row["unit"])
        yield (
            series,
            _country(row.get(country)),
            (row.number("longitude"), row.number("latitude"), row.number("emission"), row.line),
        )


@cache
def _series(pollutant: str, year: int, sector: str, unit: str) -> _Series:
    sector = re.sub(r"^N\d\d\s+", "", sector)  # the edition of the nomenclature
    if key(sector) in _TOTALS:
        sector = ALL_SECTORS
    if unit.lower() == "mg":  # EMEP has no milligrams
        unit = "Mg"
    return _Series(species_name(pollutant), year, sector, unit)


def _sectors_of(total: _Series, source: Source, own: dict[_Series, _Rows]) -> list[tuple[_Series, _Rows]]:
    """The sectors of a total, in this file and in the others of the ingest."""

    def is_sector(series: _Series) -> bool:
        return series.species == total.species and series.year == total.year and series.sector != ALL_SECTORS

    found = list(own.items())
    for other in source.batch:
        if other is source or not Emep().recognise(other):
            continue
        with suppress(StopIteration, EmicatError):  # it has no rows, or is refused when its turn comes
            first_series = next(_rows(other))[0]  # is enough, as a publisher's file has only one
            if is_sector(first_series):
                found += _rows_by_series(other).items()
    return [(series, rows) for series, rows in found if is_sector(series)]


def _beyond_sectors(
    source: Source, total: _Series, own: _Rows, sectors: list[tuple[_Series, _Rows]], choice: str
) -> np.ndarray:
    """What each row of a total has beyond its country's sectors in that cell. All NaN if they add up to it."""
    every = [(total, own), *sectors]
    scale = parse_units(total.unit).scale
    amounts = np.concatenate([rows.amounts * (parse_units(series.unit).scale / scale) for series, rows in every])
    cells = np.floor(np.concatenate([rows.centres for _, rows in every]) / _STEP)
    countries = np.unique(np.concatenate([rows.countries for _, rows in every]), return_inverse=True)[1]
    places = np.unique((countries * 4000 + cells[:, 0] % 3600) * 2000 + cells[:, 1], return_inverse=True)[1]
    is_part = np.arange(len(amounts)) >= len(own.amounts)
    breakdown = Breakdown([ALL_SECTORS, "sectors"], is_part.astype(int), places, amounts)
    breakdown.settle(choice)
    for note in breakdown.notes:
        source.warn(f"of {total.species} in {total.year}, {note}")
    return breakdown.values[~is_part]


def _surface(sector: str) -> Surface:
    if _ANYWHERE.search(sector):
        return "any"
    if _AT_SEA.search(sector):
        return "sea"
    return "land"


READERS = [Emep()]
