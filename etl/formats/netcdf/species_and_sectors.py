"""Working out a netCDF variable's species, basis and sectors from what the file says."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from ....core.field import ALL_SECTORS, Surface
from ....core.species import bases, basis_weighing, known_basis, known_species, named_species, species_name
from ....core.units import is_emission_units, parse_units
from ....core.warming import is_greenhouse_gas, mentions_equivalents, metric_in
from ...sources.source import Source
from ..dates import as_text
from .dataset import attribute, joined_attributes

if TYPE_CHECKING:
    import xarray as xr

SPECIES_KEYS = ("species", "substance", "pollutant", "compound", "molecule")
TOTAL_WORDS = {"total", "totals", "tot", "sum", "all"}

_FILLER = {"emi", "emis", "emiss", "emission", "emissions", "em", "flux", "fluxes"}
# In prose, these are species only when written in capitals.
_AMBIGUOUS = {"no", "ss", "du", "dm", "co", "oc", "bc", "chr", "flu", "salt", "pom", "hydrogen"}
_SEA_WORDS = {"ship", "ships", "shipping", "shp", "ocean", "oceanic", "ocn"}
_LAND_WORDS = {"agriculture", "residential", "waste", "solvents", "road", "industrial", "industry", "livestock"}
_QUALIFIERS = {"inland", "domestic", "offshore", "non", "no", "excl", "without"}  # as in `inland shipping`
_NOT_AT_SEA = {"aviation", "aircraft", "air", "land", "rail"}
# What follows one of these is left out of a sector, or is only a part of it.
_LIMITING = re.compile(
    r"(?<![a-z])(?:ex|exc|excl\w*?|except|without|wo|w/o|minus|less|not?|non|but|other[ _]than|inc|incl\w*?|with|plus)"
    r"(?![a-z])|(?<![a-z])(?:non?|excl?)(?=ship)"
)
_LIMITING_AFTER = {"excluded", "included", "removed", "masked", "free"}
_ABOUT_THE_FILE = ("title", "description", "summary", "long_name", "longname", "product", "product_name", "dataset")
_FORMULA = re.compile(r"(?=.*\d)((Cl|Br|[CHNOSF])\d?\d?){2,}")
_EXPRESSED_AS = re.compile(r"(?<!not )(?<!be )\b(?:expressed|given|reported|are) (?:as|in) (.{0,30})", re.I)
_HEMCO_DIAGNOSTIC = re.compile(r"Emis([A-Z][A-Za-z0-9]*)_\w+")


def own_species(variable: xr.DataArray, prose: bool = True) -> str | None:
    """The species that the variable's attributes or name give, or with `prose` its description."""
    if stated := attribute(variable.attrs, *SPECIES_KEYS):
        return species_name(stated)
    diagnostic = _HEMCO_DIAGNOSTIC.fullmatch(str(variable.name))
    if diagnostic and (known_species(diagnostic[1]) or diagnostic[1].isupper()):
        return species_name(diagnostic[1])
    mentions = [species_mentioned(str(variable.name), prose=False)]
    if prose:
        for key in ("standard_name", "long_name"):
            mentions.append(species_mentioned(attribute(variable.attrs, key) or "", prose=True))
    for species in mentions:
        if len(species) == 1:
            return species.pop()
    return None


def other_species(variable: xr.DataArray) -> str | None:
    """A species that is less sure than `own_species`: a name like `ACET` or `H2O`, or what the units count."""
    name = str(variable.name)
    named = {species for word in name.split("_") if (species := named_species(word))}
    if len(named) == 1:
        return named.pop()
    if _FORMULA.fullmatch(name):
        return name
    units = attribute(variable.attrs, "units", "unit") or ""
    counted = parse_units(units).basis if is_emission_units(units) else None
    if counted and counted not in ("NO", "NO2"):  # which may be NOx
        return known_species(counted)
    return None


def file_species(dataset: xr.Dataset, source: Source) -> str | None:
    """The one species that the file's attributes, title or name give."""
    if stated := attribute(dataset.attrs, *SPECIES_KEYS):
        return species_name(stated)
    in_title = species_mentioned(attribute(dataset.attrs, "title", "description") or "", prose=True)
    in_name = species_mentioned(source.path.name, prose=True)
    if in_title and in_name:
        found = in_title & in_name
    else:
        found = in_title or in_name
    for key in _ABOUT_THE_FILE:
        found = found or species_mentioned(attribute(dataset.attrs, key) or "", prose=True)
    if len(found) == 1:
        return found.pop()
    return None


