"""The variables of an output: sums of fields, shared out over time steps and layers as they are read.

A variable holds no values and no field for each step, so its size does not depend on how many steps it has.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from dataclasses import field as member
from functools import lru_cache, partial

import numpy as np

from .errors import EmicatError, warn
from .field import ALL_SECTORS, Field, Layer
from .heights import HeightShares, Levels
from .layer_sums import in_layers
from .options import option
from .period import Period, Step, gaps
from .profiles import EVEN, Timing
from .time_axis import TimeAxis, fitting_step, instants, is_whole, time_axis
from .values import STRIP_CELLS, Lazy, Values, add, in_rows, strips, zero_filled

_AGREED = {"sector": ALL_SECTORS, "surface": "any", "sulfate_share": None, "om_oc_ratio": None, "uncertainty": None}


@dataclass(eq=False)
class Term:
    """`factor` times a field on the output's grid. The field has its whole period, even if less is wanted."""

    field: Field
    factor: float = 1.0
    timing: Timing = EVEN
    notes: Mapping[str, float] = member(default_factory=dict)  # for the variable's attributes
    heights: HeightShares | None = None  # in place of the field's layer
    aerocom: bool = False  # the layer is one of AeroCom's ranges


@dataclass(frozen=True, eq=False)
class Arrangement:
    """How terms are gathered into variables, and those cut into steps and layers."""

    during: Period | None = None
    step: Step | None = None
    levels: Levels | None = None
    sum_sectors: bool = False
    by_species: bool = False  # also sum over injection ranges and size modes
    for_model: bool = False  # all variables share whole, equal steps of the real calendar
    keep_disjoint: bool = False
    # Of the last step whose layers were read together: those layers, and the shares that shaped it in time.
    last_step: dict[tuple[object, ...], np.ndarray] = member(default_factory=dict)
    last_shares: dict[tuple[object, ...], float | np.ndarray] = member(default_factory=dict)

    @property
    def civil(self) -> bool:
        return self.for_model or self.step in ("day", "hour")

    def wanted(self, period: Period) -> Period:
        """What is written of a term's period."""
        if self.civil:
            period = Period(period.spans)
        if self.during:
            return period.within(self.during) or period
        return period

    def share(self, term: Term, step: Period, rows: slice) -> float | np.ndarray:
        """The share of a term's mass that falls in `step`, for all cells or for each."""
        if step == term.field.period:
            return 1.0
        return term.timing.share(term.field.period, step, self.civil, rows)

    def shares(self, terms: Sequence[Term], step: Period, rows: slice) -> list[float | np.ndarray]:
        """`share` for each term. The species of a step come one after another, and mostly have the same ones."""
        keys = [(term.timing, term.field.period, step, rows.start, rows.stop) for term in terms]
        for key in self.last_shares.keys() - keys:
            del self.last_shares[key]
        for key, term in zip(keys, terms, strict=True):
            if key not in self.last_shares:
                self.last_shares[key] = self.share(term, step, rows)
        return [self.last_shares[key] for key in keys]

    def level_share(self, term: Term, level: int, rows: slice) -> float | np.ndarray:
        """The share of a term's mass that goes into `level`, for all cells or for each."""
        if not self.levels:
            return 1.0
        if term.heights:
            return term.heights.share(self.levels, level, rows)
        return self.levels.share(term.field.layer, level, rows, term.aerocom)


