"""The choices that a user has about a picture."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ...core.errors import EmicatError
from ...core.options import option
from ...core.period import Step

_CHOICES = {
    "kind": ("map", "series", "regions"),
    "by": (None, "category", "sector", "region", "layer", "mode"),
    "step": (None, "year", "month", "day", "hour"),
    "scale": (None, "log", "linear"),
}
_BOUNDS = {"top": (1, 300), "width": (3, 20), "dpi": (50, 600)}
_ONLY = {"by": ("series", "regions"), "step": ("series",), "top": ("series", "regions"), "borders": ("map",)}


@dataclass(frozen=True)
class PlotOptions:
    """What a picture should be like. None leaves the choice to the kind of picture."""

    kind: Literal["map", "series", "regions"] = "map"
    units: str | None = None
    basis: str | None = None
    by: str | None = None
    step: Step | None = None
    top: int | None = None
    scale: Literal["log", "linear"] | None = None
    range: str | Sequence[float] | None = None
    borders: str | None = None  # a region set, or "none"
    title: str | None = None
    width: float = 7.2  # inches: the two columns of a journal's page
    dpi: int = 200
    bounds: bool = False

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            value = getattr(self, name)
            if value:
                value = value.lower()
                object.__setattr__(self, name, value)
            if value not in choices:
                raise EmicatError(f"{option(name)} takes {', '.join(filter(None, choices))}, not {value!r}")
        for name, (low, high) in _BOUNDS.items():
            value = getattr(self, name)
            if value is not None and not low <= value <= high:
                raise EmicatError(f"{option(name)} takes {low} to {high}")
        for name, kinds in _ONLY.items():
            if getattr(self, name) is not None and self.kind not in kinds:
                first, *others = kinds
                raise EmicatError(f"{option(name)} goes with {' or '.join([option('kind', first), *others])}")
        if self.limits and self.is_log and self.limits[0] <= 0:
            raise EmicatError(
                f"the {option('range')} of a log scale starts above 0; or give {option('scale', 'linear')}"
            )

    @property
    def is_log(self) -> bool:
        if self.scale is None:
            return self.kind == "map"
        return self.scale == "log"

    @property
    def limits(self) -> tuple[float, float] | None:
        if self.range is None:
            return None
        try:
            low, high = map(float, self.range.split(",") if isinstance(self.range, str) else self.range)
        except ValueError:
            low = high = math.nan
        if not (low < high and math.isfinite(high - low)) or (self.kind == "map" and high <= 0):
            raise EmicatError(f"{option('range')} takes LOW,HIGH, such as 1e-12,1e-8, not {self.range!r}")
        return low, high
