"""Spreading injection ranges over a model's layers. AeroCom's follow Dentener et al. (2006), section 7."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from .errors import EmicatError, warn
from .field import Field, Layer
from .field_filter import FieldFilter
from .grid import Grid
from .options import option
from .places import EVERYWHERE, CellMap, Places
from .profiles import ELSEWHERE, varies_by_country
from .regrid_weights import typical_area
from .values import Values, in_rows

NEAR_GROUND = 100.0  # metres; what AeroCom emits below this goes into the lowest layer, however thin that is
MOST_LAYERS = 500
_MOST_APART = 64  # takes one degree to 4 x 5 or T21


def is_at_surface(layer: Layer) -> bool:
    """Whether a range is the ground itself, or the lowest of AeroCom's fires."""
    if layer.reference != "ground" or isinstance(layer.bottom, Values) or isinstance(layer.top, Values):
        return False
    return layer.bottom == 0 and layer.top in (0, NEAR_GROUND)


@dataclass(frozen=True, kw_only=True)
class Injection(FieldFilter):
    """A range of height above ground, given to fields in place of their own."""

    bottom: float
    top: float

    def __post_init__(self) -> None:
        if not 0 <= self.bottom <= self.top < math.inf:
            raise EmicatError(f"the injection range for {self} needs 0 <= bottom <= top")

    @property
    def layer(self) -> Layer:
        return Layer(f"{self.bottom:g}-{self.top:g}m", self.bottom, self.top)


@dataclass(frozen=True, eq=False)
class Levels:
    """A model's layers: the height above ground of each one's top, and of the ground above sea level, in metres."""

    tops: tuple[float, ...]
    terrain: float | Values | None = None

    def __post_init__(self) -> None:
        if not (0 < len(self.tops) <= MOST_LAYERS and (np.diff([0, *self.tops, math.inf]) > 0).all()):
            raise EmicatError(
                f"{option('layers')} takes the tops of 1 to {MOST_LAYERS} layers in metres above ground, "
                "rising and without the 0 of the ground, such as 50,150,500"
            )
        if isinstance(self.terrain, float) and not math.isfinite(self.terrain):
            raise EmicatError(f"{option('terrain', self.terrain)} is not a height")

    def __len__(self) -> int:
        return len(self.tops)

    def share(self, layer: Layer | None, level: int, rows: slice, aerocom: bool = True) -> float | np.ndarray:
        """The share of what is emitted in `layer` that belongs in `level`.

        Mass is even within its range. What lies below the ground goes into the lowest layer, and what lies above
        the model's top, into the highest. By `aerocom`'s rule, the lowest layer also takes all that is near the ground.
        """
        if layer is None:
            return float(level == 0)
        bottom, top = self.above_ground(layer, rows)

        def below(edge: int) -> float | np.ndarray:
            if edge in (0, len(self)):
                return float(edge > 0)
            height = self.tops[edge - 1]
            if aerocom:
                height = max(height, NEAR_GROUND)
            with np.errstate(divide="ignore", invalid="ignore"):
                return np.where(top > height, np.maximum((height - bottom) / (top - bottom), 0), 1.0)

        share = below(level + 1) - below(level)
        return share if np.ndim(share) else float(share)

    def above_ground(self, layer: Layer, rows: slice) -> tuple[np.ndarray, np.ndarray]:
        """The bottom and the top of a range. Where one of them is missing, the other stands for both."""
        bottom, top = in_rows(layer.bottom, rows), in_rows(layer.top, rows)
        ground = 0.0
        if layer.reference == "sea level":
            if self.terrain is None:
                raise EmicatError(
                    f"the heights of the layer {layer.name!r} are above sea level: give {option('terrain', 'FILE')}, "
                    f"or {option('terrain', 0)} to put the ground at sea level"
                )
            ground = np.nan_to_num(in_rows(self.terrain, rows))
        return np.fmin(bottom, top) - ground, np.fmax(bottom, top) - ground


class HeightShares:
    """Shares of mass in several ranges above ground: pairs of (bottom, top) and share, by country."""

    def __init__(self, places: Places, by_country: Mapping[str, tuple[tuple[tuple[float, float], float], ...]]) -> None:
        self._places, self._by_country = places, by_country
        self.varies = varies_by_country(by_country)
        self.top = max(top for shares in by_country.values() for (_, top), share in shares if share)
        self._by_name = cache(self._in_level)

    def share(self, levels: Levels, level: int, rows: slice) -> float | np.ndarray:
        return self._map.spread(self._by_name(levels, level), rows)

    @property
    def _map(self) -> CellMap:
        return self._places.countries if self.varies else EVERYWHERE

    def _in_level(self, levels: Levels, level: int) -> np.ndarray:
        """For each name on the map. A country with no shares emits at the surface."""
        shares = {ELSEWHERE: float(level == 0)}
        for country, ranges in self._by_country.items():
            shares[country] = math.fsum(
                share * levels.share(Layer("", *heights), level, slice(0), aerocom=False) for heights, share in ranges
            )
        return np.array([shares.get(country, shares[ELSEWHERE]) for country in self._map.names])


def kept_apart(field: Field, target: Grid) -> list[Field]:
    """Fields that sum to `field`, none of which brings two of its cells into one cell of `target`.

    Regridding gives a target cell one mean range for each field. This way, two volcanoes keep their own heights.
    """
    grid, layer = field.grid, field.layer
    if grid == target or not layer:
        return [field]
    if not (isinstance(layer.bottom, Values) or isinstance(layer.top, Values)):
        return [field]
    if grid.is_latlon and target.is_latlon:
        pairs = (target.y_edges, grid.y_edges), (target.x_edges, grid.x_edges)
        ratios = [np.diff(wide).max() / np.median(np.diff(narrow)) for wide, narrow in pairs]
    else:  # twice over, for cells that are turned or not square
        ratios = [2 * math.sqrt(typical_area(target) / typical_area(grid))] * 2
    down, across = (min(math.ceil(ratio) + 1, cells) for ratio, cells in zip(ratios, grid.shape, strict=True))
    if down * across > _MOST_APART:
        warn(f"{field.species}, {layer.name}: sources that share a cell of so coarse a grid get their mean heights")
        return [field]

    def only(row: int, column: int, strip: np.ndarray, rows: slice) -> np.ndarray:
        kept = strip * 0  # missing cells stay missing
        where = np.s_[(row - rows.start) % down :: down, column::across]
        kept[where] = strip[where]
        return kept

    return [field.map(partial(only, row, column)) for row in range(down) for column in range(across)]
