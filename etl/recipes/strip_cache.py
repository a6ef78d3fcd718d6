"""The strips that a run read last, so that a field which feeds several others is worked out once."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ...core.attribution import Attribution, Parts
from ...core.errors import EmicatError
from ...core.field import Field
from ...core.values import Lazy, strips
from .recipe import in_step

T = TypeVar("T", np.ndarray, Parts)
_CACHE_BYTES = 128 * 2**20


class StripCache:
    def __init__(self) -> None:
        self._strips: OrderedDict[tuple, Any] = OrderedDict()
        self._bytes = 0
        self._wrapped: set[Lazy] = set()

    def cached_input(self, field: Field) -> Field:
        """An input. Its values keep their type, so a field that no step changes is known to be stored already."""
        if not isinstance(field.values, Lazy):
            return field
        values = replace(field.values, read=self._cached(field.values.read))
        self._wrapped.add(values)
        return replace(field, values=values)

    def cached_result(self, field: Field, number: int, op: str) -> Field:
        """A step's result, which adds up its own total as it is read on the way to the store."""
        source = field.values
        if isinstance(source, Lazy) and source in self._wrapped:
            return field
        bands = [(rows.start, rows.stop) for rows in strips(field.grid.shape)]
        sums: dict[tuple[int, int], float] = {}

        def read(rows: slice) -> np.ndarray:
            with in_step(number, op), np.errstate(over="ignore"):
                strip = source[rows]
                sums[rows.start, rows.stop] = float(np.nansum(strip, dtype=np.float64))
                if not np.isfinite(sums[rows.start, rows.stop]):
                    raise EmicatError(f"{field} becomes too large to hold")
            if all(band in sums for band in bands):
                values.known_total = sum(sums[band] for band in bands)
            return strip

        values = Lazy(field.grid.shape, self._cached(read))
        self._wrapped.add(values)
        return replace(field, values=values, attribution=self._cached_parts(field))

    def cached_term(self, field: Field) -> Field:
        """An attributed field within a step. Its values and its parts are each read several times."""
        if field.attribution is None:
            return field
        values = Lazy(field.grid.shape, self._cached(lambda rows: field.values[rows]))
        return replace(field, values=values, attribution=self._cached_parts(field))

    def _cached_parts(self, field: Field) -> Attribution | None:
        if field.attribution is None:
            return None
        return Attribution(field.attribution.region_set, self._cached(field.attribution.read))

    def _cached(self, read: Callable[[slice], T]) -> Callable[[slice], T]:
        def cached(rows: slice) -> T:
            key = read, rows.start, rows.stop
            if key in self._strips:
                self._strips.move_to_end(key)
                return self._strips[key]
            strip = self._strips[key] = read(rows)
            self._bytes += _size(strip)
            while self._bytes > _CACHE_BYTES:
                _, oldest = self._strips.popitem(last=False)
                self._bytes -= _size(oldest)
            return strip

        return cached


def _size(strip: np.ndarray | Parts) -> int:
    if isinstance(strip, Parts):
        return strip.cell.nbytes + strip.region.nbytes + strip.kg.nbytes
    return strip.nbytes
