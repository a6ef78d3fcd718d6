"""Dust and sea salt: a number and a radius for each log-normal mode, and from them the mass (Sect. 3.1 and 3.2)."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from .....core.errors import EmicatError
from .....core.field import Field, SizeMode
from .....core.options import option, setting
from .....core.units import is_emission_units
from ....formats.netcdf import species_and_sectors
from .layout import File, Indexes, description, units_of

if TYPE_CHECKING:
    import xarray as xr

SETTINGS = {
    "number": "dust or salt: the variables of particle number, smallest mode first, with commas between",
    "radius": "dust or salt: the variables of number mode radius, in the same order",
    "radius-units": "um, nm, mm, cm or m, if the radius has no units or wrong ones",
}

SIGMAS = {"Aitken": 1.59, "accumulation": 1.59, "coarse": 2.0}
DENSITIES = {"dust": 2500.0, "sea-salt": 2200.0}  # kg/m3

_MODES = {"dust": ["accumulation", "coarse"], "sea-salt": list(SIGMAS)}
_WORDS = {
    "number": r"num|(?<![a-z])n(ait|acc|coa|(?![a-z]))",
    "radius": r"rad|diam|(?<![a-z])rm?(ait|acc|coa|(?![a-z]))",
}
_MICRONS = {
    r"[uμ]m|mum|mym|microns?|micromet(er|re)s?|(1e|10\^)-6m": 1.0,
    "nm": 1e-3,
    "mm": 1e3,
    "cm": 1e4,
    r"m|met(er|re)s?": 1e6,
}
_COUNT = re.compile(
    r"(?P<factor>1e\d+|10\^\d+)?\s*(?:(?:numbers?|counts?|none|no\.?|n|#|1|-)(?![\w.]))?\s*(?:of\s+)?"
    r"(?:part(?:icles?)?\b\.?)?(?P<per>.*)",
    re.I | re.S,
)
_OTHER_RADIUS = re.compile(r"effective|r_?eff|(mass|volume)[ _-](median|mean|mode)", re.I)
_PLAUSIBLE = (1e-3, 1e2)  # um, for a mode's typical radius


@dataclass(frozen=True, eq=False)
class _Mode:
    """Where a file holds one size mode."""

    number: xr.DataArray
    radius: xr.DataArray
    at: Indexes  # along the dimension of modes, if they have one


def particle_kg(radius: np.ndarray, sigma: float, density: float) -> np.ndarray:
    """The mean mass of a particle in a log-normal mode, whose number mode radius is in um."""
    return 4 / 3 * np.pi * density * (radius.astype(np.float64) * 1e-6) ** 3 * np.exp(4.5 * np.log(sigma) ** 2)


def modal_fields(file: File) -> Iterator[Field]:
    density = DENSITIES[file.entry.species]
    # The user's units are those of the number, and must not be applied to the mass again.
    as_mass = replace(file, options=replace(file.options, units=None))
    for name, mode in _named_modes(file).items():
        microns = _microns(file, mode.radius)
        units = _as_mass(mode.number, file.options.units)
        file.source.attributes[f"{name}_mode"] = f"number in {mode.number.name}, radius in {mode.radius.name}"
        file.source.units.append(units_of(mode.number) or "particles")
        for at, period in file.steps(mode.number, mode.at):
            count = np.asarray(file.values(mode.number, at))
            size = np.asarray(file.values(mode.radius, at)) * microns
            _check(count, size, mode.radius)
            kg = np.where(count == 0, 0, count * particle_kg(size, SIGMAS[name], density)).astype(count.dtype)
            size_mode = SizeMode(name, np.where(count > 0, size, np.nan), SIGMAS[name], density)
            yield replace(as_mass.field(kg, units, period), mode=size_mode)


def _as_mass(number: xr.DataArray, given: str | None) -> str:
    """The units of the number times a particle's mass: `#/m2/s` becomes `kg/m2/s`."""
    spelled = given or units_of(number) or ""
    if given and is_emission_units(given):
        return given
    if counted := _COUNT.fullmatch(spelled.strip("[] ")):
        units = f"{counted['factor'] or ''} kg {counted['per']}".strip()
        if is_emission_units(units):
            return units
    raise EmicatError(
        f"{number.name} is in {spelled!r}, which is no number of particles: give {option('units')} like 1/day"
    )


def _named_modes(file: File) -> dict[str, _Mode]:
    """The modes by the names that the file gives them or, failing that, by their order of size."""
    modes = _find_modes(file)
    expected = _MODES[file.entry.species]
    names = [_mode_named(_label(file, mode)) for mode in modes]
    if not all(names) or len(set(names)) < len(names):
        if "number" not in file.options.extra:
            modes = _smallest_first(file, modes)
        names = list(SIGMAS) if len(modes) == len(SIGMAS) else expected
    if len(names) != len(modes):
        raise EmicatError(f"it has {len(modes)} size modes with no names, where the paper has {len(names)}")
    if absent := [name for name in expected if name not in names]:
        file.source.warn(f"it has no {absent[0]} mode")
    return dict(zip(names, modes, strict=True))


