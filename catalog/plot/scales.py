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
_DECADES = 5  # of a log scale; a signed one has 3 on each side

# Both leave out their palest colours, so that no small value looks like zero.
_RISING = ListedColormap(colormaps["inferno_r"](np.linspace(0.02, 0.97, 256)))
_SIGNED = ListedColormap(colormaps["RdBu_r"](np.r_[np.linspace(0, 0.44, 128), np.linspace(0.56, 1, 128)]))


@dataclass(frozen=True)
class Scale:
    colours: Colormap
    norm: Normalize
    ticks: list[float]
    extend: Literal["neither", "min", "max", "both"]  # the ends that values run past


def scale_for(values: np.ndarray, signed: bool, log: bool, limits: tuple[float, float] | None) -> Scale | None:
    """Blue and red about zero if `signed` or if any value is negative. None if there is nothing to colour.

    `limits` are the least and the greatest size of value to tell apart.
    """
    shown = values[np.isfinite(values) & (values != 0)]
    if not shown.size:
        return None
    signed = signed or bool(shown.min() < 0)
    least, greatest = float(np.abs(shown).min()), float(np.abs(shown).max())
    if not log:
        low, high = limits or (0.0, greatest)
        low = -high if signed else low
        norm = Normalize(low, high)
        ticks = [tick for tick in MaxNLocator(4, symmetric=signed).tick_values(low, high) if low <= tick <= high]
    else:
        last = math.ceil(math.log10(greatest) - 1e-9)
        first = max(min(math.floor(math.log10(least) + 1e-9), last - 1), last - (3 if signed else _DECADES))
        low, high = limits or (10.0**first, 10.0**last)
        powers = range(math.ceil(math.log10(low) - 1e-9), math.floor(math.log10(high) + 1e-9) + 1)
        ticks = [10.0**power for power in powers][:: -math.ceil(max(len(powers), 1) / (4 if signed else 7))][::-1]
        ticks = ticks if len(ticks) > 1 else [low, high]
        if signed:
            norm = SymLogNorm(low, vmin=-high, vmax=high)
            low, ticks = -high, [*(-tick for tick in reversed(ticks)), 0.0, *ticks]
        else:
            norm = LogNorm(low, high)
    under, over = shown.min() < low - 1e-9 * abs(low), shown.max() > high * (1 + 1e-9)
    extend = "both" if under and over else "min" if under else "max" if over else "neither"
    return Scale(_SIGNED if signed else _RISING, norm, ticks, extend)
