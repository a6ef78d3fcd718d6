"""Species, their other names, their molar masses, and the bases in which their mass is counted."""

import re
import unicodedata
from collections.abc import Iterable

from .compounds import FORMULAS, METALS, MIXTURES, ORGANIC_MIXTURES
from .errors import EmicatError
from .options import option

OM_OC_RATIO = 1.4  # organic matter to organic carbon, as in Dentener et al. (2006), Table 1

_ATOMS = {"H": 1.008, "C": 12.011, "N": 14.007, "O": 15.999, "F": 18.998, "S": 32.06, "Cl": 35.45}

# Name: (formula, other names...). A mixture has no formula.
_SPECIES: dict[str, tuple[str, ...]] = {
    "CO2": ("CO2", "carbon dioxide", "CO2_ff", "CO2_excl_short-cycle_org_C"),
    "CO2bio": ("CO2", "CO2_bf", "CO2_org_short-cycle_C", "CO2_short-cycle_org_C"),  # inventories keep it apart
    "CO2e": ("", "CO2eq", "CO2 equivalent", "CO2 equivalents"),
    "CO": ("CO", "carbon monoxide"),
    "CH4": ("CH4", "methane"),
    "N2O": ("N2O", "nitrous oxide"),
    "NOx": ("", "nitrogen oxides"),
    "NO": ("NO", "nitrogen monoxide", "nitric oxide"),
    "NO2": ("NO2", "nitrogen dioxide"),
    "NH3": ("NH3", "ammonia"),
    "SO2": ("SO2", "SOx", "sulfur dioxide", "sulphur dioxide"),
    "SO4": ("SO4", "sulfate", "sulphate"),
    "DMS": ("C2H6S", "dimethyl sulfide", "dimethyl sulphide"),
    "SF6": ("SF6", "sulfur hexafluoride"),
    "H2": ("H2", "hydrogen", "molecular hydrogen"),
    "C2H6": ("C2H6", "ethane"),
    "C3H8": ("C3H8", "propane"),
    "CH2O": ("CH2O", "HCHO", "formaldehyde"),
    "C2H4": ("C2H4", "ethene", "ethylene"),
    "C2H2": ("C2H2", "ethyne", "acetylene"),
    "C3H6": ("C3H6", "propene", "propylene"),
    "C6H6": ("C6H6", "benzene"),
    "C7H8": ("C7H8", "toluene"),
    "CH3OH": ("CH4O", "methanol"),
    "HCN": ("HCN", "hydrogen cyanide"),
    "HCl": ("HCl", "hydrogen chloride"),
    "H2S": ("H2S", "hydrogen sulfide", "hydrogen sulphide"),
    "C5H8": ("C5H8", "isoprene"),
    "terpenes": ("C10H16", "terpene", "monoterpenes"),
    "NMVOC": ("", "NMV", "NMVOCs", "non-methane"),
    "BC": ("", "black carbon"),
    "OC": ("", "organic carbon"),
    "POM": ("", "particulate organic matter"),
    "PM10": ("",),
    "PM2.5": ("", "PM25"),
    "DM": ("", "dry matter"),
    "dust": ("", "DU", "mineral dust"),
    "sea-salt": ("", "SS", "salt"),
    "Flu": ("C16H10", "fluoranthene"),
    "Pyr": ("C16H10", "pyrene"),
    "BaA": ("C18H12", "benz[a]anthracene"),
    "Chr": ("C18H12", "chrysene"),
    "BbF": ("C20H12", "benzo[b]fluoranthene"),
    "BkF": ("C20H12", "benzo[k]fluoranthene"),
    "BaP": ("C20H12", "benzo[a]pyrene"),
    "IcdP": ("C22H12", "indeno[1,2,3-cd]pyrene"),
    "BghiP": ("C22H12", "benzo[g,h,i]perylene"),
}

# What registers such as E-PRTR write before a formula in brackets, besides the names above.
_REGISTER_NAMES = {
    "NOx": ("oxides of nitrogen",),
    "SO2": ("sulphur oxides", "sulfur oxides", "oxides of sulphur", "oxides of sulfur"),
    "SF6": ("sulphur hexafluoride",),
    "NMVOC": ("non-methane volatile organic compounds",),
    "PM10": ("particulate matter",),
    "PM2.5": ("particulate matter", "fine particulate matter"),
}

# Species that are counted in one another's mass, atom for atom.
_FAMILIES = {"N": ("NO", "NO2"), "S": ("SO2", "SO4")}
_FAMILY_OF = {"NOx": "N", "NO": "N", "NO2": "N", "SO2": "S", "SO4": "S", "DMS": "S"}


def _key(name: str) -> str:
    plain = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\s_\-.,]", "", re.sub(r"(?<=\d)[._,]0$", "", plain))  # PM1.0 is not PM10


_NAMES = {_key(alias): name for name, (_, *aliases) in _SPECIES.items() for alias in (name, *aliases)}
_FORMULAS = {_key(name): formula for name, formula in FORMULAS.items()}
_OTHER_NAMES = {*_FORMULAS, *map(_key, (*MIXTURES, *METALS.values()))}
_METALS_IN_ANY_CASE = {"cd", "cr", "cu", "hg", "ni", "pb", "zn"}  # as, co and se may be anything
_ALSO_WORDS = {"form", "cos", "bald", "octane"}  # pollutants only in capitals


def known_species(name: str) -> str | None:
    """The catalog's spelling of a species that emicat knows, by any of its names."""
    return _NAMES.get(_key(name))


