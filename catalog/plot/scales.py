"""Colour scales for maps."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap, ListedColormap, LogNorm, Normalize, SymLogNorm
from matplotlib.ticker import MaxNLocator

ZERO, MISSING = "#ffffff", "#c4c4c4"
_DECADES = 5  # of a log scale
_SIGNED_DECADES = 3  # on each side of zero
Extend = Literal["neither", "min", "max", "both"]

# Both leave out their palest colours, so that no small value looks like zero.
_RISING = ListedColormap(colormaps["inferno_r"](np.linspace(0.02, 0.97, 256)))
_SIGNED = ListedColormap(colormaps["RdBu_r"](np.r_[np.linspace(0, 0.44, 128), np.linspace(0.56, 1, 128)]))


@dataclass(frozen=True)
class Scale:
    colours: Colormap
    norm: Normalize
    ticks: list[float]
    extend: Extend  # the ends that values run past


def scale_for(values: np.ndarray, signed: bool, log: bool, limits: tuple[float, float] | None) -> Scale | None:
    """Blue and red about zero if `signed` or if any value is negative. None if there is nothing to colour.

    `limits` are the least and the greatest size of value to tell apart.
    """
    shown = values[np.isfinite(values) & (values != 0)]
    if not shown.size:
        return None
    signed = signed or bool(shown.min() < 0)
    least, greatest = float(np.abs(shown).min()), float(np.abs(shown).max())
    if log:
        low, high = limits or _whole_decades(least, greatest, signed)
        norm, ticks = _logarithmic(low, high, signed)
    else:
        low, high = limits or (0.0, greatest)
        norm, ticks = _linear(low, high, signed)
    if signed:
        return Scale(_SIGNED, norm, ticks, _ends_exceeded(shown, -high, high))
    return Scale(_RISING, norm, ticks, _ends_exceeded(shown, low, high))


def _linear(low: float, high: float, signed: bool) -> tuple[Normalize, list[float]]:
    if signed:
        low = -high
    ticks = MaxNLocator(4, symmetric=signed).tick_values(low, high)
    return Normalize(low, high), [tick for tick in ticks if low <= tick <= high]


def _whole_decades(least: float, greatest: float, signed: bool) -> tuple[float, float]:
    """Powers of ten around the values: at least one decade, and no more than the eye can tell apart."""
    most = _SIGNED_DECADES if signed else _DECADES
    last = math.ceil(math.log10(greatest) - 1e-9)
    first = min(math.floor(math.log10(least) + 1e-9), last - 1)
    return 10.0 ** max(first, last - most), 10.0**last


def _logarithmic(low: float, high: float, signed: bool) -> tuple[Normalize, list[float]]:
    powers = range(math.ceil(math.log10(low) - 1e-9), math.floor(math.log10(high) + 1e-9) + 1)
    most_ticks = 4 if signed else 7
    stride = math.ceil(max(len(powers), 1) / most_ticks)
    ticks = sorted(10.0**power for power in powers[::-stride])  # counted from the top, which always has a tick
    if len(ticks) < 2:
        ticks = [low, high]
    if signed:
        negative = [-tick for tick in reversed(ticks)]
        return SymLogNorm(low, vmin=-high, vmax=high), [*negative, 0.0, *ticks]
    return LogNorm(low, high), ticks


def _ends_exceeded(values: np.ndarray, low: float, high: float) -> Extend:
    under = values.min() < low - 1e-9 * abs(low)
    over = values.max() > high * (1 + 1e-9)
    if under and over:
        return "both"
    if under:
        return "min"
    if over:
        return "max"
    return "neither"
