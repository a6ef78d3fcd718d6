"""The variables of an output: sums of fields, shared out over time steps and layers as they are read.

A variable holds no values and no field for each step, so its size does not depend on how many steps it has.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from dataclasses import field as member
from functools import partial

import numpy as np

from .errors import EmicatError, warn
from .field import ALL_SECTORS, Field
from .heights import Levels
from .options import option
from .period import Period, Step, gaps
from .profiles import SOLAR, Profile, solar_zones, time_share
from .time_axis import TimeAxis, fitting_step, instants, is_whole, time_axis
from .values import Lazy, Values, add, in_rows, strips, zero_filled

_AGREED = {"sector": ALL_SECTORS, "surface": "any", "sulfate_share": None, "om_oc_ratio": None, "uncertainty": None}


@dataclass(eq=False)
class Part:
    """`factor` times a field on the output's grid. The field has its whole period, even if less is wanted."""

    field: Field
    factor: float = 1.0
    profile: Profile = member(default_factory=Profile)
    notes: Mapping[str, float] = member(default_factory=dict)  # for the variable's attributes


@dataclass(frozen=True, eq=False)
class Arrangement:
    """How parts are gathered into variables, and those cut into steps and layers."""

    during: Period | None = None
    step: Step | None = None
    zone: str = SOLAR
    levels: Levels | None = None
    sum_sectors: bool = False
    by_species: bool = False  # also sum over injection ranges and size modes
    for_model: bool = False  # all variables share whole, equal steps of the real calendar
    keep_disjoint: bool = False

    @property
    def civil(self) -> bool:
        return self.for_model or self.step in ("day", "hour")

    def wanted(self, period: Period) -> Period:
        """What is written of a part's period."""
        if self.civil:
            period = Period(period.spans)
        if self.during:
            return period.within(self.during) or period
        return period

    def share(self, part: Part, step: Period, rows: slice) -> float | np.ndarray:
        """The share of a part's mass that falls in `step`, for all cells or for each."""
        share = time_share(part.field.period, step, part.profile, self.zone, self.civil)
        if isinstance(share, np.ndarray):
            return share[solar_zones(part.field.grid, rows.start, rows.stop)]
        return share


class Variable:
    """One series of an output. `like` describes it, and `written` sums what has been read from it."""

    def __init__(self, parts: Sequence[Part], axis: TimeAxis, how: Arrangement) -> None:
        self.parts, self.axis, self.how = list(parts), axis, how
        self.like, self.notes = _common([part.field for part in parts], how), parts[0].notes
        self.depth = len(how.levels) if how.levels else 1
        self.written = self.written_unsigned = 0.0
        self.on_read: Callable[[], None] = lambda: None
        self._spans = instants([(part.field.period.start, part.field.period.end) for part in parts])
        self._strips = list(strips(self.like.grid.shape))
        self._counted = np.zeros((len(axis), self.depth, len(self._strips)), dtype=bool)

    def __str__(self) -> str:
        return str(self.like).removesuffix(f", {self.like.period}")

    def at(self, step: int, level: int = 0) -> Field:
        """One step and layer, lazily. It is zero in a step for which the variable has no data."""
        period = self.axis[step]
        parts = self._during(step, period)

        def read(rows: slice) -> np.ndarray:
            result = self._sum(parts, period, level, rows)
            self._count(step, level, rows, result)
            return result

        made = replace(self.like, period=period, values=Lazy(self.like.grid.shape, read))
        if not parts:
            return made
        if made.layer:
            layers = [part.field.layer for part in parts if part.field.layer]
            bottom = self._mean(parts, period, [layer.bottom for layer in layers])
            top = self._mean(parts, period, [layer.top for layer in layers])
            made = replace(made, layer=replace(made.layer, bottom=bottom, top=top))
        if made.mode:
            radius = self._mean(parts, period, [part.field.mode.radius for part in parts if part.field.mode])
            made = replace(made, mode=replace(made.mode, radius=radius))
        return made

    def constant(self, group: str, name: str) -> float | None:
        """A height or the radius, such as (`layer`, `top`), if it is the same in every cell and step."""
        return _constant([getattr(getattr(part.field, group), name) for part in self.parts])

    def fields(self) -> Iterator[Field]:
        return (self.at(step, level) for step in range(len(self.axis)) for level in range(self.depth))

    def _during(self, step: int, period: Period) -> list[Part]:
        start, end = self.axis.bounds[step]
        near = np.flatnonzero((self._spans[:, 0] < end) & (self._spans[:, 1] > start))
        return [self.parts[index] for index in near if self.parts[index].field.period.within(period)]

    def _sum(self, parts: Sequence[Part], period: Period, level: int, rows: slice) -> np.ndarray:
        if levels := self.how.levels:
            parts = [part for part in parts if np.any(levels.share(part.field.layer, level, rows))]
        shape = self.like.grid.shape
        if not parts:
            return np.zeros((rows.stop - rows.start, shape[1]))
        if len(parts) == 1:
            return self._values_of(parts[0], period, level, rows)
        return add([Lazy(shape, partial(self._values_of, part, period, level)) for part in parts])[rows]

    def _values_of(self, part: Part, period: Period, level: int, rows: slice) -> np.ndarray:
        share = part.factor * self.how.share(part, period, rows)
        if self.how.levels:
            share = share * self.how.levels.share(part.field.layer, level, rows)
        strip = part.field.values[rows]
        if np.ndim(share) == 0 and share == 1:
            return strip
        return np.multiply(strip, share, dtype=np.float64)

    def _mean(self, parts: Sequence[Part], period: Period, values: list[float | Values]) -> float | Values:
        """The mean of the parts' heights or radii, weighted by mass."""
        if len(values) == 1 or _constant(values) is not None:
            return values[0]

        def read(rows: slice) -> np.ndarray:
            weighted_sum = weight_sum = np.float64(0)
            for part, value in zip(parts, values, strict=True):
                value = in_rows(value, rows)
                mass = np.abs(self._values_of(part, period, 0, rows), dtype=np.float64)
                mass = np.where(np.isnan(value), np.nan, mass)
                weighted_sum = weighted_sum + zero_filled(mass * value)
                weight_sum = weight_sum + zero_filled(mass)
            with np.errstate(invalid="ignore"):
                return np.asarray(weighted_sum / weight_sum)

        return Lazy(self.like.grid.shape, read)

    def _count(self, step: int, level: int, rows: slice, values: np.ndarray) -> None:
        """Add each strip to `written` the first time that a writer takes it."""
        for number, strip in enumerate(self._strips):
            if rows.start <= strip.start and strip.stop <= rows.stop and not self._counted[step, level, number]:
                self._counted[step, level, number] = True
                cells = zero_filled(values[strip.start - rows.start : strip.stop - rows.start])
                self.written += float(cells.sum(dtype=np.float64))
                self.written_unsigned += float(np.abs(cells).sum(dtype=np.float64))
                self.on_read()

    @property
    def pieces(self) -> int:
        """How many times `on_read` is called in all."""
        return self._counted.size


