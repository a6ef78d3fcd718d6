"""Working out a netCDF variable's species, basis and sectors from what the file says."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from ....core.field import ALL_SECTORS, Surface
from ....core.species import bases, basis_weighing, known_basis, known_species, species_name
from ....core.units import is_emission_units, parse_units
from ...sources.source import Source
from .dataset import attribute

if TYPE_CHECKING:
    import xarray as xr

SPECIES_KEYS = ("species", "substance", "pollutant", "compound", "molecule")
TOTAL_WORDS = {"total", "totals", "tot", "sum", "all"}

_FILLER = {"emi", "emis", "emiss", "emission", "emissions", "em", "flux", "fluxes"}
_AMBIGUOUS = {"no", "ss", "du", "dm", "co", "oc", "bc", "chr", "flu", "salt", "pom", "hydrogen"}  # in lower-case prose


def own_species(variable: xr.DataArray, prose: bool = True) -> str | None:
    """The species that the variable's attributes or name give, or with `prose` its description."""
    if stated := attribute(variable.attrs, *SPECIES_KEYS):
        return species_name(stated)
    texts = [attribute(variable.attrs, name) or "" for name in ("standard_name", "long_name") if prose]
    for found in [_mentioned(str(variable.name), prose=False), *(_mentioned(text, prose=True) for text in texts)]:
        if len(found) == 1:
            return found.pop()
    return None


def file_species(dataset: xr.Dataset, source: Source) -> str | None:
    """The one species that the file's attributes, title or name give."""
    if stated := attribute(dataset.attrs, *SPECIES_KEYS):
        return species_name(stated)
    titled, named = (
        _mentioned(text or "", prose=True)
        for text in (attribute(dataset.attrs, "title", "description"), source.path.name)
    )
    found = titled & named if titled and named else titled | named
    return found.pop() if len(found) == 1 else None


def stated_units(dataset: xr.Dataset, variable: xr.DataArray) -> str | None:
    """The units wherever a file has put them, for a reader that would otherwise take those of its document."""
    described = attribute(variable.attrs, "long_name", "description", "comment") or ""
    own = attribute(variable.attrs, "units", "unit")
    if own and own.lower() not in ("-", "none", "unknown", "n/a"):
        return own
    elsewhere = [attribute(dataset.attrs, "units", "unit") or "", *re.findall(r"\[(.*?)\]", described)]
    elsewhere += [*re.findall(r"\((.*)\)", described), described.partition(" in ")[2]]
    return next(filter(is_emission_units, elsewhere), None)


def basis_of(dataset: xr.Dataset, variable: xr.DataArray, species: str, units: str | None) -> str | None:
    """What the mass counts, where attributes say so and the units do not."""
    if stated := attribute(variable.attrs, "basis"):
        return stated
    if not units or not is_emission_units(units):
        return None
    parsed = parse_units(units)
    if parsed.moles or parsed.basis not in (None, "NOx"):
        return None
    texts = [attribute(variable.attrs, key) for key in ("standard_name", "long_name", "comment", "description")]
    for text in [*texts, attribute(dataset.attrs, "reporting_unit"), str(variable.name)]:
        text = re.sub(rf"\b(?i:{re.escape(species)})-(?=[CNS]\b)|\b(?=NO2?[ -]eq)", "as ", text or "")  # N2O-N
        for said in re.finditer(r"(?:\bas |\b[kMGTP]?g ?\(?(?:of )?)(?=(\w+)( \w+)?)", text.replace("_", " ")):
            basis = known_basis(said[1] + (said[2] or "")) or known_basis(said[1])
            if basis in bases(species) and said[1] not in ("s", "no"):
                return basis
    for said in (variable.attrs, dataset.attrs):
        if weight := re.match(r"\d+\.?\d*", attribute(said, "molecular_weight", "molar_mass") or ""):
            return basis_weighing(species, float(weight[0]))
    return None


def hinted_basis(variable: xr.DataArray, species: str) -> str | None:
    """Words that suggest, but do not say, that a mass is not the species' own. `CO2_C` may also be a sector."""
    hints = [rf"^{re.escape(species)}_(?-i:[CNS])\b", r"CO2[ _-]?e(q\w*)?\b" if species != "CO2e" else ""]
    hints.append(r"\bcarbon (emission|flux)\w*" if species == "CO2" else "")
    said = f"{variable.name} {attribute(variable.attrs, 'long_name') or ''}"
    return found[0] if (found := re.search("|".join(filter(None, hints)), said, re.I)) else None