class Variable:
    """One series of an output. `like` describes it, and `written` sums what has been read from it."""

    def __init__(self, terms: Sequence[Term], axis: TimeAxis, how: Arrangement) -> None:
        self.terms, self.axis, self.how = list(terms), axis, how
        self.like, self.notes = _common([term.field for term in terms], how), terms[0].notes
        self.depth = len(how.levels) if how.levels else 1
        self.written = self.written_unsigned = 0.0
        self.on_read: Callable[[], None] = lambda: None
        self._spans = instants([(term.field.period.start, term.field.period.end) for term in terms])
        self._strips = list(strips(self.like.grid.shape))
        self._level_shares = _even_level_shares(self.terms, how)
        self._during = lru_cache(maxsize=1)(self._period_and_terms)
        self._counted = np.zeros((len(axis), self.depth, len(self._strips)), dtype=bool)

    def __str__(self) -> str:
        return str(self.like).removesuffix(f", {self.like.period}")

    def at(self, step: int, level: int = 0) -> Field:
        """One step and layer, lazily. It is zero in a step for which the variable has no data."""
        period = self.axis[step]
        terms = self.terms_in(step)
        made = replace(self.like, period=period, values=Lazy(self.like.grid.shape, partial(self.read, step, level)))
        if not terms:
            return made
        if made.layer:
            layers = [term.field.layer for term in terms if term.field.layer]
            bottom = self._mean(terms, period, [layer.bottom for layer in layers])
            top = self._mean(terms, period, [layer.top for layer in layers])
            made = replace(made, layer=replace(made.layer, bottom=bottom, top=top))
        if made.mode:
            radius = self._mean(terms, period, [term.field.mode.radius for term in terms if term.field.mode])
            made = replace(made, mode=replace(made.mode, radius=radius))
        return made

    def read(self, step: int, level: int, rows: slice) -> np.ndarray:
        """The values of `at`, which must not be changed."""
        period, terms = self._during(step)
        result = self._sum(terms, period, level, rows)
        self._count(step, level, rows, result)
        return result

    def constant(self, group: str, name: str) -> float | None:
        """A height or the radius, such as (`layer`, `top`), if it is the same in every cell and step."""
        return _constant([getattr(getattr(term.field, group), name) for term in self.terms])

    def fields(self) -> Iterator[Field]:
        return (self.at(step, level) for step in range(len(self.axis)) for level in range(self.depth))

    def terms_in(self, step: int) -> list[Term]:
        return self._during(step)[1]

    def share(self, term: Term, step: int, level: int, rows: slice) -> float | np.ndarray:
        """What a term's field is multiplied by in one step and layer."""
        return self._share(term, self.axis[step], level, rows)

    def _period_and_terms(self, step: int) -> tuple[Period, list[Term]]:
        period, (start, end) = self.axis[step], self.axis.bounds[step]
        near = np.flatnonzero((self._spans[:, 0] < end) & (self._spans[:, 1] > start))
        return period, [self.terms[i] for i in near if self.terms[i].field.period.within(period)]

    def _sum(self, terms: Sequence[Term], period: Period, level: int, rows: slice) -> np.ndarray:
        shape = rows.stop - rows.start, self.like.grid.shape[1]
        fits = max(len(terms), self.depth) * shape[0] * shape[1] <= STRIP_CELLS
        if len(terms) > 1 and fits and all(term in self._level_shares for term in terms):
            return self._layers(terms, period, rows)[level]
        terms = [term for term in terms if np.any(self._level_share(term, level, rows))]
        if not terms:
            return np.zeros(shape)
        if len(terms) == 1:
            return self._values_of(terms[0], period, level, rows)
        return add([Lazy(self.like.grid.shape, partial(self._values_of, term, period, level)) for term in terms])[rows]

    def _layers(self, terms: Sequence[Term], period: Period, rows: slice) -> np.ndarray:
        """All the layers of a step at once, so that each term is read and shaped in time once."""
        key, last_step = (self, period, rows.start, rows.stop), self.how.last_step
        if key not in last_step:
            last_step.clear()
            in_time = zip(terms, self.how.shares(terms, period, rows), strict=True)
            factors = [share if term.factor == 1 else term.factor * share for term, share in in_time]
            level_shares = np.array([self._level_shares[term] for term in terms]).T
            last_step[key] = in_layers([term.field.values[rows] for term in terms], factors, level_shares)
        return last_step[key]

    def _level_share(self, term: Term, level: int, rows: slice) -> float | np.ndarray:
        if term in self._level_shares:
            return self._level_shares[term][level]
        return self.how.level_share(term, level, rows)

    def _share(self, term: Term, period: Period, level: int, rows: slice) -> float | np.ndarray:
        return term.factor * self._level_share(term, level, rows) * self.how.share(term, period, rows)

    def _values_of(self, term: Term, period: Period, level: int, rows: slice) -> np.ndarray:
        share = self._share(term, period, level, rows)
        strip = term.field.values[rows]
        if np.ndim(share) == 0 and share == 1:
            return strip
        return np.multiply(strip, share, dtype=np.float64)

    def _mean(self, terms: Sequence[Term], period: Period, values: list[float | Values]) -> float | Values:
        """The mean of the terms' heights or radii, weighted by mass."""
        if len(values) == 1 or _constant(values) is not None:
            return values[0]

        def read(rows: slice) -> np.ndarray:
            weighted_sum = weight_sum = np.float64(0)
            for term, value in zip(terms, values, strict=True):
                value = in_rows(value, rows)
                mass = np.abs(self._values_of(term, period, 0, rows), dtype=np.float64)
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
                cells = values[strip.start - rows.start : strip.stop - rows.start]
                total = unsigned = float(cells.sum(dtype=np.float64))
                if not cells.min() >= 0:  # some are negative or missing
                    cells = zero_filled(cells)
                    total, unsigned = float(cells.sum(dtype=np.float64)), float(np.abs(cells).sum(dtype=np.float64))
                self.written += total
                self.written_unsigned += unsigned
                self.on_read()

    @property
    def pieces(self) -> int:
        """How many times `on_read` is called in all."""
        return self._counted.size


