"""Running a pinned recipe: lazy fields come out, with the factors and the mass of every step."""

from __future__ import annotations

import sys
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from keyword import iskeyword
from typing import NamedTuple

from ...core.attribution import COUNTRIES
from ...core.double_counting import double_counts
from ...core.errors import EmicatError, naming, warn
from ...core.field import Field
from ...core.period import Period
from .applied import AppliedFactor
from .editions import EDITION
from .inputs import Inputs
from .operation import Row, as_list, operations
from .recipe import in_step
from .step import Run, Step
from .strip_cache import StripCache

_FRAMES_A_STEP = 50  # of Python's stack, since values are read through all the steps before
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
    steps: list[Row]  # with only the rows of national tables that they use
    states: list[list[Field]]  # before the first step, and after each
    factors: list[list[AppliedFactor]]  # by step

    @property
    def ops(self) -> list[str]:
        return [step["op"] for step in self.steps]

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


def run(recipe: Row, inputs: Inputs, edition: int = EDITION) -> Derivation:
    """The same recipe and inputs give the same fields, in the same order, bit for bit."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), 1000 + _FRAMES_A_STEP * len(recipe["step"])))
    strip_cache = StripCache()
    inputs = cached = _CachedInputs(inputs, strip_cache)
    shared = Run(inputs, edition, strip_cache, _region_set(recipe, inputs), cached.periods)
    with naming("key from"):
        states = [[field for ref in recipe.get("from", ()) for field in inputs.fields(ref)]]
        _refuse_double_counts(states[0], "start from one, then `add` or `overlay` the other")
    steps, factors = [], []
    for number, given in enumerate(recipe["step"], 1):
        with in_step(number, given["op"]):
            step = Step(number, given, shared)
            fields = _apply(step, states[-1])
        states.append([strip_cache.cached_result(field, number, given["op"]) for field in fields])
        factors.append(list(step.applied.values()))
        steps.append(step.given)
    return Derivation(steps, states, factors)


def _region_set(recipe: Row, inputs: Inputs) -> str:
    """The set of the recipe's first region, so that regridding before that region's step keeps its mass."""
    for step in recipe["step"]:
        rows = [row for value in step.values() for row in as_list(value) if isinstance(row, dict)]
        for code in (code for scope in (step, *rows) for code in as_list(scope.get("region", []))):
            if owners := inputs.owners(code):
                return owners.borders.name
    return COUNTRIES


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
        made = step.merged(outside + made)
    result = step.others + made
    if step.edition >= 2:
        result = _rejoined(result, step.pieces)
    if not result:
        raise EmicatError("it leaves no fields")
    _refuse_double_counts(result, "give one a sector of its own, or `drop` it first")
    return result


def _rejoined(fields: list[Field], pieces: dict[Field, list[Field]]) -> list[Field]:
    """The fields, with each that a step cut in time and left as it was in one piece again."""
    present = set(fields)
    whole_of = {piece: whole for whole, its in pieces.items() if present.issuperset(its) for piece in its}
    return list(dict.fromkeys(whole_of.get(field, field) for field in fields))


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


class _CachedInputs:
    """`Inputs` whose fields are read through the cache."""

    def __init__(self, inputs: Inputs, strip_cache: StripCache) -> None:
        self.region, self.land = inputs.region, inputs.land
        self.owners, self.borders = inputs.owners, inputs.borders
        self.periods: set[Period] = set()
        self._inputs, self._strip_cache = inputs, strip_cache

    def fields(self, ref: str) -> list[Field]:
        fields = self._inputs.fields(ref)
        self.periods.update(field.period for field in fields)
        return [self._strip_cache.cached_input(field) for field in fields]
