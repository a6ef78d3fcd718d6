"""The record of a factor that a step applied."""

from __future__ import annotations

from dataclasses import dataclass

from ...core.period import Period, Span
from .operation import Row


@dataclass
class AppliedFactor:
    """A factor with its scope, in which None means all, and the figures that it came from."""

    factor: float | None
    species: str | None
    sector: str | None
    region: str | None
    spans: list[Span]  # empty for all times
    inputs: Row
    source: str

    @property
    def period(self) -> Period | None:
        if not self.spans:
            return None
        return Period(tuple(self.spans))