def _even_level_shares(terms: Sequence[Term], how: Arrangement) -> dict[Term, list[float]]:
    """Each layer's share, for the terms whose heights are the same in every cell."""
    levels = range(len(how.levels) if how.levels else 1)
    by_heights, shares = {}, {}
    for term in terms:
        layer = term.field.layer or Layer.surface()
        varies = layer.reference != "ground" or isinstance(layer.bottom, Values) or isinstance(layer.top, Values)
        if varies or (term.heights and term.heights.varies):
            continue
        heights = layer.bottom, layer.top, term.heights, term.aerocom
        if heights not in by_heights:
            by_heights[heights] = [float(how.level_share(term, level, slice(0))) for level in levels]
        shares[term] = by_heights[heights]
    return shares


def arrange(terms: Sequence[Term], how: Arrangement) -> list[Variable]:
    groups: defaultdict[tuple[object, ...], list[Term]] = defaultdict(list)
    for term in terms:
        groups[_group(term.field, how)].append(term)
    if how.for_model:
        return _on_one_axis(list(groups.values()), how)
    axes: dict[object, TimeAxis] = {}
    variables = []
    for group in groups.values():
        axis = time_axis((how.wanted(term.field.period) for term in group), how.step, how.keep_disjoint)
        variables.append(Variable(group, axes.setdefault(axis.key, axis), how))
    return variables


def _on_one_axis(groups: list[list[Term]], how: Arrangement) -> list[Variable]:
    periods = {how.wanted(term.field.period) for group in groups for term in group}
    step = how.step or fitting_step(periods)
    axis = time_axis(periods, step)
    if not is_whole(axis.bounds, step):
        remedy = f"change {option('step')}, {option('start')} or {option('end')}"
        raise EmicatError(f"this format needs whole {step}s, which the data do not fill: {remedy}")
    variables = [Variable(group, axis, how) for group in groups]
    covered = Period(tuple(span for period in periods for span in period.spans))
    for variable in variables:
        if missing := gaps(covered, [span for term in variable.terms for span in term.field.period.spans]):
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
    return replace(first, attribution=None, **mixed)


def _constant(values: Sequence[float | Values]) -> float | None:
    numbers = [value for value in values if not isinstance(value, Values)]
    if len(numbers) < len(values) or len(set(numbers)) > 1:
        return None
    return float(numbers[0])
