"""Dust and sea salt: a number and a radius for each log-normal mode, and from them the mass (Sect. 3.1 and 3.2)."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .....core.errors import EmicatError
from .....core.field import Field, SizeMode
from .....core.units import is_emission_units
from ....formats.netcdf import species_and_sectors
from .layout import At, File, description, units_of

if TYPE_CHECKING:
    import xarray as xr

    _Pair = tuple[xr.DataArray, xr.DataArray, At]  # a number, its radius, and their place on a dimension of modes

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
_MICRONS = {r"[uμ]m|mum|mym|microns?|micromet(er|re)s?|(1e|10\^)-6m": 1.0, "nm": 1e-3, "mm": 1e3, "cm": 1e4}
_MICRONS |= {r"m|met(er|re)s?": 1e6}
_COUNT = re.compile(
    r"(?P<factor>1e\d+|10\^\d+)?\s*(?:(?:numbers?|counts?|none|no\.?|n|#|1|-)(?![\w.]))?\s*(?:of\s+)?"
    r"(?:part(?:icles?)?\b\.?)?(?P<per>.*)",
    re.I | re.S,
)
_OTHER_RADIUS = re.compile(r"effective|r_?eff|(mass|volume)[ _-](median|mean|mode)", re.I)
_PLAUSIBLE = (1e-3, 1e2)  # um, for a mode's typical radius


def particle_kg(radius: np.ndarray, sigma: float, density: float) -> np.ndarray:
    """The mean mass of a particle in a log-normal mode, whose number mode radius is in um."""
    return 4 / 3 * np.pi * density * (radius.astype(np.float64) * 1e-6) ** 3 * np.exp(4.5 * np.log(sigma) ** 2)


def modal_fields(file: File) -> Iterator[Field]:
    density = DENSITIES[file.entry.species]
    for name, number, radius, slot in _modes(file):
        microns, units = _microns(file, radius), _as_mass(number, file.options.units)
        file.source.attributes[f"{name}_mode"] = f"number in {number.name}, radius in {radius.name}"
        file.source.units.append(units_of(number) or "particles")
        weighed = replace(file, options=replace(file.options, units=None))
        for step, period in file.steps(number, next(iter(slot), None)):
            count = np.asarray(file.values(number, step | slot))
            size = np.asarray(file.values(radius, step | slot)) * microns
            _check(count, size, radius)
            kg = np.where(count == 0, 0, count * particle_kg(size, SIGMAS[name], density)).astype(count.dtype)
            mode = SizeMode(name, np.where(count > 0, size, np.nan), SIGMAS[name], density)
            yield replace(weighed.field(kg, units, period), mode=mode)


def _as_mass(number: xr.DataArray, given: str | None) -> str:
    """The units of the number times a particle's mass: `#/m2/s` becomes `kg/m2/s`."""
    spelled = given or units_of(number) or ""
    if given and is_emission_units(given):
        return given
    counted = _COUNT.fullmatch(spelled.strip("[] "))
    if not (counted and is_emission_units(units := f"{counted['factor'] or ''} kg {counted['per']}".strip())):
        raise EmicatError(f"{number.name} is in {spelled!r}, which is no number of particles: give --units like 1/day")
    return units


def _modes(file: File) -> Iterator[tuple[str, xr.DataArray, xr.DataArray, At]]:
    """Each mode's name, its number and radius, and its place in them if they have a dimension of modes."""
    numbers, radii = _variables(file, "number"), _variables(file, "radius")
    if not numbers or len(numbers) != len(radii) or any(n.sizes != r.sizes for n, r in zip(numbers, radii)):  # noqa: B905
        raise EmicatError(
            f"its variables ({', '.join(file.maps)}) are not a number and a radius for each mode: "
            "name them with --option number=A,B and --option radius=C,D, or read a mass with --reader cf"
        )
    pairs: list[_Pair] = [(n, r, {}) for n, r in zip(numbers, radii, strict=True)]
    dims = [dim for dim in file.axes(numbers[0]) if numbers[0].sizes[dim] <= 3 and not re.search("time|day", dim, re.I)]
    if len(pairs) == 1 and dims:
        order = file.ascending(dims[0], numbers[0].sizes[dims[0]])
        pairs = [(numbers[0], radii[0], {dims[0]: index}) for index in order]
    names = [_mode_named(_said_of(file, number, slot)) for number, _, slot in pairs]
    if None in names or len(set(names)) < len(names):
        if "number" not in file.options.extra:
            pairs = _smallest_first(file, pairs)
        names = list(SIGMAS) if len(pairs) == len(SIGMAS) else _MODES[file.entry.species]
    if len(names) != len(pairs):
        raise EmicatError(f"it has {len(pairs)} size modes with no names, where the paper has {len(names)}")
    if absent := [name for name in _MODES[file.entry.species] if name not in names]:
        file.source.warn(f"it has no {absent[0]} mode")
    for name, pair in zip(names, pairs, strict=True):
        yield str(name), *pair


