"""Counting each emission once, where a file has totals, subtotals or copies beside its sectors."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from ...core.errors import EmicatError
from ...core.field import Field
from ...core.options import option, setting
from ...core.period import Period
from ...core.sums import BINS, Findings, find_sums, fold
from ...core.values import zero_filled
from ..sources.source import Options, Source
from .netcdf.double_counting import claims, is_named_total, remainder_sector
from .netcdf.species_and_sectors import is_total

SETTINGS = {"sums": "drop, to leave out what is named a total whatever its numbers; keep, to count sums and copies"}

_STEPS_COMPARED = 12
_TOLERATED_CONFLICT = 0.03
_NAMES_IN_A_MESSAGE = 6


@dataclass(frozen=True, eq=False)
class Series:
    """One sector of one species through time: a variable, a slice of one, or bands."""

    name: str  # for messages
    species: str
    sector: str
    periods: Sequence[Period]
    fields: Callable[[int], Iterable[Field]]  # at a time step, one for each layer
    reading: Callable[[], AbstractContextManager[object]] = nullcontext  # shared by series that are stored together
    has_levels: bool = False


class Corrections:
    """Which series to leave out, and how to change the fields of others."""

    def __init__(self) -> None:
        self.left_out: set[Series] = set()
        self.sinks: set[Series] = set()
        self.remainders: dict[Series, tuple[str, list[Series]]] = {}  # a total's new sector, and its parts

    def applied(self, series: Series, field: Field) -> Field:
        if series in self.sinks:
            return field.scaled(-1)
        if series not in self.remainders:
            return field
        sector, parts = self.remainders[series]
        terms = [term.in_basis(field.basis) for part in parts for term in self._fields_within(part, field)]

        def subtract(total: np.ndarray, rows: slice) -> np.ndarray:
            rest = total.astype(np.float64)
            for term in terms:
                rest -= zero_filled(term.values[rows])
            rest[np.abs(rest) < 1e-6 * np.abs(total)] = 0  # the rounding of float32
            return rest

        return replace(field.map(subtract), sector=sector, surface="any")

    def _fields_within(self, part: Series, total: Field) -> Iterator[Field]:
        for step, period in enumerate(part.periods):
            if period.within(total.period):
                for field in part.fields(step):
                    if not total.layer or (field.layer and field.layer.name == total.layer.name):
                        yield self.applied(part, field)


def count_once(all_series: Sequence[Series], source: Source, options: Options, corrections: Corrections) -> None:
    """Compare the series that have one species and cover the same time, and note in `corrections` what follows."""
    choice = options.extra.get("sums", "").lower()
    if choice not in ("", "drop", "keep"):
        raise EmicatError(f"{setting('sums')} takes drop or keep")
    if choice == "keep":
        return
    groups = defaultdict(list)
    for series in all_series:
        if series.periods:
            span = min(period.start for period in series.periods), max(period.end for period in series.periods)
            groups[series.species, span].append(series)
    for group in groups.values():
        stated, _ = _claims(group)
        if choice == "drop" or options.kind == "factor":  # factors do not add up
            for total in (group[index] for index in stated if is_named_total(group[index].sector)):
                source.warn(f"{total.name} is left out, as it is named a total")
                corrections.left_out.add(total)
        group = [series for series in group if series not in corrections.left_out]
        if len(group) > 1 and options.kind != "factor":
            _compare(group, source, corrections)


def _claims(group: list[Series]) -> tuple[dict[int, list[int]], list[int]]:
    """As `claims`, but a total has no more dimensions than its parts: one with levels is seldom that of flat ones."""
    if all(is_total(series.sector) for series in group):
        return claims(["levels" if series.has_levels else series.sector for series in group])
    stated, suspected = claims([series.sector for series in group])
    for index, parts in list(stated.items()):
        if group[index].has_levels and not any(group[part].has_levels for part in parts):
            del stated[index]
            suspected.append(index)
    return stated, suspected


def _compare(group: list[Series], source: Source, corrections: Corrections) -> None:
    """One time step shows that most files have no sums. Only the others are read further."""
    stated, suspected = _claims(group)
    count = len(group[0].periods)
    if any(series.periods != group[0].periods for series in group):
        samples = _folds(group, None)
    else:
        samples = _folds(group, [count // 2])
        empty = np.count_nonzero(~samples.any(axis=1))
        if stated or empty > 1 or find_sums(samples, stated, suspected) != Findings():
            spread = np.linspace(0, count - 1, _STEPS_COMPARED).round().astype(int)
            samples += _folds(group, sorted(set(spread.tolist()) - {count // 2}))
    found = find_sums(samples, stated, suspected)
    _note_sums(group, found, source, corrections)
    _note_mismatches(group, samples, found, source, corrections)
    for index in set(suspected) - {*found.sums, *found.repeats}:
        is_smaller = (np.abs(samples) <= np.abs(samples[index]) * 1.001).all(axis=1) & samples.any(axis=1)
        is_smaller[[*found.sums, *found.repeats]] = False
        if np.count_nonzero(is_smaller) > 1:  # itself, and another
            source.warn(
                f"{group[index].name} is counted, though it may be a total of sectors beside it; see {_variable()}"
            )


def _folds(group: list[Series], steps: list[int] | None) -> np.ndarray:
    """A row for each series, of these time steps or else of all."""
    samples = {series: np.zeros(BINS) for series in group}
    basis = None
    for reading, stored_together in groupby(group, lambda series: series.reading):
        members = list(stored_together)
        with reading():
            for step in range(max(len(series.periods) for series in members)) if steps is None else steps:
                for series in members:
                    for field in series.fields(step) if step < len(series.periods) else ():
                        basis = basis or field.basis
                        samples[series] += fold(field.in_basis(basis).values, 0 if steps is None else step)
    return np.array(list(samples.values()))


def _note_sums(group: list[Series], found: Findings, source: Source, corrections: Corrections) -> None:
    for index, terms in found.sums.items():
        relation = "the total" if len(terms) > 1 else "a copy"
        source.warn(f"{group[index].name} is left out, as {relation} of {_listed(group, terms)}; see {_variable()}")
        corrections.left_out.add(group[index])
    for index, total in found.repeats.items():
        source.warn(f"{group[index].name} is left out, as part of a second breakdown of {group[total].name}")
        corrections.left_out.add(group[index])
    for index, total in found.sinks.items():
        source.warn(f"{group[index].name} is counted as a sink, since {group[total].name} subtracts it")
        corrections.sinks.add(group[index])
    for index, terms in found.doubts.items():
        source.warn(
            f"{group[index].name} equals the sum of {_listed(group, terms)}, but perhaps by chance, so it is counted "
            f"beside them; see {_variable()}"
        )


def _note_mismatches(
    group: list[Series], samples: np.ndarray, found: Findings, source: Source, corrections: Corrections
) -> None:
    """Stated totals that are not the sum of their parts."""
    for index, parts in (found.remainders | found.conflicts).items():
        total = group[index]
        share = (samples[index].sum() - samples[parts].sum()) / (np.abs(samples[index]).sum() or 1e-300)
        size = f"{total.name} is {abs(share):.1%} {'more' if share > 0 else 'less'} than {_listed(group, parts)}"
        if not samples[index].any():
            source.warn(f"{total.name} is left out, as a total that is empty")
            corrections.left_out.add(total)
        elif index in found.remainders and all(_can_be_subtracted(group[part], total) for part in parts):
            sector = remainder_sector(total.sector, [series.sector for series in group])
            source.warn(f"{size}: only the difference is kept of it, as the sector {sector}")
            corrections.remainders[total] = sector, [group[part] for part in parts]
        elif not is_named_total(total.sector):  # a code such as 1A, which may stand for the rest of 1A
            source.warn(f"{total.name} does not hold {_listed(group, parts)}, so both are counted; see {_variable()}")
        elif abs(share) <= _TOLERATED_CONFLICT:
            source.warn(f"{size}, and is left out as their total; see {_variable()}")
            corrections.left_out.add(total)
        else:
            raise EmicatError(
                f"{size}, though it is named their total: read only the sectors with {setting('sums', 'drop')}, "
                f"or choose with {_variable()}"
            )


def _can_be_subtracted(part: Series, total: Series) -> bool:
    """Whether the part is known at least as finely as the total, in time and in height."""
    if part.periods != total.periods and not all(any(map(period.within, total.periods)) for period in part.periods):
        return False
    part_layers, total_layers = ({field.series[-2] for field in series.fields(0)} for series in (part, total))
    return total_layers == {""} or part_layers <= total_layers


def _listed(group: list[Series], indexes: list[int]) -> str:
    text = " + ".join(group[index].name for index in indexes[:_NAMES_IN_A_MESSAGE])
    if len(indexes) > _NAMES_IN_A_MESSAGE:
        text += f" and {len(indexes) - _NAMES_IN_A_MESSAGE} more"
    return text


def _variable() -> str:
    return option("variables", flag="--variable")
