"""The OMI top-down inventory of European ship NOx (Vinken et al., 2014), and its prior AMVER-ICOADS.

Both are netCDF that the CF reader can lay out. These readers add what the files may leave unsaid.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....core.errors import EmicatError
from ....core.field import Field, Layer
from ....core.species import known_species, species_name
from ....core.units import is_emission_units, parse_units
from ...formats.netcdf import horizontal_grid
from ...formats.netcdf.dataset import attribute, open_netcdf
from ...formats.netcdf.emission_variables import is_no_emission
from ...formats.netcdf.signature import Signature, signature, vouched
from ...sources.source import About, Options, Source
from ..base import Match, Reader
from ..generic.cf import Cf

_UNCERTAINTY = 0.5  # the middle of the 40 to 60% of Sect. 3.6
_NESTED = (1 / 2, 2 / 3)
_OMI = About(
    dataset="omi-ship-nox",
    version="2014",
    title="OMI top-down ship NOx emissions for Europe, 2005-2006",
    citation="Vinken, G. C. M., Boersma, K. F., van Donkelaar, A. and Zhang, L. (2014): Constraints on ship NOx "
    "emissions in Europe using GEOS-Chem and OMI satellite NO2 observations. Atmos. Chem. Phys. 14, 1353-1369",
    doi="10.5194/acp-14-1353-2014",
    notes="The authors put the error at 40-60%, with a systematic part of 29%. OMI constrains only four tracks, "
    "which hold 39% of the mass; the rest is EMEP. The constraints assume a model with plume-in-grid chemistry: "
    "instant dilution overestimates NOx.",
    inventory="omi-ship-nox",
)
_ICOADS = About(
    dataset="amver-icoads",
    version="1",
    title="AMVER-ICOADS global ship emissions",
    citation="Wang et al. (2008)",
    notes="It rests on international fuel statistics, so it lacks domestic traffic and is too low in inland seas "
    "and along coasts (Vinken et al., 2014).",
    inventory="amver-icoads",
)


class OmiShipNox(Reader):
    name = "omi-ship-nox"
    settings = Cf.settings

    def recognise(self, source: Source) -> Match:
        return Match.INVENTORY if _is_top_down(source, signature(source)) else Match.NO

    def describe(self, source: Source, options: Options) -> About:
        return vouched(source, _OMI)

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        for field in _ship_fields(source, options):
            source.attributes["uncertainty"] = "40-60% in all, 29% systematic (Vinken et al., 2014, Sect. 3.6)"
            yield replace(field, uncertainty=_UNCERTAINTY) if field.species == "NOx" else field


class AmverIcoads(Reader):
    name = "amver-icoads"
    settings = Cf.settings

    def recognise(self, source: Source) -> Match:
        if not re.search(r"icoads|amver", source.path.name, re.I):
            return Match.NO
        seen = signature(source)
        ours = seen.variables & {"no", "nox", "so2", "co"} and not seen.exported and not _is_top_down(source, seen)
        return Match.INVENTORY if ours else Match.NO

    def describe(self, source: Source, options: Options) -> About:
        return vouched(source, _ICOADS)

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        return _ship_fields(source, options)


def _is_top_down(source: Source, seen: Signature) -> bool:
    """Whether it speaks of ships and of OMI, and has the cells of the nested grid."""
    said = " ".join([source.path.name, *seen.variables, *seen.attributes.values()]).lower()
    if seen.exported or "ship" not in said or not re.search(r"(?<![a-z])omi(?![a-z])|top.?down|vinken", said):
        return False
    try:
        with open_netcdf(source) as dataset:
            grid = horizontal_grid.find_space(dataset, replace(source, warnings=[]), Options()).placement.grid
    except EmicatError:
        return False
    return bool(np.allclose([np.median(np.diff(edges)) for edges in (grid.y_edges, grid.x_edges)], _NESTED, atol=0.02))


def _ship_fields(source: Source, options: Options) -> Iterator[Field]:
    """Each variable's fields. One that is named for no other species is NOx, whether it counts N, NO or NO2."""
    with open_netcdf(source) as dataset:
        maps = {str(name): dict(variable.attrs) for name, variable in dataset.data_vars.items() if variable.ndim > 1}
        doubtful = [name for name in maps if is_no_emission(dataset[name]) and not options.variables]
    units = {name.lower(): attribute(said, "units", "unit") or "" for name, said in maps.items()}
    names = options.variables or [name for name in maps if is_emission_units(units[name.lower()])]
    if not names and options.units:
        names = [name for name in maps if not re.search(r"area|bnds|bounds", name, re.I)]
    if left_out := [name for name in names if name in doubtful]:
        source.warn(f"left out, as named like no emission: {', '.join(left_out)}; see --variable")
    if not (names := [name for name in names if name not in left_out]):
        raise EmicatError(f"no variable ({', '.join(maps)}) has the units of an emission: give --variable and --units")
    for name in names:
        mentioned = [species for word in re.split(r"[\W_]+", name) if (species := known_species(word))]
        species, basis = next(iter(mentioned), "NOx"), None
        stored = "NOx" if species in ("NO", "NO2") else species
        if options.species and len(names) > 1 and species_name(options.species) != stored:
            continue
        if stored == "NOx":
            spelled = options.units or units.get(name.lower()) or "kg"
            basis = options.basis or _nitrogen_basis(source, species, spelled, maps.get(name, {}))
        for field in Cf().read(source, replace(options, variables=(name,), species=species, basis=basis)):
            field = replace(field, species="NOx") if basis else field
            yield replace(field, sector="shipping", surface="sea", layer=field.layer or Layer.surface())


def _nitrogen_basis(source: Source, species: str, units: str, attributes: dict) -> str:
    parsed = parse_units(units)
    described = attribute(attributes, "long_name", "standard_name", "description") or ""
    worded = re.search(r"(?:\bas|\b[kGT]?g)\s?(NO2|NO|N|nitrogen(?! \w*oxide))\b", described.replace("_", " "))
    stated = [parsed.basis, attribute(attributes, "basis"), worded and worded[1], species]
    if basis := next((basis for basis in stated if basis and basis != "NOx"), None):
        return basis
    if not parsed.moles:
        source.warn("it does not say how NOx is counted, and is read as N, as in the paper; see --basis")
    return "N"


READERS = [OmiShipNox(), AmverIcoads()]