def stated_units(dataset: xr.Dataset, variable: xr.DataArray) -> str | None:
    """The units wherever a file has put them, for a reader that would otherwise take those of its document."""
    described = attribute(variable.attrs, "long_name", "description", "comment") or ""
    own = attribute(variable.attrs, "units", "unit")
    if own and own.lower() not in ("-", "none", "unknown", "n/a"):
        return own
    elsewhere = [
        attribute(dataset.attrs, "units", "unit") or "",
        *re.findall(r"\[(.*?)\]", described),
        *re.findall(r"\((.*)\)", described),
        described.partition(" in ")[2],
    ]
    return next(filter(is_emission_units, elsewhere), None)


def basis_of(dataset: xr.Dataset, variable: xr.DataArray, species: str, units: str | None) -> str | None:
    """What the mass counts, where attributes say so and the units do not."""
    if stated := attribute(variable.attrs, "basis"):
        return stated
    if not units or not is_emission_units(units):
        return None
    parsed = parse_units(units)
    if parsed.basis in (None, "CO2e") and not parsed.moles and _is_in_equivalents(dataset, variable, species, units):
        return "CO2e"
    if parsed.moles or parsed.basis not in (None, "NOx"):
        return None
    texts = [attribute(variable.attrs, key) for key in ("standard_name", "long_name", "comment", "description")]
    for text in [*texts, attribute(dataset.attrs, "reporting_unit"), str(variable.name)]:
        if basis := _basis_in_text(text or "", species):
            return basis
    for attributes in (variable.attrs, dataset.attrs):
        if weight := re.match(r"\d+\.?\d*", attribute(attributes, "molecular_weight", "molar_mass") or ""):
            return basis_weighing(species, float(weight[0]))
    return None


def _is_in_equivalents(dataset: xr.Dataset, variable: xr.DataArray, species: str, units: str) -> bool:
    """Whether a gas is counted as CO2 equivalent. A title says so for all, unless some variables say it themselves."""

    def says_so(candidate: Any, name: Any) -> bool:
        return mentions_equivalents(f"{name} {joined_attributes(candidate.attrs, 'long_name', 'description', 'units')}")

    if species in ("CO2", "CO2e", "CO2bio"):
        return False
    in_comment = _EXPRESSED_AS.findall(attribute(variable.attrs, "comment") or "")
    if says_so(variable, variable.name) or any(map(mentions_equivalents, [units, *in_comment])):
        return is_greenhouse_gas(species)
    in_title = mentions_equivalents(joined_attributes(dataset.attrs, "title", "units", "reporting_unit"))
    if not in_title or any(says_so(other, name) for name, other in dataset.variables.items()):
        return False
    return is_greenhouse_gas(species)


def warming_metric(dataset: xr.Dataset, variable: xr.DataArray) -> str | None:
    """The warming potentials that the variable's attributes name, or else the file's."""
    for attributes in (variable.attrs, dataset.attrs):
        if metric := metric_in(" ".join(f"{key} {value}" for key, value in attributes.items() if key != "history")):
            return metric
    return None


def _basis_in_text(text: str, species: str) -> str | None:
    """The basis in words such as `as nitrogen dioxide`, `Tg C`, `N2O-N` or `NO2-eq`."""
    text = re.sub(rf"\b(?i:{re.escape(species)})-(?=[CNS]\b)|\b(?=NO2?[ -]eq)", "as ", text)  # N2O-N is `as N`
    after_as_or_mass = r"(?:\bas |\b[kMGTP]?g ?\(?(?:of )?)(?=(\w+)( \w+)?)"
    for word, next_word in re.findall(after_as_or_mass, text.replace("_", " ")):
        basis = known_basis(word + next_word) or known_basis(word)
        fits = basis in bases(species) or (basis == "C" and not known_species(species))
        if fits and word not in ("s", "no"):  # these are seconds, and the English word
            return basis
    return None


def hinted_basis(variable: xr.DataArray, species: str) -> str | None:
    """Words that suggest, but do not say, that a mass is not the species' own. `CO2_C` may also be a sector."""
    patterns = [rf"^{re.escape(species)}_(?-i:[CNS])\b"]
    if species != "CO2e":
        patterns.append(r"CO2[ _-]?e(q\w*)?\b")
    if species == "CO2":
        patterns.append(r"\bcarbon (emission|flux)\w*")
    text = f"{variable.name} {attribute(variable.attrs, 'long_name') or ''}"
    if hint := re.search("|".join(patterns), text, re.I):
        return hint[0]
    return None


