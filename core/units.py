"""Units as inventories spell them, and their conversion to kg a cell over a period.

A spelling is an amount, perhaps a basis, and what the amount is per: `kgN/m2/s`, `Tg C yr-1`,
`moleccm-2s-1`. This module cuts it into those parts, and Pint does the arithmetic.
"""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

from .errors import EmicatError
from .period import Period
from .species import basis_name, known_basis, known_species, molar_mass

# Years and months are dimensions of their own, because each has its own length.
_DEFINITIONS = """\
gram = [mass]
mole = [substance]
meter = [length] = m = metre
second = [time]
year = [year]
month = [month]
cell = []
pico- = 1e-12
nano- = 1e-9
micro- = 1e-6
milli- = 1e-3
centi- = 1e-2 = c-
kilo- = 1e3 = k-
mega- = 1e6
giga- = 1e9
tera- = 1e12
peta- = 1e15
tonne = 1e6 * gram
molecule = mole / 6.02214076e23
foot = 0.3048 * meter = ft = feet
hectare = 1e4 * meter ** 2
minute = 60 * second
hour = 3600 * second
day = 86400 * second
"""

# Patterns ignore case, except where it tells milli from mega, or pico from peta.
_AMOUNTS = {
    r"molec(?:ules?)?\.?|atoms?": "molecule",
    r"mol(?:es?)?": "mole",
    r"kmol(?:es?)?": "kilomole",
    r"(?-i:m)mol(?:es?)?": "millimole",
    r"(?:u|μ|micro)mol(?:es?)?": "micromole",
    r"nmol(?:es?)?": "nanomole",
    r"kilograms?|kgs?": "kilogram",
    r"kiloton(?:ne)?s?|kton(?:ne)?s?|kt": "kilotonne",
    r"megaton(?:ne)?s?|(?-i:M)ton(?:ne)?s?|(?-i:Mt)": "megatonne",
    r"gigaton(?:ne)?s?|gt": "gigatonne",
    r"(?:metric\s*)?ton(?:ne)?s?": "tonne",
    r"(?-i:Pg)": "petagram",
    r"teragrams?|tg": "teragram",
    r"gigagrams?|gg": "gigagram",
    r"megagrams?|(?-i:Mg)": "megagram",
    r"milligrams?|(?-i:mg)": "milligram",
    r"micrograms?|[uμ]g": "microgram",
    r"ng": "nanogram",
    r"(?-i:pg)": "picogram",
    r"grams?|g": "gram",
    r"t": "tonne",
}
_DIVISORS = {
    r"(?:grid[\s_-]*)?(?:cell|box)|grid|pixel": "cell",
    r"years?|yrs?|annum": "year",
    r"months?|mon|mo": "month",
    r"days?": "day",
    r"hours?|hrs?": "hour",
    r"minutes?|min": "minute",
    r"seconds?|secs?": "second",
    r"hectares?|ha": "hectare",
    r"km": "kilometer",
    r"cm": "centimeter",
    r"met(?:er|re)s?|m": "meter",
    r"y|a": "year",
    r"d": "day",
    r"h": "hour",
    r"s": "second",
}
_SCALE = re.compile(r"(?:10\^([-+]?\d{1,2})|(\d+(?:\.\d*)?(?:e[-+]?\d{1,2})?))(?!\d)[\s*]*", re.I)
_BASIS_LAST = re.compile(r"(\w+)([ /].*?)\s+(?:\(?(?:as|of) (\w+)\)?|\((\w+)\))")  # kg/yr as S
_DIVISOR = re.compile(
    r"[\s.*·()]*(?P<per>/|per\b)?[\s(]*(?:"
    + "|".join(f"(?P<u{i}>{pattern})" for i, pattern in enumerate(_DIVISORS))
    + r")(?:\^?\(?(?P<power>-?\d))?[\s)]*",
    re.I,
)


@dataclass(frozen=True)
class Units:
    """A parsed spelling. One of these units is `scale` kg or moles, per m2 or cell, per `time`."""

    text: str
    scale: float
    moles: bool
    per_area: bool
    time: Literal["second", "month", "year"] | None
    basis: str | None  # what the spelling says it counts: the N of kgN

    def resolve_basis(self, species: str, basis: str | None = None) -> str:
        """The basis of the kg that these units give, where the file or the user may have named `basis`."""
        spelled = None if self.basis == species == "NOx" else self.basis
        if self.moles:
            if spelled:
                basis_name(species, spelled)  # refuses moles of another species
            return basis_name(species, basis or spelled or ("N" if species == "NOx" else None))
        if spelled and basis and basis_name(species, spelled) != basis_name(species, basis):
            raise EmicatError(f"the units {self.text!r} count {spelled}, but the basis is given as {basis}")
        return basis_name(species, basis or spelled)

    def to_kg(self, species: str, basis: str, period: Period) -> float:
        """Kg of `basis` over `period` for one of these units; a m2 if `per_area`, or else a cell."""
        factor = self.scale
        if self.moles:
            factor *= _grams_a_mole(species, basis, self.basis) / 1000
        if self.time:
            factor *= period.seconds if self.time == "second" else period.count(self.time)
        return factor