def _said_of(file: File, variable: xr.DataArray, slot: At) -> str:
    """What a mode is called: by its label on the dimension of modes, or else by its variable."""
    labels = [found[index] for dim, index in slot.items() if (found := species_and_sectors.labels(file.dataset, dim))]
    return labels[0] if labels else description(variable)


def _smallest_first(file: File, pairs: list[_Pair]) -> list[_Pair]:
    """Modes in the order of their radii, since neither names nor places need tell it. A mode's width hangs on that."""

    def typical(number: xr.DataArray, radius: xr.DataArray, slot: At) -> float:
        for step, _ in file.steps(number, next(iter(slot), None)):
            sizes = np.asarray(file.values(radius, step | slot))[np.asarray(file.values(number, step | slot)) > 0]
            if len(sizes):
                return float(np.median(sizes)) * _microns(file, radius)
        return np.nan

    radii = [typical(*pair) for pair in pairs]
    return pairs if np.isnan(radii).any() else [pairs[index] for index in np.argsort(radii, kind="stable")]


def _variables(file: File, what: str) -> list[xr.DataArray]:
    """The numbers or the radii, smallest mode first."""
    if given := file.options.extra.get(what):
        return [file.named(name.strip(), f"--option {what}") for name in given.split(",")]
    found = [variable for name, variable in sorted(file.maps.items()) if _role(name, variable) == what]
    if other := [variable for variable in found if what == "radius" and _OTHER_RADIUS.search(description(variable))]:
        if len(other) == len(found):
            raise EmicatError(
                f"{other[0].name} seems not to be the number mode radius, from which the mass is worked out: "
                "if it is, name the radii with --option radius=C,D"
            )
        found = [variable for variable in found if not _OTHER_RADIUS.search(description(variable))]
    names = [_mode_named(description(variable)) or "" for variable in found]
    return sorted(found, key=lambda v: list(SIGMAS).index(_mode_named(description(v)) or "")) if all(names) else found


def _role(name: str, variable: xr.DataArray) -> str | None:
    """A "number mode radius" is a radius, so radii are looked for first."""
    texts = () if re.search("total|sum", name) else (name, description(variable).lower())
    return next((what for text in texts for what in ("radius", "number") if re.search(_WORDS[what], text)), None)


def _mode_named(said: str) -> str | None:
    return next((name for name in SIGMAS if re.search(rf"(?<![a-z])(n|rm?)?{name[:3]}", said, re.I)), None)


def _microns(file: File, radius: xr.DataArray) -> float:
    spelled = file.options.extra.get("radius-units") or units_of(radius) or "um"
    unit = re.sub(r"[\s\[\]]|-(?!\d)", "", unicodedata.normalize("NFKC", spelled).lower())
    for pattern, microns in _MICRONS.items():
        if re.fullmatch(pattern, unit):
            return microns / 2 if re.search("diam", description(radius), re.I) else microns
    raise EmicatError(f"{radius.name} is in {spelled!r}, which is no length: give --option radius-units=um")


def _check(count: np.ndarray, size: np.ndarray, radius: xr.DataArray) -> None:
    """Mass goes with the cube of the radius, so a wrong one must not pass."""
    if not len(sizes := size[count > 0]):
        return
    if not ((sizes >= 0) & (sizes < 1e10)).all():
        raise EmicatError(f"{radius.name} is missing or negative in cells that emit particles")
    typical = float(np.median(sizes))
    if typical and not _PLAUSIBLE[0] <= typical <= _PLAUSIBLE[1]:
        raise EmicatError(f"{radius.name} is about {typical:.3g} um, unlike any aerosol: give --option radius-units")
