"""GFED4: monthly fire emissions at 0.25 degrees, as `GFED4.1s_YYYY.hdf5`.

The file holds carbon and dry matter burnt, with each fire type's share. Any other species is dry matter times
the publisher's emission factors, which are read from `GFED4_Emission_Factors.txt` beside it.
"""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from ....core.errors import EmicatError, naming
from ....core.field import Field
from ....core.options import option
from ....core.orientation import orient
from ....core.period import Period
from ....core.species import species_name
from ....core.values import Lazy
from ...formats import text
from ...formats.netcdf.dataset import header, open_file
from ...sources.discovery import companions
from ...sources.make_field import make_field, without_sentinels
from ...sources.missing_options import MissingOptionError
from ...sources.source import About, Options, Source
from ..base import Match, Reader

_NAME = re.compile(r"GFED(?P<version>4[\d.]*s?)_(?P<year>\d{4})(?P<beta>_beta)?", re.I)
_FIRE_TYPES = ("SAVA", "BORF", "TEMF", "DEFO", "PEAT", "AGRI")  # in the order of the factors' columns
_UNITS = {"C": "g/m2/month", "DM": "kg/m2/month"}
_FACTORS = "GFED4_Emission_Factors.txt"


class Gfed(Reader):
    name = "gfed"
    summary = "GFED4 monthly fire emissions"

    def recognise(self, source: Source) -> Match:
        return Match.INVENTORY if {"ancill", "emissions"} <= set(header(source).groups) else Match.NO

    def describe(self, source: Source, options: Options) -> About:
        named = _NAME.search(source.path.name)
        return About(
            dataset="gfed",
            version=named["version"] if named else "4",
            title="Global Fire Emissions Database (GFED4)",
            citation="van der Werf, G. R. et al. (2017), Earth Syst. Sci. Data, 9, 697",
            doi="10.5194/essd-9-697-2017",
        )

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        year = _year(source, options)
        with open_file(source) as file:
            file.set_auto_mask(False)
            wanted = _wanted_species(options)
            factors = _factors(source, [name for name in wanted if name not in _UNITS])
            orientation = orient(_variable(file, "lon")[0, :], _variable(file, "lat")[:, 0], source.warn)
            grid = orientation.grid

            @lru_cache(4)
            def read_map(path: str) -> np.ndarray:
                variable = _variable(file, path)
                if variable.shape != grid.shape:
                    raise EmicatError(f"its /{path} does not fit its grid")
                try:
                    return without_sentinels(source, orientation.values(variable.__getitem__))[:]
                except RuntimeError as error:
                    raise EmicatError(f"its /{path} is damaged ({error})") from error

            def read_strip(total_path: str, share_path: str | None, factor: float, rows: slice) -> np.ndarray:
                values = read_map(total_path)[rows]
                if share_path:
                    values = values * read_map(share_path)[rows]
                return values * np.float32(factor)

            areas = orientation.values(_variable(file, "ancill/grid_cell_area").__getitem__)
            for species, month in product(wanted, range(1, 13)):
                group, period = f"emissions/{month:02d}", Period.month(year, month)
                if species in _UNITS:
                    stored, units, factor_of = species, _UNITS[species], {}
                else:
                    stored, units, factor_of = "DM", "g/m2/month", factors[species]
                basis = "NO" if species == "NOx" else None
                for fire_type, share_path in _share_paths(file, group, stored).items():
                    read = partial(read_strip, f"{group}/{stored}", share_path, factor_of.get(fire_type, 1))
                    values = Lazy(grid.shape, read)
                    field = make_field(source, options, grid, values, units, species, period, basis=basis, areas=areas)
                    yield replace(field, sector=fire_type, surface="land")


def _year(source: Source, options: Options) -> int:
    year = options.year
    if named := _NAME.search(source.path.name):
        year = int(named["year"])
        if named["beta"]:
            source.warn("its publisher marks this year as a beta estimate")
    if not year:
        raise MissingOptionError(
            f"its name is not like GFED4.1s_YYYY.hdf5, so it gives no year: give {option('year')}", "year"
        )
    return year


def _wanted_species(options: Options) -> list[str]:
    """Those that the user names, or else the two that the file holds."""
    if options.variables:
        names = options.variables
    elif options.species:
        names = [options.species]
    else:
        return list(_UNITS)
    wanted = []
    for name in map(species_name, names):
        wanted.append(name.upper() if name.upper() in _UNITS else name)
    return wanted


def _share_paths(file: Any, group: str, stored: str) -> dict[str, str | None]:
    """Where each fire type's share of the `stored` quantity is. Some files have no shares of carbon."""
    if stored == "C" and not _has(file, f"{group}/partitioning/C_SAVA"):
        return {"all": None}
    return {fire_type: f"{group}/partitioning/{stored}_{fire_type}" for fire_type in _FIRE_TYPES}


def _has(file: Any, path: str) -> bool:
    try:
        return hasattr(file[path], "shape")
    except (KeyError, IndexError):
        return False


def _variable(file: Any, path: str) -> Any:
    if not _has(file, path) or file[path].ndim != 2:
        raise EmicatError(f"it is no whole GFED4 file, as it has no map /{path}")
    return file[path]


def _factors(source: Source, species: list[str]) -> dict[str, dict[str, float]]:
    """Grams for each kg of dry matter, by species and fire type. They are noted with the source."""
    if not species:
        return {}
    found = companions(source, re.escape(_FACTORS))
    if not found:
        raise EmicatError(f"it holds only C and DM: for {species[0]}, put the publisher's {_FACTORS} beside it")
    with naming(found[0].name):
        table = _read_factor_table(found[0])
        if absent := [name for name in species if name.casefold() not in table]:
            raise EmicatError(f"it has no factors for {absent[0]}")
    used = {name: table[name.casefold()] for name in species}
    source.attributes["emission_factors_g_per_kg"] = used
    source.attributes["emission_factors_sha256"] = hashlib.sha256(found[0].read_bytes()).hexdigest()
    return used


def _read_factor_table(path: Path) -> dict[str, dict[str, float]]:
    table = {}
    for line_number, line in text.lines(path):
        words = line.partition("#")[0].split()
        if not words:
            continue
        species, *factors = words
        if len(factors) != len(_FIRE_TYPES):
            raise EmicatError(f"line {line_number} is not a species and a factor for each of {', '.join(_FIRE_TYPES)}")
        numbers = [text.number(factor, line_number) for factor in factors]
        table[species_name(species).casefold()] = dict(zip(_FIRE_TYPES, numbers, strict=True))
    return table


READERS = [Gfed()]