def named_species(name: str) -> str | None:
    """`known_species`, or else the name itself if it is another pollutant's, as `VOC`, `ACET` and `Pb` are."""
    name = name.strip()
    if known := known_species(name):
        return known
    if name in METALS or name.lower() in _METALS_IN_ANY_CASE:
        return name
    if _key(name) in _OTHER_NAMES and (name.isupper() or _key(name) not in _ALSO_WORDS):
        return name
    return None


def spelled_out_species(name: str) -> tuple[str, str | None] | None:
    """The species and any basis in a register's long name, such as `Nitrogen oxides (NOx/NO2)`.

    The words and the formula must agree: `Methane (CO2e)` is no such name.
    """
    match = re.fullmatch(r"([^()]+)\(([^()/]+)(?:/([^()/]+))?\)", name.strip())
    species = known_species(match[2]) if match else None
    if not match or not species:
        return None
    if known_species(match[1]) != species and _key(match[1]) not in map(_key, _REGISTER_NAMES.get(species, ())):
        return None
    second = known_species(match[3] or species)
    if second == species:
        return species, None
    if second in bases(species):
        return species, second
    return None


def means_cobalt(names: Iterable[str]) -> bool:
    """Whether the `Co` among one file's species is the metal: it stands beside `CO`, or beside other metals.

    Species match in any letter case, so the metal is then stored as `cobalt`.
    """
    names = set(names)
    if "Co" not in names:
        return False
    capitalises_all = any(name.istitle() and name.upper() in ("SO2", "NOX", "CO2", "CH4", "NH3") for name in names)
    if capitalises_all:
        return False
    return "CO" in names or len(names & METALS.keys()) > 1


def species_name(name: str) -> str:
    """The catalog's spelling of any species. One that emicat does not know keeps its own."""
    if not name.strip():
        raise EmicatError(f"the species has no name: give {option('species')}")
    return known_species(name) or name.strip()


def known_basis(name: str) -> str | None:
    """The catalog's spelling of a mass basis: an element or a known species."""
    elements = {"c": "C", "carbon": "C", "n": "N", "nitrogen": "N", "s": "S", "sulfur": "S", "sulphur": "S"}
    return elements.get(_key(name)) or named_species(name)


def basis_name(species: str, basis: str | None) -> str:
    """The basis in which `species` is counted: `basis` if it fits, or by default its own mass."""
    if basis is None or _key(basis) == _key(species):
        if species == "NOx":
            raise EmicatError(f"NOx may be counted as N, NO or NO2: say which with {option('basis')}")
        return species
    name = known_basis(basis) or basis.strip()
    choices = bases(species)
    if name == "C" and species == "POM":
        return "OC"
    if name == "C" and species in ("BC", "OC"):
        return species
    if name == "CO2" and species == "CO2bio":
        return species
    if _key(species) in _FORMULAS and _FORMULAS[_key(species)] == _formula(name):  # kg of acetone, for ACET
        return species
    if name not in choices and known_species(species):
        raise EmicatError(f"{species} cannot be counted as {name}, only as {', '.join(choices)}")
    return name


def basis_for(species: str, basis: str | None) -> str | None:
    """A basis given for a whole file, if it can concern `species`: NO2 is for the NOx in it, and not for its CO."""
    is_nitrogen_oxide = basis and known_basis(basis) in _FAMILIES["N"]
    if is_nitrogen_oxide and _FAMILY_OF.get(species) != "N":
        return None
    return basis


def basis_weighing(species: str, grams: float) -> str | None:
    """The basis that a stated molar mass points to: 30 is NOx as NO, and 12 is CO2 as C."""
    return next((basis for basis, mass in _molar_masses(species).items() if abs(mass - grams) < 0.2), None)


def bases(species: str) -> list[str]:
    """The bases that a known species can be counted in."""
    mixtures = {"POM": ["POM", "OC"], "OC": ["OC", "POM"], "NMVOC": ["NMVOC", "C"]}
    if _key(species) in map(_key, ORGANIC_MIXTURES):
        return [species, "C"]
    return mixtures.get(species) or list(_molar_masses(species)) or [species]


def molar_mass(species: str, basis: str) -> float:
    """Grams of `basis` in a mole of `species`: 12.011 for CO2 as C, 28.014 for N2O as N."""
    try:
        return _molar_masses(species)[basis]
    except KeyError:
        raise EmicatError(f"the molar mass of {species} (as {basis}) is not known") from None


def conversion(species: str, source: str, target: str, om_oc_ratio: float | None = None) -> float:
    """What to multiply a mass of `species` by, to go from one basis to another."""
    if _key(source) == _key(target):
        return 1.0
    target = basis_name(species, target)
    if source == target:
        return 1.0
    if (source, target) == ("OC", "POM"):
        return om_oc_ratio or OM_OC_RATIO
    if (source, target) == ("POM", "OC"):
        return (om_oc_ratio or OM_OC_RATIO) ** -1
    return molar_mass(species, target) / molar_mass(species, source)


def _formula(species: str) -> str:
    """Empty for a mixture, and for a species that is not known."""
    return _SPECIES.get(species, ("",))[0] or _FORMULAS.get(_key(species), "")


def _atoms(formula: str) -> dict[str, int]:
    return {atom: int(count or 1) for atom, count in re.findall(r"([A-Z][a-z]?)(\d*)", formula)}


def _weight(formula: str) -> float:
    return sum(_ATOMS[atom] * count for atom, count in _atoms(formula).items())


def _molar_masses(species: str) -> dict[str, float]:
    formula = _formula(species)
    masses = {}
    if formula:
        masses[species] = _weight(formula)
    for atom, count in _atoms(formula).items():
        if atom in ("C", "N", "S"):
            masses[atom] = _ATOMS[atom] * count
    if element := _FAMILY_OF.get(species):
        for name in (element, *_FAMILIES[element]):
            masses[name] = _weight(name)
    return masses
