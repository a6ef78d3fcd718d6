"""Units as inventories spell them, and their conversion to kg per cell over a period.

A spelling is an amount, perhaps a basis, and what the amount is per: `kgN/m2/s`, `Tg C yr-1`,
`moleccm-2s-1`. This module cuts it into those parts, and Pint does the arithmetic.
"""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Literal

from .errors import EmicatError
from .options import option
from .period import Period
from .quoting import shell_word
from .species import basis_name, conversion, known_basis, known_species, molar_mass
from .unit_names import AMOUNTS, DEFINITIONS, DIVISORS
from .warming import is_greenhouse_gas, metric_name, potential

_LONGEST = 200  # characters in a spelling
_SCALE = re.compile(r"(?:10\^([-+]?\d{1,2})|(\d+(?:\.\d*)?(?:e[-+]?\d{1,2})?))(?!\d)[\s*]*", re.I)
_BASIS_LAST = re.compile(  # kg/yr as S
    r"((?:(?i:short|long|metric|us|\d\S*) )?+\w+)([ /].*?)\s+(?:\(?(?:as|of) (\w+)\)?|\((\w+)\))"
)
_METRIC = re.compile(r"[\s,(]+((?:SAR|TAR|AR\d)(?:CCF)?(?: ?G[WT]P ?\d+)?)\)?", re.I)  # t CO2e (AR5)
_PLAIN_TON = re.compile(r"(?<![a-z])(?<!metric )(?<!short )(?<!long )(?<!us )(?<!imperial )tons?(?![a-z])", re.I)
_TONS_A_YEAR = re.compile(r"\btpy\b", re.I)
_DIVISOR = re.compile(
    r"[\s.*·()]*(?P<per>/|per\b)?[\s(]*(?:"
    + "|".join(f"(?P<u{i}>{pattern})" for i, pattern in enumerate(DIVISORS))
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
    metric: str | None = None  # the warming potentials behind a CO2 equivalent, such as AR5GWP100

    def resolve_basis(self, species: str, basis: str | None = None) -> str:
        """The basis of the kg that these units give, where the file or the user may have named `basis`."""
        spelled = self.basis
        if spelled == species == "NOx":  # "kg NOx" names the species, and leaves its basis open
            spelled = None
        if self._is_equivalent_of(species):
            return basis_name(species, None if basis and known_basis(basis) == "CO2e" else basis)
        if self.moles:
            if spelled:
                basis_name(species, spelled)  # refuses moles of another species
            if species == "NOx":  # a mole of it is a mole of N, whatever the molecule
                return basis_name(species, basis or spelled or "N")
        elif spelled and basis and basis_name(species, spelled) != basis_name(species, basis):
            raise EmicatError(f"the units {self.text!r} count {spelled}, but the basis is given as {basis}")
        return basis_name(species, basis or spelled)

    def to_kg(self, species: str, basis: str, period: Period) -> float:
        """Kg of `basis` over `period` for one of these units: per m2 if `per_area`, or else per cell."""
        factor = self.scale
        if self.moles:
            factor *= _grams_a_mole(species, basis, self.basis) / 1000
        if self._is_equivalent_of(species):
            factor *= conversion(species, species, basis) / self._potential(species)
        if self.time == "second":
            factor *= period.seconds
        elif self.time:
            factor *= period.count(self.time)
        return factor

    def _is_equivalent_of(self, species: str) -> bool:
        """Whether these are CO2 equivalents that stand for a mass of the gas. A group such as HFCs stays in them."""
        if self.basis != "CO2e" or self.moles or not is_greenhouse_gas(species):
            return False
        return bool(self.metric or known_species(species))

    def _potential(self, species: str) -> float:
        if species == "CO2":
            return 1.0
        if not self.metric:
            example = option("units", shell_word(f"{self.text} AR5"))
            raise EmicatError(
                f"its {species} is in CO2 equivalents, by an IPCC report that it does not name: "
                f"give {example}, or SAR, TAR, AR4 or AR6 in place of AR5"
            )
        factor = potential(species, self.metric)
        if not factor:
            raise EmicatError(f"{self.metric} has no warming potential for {species}")
        return factor


def as_equivalents(text: str, metric: str | None) -> str:
    """The spelling for CO2 equivalents by `metric`, unless it says itself what it counts, or by which report."""
    units = parse_units(text)
    if units.moles or units.metric or units.basis not in (None, "CO2e"):
        return text
    if not units.basis:
        text += " as CO2e"
    return f"{text} {metric or ''}".strip()


def with_tons_as(text: str, kind: str) -> str:
    """The spelling with its plain `ton`, if it has one, made a `short` or a `metric` one."""
    return _PLAIN_TON.sub(rf"{kind} \g<0>", _TONS_A_YEAR.sub("tons/yr", text))


@cache
def parse_units(text: str) -> Units:
    """Read a spelling of mass or moles, perhaps per area and per time."""
    metric = _METRIC.search(text[:_LONGEST])
    if metric:
        units = parse_units(text.replace(metric[0], ""))
        if units.basis != "CO2e":
            raise EmicatError(f"the units {text!r} name an IPCC report, but no CO2 equivalents, as 't CO2e AR5' does")
        return replace(units, text=text, metric=metric_name(metric[1]))
    number, rest = _leading_factor(text, _basis_first(_plain(text)))
    for pattern, amount in AMOUNTS.items():
        match = re.match(pattern, rest, re.I)
        if not match:
            continue
        for end in _ends_of_amount(match[0]):
            found = _basis_and_divisors(rest[end:])
            if not found:
                continue
            basis, divisors = found
            if match[0].lower().startswith("atom") and basis not in ("C", "N", "S"):
                raise EmicatError(
                    f"the units {text!r} do not say which atoms: give {option('units')} like 'atoms C/cm2/s'"
                )
            return _combine(text, number, amount, basis, divisors)
    raise EmicatError(
        f"the units {text!r} are not understood as an emission (a mass or moles, perhaps per area and "
        f"time, such as 'kg m-2 s-1' or 't/yr'): give {option('units')}"
    )


def _plain(text: str) -> str:
    """The spelling without superscripts, brackets, TeX or words for "square"."""
    if len(text) > _LONGEST:
        return ""
    text = re.sub(r"[⁺⁻]?[⁰¹²³⁴-⁹]+", r"^\g<0>", text)  # or 10³ would become 103
    text = unicodedata.normalize("NFKC", text).strip().strip("[]").strip()
    text = re.sub(r"[{}]", "", text.replace("**", "^").replace("−", "-").replace("_", " "))
    text = re.sub(r"(?<![a-z])(?:sq\.?|square)\s*(km|cm|met(?:er|re)s?|m)\b", r"\g<1>2", text, flags=re.I)
    text = re.sub(r"(?i)^thousands?( of)? ", "1e3 ", _TONS_A_YEAR.sub("tons/yr", text))
    text = re.sub(r"(?i)^millions?( of)? ", "1e6 ", text)
    text = re.sub(r"(?i)\s*\b(?:I|WHO)-?TEQ\b", "", text)  # dioxins are always weighed by toxicity
    return text.replace("ug/m3 m/s", "ug/m2/s")  # WRF-Chem's label for a flux of aerosol


def _basis_first(text: str) -> str:
    """`kg/yr as S` becomes `kg S/yr`."""
    match = _BASIS_LAST.fullmatch(text)
    if not match:
        return text
    amount, divisors, basis = match[1], match[2], match[3] or match[4]
    if basis == "s" or not known_basis(basis):
        return text
    return f"{amount} {basis}{divisors}"


def _leading_factor(original: str, text: str) -> tuple[float, str]:
    """The 1000 of `10^3 t/yr`, and the rest of the text."""
    match = _SCALE.match(text)
    if not match:
        return 1.0, text
    if re.match(r"10e|10[1-9]\b|\d+\.000\b", match[0], re.I):  # 10e3 or 103 for 10^3; 1.000
        raise EmicatError(f"the factor in the units {original!r} can be read two ways: give {option('units')} with 1eN")
    exponent, number = match.groups()
    return float(number or f"1e{exponent}"), text[match.end() :]


def _ends_of_amount(word: str) -> list[int]:
    """Where the amount may end, likeliest first. A last s may be a plural, a second (`kgs-1`) or sulfur (`kgS`)."""
    whole, without_s = len(word), len(word) - 1
    if word[-1] not in "sS":
        return [whole]
    if word[-1] == "S" and not word.isupper():
        return [without_s, whole]
    return [whole, without_s]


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
    if is_emission_units(unit):
        units = parse_units(unit)
        if not (units.moles or units.per_area or units.time or units.basis):
            return units.scale
    raise EmicatError(f"{unit!r} is not a plain unit of mass, such as kg, t, kt, Gg or Tg")


def _grams_a_mole(species: str, basis: str, counted: str | None) -> float:
    """Grams of `basis` in a mole of the species or, as in `molC`, in a mole of one of its elements."""
    atoms = {"C": "CO2", "N": "NO", "S": "SO2"}
    if counted is None or counted not in atoms:
        return molar_mass(species, basis)
    grams = molar_mass(atoms[counted], counted)
    if basis in (counted, "BC", "OC"):
        return grams
    return grams * molar_mass(species, basis) / molar_mass(species, counted)


def _basis_and_divisors(text: str) -> tuple[str | None, list[tuple[str, int]]] | None:
    """What follows the amount, cut at the first point where both halves make sense."""
    for cut in range(len(text) + 1):
        before, after = text[:cut], text[cut:]
        basis = _basis_in(before)
        if before.strip() and not basis:
            continue
        divisors = _divisors(after)
        if divisors is not None:
            return basis, divisors
    return None


def _basis_in(text: str) -> str | None:
    word = re.sub(r"^(of|as)\s+", "", text.strip(" ()[]-"), flags=re.I)
    if word == "s":  # a plural or a second, as likely as sulfur
        return None
    if basis := known_basis(word):
        return basis
    species, _, element = word.rpartition("-")  # as in N2O-N and CO2-C
    return known_basis(element) if known_species(species) else None


def _divisors(text: str) -> list[tuple[str, int]] | None:
    """Each unit that the amount is per, with its power. None if the text holds anything else."""
    found: list[tuple[str, int]] = []
    position, divided = 0, False
    while text[position:].strip():
        match = _DIVISOR.match(text, position)
        if not match:
            return None
        power = int(match["power"] or 1)
        divided = divided or bool(match["per"])
        divides_twice = power < 0 and match["per"]
        multiplies = power >= 0 and not divided
        if divides_twice or multiplies:
            return None
        name = next(name for i, name in enumerate(DIVISORS.values()) if match[f"u{i}"])
        expected = 2 if name.endswith("meter") else 1
        if abs(power) != expected:
            return None
        found.append((name, abs(power)))
        position = match.end()
    return found


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry(DEFINITIONS.splitlines())  # pyright: ignore[reportArgumentType]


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
            f"and per time or period: give {option('units')}"
        )
    moles = "mole" in powers
    scale = float(root.magnitude)
    if not moles:
        scale /= 1000  # from grams
    return Units(text, scale, moles, per_area=length == -2, time=next(iter(times), None), basis=basis)


def metres_in(unit: str) -> float | None:
    """The length of a unit such as `km` or `Metres`. None if it is no unit of length."""
    name = unit.strip().lower()
    if not name.replace("_", "").isalpha():
        return None
    try:
        return float(_registry()(name).m_as("meter"))
    except (AttributeError, TypeError, ValueError):  # pint's errors for an unknown unit, and for another dimension
        return None
