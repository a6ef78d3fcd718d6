"""Which fields of one version stand for which of the other."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from ...core.period import Period
from ...core.summation import concurrent, covered, grouped
from ...models.database import Row
from ..selected_fields import Part, rounding


@dataclass(frozen=True, eq=False)
class Pair:
    """Parts of one quantity whose sums can be compared, such as a year and its months. One side may be empty."""

    a: list[Part]
    b: list[Part]

    @cached_property
    def parts(self) -> list[Part]:
        return [*self.a, *self.b]

    @cached_property
    def period(self) -> Period:
        return covered([part.period for part in self.parts])

    @property
    def matched(self) -> bool:
        return bool(self.a and self.b)

    @property
    def on_one_grid(self) -> bool:
        return len({part.stored.grid for part in self.parts}) == 1

    def same_values(self, with_surface: bool) -> bool:
        """Whether the stored digests show, with nothing read, that the two sums are equal."""
        a, b = (
            Counter((part.raster.digest, part.factor, with_surface and part.stored.surface) for part in side)
            for side in (self.a, self.b)
        )
        return a == b

    @property
    def tolerance(self) -> float:
        """0 where one stored field meets its like. Otherwise, what rounding can explain."""
        alike = {(part.stored.grid, part.factor, part.raster.dtype) for part in self.parts}
        return 0.0 if len(self.a) == len(self.b) == len(alike) == 1 else rounding(self.parts)

    @cached_property
    def names(self) -> Row:
        first = self.parts[0]
        series = [part.stored.series for part in self.parts]
        return {"species": first.stored.species, "basis": first.basis} | {
            key: _joined(one[place] for one in series) for key, place in (("sector", -3), ("layer", -2), ("mode", -1))
        }


def series_of(part: Part) -> Hashable:
    return part.quantity, *(name.casefold() for name in part.stored.series[-3:])


def pair_up(a: Sequence[Part], b: Sequence[Part]) -> list[Pair]:
    """Match series by name, then what is left by sector, then by species; and cut each match up by time.

    So a sector that is renamed, or split in three, is still compared cell by cell with what it was.
    """
    keys: list[Callable[[Part], Hashable]] = [
        series_of,
        lambda part: (part.quantity, part.stored.sector.casefold()),
        lambda part: part.quantity,
    ]
    matches = []
    for key in keys:
        left, right = (grouped(side, lambda part, key=key: _whole(part, key)) for side in (a, b))
        matches += [Pair(left[name], right[name]) for name in left if name in right]
        a = [part for name, parts in left.items() if name not in right for part in parts]
        b = [part for name, parts in right.items() if name not in left for part in parts]
    matches += [Pair(parts, []) for parts in grouped(a, series_of).values()]
    matches += [Pair([], parts) for parts in grouped(b, series_of).values()]
    return [pair for match in matches for pair in _by_time(match)]


def _whole(part: Part, key: Callable[[Part], Hashable]) -> Hashable:
    """Factors cannot be summed, so one meets only a factor of the same name and period."""
    return (series_of(part), part.period.spans) if part.stored.kind == "factor" else key(part)


def _by_time(match: Pair) -> list[Pair]:
    before = set(match.a)
    return [
        Pair([part for part in group if part in before], [part for part in group if part not in before])
        for group in concurrent(match.parts, lambda part: part.period)
    ]


def _joined(names: Iterable[str]) -> str | None:
    distinct = list({name.casefold(): name for name in names if name}.values())
    return " + ".join(distinct[:3] + [f"{len(distinct) - 3} more"] * (len(distinct) > 3)) or None
