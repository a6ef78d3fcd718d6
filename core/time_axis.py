"""The time steps of an output."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .errors import EmicatError
from .options import option
from .period import Period, Step, merge

MOST_STEPS = 1_000_000  # more than a century of hours
_UNITS: dict[Step, str] = {"year": "Y", "month": "M", "day": "D", "hour": "h"}
STEPS: tuple[Step, ...] = tuple(_UNITS)


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """Steps in order, held as an array of their starts and ends, so that a year of hours takes little room."""

    bounds: np.ndarray
    step: Step | None = None
    calendar: str = "standard"
    climatology: tuple[int, int] | None = None
    disjoint: tuple[Period, ...] = ()  # the steps themselves, where some are in several pieces

    def __len__(self) -> int:
        return len(self.bounds)

    def __getitem__(self, index: int) -> Period:
        if self.disjoint:
            return self.disjoint[index]
        start, end = self.bounds[index].tolist()
        return Period(((start, end),), self.calendar, self.climatology)

    @property
    def key(self) -> tuple[object, ...]:
        """What equal axes have in common."""
        return self.bounds.tobytes(), self.calendar, self.climatology, self.disjoint

    @property
    def has_gaps(self) -> bool:
        return bool((self.bounds[1:, 0] != self.bounds[:-1, 1]).any())

    def steps_in(self, period: Period) -> int:
        """How many steps lie between the period's start and end, wholly or in part."""
        start, end = instants([period.start, period.end])
        return int(((self.bounds[:, 0] < end) & (self.bounds[:, 1] > start)).sum())


def instants(moments: object) -> np.ndarray:
    return np.array(moments, dtype="datetime64[us]")


def time_axis(periods: Iterable[Period], step: Step | None, keep_disjoint: bool = False) -> TimeAxis:
    """The time that `periods` cover, cut at each `step`, or else wherever one of them starts or ends."""
    periods = sorted(set(periods), key=lambda period: period.spans)
    first = periods[0]
    spans = sorted(span for period in periods for span in period.spans)
    apart = all(before[1] <= after[0] for before, after in pairwise(spans))
    if step is None and keep_disjoint and apart and len(spans) > len(periods):
        bounds = instants([(period.start, period.end) for period in periods])
        return TimeAxis(bounds, None, first.calendar, first.climatology, tuple(periods))
    pieces = []
    ends = np.unique(instants(spans))
    for start, end in instants(merge(spans)):
        cuts = ends
        if step:
            low, high = (moment.astype(f"datetime64[{_UNITS[step]}]") for moment in (start, end))
            if sum(map(len, pieces)) + (high - low).astype(int) > MOST_STEPS:
                remedy = f"choose fewer with {option('start')} and {option('end')}"
                raise EmicatError(f"that is more than {MOST_STEPS:,} time steps: {remedy}")
            cuts = instants(np.arange(low, high + 1))
        cuts = np.r_[start, cuts[(cuts > start) & (cuts < end)], end]
        pieces.append(np.column_stack([cuts[:-1], cuts[1:]]))
    return TimeAxis(np.concatenate(pieces), step, first.calendar, first.climatology)


def is_whole(moments: np.ndarray, step: Step) -> bool:
    """Whether each of these instants begins a `step`."""
    return bool((moments.astype(f"datetime64[{_UNITS[step]}]") == moments).all())


def fitting_step(periods: Iterable[Period]) -> Step:
    """The longest step that never straddles the start or the end of a period."""
    ends = instants([span for period in periods for span in period.spans])
    for step in STEPS:
        if is_whole(ends, step):
            return step
    return "hour"
