"""Matching the fields of one version with those of the other."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from ...core.field import Field
from ...core.period import Period
from ...core.summation import concurrent, covered, grouped
from ...etl.store.attributions import StoredAttribution
from ...models.database import Row
from ..selected_fields import SelectedField, rounding


@dataclass(frozen=True, eq=False)
class Pair:
    """Fields of one quantity whose sums can be compared, such as a year and its months. One side may be empty."""

    a: list[SelectedField]
    b: list[SelectedField]

    @cached_property
    def fields(self) -> list[SelectedField]:
        return [*self.a, *self.b]

    @cached_property
    def period(self) -> Period:
        return covered([field.period for field in self.fields])

    @property
    def matched(self) -> bool:
        return bool(self.a and self.b)

    @property
    def on_one_grid(self) -> bool:
        return len({field.stored.grid for field in self.fields}) == 1

    def same_values(self, by_region: bool) -> bool:
        """Whether the stored digests show, with nothing read, that the sums are equal: in cells, or in regions too."""

        def key(field: SelectedField) -> Hashable:
            if by_region:
                return field.raster.digest, field.factor, field.stored.surface, attribution_of(field.stored)
            return field.raster.digest, field.factor

        return Counter(map(key, self.a)) == Counter(map(key, self.b))

    @property
    def tolerance(self) -> float:
        """0 for two single fields that are stored alike. Otherwise, what rounding can explain."""
        alike = {(field.stored.grid, field.factor, field.raster.dtype) for field in self.fields}
        if len(self.a) == len(self.b) == len(alike) == 1:
            return 0.0
        return rounding(self.fields)

    @property
    def regional_tolerance(self) -> float:
        """As `tolerance`, for the mass in a region. Unlike attributions round a cell's parts differently."""
        if len({attribution_of(field.stored) for field in self.fields}) > 1:
            return rounding(self.fields)
        return self.tolerance

    @cached_property
    def names(self) -> Row:
        first = self.fields[0]
        sectors, layers, modes = zip(*(field.sector_layer_mode for field in self.fields), strict=True)
        return {
            "species": first.stored.species,
            "basis": first.basis,
            "sector": _joined(sectors),
            "layer": _joined(layers),
            "mode": _joined(modes),
        }


def attribution_of(field: Field) -> str | None:
    """The region set and the digest of a stored field's attribution, if it has one."""
    if field.attribution is None:
        return None
    assert isinstance(field.attribution, StoredAttribution)
    return f"{field.attribution.region_set} [{field.attribution.digest[:16]}]"


def series_of(field: SelectedField) -> Hashable:
    return field.quantity, *(name.casefold() for name in field.sector_layer_mode)


def pair_up(a: Sequence[SelectedField], b: Sequence[SelectedField]) -> list[Pair]:
    """Match series by name, then what is left by sector, then by species; and cut each match up by time.

    So a sector that is renamed, or split in three, is still compared cell by cell with what it was.
    """
    keys: list[Callable[[SelectedField], Hashable]] = [
        series_of,
        lambda field: (field.quantity, field.stored.sector.casefold()),
        lambda field: field.quantity,
    ]
    matches = []
    for key in keys:
        left, right = _candidates(a, key), _candidates(b, key)
        matches += [Pair(left[name], right[name]) for name in left if name in right]
        a = [field for name, fields in left.items() if name not in right for field in fields]
        b = [field for name, fields in right.items() if name not in left for field in fields]
    matches += [Pair(fields, []) for fields in grouped(a, series_of).values()]
    matches += [Pair([], fields) for fields in grouped(b, series_of).values()]
    return [pair for match in matches for pair in _by_time(match)]


def _candidates(
    fields: Sequence[SelectedField], key: Callable[[SelectedField], Hashable]
) -> dict[Hashable, list[SelectedField]]:
    """The fields by `key`. Factors cannot be summed, so one matches only a factor of the same name and period."""

    def match_key(field: SelectedField) -> Hashable:
        if field.stored.kind == "factor":
            return series_of(field), field.period.spans
        return key(field)

    return grouped(fields, match_key)


def _by_time(match: Pair) -> list[Pair]:
    before = set(match.a)
    return [
        Pair([field for field in group if field in before], [field for field in group if field not in before])
        for group in concurrent(match.fields, lambda field: field.period)
    ]


def _joined(names: Iterable[str]) -> str | None:
    distinct = list({name.casefold(): name for name in names if name}.values())
    if len(distinct) > 3:
        distinct = [*distinct[:3], f"{len(distinct) - 3} more"]
    return " + ".join(distinct) or None
