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
from .step import Applied, Inputs, Step

_CACHE_BYTES = 128 * 2**20
_ROUNDING = 1e-9

Sums = list[dict[tuple[str, ...], float]]  # by state: the amount of each kind, species, basis and unit


class Mass(NamedTuple):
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
    factors: list[list[Applied]]  # by step

    @property
    def fields(self) -> list[Field]:
        return self.states[-1]

    def sums(self, share: int = 0, shares: int = 1) -> Sums:
        """What each state holds, or one share of its fields. Once the result has been read, this is nearly free."""
        return [_sums(state[share::shares]) for state in reversed(self.states)][::-1]

    def masses(self) -> list[Mass]:
        return masses(self.ops, [self.sums()])


def masses(ops: Sequence[str], shares: Sequence[Sums]) -> list[Mass]:
    """The balance of each step, from the sums of every share."""
    states = [Counter[tuple[str, ...]]() for _ in shares[0]]
    for sums in shares:
        for state, part in zip(states, sums, strict=True):
            state.update(part)
    return [mass for n, op in enumerate(ops, 1) for mass in _balance(n, op, dict(states[n - 1]), dict(states[n]))]


def run(recipe: Row, inputs: Inputs) -> Derivation:
    """The same recipe and inputs give the same fields, in the same order, bit for bit."""
    memo = _Memo()
    inputs = _Remembered(inputs, memo)
    with naming("key from"):
        states = [[field for ref in recipe.get("from", ()) for field in inputs.fields(ref)]]
        _refuse_double_counts(states[0], "start from one, then `add` or `overlay` the other")
    factors = []
    for number, given in enumerate(recipe["step"], 1):
        with in_step(number, given["op"]):
            step = Step(number, given, inputs)
            fields = _apply(step, states[-1])
        states.append([memo.watched(field, step) for field in fields])
        factors.append(list(step.applied.values()))
    return Derivation([given["op"] for given in recipe["step"]], states, factors)


def _apply(step: Step, fields: list[Field]) -> list[Field]:
    operation = operations()[step.given["op"]]
    keys = {f"{key}_" if iskeyword(key) else key: step.given[key] for key in operation.keys if key in step.given}
    rest = []
    if operation.reach == "new":
        step.others = list(fields)
    else:
        step.take(fields)
    if operation.reach == "cut":
        rest = [part for field in step.fields for part in step.outside(field)]
        step.fields = [step.inside(field) for field in step.fields]
    made = list(operation.function(step, **keys))
    result = step.others + (merged(rest + made) if rest else made)
    if not result:
        raise EmicatError("it leaves no fields")
    _refuse_double_counts(result, "give one a sector of its own, or `drop` it first")
    return result


def _refuse_double_counts(fields: list[Field], remedy: str) -> None:
    for first, second in double_counts(fields):
        remedy = remedy if fields[first].grid == fields[second].grid else f"`regrid` them to one grid, or {remedy}"
        raise EmicatError(f"({fields[first]}) and ({fields[second]}) would count the same thing twice: {remedy}")


def _sums(fields: list[Field]) -> dict[tuple[str, ...], float]:
    sums: dict[tuple[str, ...], float] = defaultdict(float)
    for field in fields:
        if field.kind != "factor":
            sums[field.series[:4]] += field.total
    return sums


def _balance(number: int, op: str, before: dict, after: dict) -> Iterator[Mass]:
    for key in sorted(before | after):
        kind, species, basis, unit = key
        outside = None
        if operations()[op].conserves:
            lost = before[key] - after[key]
            outside = lost if abs(lost) > _ROUNDING * abs(before[key]) else 0.0
            if outside:
                warn(f"step {number} ({op}): {outside:.6g} {unit} of {species} falls outside the grid, and is dropped")
        yield Mass(number, op, kind, species, basis, unit, before.get(key), after.get(key), outside)


class _Memo:
    """Keeps the strips that were read last, so that a field which feeds several others is worked out once."""

    def __init__(self) -> None:
        self._strips: OrderedDict[tuple, np.ndarray] = OrderedDict()
        self._bytes = 0
        self._known: set[Lazy] = set()

    def remembered(self, field: Field) -> Field:
        """An input. Its values keep their type, so a field that no step changes is known to be stored already."""
        if not isinstance(field.values, Lazy):
            return field
        values = replace(field.values, read=self._cached(field.values.read))
        self._known.add(values)
        return replace(field, values=values)

    def watched(self, field: Field, step: Step) -> Field:
        """A step's result, which adds up its own total as it is read on the way to the store."""
        source, sums = field.values, {}
        if isinstance(source, Lazy) and source in self._known:
            return field
        bands = [(rows.start, rows.stop) for rows in strips(field.grid.shape)]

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
        self._known.add(values)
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
                self._bytes -= self._strips.popitem(last=False)[1].nbytes
            return strip

        return cached


class _Remembered:
    def __init__(self, inputs: Inputs, memo: _Memo) -> None:
        self.region, self.land = inputs.region, inputs.land
        self._inputs, self._memo = inputs, memo

    def fields(self, ref: str) -> list[Field]:
        return [self._memo.remembered(field) for field in self._inputs.fields(ref)]