def sector_of(variable: xr.DataArray, species: str | None = None) -> str:
    """From an attribute, or else what is left of the variable's name without the species."""
    if stated := attribute(variable.attrs, "sector"):
        return stated
    species_names = {name.casefold() for name in (species, own_species(variable)) if name}
    if species_name(str(variable.name)).casefold() in {*species_names, "field"}:
        return ALL_SECTORS
    terms = re.sub(r"(?i)pm2_5", "PM25", str(variable.name)).split("_")
    if len(terms) > 1 and terms[0].lower() == "e" and known_species(terms[1]):  # as WRF-Chem names them
        del terms[0]
    terms = [term for term in terms if term.strip() and term.lower() not in _FILLER]
    if species and species not in ("CO2", "CO2e"):
        terms = [term for term in terms if known_species(term) != "CO2e"]
    own = [index for index, term in enumerate(terms) if species_name(term).casefold() in species_names]
    own = own[:1] + [index for index in own[1:] if terms[index] != "no"]  # `NO_no_ships` is not of ships
    sector = "_".join(term for index, term in enumerate(terms) if index not in own)
    if not sector or is_total(sector):
        return ALL_SECTORS
    return sector


def words(text: str) -> set[str]:
    """The words of a name such as `SumAllSectors` or `co2_ff`, in lower case."""
    return set(re.findall(r"[a-z0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower()))


def is_total(sector: str) -> bool:
    """Whether a name says no more than `total`, as `sum_of_all_sectors` does."""
    found = words(sector) - _FILLER - {"of", "over", "sector", "sectors", "sources", "categories", "grand", "national"}
    return bool(found) and found <= TOTAL_WORDS | {"allsectors"}


def surface_of(sector: str) -> Surface:
    """Where a sector's sources lie, if its name makes that clear."""
    found = words(sector)
    at_sea = found & _SEA_WORDS
    on_land = found & _LAND_WORDS
    if (at_sea and (on_land or found & _NOT_AT_SEA)) or found & _QUALIFIERS:
        return "any"
    if not (at_sea | on_land) & words(main_part(sector)):
        return "any"
    if at_sea and not all(words(part) & at_sea for part in re.split(r"[ _]and[ _]|[+&]", sector)):
        return "any"
    if at_sea:
        return "sea"
    if on_land:
        return "land"
    return "any"


def main_part(sector: str) -> str:
    """A sector's name without what it excludes or only includes: the `total` of `total_excluding_shipping`."""
    if words(sector) & _LIMITING_AFTER:
        return ""
    return _LIMITING.split(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", sector).lower())[0]


def labels(dataset: xr.Dataset, dimension: Any) -> list[str] | None:
    """The names along a dimension of sectors: from an attribute such as `ids`, or a variable of text."""
    if dimension in dataset.variables and dataset[dimension].dtype.kind in "iuf":
        legend = _legend(dataset[dimension])
        codes = [f"{code:g}" for code in dataset[dimension].to_numpy()]
        if all(code in legend for code in codes):
            return [legend[code].strip() for code in codes]
    texts = [name for name, v in dataset.variables.items() if v.dims == (dimension,) and v.dtype.kind in "OSUT"]
    if not texts:
        return None
    name = dimension if dimension in texts else texts[0]
    return [as_text(label).strip() for label in dataset[name].to_numpy()]


def _legend(axis: xr.DataArray) -> dict[str, str]:
    """The name of each number on an axis: from CF's flag attributes, or `ids` like `0: Agriculture; 1: Energy`."""
    with suppress(KeyError, ValueError):
        flags = zip(np.ravel(axis.attrs["flag_values"]), str(axis.attrs["flag_meanings"]).split(), strict=True)
        return {f"{value:g}": meaning for value, meaning in flags}
    ids = dict(re.findall(r"(\d+[a-z]?)\s*:\s*([^;]+)", attribute(axis.attrs, "ids") or ""))
    if all(code.isdigit() for code in ids):
        return ids
    return {str(index): name for index, name in enumerate(ids.values())}  # 3a and 3b are not the axis's values


def species_mentioned(text: str, prose: bool) -> set[str]:
    """The species that a text names. The longest name wins, so "non-methane" does not count as methane."""
    text = re.sub(r"(?i)(?<![a-z])as[ _]\w+( (di|mon)oxide)?", "", text)  # a basis
    rest = re.findall(r"pm2[._]?5|[a-z0-9]+", text, re.I)
    found = set()
    while rest:
        word = rest.pop(0)
        if word in ("no", "No") and found and rest:  # the English word, as in `CO_no_ships`
            continue
        if rest and (species := _two_word_species(word, rest[0])):
            found.add(species)
            del rest[0]
        elif prose and word.lower() in _AMBIGUOUS and not word.isupper():
            continue
        elif species := known_species(word):
            found.add(species)
    if len(found) == 2 and "CO2e" in found and any(map(is_greenhouse_gas, found - {"CO2", "CO2e"})):
        found.discard("CO2e")  # a basis, as in `CH4_CO2eq`
    return found


def _two_word_species(first: str, second: str) -> str | None:
    pair = f"{first} {second}"
    if len(pair) <= 5 or second.lower() in ("ff", "bf"):  # fossil fuel and biofuel are sectors here
        return None
    return known_species(pair)