def _find_modes(file: File) -> list[_Mode]:
    """A pair of variables for each mode, or one pair with a short dimension of modes."""
    numbers, radii = _variables(file, "number"), _variables(file, "radius")
    if not numbers or [number.sizes for number in numbers] != [radius.sizes for radius in radii]:
        raise EmicatError(
            f"its variables ({', '.join(file.maps)}) are not a number and a radius for each mode: name them with "
            f"{setting('number', 'A,B')} and {setting('radius', 'C,D')}, or read a mass with {option('reader', 'cf')}"
        )
    if len(numbers) == 1:
        [number], [radius] = numbers, radii
        for dim in file.axes(number):
            if number.sizes[dim] <= len(SIGMAS) and not re.search("time|day", dim, re.I):
                return [_Mode(number, radius, {dim: index}) for index in file.ascending(dim, number.sizes[dim])]
    return [_Mode(number, radius, {}) for number, radius in zip(numbers, radii, strict=True)]


def _label(file: File, mode: _Mode) -> str:
    """What a mode is called: by its label on the dimension of modes, or else by its variable."""
    for dim, index in mode.at.items():
        if labels := species_and_sectors.labels(file.dataset, dim):
            return labels[index]
    return description(mode.number)


def _smallest_first(file: File, modes: list[_Mode]) -> list[_Mode]:
    """Modes by their radii, which neither their names nor their order need tell. A mode's width depends on it."""
    radii = [_typical_radius(file, mode) for mode in modes]
    if np.isnan(radii).any():
        return modes
    return [modes[index] for index in np.argsort(radii, kind="stable")]


def _typical_radius(file: File, mode: _Mode) -> float:
    """The median in um, in the first time step that has emissions. NaN if none has."""
    for at, _ in file.steps(mode.number, mode.at):
        emitting = np.asarray(file.values(mode.number, at)) > 0
        if emitting.any():
            sizes = np.asarray(file.values(mode.radius, at))[emitting]
            return float(np.median(sizes)) * _microns(file, mode.radius)
    return np.nan


def _variables(file: File, role: str) -> list[xr.DataArray]:
    """The numbers or the radii, smallest mode first."""
    if given := file.options.extra.get(role):
        return [file.named(name.strip(), setting(role)) for name in given.split(",")]
    found = [variable for name, variable in sorted(file.maps.items()) if _role(name, variable) == role]
    if role == "radius":
        found = _number_mode_radii(found)
    if all(_mode_named(description(variable)) for variable in found):
        found.sort(key=lambda variable: list(SIGMAS).index(_mode_named(description(variable))))
    return found


def _number_mode_radii(radii: list[xr.DataArray]) -> list[xr.DataArray]:
    """Without effective radii and those by mass or volume, which would give a wrong mass."""
    kept = [radius for radius in radii if not _OTHER_RADIUS.search(description(radius))]
    if radii and not kept:
        raise EmicatError(
            f"{radii[0].name} seems not to be the number mode radius, from which the mass is worked out: "
            f"if it is, name the radii with {setting('radius', 'C,D')}"
        )
    return kept


def _role(name: str, variable: xr.DataArray) -> str | None:
    """`number`, `radius` or None, by the name before the description. A "number mode radius" is a radius."""
    if re.search("total|sum", name):
        return None
    for text in (name, description(variable).lower()):
        for role in ("radius", "number"):
            if re.search(_WORDS[role], text):
                return role
    return None


def _mode_named(text: str) -> str:
    """The mode that a text such as `n_acc` or `coarse radius` names. Empty if it names none."""
    for name in SIGMAS:
        if re.search(rf"(?<![a-z])(n|rm?)?{name[:3]}", text, re.I):
            return name
    return ""


def _microns(file: File, radius: xr.DataArray) -> float:
    """What to multiply the variable by, to have a radius in um. It may hold diameters."""
    spelled = file.options.extra.get("radius-units") or units_of(radius) or "um"
    unit = re.sub(r"[\s\[\]]|-(?!\d)", "", unicodedata.normalize("NFKC", spelled).lower())
    for pattern, microns in _MICRONS.items():
        if re.fullmatch(pattern, unit):
            return microns / 2 if re.search("diam", description(radius), re.I) else microns
    raise EmicatError(f"{radius.name} is in {spelled!r}, which is no length: give {setting('radius-units', 'um')}")


def _check(count: np.ndarray, size: np.ndarray, radius: xr.DataArray) -> None:
    """Mass goes with the cube of the radius, so a wrong one must not pass."""
    sizes = size[count > 0]
    if not len(sizes):
        return
    if not ((sizes >= 0) & (sizes < 1e10)).all():
        raise EmicatError(f"{radius.name} is missing or negative in cells that emit particles")
    typical = float(np.median(sizes))
    if typical and not _PLAUSIBLE[0] <= typical <= _PLAUSIBLE[1]:
        raise EmicatError(
            f"{radius.name} is about {typical:.3g} um, unlike any aerosol: give {setting('radius-units')}"
        )
