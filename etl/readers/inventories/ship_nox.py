"""The OMI top-down inventory of European ship NOx (Vinken et al., 2014), and its prior AMVER-ICOADS.

Both are netCDF that the CF reader can lay out. These readers add what the files may not state.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....core.errors import EmicatError
from ....core.field import Field, Layer
from ....core.options import option
from ....core.species import named_species, species_name
from ....core.units import is_emission_units, parse_units
from ...formats.netcdf import horizontal_grid
from ...formats.netcdf.dataset import attribute, header, open_netcdf
from ...formats.netcdf.emission_variables import is_no_emission
from ...formats.netcdf.signature import Signature, about_file, contradicting_species, mentions, signature
from ...sources.source import About, Options, Source
from ..base import Match, Reader
from ..generic.cf import Cf

_UNCERTAINTY = 0.5  # the middle of the 40 to 60% of Sect. 3.6
_NESTED_CELL = (1 / 2, 2 / 3)  # degrees of latitude and longitude, on GEOS-Chem's nested grid
_NITROGEN_OXIDES = ("NOx", "NO", "NO2")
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
    summary = "Ship NOx constrained by OMI"
    settings = Cf.settings

    def recognise(self, source: Source) -> Match:
        if _is_top_down(source, signature(source)):
            return Match.INVENTORY
        return Match.NO

    def describe(self, source: Source, options: Options) -> About:
        return about_file(source, _OMI)

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        for field in _ship_fields(source, options):
            source.attributes["uncertainty"] = "40-60% in all, 29% systematic (Vinken et al., 2014, Sect. 3.6)"
            if field.species == "NOx":
                field = replace(field, uncertainty=_UNCERTAINTY)
            yield field


class AmverIcoads(Reader):
    name = "amver-icoads"
    summary = "Ship emissions by AMVER and ICOADS, as HEMCO has them"
    settings = Cf.settings

    def recognise(self, source: Source) -> Match:
        if not re.search(r"icoads|amver", source.path.name, re.I):
            return Match.NO
        contents = signature(source)
        has_ship_species = contents.variables & {"no", "nox", "so2", "co"}
        if has_ship_species and not contents.exported and not _is_top_down(source, contents):
            return Match.INVENTORY
        return Match.NO

    def describe(self, source: Source, options: Options) -> About:
        return about_file(source, _ICOADS)

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        return _ship_fields(source, options)


def _is_top_down(source: Source, contents: Signature) -> bool:
    """Whether it speaks of ships and of OMI, holds no other species than NOx, and has the cells of the nested grid."""
    if contents.exported or not mentions(source, "ship") or not mentions(source, r"(?<![a-z])omi(?![a-z])|vinken"):
        return False
    maps = [
        name
        for name, attributes in header(source).variables.items()
        if is_emission_units(attribute(attributes, "units", "unit") or "")
    ]
    if contradicting_species(source, "NOx") or (
        maps and all(_species_in_name(name) not in _NITROGEN_OXIDES for name in maps)
    ):
        return False
    try:
        with open_netcdf(source) as dataset:
            grid = horizontal_grid.find_space(dataset, replace(source, warnings=[]), Options()).orientation.grid
    except EmicatError:
        return False
    cell = np.median(np.diff(grid.y_edges)), np.median(np.diff(grid.x_edges))
    return bool(np.allclose(cell, _NESTED_CELL, atol=0.02))


def _ship_fields(source: Source, options: Options) -> Iterator[Field]:
    """Each variable's fields. One that is named for no other species is NOx, whether it counts N, NO or NO2."""
    with open_netcdf(source) as dataset:
        maps = {str(name): dict(variable.attrs) for name, variable in dataset.data_vars.items() if variable.ndim > 1}
        no_emissions = {name for name in maps if is_no_emission(dataset[name])}
    units = {name.lower(): attribute(attributes, "units", "unit") or "" for name, attributes in maps.items()}
    names = options.variables or _emission_names(list(maps), units, no_emissions, source, options)
    for name in names:
        species = _species_in_name(name)
        stored_as = "NOx" if species in ("NO", "NO2") else species
        if options.species and len(names) > 1 and species_name(options.species) != stored_as:
            continue
        basis = None
        if stored_as == "NOx":
            used_units = options.units or units.get(name.lower()) or "kg"
            basis = options.basis or _nitrogen_basis(source, species, used_units, maps.get(name, {}))
        for field in Cf().read(source, replace(options, variables=(name,), species=species, basis=basis)):
            if stored_as == "NOx":
                field = replace(field, species="NOx")
            yield replace(field, sector="shipping", surface="sea", layer=field.layer or Layer.surface())


def _emission_names(
    names: list[str], units: dict[str, str], no_emissions: set[str], source: Source, options: Options
) -> list[str]:
    """The variables in an emission's units. If there are none, the user's units go for all but areas and bounds."""
    found = [name for name in names if is_emission_units(units[name.lower()])]
    if not found and options.units:
        found = [name for name in names if not re.search(r"area|bnds|bounds", name, re.I)]
    if left_out := [name for name in found if name in no_emissions]:
        source.warn(f"left out, as named like no emission: {', '.join(left_out)}; see {option('variable')}")
    found = [name for name in found if name not in no_emissions]
    if not found:
        raise EmicatError(
            f"no variable ({', '.join(names)}) has the units of an emission: "
            f"give {option('variable')} and {option('units')}"
        )
    return found


def _species_in_name(name: str) -> str:
    for word in re.split(r"[\W_]+", name):
        if species := named_species(word):
            return species
    if re.fullmatch(r"[A-Z]+\d[A-Z\d]*", name):  # a model's species, such as ALK4
        return name
    return "NOx"


def _nitrogen_basis(source: Source, species: str, units: str, attributes: dict) -> str:
    """From the units, or else the attribute `basis`, the variable's description, or its name."""
    parsed = parse_units(units)
    description = (attribute(attributes, "long_name", "standard_name", "description") or "").replace("_", " ")
    described = re.findall(r"(?:\bas|\b[kGT]?g)\s?(NO2|NO|N|nitrogen(?! \w*oxide))\b", description)
    for basis in (parsed.basis, attribute(attributes, "basis"), *described, species):
        if basis and basis != "NOx":
            return basis
    if not parsed.moles:
        source.warn(f"it does not say how NOx is counted, and is read as N, as in the paper; see {option('basis')}")
    return "N"


READERS = [OmiShipNox(), AmverIcoads()]
