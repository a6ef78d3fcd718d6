"""The mass and the number of particles in bins of radius, from log-normal modes."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Literal

import numpy as np

from .errors import EmicatError
from .field import Field, SizeMode
from .field_filter import FieldFilter
from .values import in_rows

PARTICLES = "particles"
MOST_BINS = 200


def effective_radius(radius: float, sigma: float) -> float:
    """The third moment over the second, of a mode with this number mode radius."""
    return radius * math.exp(2.5 * math.log(sigma) ** 2)


@dataclass(frozen=True, kw_only=True)
class Bins(FieldFilter):
    """Bins between `radii`, in um. The first may be 0 and the last infinite."""

    radii: tuple[float, ...]
    quantity: Literal["mass", "number", "both"] = "mass"
    species: str | tuple[str, ...] | None = ("dust", "sea-salt")

    def __post_init__(self) -> None:
        rising = all(0 <= low < high for low, high in pairwise(self.radii))
        if not (rising and 2 <= len(self.radii) <= MOST_BINS + 1):
            raise EmicatError(f"radii takes the rising edges of 1 to {MOST_BINS} bins in um, such as [0.1, 1.0, 1.8]")

    def split(self, field: Field) -> list[tuple[Field, dict[str, float]]]:
        """A field for each bin and quantity, named like `dust_bin1` and `dust_bin1_number`, with its radii."""
        mode = _mode(field)
        made = []
        for number, (low, high) in enumerate(pairwise(self.radii), 1):
            name, radii = f"{field.species}_bin{number}", {"radius_from_um": low, "radius_to_um": high}
            if self.quantity != "number":
                mass = field.map(partial(_mass, mode, low, high))
                basis = name if field.basis == field.species else field.basis
                made.append((replace(mass, species=name, basis=basis, mode=None), radii))
            if self.quantity != "mass":
                if not mode.density or field.basis != field.species:
                    raise EmicatError(f"{field} lacks a density or its full mass, so its particles cannot be counted")
                count = field.map(partial(_number, mode, low, high))
                name = f"{name}_number"
                made.append((replace(count, species=name, basis=name, mode=None, unit=PARTICLES), radii))
        return made

    def left_out(self, field: Field) -> Field:
        """The mass in none of the bins, with that of any cell that has no radius."""
        binned = partial(_mass, _mode(field), self.radii[0], self.radii[-1])
        return field.map(lambda strip, rows: strip - binned(strip, rows))


def _mode(field: Field) -> SizeMode:
    if field.mode is None or not field.mode.sigma > 1:
        raise EmicatError(f"{field} has no log-normal size mode, so it cannot be put into bins of radius")
    return field.mode


def _radius(mode: SizeMode, rows: slice) -> np.ndarray:
    radius = in_rows(mode.radius, rows)
    return np.where(radius > 0, radius, np.nan)


def _between(median: np.ndarray, sigma: float, low: float, high: float) -> np.ndarray:
    from scipy.special import ndtr

    with np.errstate(divide="ignore"):
        start, end = (np.log(edge / median) / math.log(sigma) for edge in (low, high))
    return np.where(start > 0, ndtr(-start) - ndtr(-end), ndtr(end) - ndtr(start))  # each tail keeps its digits


def _mass(mode: SizeMode, low: float, high: float, strip: np.ndarray, rows: slice) -> np.ndarray:
    median = _radius(mode, rows) * math.exp(3 * math.log(mode.sigma) ** 2)
    return strip * np.nan_to_num(_between(median, mode.sigma, low, high))


def _number(mode: SizeMode, low: float, high: float, strip: np.ndarray, rows: slice) -> np.ndarray:
    radius = _radius(mode, rows)
    volume = 4 / 3 * math.pi * (radius * 1e-6) ** 3 * math.exp(4.5 * math.log(mode.sigma) ** 2)
    return strip * np.nan_to_num(_between(radius, mode.sigma, low, high) / (volume * (mode.density or math.nan)))
