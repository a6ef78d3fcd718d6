"""EMEP/CEIP gridded text: a row for each country's part of each 0.1 degree cell, sector and pollutant."""

from __future__ import annotations

import re
from array import array
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from ....core.errors import EmicatError
from ....core.field import ALL_SECTORS, Field, Surface
from ....core.period import Period
from ....core.species import species_name
from ...formats import text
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
_AT_SEA = re.compile(r"shipping", re.I)
_ANYWHERE = re.compile(r"aviation|avicruise|offroad|fugitive|other$|natural|^all$", re.I)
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


class Emep(Reader):
    name = "emep"

    def recognise(self, source: Source) -> Match:
        for line in text.decode(source.head).lower().split("\n"):
            if set(_COLUMNS) <= set(re.split(r"\W+", line)):
                return Match.INVENTORY
        return Match.NO

    def describe(self, source: Source, options: Options) -> About:
        if reporting_year := re.search(r"_(\d{4})_GRID_\d{4}", source.path.name, re.I):
            return replace(_ABOUT, version=reporting_year[1])
        return _ABOUT

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        rows_by_series: dict[_Series, array] = defaultdict(lambda: array("d"))
        for series, numbers in _rows(source):
            rows_by_series[series].extend(numbers)
        if rows_by_series and not text.ends_with_line_end(source.path):
            source.warn("its last row has no line end, so the file may be cut short")
        for series, numbers in rows_by_series.items():
            if series.sector == ALL_SECTORS and _has_sectors(series, source, list(rows_by_series)):
                source.warn(f"the total of {series.species} in {series.year} is left out, for its sectors beside it")
                continue
            rows = np.reshape(numbers, (-1, 4))
            centres, amounts, lines = rows[:, :2], rows[:, 2], rows[:, 3].astype(int)
            lattice = Lattice.holding(centres, lines, _STEP, _DOMAIN, _STEP / 2)
            values, period = lattice.summed(amounts), Period.year(series.year)
            basis = None
            if series.species == "NOx" and len(series.unit.split()) == 1:  # `Mg N` has its own
                basis = "NO2"
            field = make_field(source, options, lattice.grid, values, series.unit, series.species, period, basis=basis)
            yield replace(field, sector=series.sector, surface=_surface(series.sector))


def _rows(source: Source) -> Iterator[tuple[_Series, tuple[float, float, float, int]]]:
    """Each row's series, and its longitude, latitude, amount and line."""
    table = read_table(source.path, _COLUMNS[1:])
    source.attributes["header"] = "\n".join(table.title)
    for row in table:
        if not (row["sector"] and row["pollutant"]):
            raise EmicatError(f"line {row.line} lacks its sector or pollutant")
        series = _series(row["pollutant"], row.integer("year"), row["sector"], row["unit"])
        yield series, (row.number("longitude"), row.number("latitude"), row.number("emission"), row.line)


@cache
def _series(pollutant: str, year: int, sector: str, unit: str) -> _Series:
    sector = re.sub(r"^N\d\d\s+", "", sector)  # the edition of the nomenclature
    if key(sector) in _TOTALS:
        sector = ALL_SECTORS
    if unit.lower() == "mg":  # EMEP has no milligrams
        unit = "Mg"
    return _Series(species_name(pollutant), year, sector, unit)


def _has_sectors(total: _Series, source: Source, own: list[_Series]) -> bool:
    """Whether this file, or another of the ingest, has sectors of a total."""
    return any(
        series.species == total.species and series.year == total.year and series.sector != ALL_SECTORS
        for series in chain(own, _series_of_other_files(source))
    )


def _series_of_other_files(source: Source) -> Iterator[_Series]:
    """The first row's series is enough, as a publisher's file has only one."""
    for other in source.batch:
        if other is source or not Emep().recognise(other):
            continue
        try:
            series, _ = next(_rows(other))
        except (StopIteration, EmicatError):  # it has no rows, or is refused when its turn comes
            continue
        yield series


def _surface(sector: str) -> Surface:
    if _AT_SEA.search(sector):
        return "sea"
    if _ANYWHERE.search(sector):
        return "any"
    return "land"


READERS = [Emep()]