def arrange(parts: Sequence[Part], how: Arrangement) -> list[Variable]:
    groups: defaultdict[tuple[object, ...], list[Part]] = defaultdict(list)
    for part in parts:
        groups[_group(part.field, how)].append(part)
    if how.for_model:
        return _on_one_axis(list(groups.values()), how)
    axes: dict[object, TimeAxis] = {}
    variables = []
    for group in groups.values():
        axis = time_axis((how.wanted(part.field.period) for part in group), how.step, how.keep_disjoint)
        variables.append(Variable(group, axes.setdefault(axis.key, axis), how))
    return variables


def _on_one_axis(groups: list[list[Part]], how: Arrangement) -> list[Variable]:
    periods = {how.wanted(part.field.period) for group in groups for part in group}
    step = how.step or fitting_step(periods)
    axis = time_axis(periods, step)
    if not is_whole(axis.bounds, step):
        remedy = f"change {option('step')}, {option('start')} or {option('end')}"
        raise EmicatError(f"this format needs whole {step}s, which the data do not fill: {remedy}")
    variables = [Variable(group, axis, how) for group in groups]
    covered = Period(tuple(span for period in periods for span in period.spans))
    for variable in variables:
        if missing := gaps(covered, [span for part in variable.parts for span in part.field.period.spans]):
            warn(f"{variable} has no data for {str(missing)[:80]}, and is written as 0 there")
    return variables


def _group(field: Field, how: Arrangement) -> tuple[object, ...]:
    """What the fields of one variable have in common."""
    sector = layer = mode = calendar = None
    if not how.by_species:
        if not how.sum_sectors:
            sector = field.sector, field.surface
        if field.layer and not how.levels:
            layer = field.layer.name, field.layer.reference
        if field.mode:
            mode = field.mode.name, field.mode.sigma, field.mode.density
    if not how.civil:
        calendar = field.period.calendar, field.period.climatology
    return field.species, field.basis, field.unit, sector, layer, mode, calendar


def _common(fields: Sequence[Field], how: Arrangement) -> Field:
    """The first field, without what the others do not agree on or the arrangement sums over."""
    first = fields[0]
    mixed = {name: blank for name, blank in _AGREED.items() if len({getattr(f, name) for f in fields}) > 1}
    if how.sum_sectors or how.by_species:
        mixed["sector"] = ALL_SECTORS
    if how.levels or how.by_species:
        mixed["layer"] = None
    if how.by_species:
        mixed["mode"] = None
    return replace(first, **mixed)


def _constant(values: Sequence[float | Values]) -> float | None:
    numbers = [value for value in values if not isinstance(value, Values)]
    if len(numbers) < len(values) or len(set(numbers)) > 1:
        return None
    return float(numbers[0])
