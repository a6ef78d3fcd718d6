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
from typing import Any

import numpy as np

from ....core.errors import EmicatError, naming
from ....core.field import Field
from ....core.orientation import orient
from ....core.period import Period
from ....core.species import species_name
from ....core.values import Lazy
from ...formats import text
from ...formats.netcdf.dataset import header, open_file
from ...sources.discovery import companions
from ...sources.make_field import make_field, without_sentinels
from ...sources.source import About, Options, Source
from ..base import Match, Reader

_NAME = re.compile(r"GFED(4[\d.]*s?)_(\d{4})(_beta)?", re.I)
_FIRE_TYPES = ("SAVA", "BORF", "TEMF", "DEFO", "PEAT", "AGRI")  # in the order of the factors' columns
_UNITS = {"C": "g/m2/month", "DM": "kg/m2/month"}
_FACTORS = "GFED4_Emission_Factors.txt"


class Gfed(Reader):
    name = "gfed"

    def recognise(self, source: Source) -> Match:
        return Match.INVENTORY if {"ancill", "emissions"} <= set(header(source).groups) else Match.NO

    def describe(self, source: Source, options: Options) -> About:
        named = _NAME.search(source.path.name)
        return About(
            dataset="gfed",
            version=named[1] if named else "4",
            title="Global Fire Emissions Database (GFED4)",
            citation="van der Werf, G. R. et al. (2017), Earth Syst. Sci. Data, 9, 697",
            doi="10.5194/essd-9-697-2017",
        )

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        named = _NAME.search(source.path.name)
        if not (year := int(named[2]) if named else options.year):
            raise EmicatError("its name is not like GFED4.1s_YYYY.hdf5, so it gives no year: give --year")
        if named and named[3]:
            source.warn("its publisher marks this year as a beta estimate")
        with open_file(source) as file:
            file.set_auto_mask(False)
            asked = [species_name(name) for name in options.variables or filter(None, [options.species])] or [*_UNITS]
            asked = [name.upper() if name.upper() in _UNITS else name for name in asked]
            factors = _factors(source, [name for name in asked if name not in _UNITS])
            where = orient(_variable(file, "lon")[0, :], _variable(file, "lat")[:, 0], source.warn)

            @lru_cache(4)
            def whole(path: str) -> np.ndarray:
                if (variable := _variable(file, path)).shape != where.grid.shape:
                    raise EmicatError(f"its /{path} does not fit its grid")
                try:
                    return without_sentinels(source, where.values(variable.__getitem__))[:]
                except RuntimeError as error:
                    raise EmicatError(f"its /{path} is damaged ({error})") from error

            def strip(total: str, share: str | None, factor: float, rows: slice) -> np.ndarray:
                return whole(total)[rows] * (whole(share)[rows] if share else 1) * np.float32(factor)

            areas = where.values(_variable(file, "ancill/grid_cell_area").__getitem__)
            for species, month in product(asked, range(1, 13)):
                stored, group = species if species in _UNITS else "DM", f"emissions/{month:02d}"
                shares = {fire: f"{group}/partitioning/{stored}_{fire}" for fire in _FIRE_TYPES}
                if stored == "C" and not _has(file, shares["SAVA"]):
                    shares = {"all": None}
                for fire, share in shares.items():
                    factor = factors[species][fire] if species in factors else 1
                    values = Lazy(where.grid.shape, partial(strip, f"{group}/{stored}", share, factor))
                    units, period = _UNITS.get(species, "g/m2/month"), Period.month(year, month)
                    basis = "NO" if species == "NOx" else None
                    field = make_field(
                        source, options, where.grid, values, units, species, period, basis=basis, areas=areas
                    )
                    yield replace(field, sector=fire, surface="land")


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
    if not (found := companions(source, re.escape(_FACTORS))):
        raise EmicatError(f"it holds only C and DM: for {species[0]}, put the publisher's {_FACTORS} beside it")
    table = {}
    with naming(found[0].name):
        for number, line in text.lines(found[0]):
            if words := line.partition("#")[0].split():
                if len(words) != 1 + len(_FIRE_TYPES):
                    raise EmicatError(
                        f"line {number} is not a species and a factor for each of {', '.join(_FIRE_TYPES)}"
                    )
                numbers = [text.number(word, number) for word in words[1:]]
                table[species_name(words[0]).casefold()] = dict(zip(_FIRE_TYPES, numbers, strict=True))
        if absent := [name for name in species if name.casefold() not in table]:
            raise EmicatError(f"it has no factors for {absent[0]}")
    used = {name: table[name.casefold()] for name in species}
    source.attributes["emission_factors_g_per_kg"] = used
    source.attributes["emission_factors_sha256"] = hashlib.sha256(found[0].read_bytes()).hexdigest()
    return used


READERS = [Gfed()]
