"""Running a pinned recipe: lazy fields come out, with the factors and the mass of every step."""

from __future__ import annotations

from collections import Counter, OrderedDict, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from keyword import iskeyword
from typing import NamedTuple

import numpy as np

from ...core.double_counting import double_counts
from ...core.errors import EmicatError, naming, warn
from ...core.field import Field
from ...core.values import Lazy, strips
from .matching import merged
from .operation import Row, operations
from .recipe import in_step
from .step import AppliedFactor, Inputs, Step

_CACHE_BYTES = 128 * 2**20
_ROUNDING = 1e-9

Sums = list[dict[tuple[str, ...], float]]  # by state: the amount of each kind, species, basis and unit


class MassBalance(NamedTuple):
    """One species, or one activity, before and after a step. None is for no such fields."""

    step: int
    op: str
    kind: str
    species: str
    basis: str
    unit: str
    before: float | None
    after: float | None
    outside: float | None


@dataclass(frozen=True)
class Derivation:
    ops: list[str]
    states: list[list[Field]]  # before the first step, and after each
    factors: list[list[AppliedFactor]]  # by step

    @property
    def fields(self) -> list[Field]:
        return self.states[-1]

    def sums(self, task: int = 0, task_count: int = 1) -> Sums:
        """What each state holds, or one task's fields of it.

        The last state is summed first: reading it gives the totals of the earlier ones nearly for free.
        """
        sums = [_sums(state[task::task_count]) for state in reversed(self.states)]
        sums.reverse()
        return sums

    def masses(self) -> list[MassBalance]:
        return masses(self.ops, [self.sums()])


def masses(ops: Sequence[str], task_sums: Sequence[Sums]) -> list[MassBalance]:
    """The balance of each step, from the sums of every task."""
    states = [Counter[tuple[str, ...]]() for _ in task_sums[0]]
    for sums in task_sums:
        for state, amounts in zip(states, sums, strict=True):
            state.update(amounts)
    balances: list[MassBalance] = []
    for number, op in enumerate(ops, 1):
        balances += _balance(number, op, before=dict(states[number - 1]), after=dict(states[number]))
    return balances


def run(recipe: Row, inputs: Inputs) -> Derivation:
    """The same recipe and inputs give the same fields, in the same order, bit for bit."""
    strip_cache = _StripCache()
    inputs = _CachedInputs(inputs, strip_cache)
    with naming("key from"):
        states = [[field for ref in recipe.get("from", ()) for field in inputs.fields(ref)]]
        _refuse_double_counts(states[0], "start from one, then `add` or `overlay` the other")
    factors = []
    for number, given in enumerate(recipe["step"], 1):
        with in_step(number, given["op"]):
            step = Step(number, given, inputs)
            fields = _apply(step, states[-1])
        states.append([strip_cache.cached_result(field, step) for field in fields])
        factors.append(list(step.applied.values()))
    return Derivation([given["op"] for given in recipe["step"]], states, factors)


def _apply(step: Step, fields: list[Field]) -> list[Field]:
    operation = operations()[step.given["op"]]
    if operation.region == "new":
        step.others = list(fields)
    else:
        step.take(fields)
    outside = []
    if operation.region == "cut":
        outside = [part for field in step.fields for part in step.outside(field)]
        step.fields = [step.inside(field) for field in step.fields]

    arguments = {_parameter(key): step.given[key] for key in operation.keys if key in step.given}
    made = list(operation.function(step, **arguments))
    if outside:
        made = merged(outside + made)
    result = step.others + made
    if not result:
        raise EmicatError("it leaves no fields")
    _refuse_double_counts(result, "give one a sector of its own, or `drop` it first")
    return result


def _parameter(key: str) -> str:
    if iskeyword(key):
        return f"{key}_"
    return key


def _refuse_double_counts(fields: list[Field], remedy: str) -> None:
    for first, second in double_counts(fields):
        if fields[first].grid != fields[second].grid:
            remedy = f"`regrid` them to one grid, or {remedy}"
        raise EmicatError(f"({fields[first]}) and ({fields[second]}) would count the same thing twice: {remedy}")


def _sums(fields: list[Field]) -> dict[tuple[str, ...], float]:
    sums: dict[tuple[str, ...], float] = defaultdict(float)
    for field in fields:
        if field.kind != "factor":
            sums[field.kind, field.species, field.basis, field.unit] += field.total
    return sums


def _balance(number: int, op: str, before: dict, after: dict) -> Iterator[MassBalance]:
    for key in sorted(before | after):
        kind, species, basis, unit = key
        outside = None
        if operations()[op].conserves:
            outside = 0.0
            lost = before[key] - after[key]
            if abs(lost) > _ROUNDING * abs(before[key]):
                outside = lost
                warn(f"step {number} ({op}): {lost:.6g} {unit} of {species} falls outside the grid, and is dropped")
        yield MassBalance(number, op, kind, species, basis, unit, before.get(key), after.get(key), outside)


class _StripCache:
    """Keeps the strips that were read last, so that a field which feeds several others is worked out once."""

    def __init__(self) -> None:
        self._strips: OrderedDict[tuple, np.ndarray] = OrderedDict()
        self._bytes = 0
        self._wrapped: set[Lazy] = set()

    def cached_input(self, field: Field) -> Field:
        """An input. Its values keep their type, so a field that no step changes is known to be stored already."""
        if not isinstance(field.values, Lazy):
            return field
        values = replace(field.values, read=self._cached(field.values.read))
        self._wrapped.add(values)
        return replace(field, values=values)

    def cached_result(self, field: Field, step: Step) -> Field:
        """A step's result, which adds up its own total as it is read on the way to the store."""
        source = field.values
        if isinstance(source, Lazy) and source in self._wrapped:
            return field
        bands = [(rows.start, rows.stop) for rows in strips(field.grid.shape)]
        sums: dict[tuple[int, int], float] = {}

        def read(rows: slice) -> np.ndarray:
            with in_step(step.number, step.given["op"]), np.errstate(over="ignore"):
                strip = source[rows]
                sums[rows.start, rows.stop] = float(np.nansum(strip, dtype=np.float64))
                if not np.isfinite(sums[rows.start, rows.stop]):
                    raise EmicatError(f"{field} becomes too large to hold")
            if all(band in sums for band in bands):
                values.known_total = sum(sums[band] for band in bands)
            return strip

        values = Lazy(field.grid.shape, self._cached(read))
        self._wrapped.add(values)
        return replace(field, values=values)

    def _cached(self, read: Callable[[slice], np.ndarray]) -> Callable[[slice], np.ndarray]:
        def cached(rows: slice) -> np.ndarray:
            key = read, rows.start, rows.stop
            if key in self._strips:
                self._strips.move_to_end(key)
                return self._strips[key]
            strip = self._strips[key] = read(rows)
            self._bytes += strip.nbytes
            while self._bytes > _CACHE_BYTES:
                _, oldest = self._strips.popitem(last=False)
                self._bytes -= oldest.nbytes
            return strip

        return cached


class _CachedInputs:
    """`Inputs` whose fields are read through the cache."""

    def __init__(self, inputs: Inputs, strip_cache: _StripCache) -> None:
        self.region, self.land = inputs.region, inputs.land
        self._inputs, self._strip_cache = inputs, strip_cache

    def fields(self, ref: str) -> list[Field]:
        return [self._strip_cache.cached_input(field) for field in self._inputs.fields(ref)]