def sector_of(variable: xr.DataArray, species: str | None = None) -> str:
    """From an attribute, or else what is left of the variable's name without the species."""
    if stated := attribute(variable.attrs, "sector"):
        return stated
    parts = re.sub(r"(?i)pm2_5", "PM25", str(variable.name)).split("_")
    named = {name.casefold() for name in (species, own_species(variable)) if name}
    if species_name(str(variable.name)).casefold() in {*named, "field"}:
        return ALL_SECTORS
    if len(parts) > 1 and parts[0].lower() == "e" and known_species(parts[1]):  # as WRF-Chem names them
        parts = parts[1:]
    left = [
        part
        for part in parts
        if part.strip() and part.lower() not in _FILLER and species_name(part).casefold() not in named
    ]
    return ALL_SECTORS if not left or is_total("_".join(left)) else "_".join(left)


def words(text: str) -> set[str]:
    """The words of a name such as `SumAllSectors` or `co2_ff`, in lower case."""
    return set(re.findall(r"[a-z0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower()))


def is_total(sector: str) -> bool:
    found = words(sector) - _FILLER - {"of", "over", "sector", "sectors", "sources", "categories", "grand"}
    return bool(found) and found <= TOTAL_WORDS | {"allsectors"}


def surface_of(sector: str) -> Surface:
    """Where a sector's sources lie, if its name leaves no doubt."""
    found = words(sector)
    at_sea = found & {"ship", "ships", "shipping", "shp", "ocean", "oceanic", "ocn"}
    on_land = found & {"agriculture", "residential", "waste", "solvents", "road", "industrial", "industry", "livestock"}
    if (at_sea and on_land) or found & {"inland", "domestic", "offshore", "non", "no", "excl", "without"}:
        return "any"
    return "sea" if at_sea else "land" if on_land else "any"


def labels(dataset: xr.Dataset, dimension: Any) -> list[str] | None:
    """The names along a dimension of sectors: from an attribute such as `ids`, or a variable of text."""
    if dimension in dataset.variables and dataset[dimension].dtype.kind in "iuf":
        said = dataset[dimension].attrs
        listed = dict(re.findall(r"(\d+[a-z]?)\s*:\s*([^;]+)", attribute(said, "ids") or ""))
        if not all(key.isdigit() for key in listed):  # ids such as 3a and 3b are not the axis's values
            listed = {str(index): name for index, name in enumerate(listed.values())}
        with suppress(KeyError, ValueError):
            flags = zip(np.ravel(said["flag_values"]), str(said["flag_meanings"]).split(), strict=True)
            listed = {f"{value:g}": meaning for value, meaning in flags}
        keys = [f"{key:g}" for key in dataset[dimension].to_numpy()]
        if all(key in listed for key in keys):
            return [listed[key].strip() for key in keys]
    texts = [name for name, v in dataset.variables.items() if v.dims == (dimension,) and v.dtype.kind in "OSUT"]
    for name in sorted(texts, key=lambda name: name != dimension):
        return [
            (label.decode(errors="replace") if isinstance(label, bytes) else str(label)).strip()
            for label in dataset[name].to_numpy()
        ]
    return None


def _mentioned(text: str, prose: bool) -> set[str]:
    """The species that a text names. The longest name wins, so "non-methane" does not count as methane."""
    text = re.sub(r"(?i)(?<![a-z])as[ _]\w+( (di|mon)oxide)?", "", text)  # a basis
    rest = re.findall(r"pm2[._]?5|[a-z0-9]+", text, re.I)
    found = set()
    while rest:
        pair = " ".join(rest[:2])
        if len(rest) > 1 and len(pair) > 5 and (species := known_species(pair)) and rest[1].lower() not in ("ff", "bf"):
            rest = rest[2:]
        else:
            word, *rest = rest
            species = None if prose and word.lower() in _AMBIGUOUS and not word.isupper() else known_species(word)
        found |= {species} if species else set()
    return found