@cache
def parse_units(text: str) -> Units:
    """Read a spelling of mass or moles, perhaps per area and per time."""
    rest = re.sub(r"[⁺⁻]?[⁰¹²³⁴-⁹]+", r"^\g<0>", text) if len(text) <= 200 else ""  # or 10³ would be 103
    rest = unicodedata.normalize("NFKC", rest).strip().strip("[]").strip()
    rest = re.sub(r"[{}]", "", rest.replace("**", "^").replace("−", "-").replace("_", " "))
    rest = re.sub(r"(?<![a-z])(?:sq\.?|square)\s*(km|cm|met(?:er|re)s?|m)\b", r"\g<1>2", rest, flags=re.I)
    rest = rest.replace("ug/m3 m/s", "ug/m2/s")  # WRF-Chem's label for a flux of aerosol
    number = 1.0
    if (last := _BASIS_LAST.fullmatch(rest)) and known_basis(last[3] or last[4]) and (last[3] or last[4]) != "s":
        rest = f"{last[1]} {last[3] or last[4]}{last[2]}"
    if scale := _SCALE.match(rest):
        number, rest = float(f"1e{scale[1]}" if scale[1] else scale[2]), rest[scale.end() :]
        if re.match(r"10e|10[1-9]\b|\d+\.000\b", scale[0], re.I):  # 10e3 or 103 for 10^3; 1.000
            raise EmicatError(f"the factor in the units {text!r} can be read two ways: give --units with 1eN")
    for pattern, amount in _AMOUNTS.items():
        if not (match := re.match(pattern, rest, re.I)):
            continue
        # "kgs-1" is kg a second, and "kgS" is sulfur: an s that may be no plural is left for the rest.
        ends = [match.end() - 1, match.end()] if match[0][-1] in "sS" else [match.end()]
        for end in ends if match[0][-1] == "S" and not match[0].isupper() else reversed(ends):
            if parts := _basis_and_divisors(rest[end:]):
                if match[0].lower().startswith("atom") and parts[0] not in ("C", "N", "S"):
                    raise EmicatError(f"the units {text!r} do not say which atoms: give --units like 'atoms C/cm2/s'")
                return _combine(text, number, amount, *parts)
    raise EmicatError(
        f"the units {text!r} are not understood as an emission (a mass or moles, perhaps per area and "
        "time, such as 'kg m-2 s-1' or 't/yr'): give --units"
    )


def is_emission_units(text: str) -> bool:
    try:
        parse_units(text)
    except EmicatError:
        return False
    return True


def kg_in(unit: str) -> float:
    """Kg in a plain unit of mass, such as Tg or kt."""
    usual = {"g": 1e-3, "kg": 1.0, "t": 1e3, "Mg": 1e3, "kt": 1e6, "Gg": 1e6, "Mt": 1e9, "Tg": 1e9, "Pg": 1e12}
    if unit in usual:  # spares a query the time that Pint takes to load
        return usual[unit]
    units = parse_units(unit) if is_emission_units(unit) else None
    if units is None or units.moles or units.per_area or units.time or units.basis:
        raise EmicatError(f"{unit!r} is not a plain unit of mass, such as kg, t, kt, Gg or Tg")
    return units.scale


def _grams_a_mole(species: str, basis: str, counted: str | None) -> float:
    """Grams of `basis` in a mole of the species or, as in `molC`, in a mole of one of its elements."""
    atoms = {"C": "CO2", "N": "NO", "S": "SO2"}
    if counted is None or counted not in atoms:
        return molar_mass(species, basis)
    grams = molar_mass(atoms[counted], counted)
    return (
        grams if basis in (counted, "BC", "OC") else grams * molar_mass(species, basis) / molar_mass(species, counted)
    )


def _basis_and_divisors(text: str) -> tuple[str | None, list[tuple[str, int]]] | None:
    for cut in range(len(text) + 1):
        word = re.sub(r"^(of|as)\s+", "", text[:cut].strip(" ()[]-"), flags=re.I)
        # "N2O-N" and "CO2-C" name the species, then the basis.
        species, _, last = word.rpartition("-")
        basis = known_basis(word) or (known_basis(last) if known_species(species) else None)
        if word == "s":  # a plural or a second, as likely as sulfur
            continue
        if (basis or not text[:cut].strip()) and (divisors := _divisors(text[cut:])) is not None:
            return basis, divisors
    return None


def _divisors(text: str) -> list[tuple[str, int]] | None:
    found: list[tuple[str, int]] = []
    position, divided = 0, False
    while text[position:].strip():
        if not (match := _DIVISOR.match(text, position)):
            return None
        power = int(match["power"] or 1)
        divided = divided or bool(match["per"])
        if (power < 0 and match["per"]) or (power >= 0 and not divided):
            return None
        name = next(name for i, name in enumerate(_DIVISORS.values()) if match[f"u{i}"])
        if abs(power) != (2 if name.endswith("meter") else 1):
            return None
        found.append((name, abs(power)))
        position = match.end()
    return found


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry(_DEFINITIONS.splitlines())  # pyright: ignore[reportArgumentType]


def _combine(text: str, number: float, amount: str, basis: str | None, per: list[tuple[str, int]]) -> Units:
    quantity = _registry().Quantity(number, amount)
    for name, power in per:
        quantity = quantity / _registry().Quantity(1.0, name) ** power
    root = quantity.to_root_units()
    powers = dict(root.unit_items())
    times: list[Any] = [name for name in ("second", "month", "year") if name in powers]
    length = powers.get("meter", 0)
    if length not in (0, -2) or [powers[name] for name in times] not in ([], [-1]) or not number > 0:
        raise EmicatError(
            f"the units {text!r} are not those of an emission, which is per cell or area, "
            "and per time or period: give --units"
        )
    moles = "mole" in powers
    scale = float(root.magnitude) / (1 if moles else 1000)
    return Units(text, scale, moles, length == -2, times[0] if times else None, basis)


def metres_in(unit: str) -> float | None:
    """The length of a unit such as `km` or `Metres`. None if it is no unit of length."""
    name = unit.strip().lower()
    if not name.replace("_", "").isalpha():
        return None
    try:
        return float(_registry()(name).m_as("meter"))
    except (AttributeError, TypeError, ValueError):  # pint's errors for an unknown unit, and for another dimension
        return None
