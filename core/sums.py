"""Finding, by their numbers, the variables, bands, columns or rows that add up or copy others beside them.

Each of them is an *item*, given as one row of `samples`: its values in the same places as the others', or its `fold`.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from .values import Values, strips, zero_filled

BINS = 2039  # a prime, so that a grid's columns do not line up in the bins
AGREEMENT = 0.005  # a stated total this close to its parts differs by rounding or packing

_TOLERANCE = 1e-3  # of a sum in each place; where all its terms have one pattern, `_ONE_PATTERN`
_ONE_PATTERN = 1e-5
_FEWEST_VALUES = 4  # different ones, for a match to be no accident
_MOST_TRIED = 10  # terms that repeat the patterns of others, of which every choice is tried
_MOST_SIGNED = 64  # items among which a sum with negative terms is searched for
_MOST_OF_ONE_PATTERN = 6  # among more, some add up to another by chance


@dataclass
class Findings:
    """What to do with the items, by index, so that each emission counts once. Any item not named here is kept."""

    sums: dict[int, list[int]] = field(default_factory=dict)  # leave out: it adds up these, or copies this one
    repeats: dict[int, int] = field(default_factory=dict)  # leave out: it is part of a second breakdown of this total
    remainders: dict[int, list[int]] = field(default_factory=dict)  # a stated total: keep what it has beyond these
    sinks: dict[int, int] = field(default_factory=dict)  # keep with the opposite sign, as this total subtracts it
    conflicts: dict[int, list[int]] = field(default_factory=dict)  # a stated total that falls short of these
    doubts: dict[int, list[int]] = field(default_factory=dict)  # keep: it adds up these, but perhaps by chance


def fold(values: Values, shift: int = 0) -> np.ndarray:
    """A map of any size added up into `BINS` numbers. The fold of a sum is the sum of the folds.

    Give each time step its own `shift`, and add their folds.
    """
    bins = np.zeros(BINS)
    for rows in strips(values.shape):
        cells = zero_filled(values[rows]).ravel()
        whole = len(cells) - len(cells) % BINS
        bins += cells[:whole].reshape(-1, BINS).sum(axis=0, dtype=np.float64)
        bins[: len(cells) - whole] += cells[whole:]
    return np.roll(bins, shift)


def find_sums(
    samples: np.ndarray,
    stated: Mapping[int, Sequence[int]] | None = None,
    suspected: Sequence[int] = (),
    rounding: float = 0.0,
) -> Findings:
    """Which rows of `samples` count others again. NaN is 0. Of two copies, the first is kept.

    Names only add to the numbers. `stated` gives each item that is called a total, with the items that it then covers.
    `suspected` are items whose names hint at a sum, for which a match that might be chance is enough.
    `rounding` is how far a printed value may be off: 0.005 for two decimals.
    """
    stated = stated or {}
    samples = np.nan_to_num(np.asarray(samples, np.float64), posinf=0, neginf=0)
    if samples.shape[1] > BINS:
        rounding *= samples.shape[1] / BINS
        samples = np.array([fold(row[np.newaxis]) for row in samples])
    samples = samples[:, samples.any(axis=0)]
    sizes = [float(f"{size:.5e}") for size in np.abs(samples).sum(axis=1)]  # a copy may have another precision
    named = {*stated, *suspected}
    largest_first = sorted(range(len(samples)), key=lambda item: (item in named, sizes[item], item), reverse=True)
    kept = [item for item in range(len(samples)) if sizes[item]]

    found = Findings()
    for item in largest_first:
        if item not in kept:
            continue
        # Terms of one sum are no parts of each other, and nor is a stated total a part of a sector.
        apart = {item}.union(*(terms for terms in found.sums.values() if item in terms))
        if item not in named:
            apart.update(stated)
        others = [other for other in kept if other not in apart]
        terms = _terms(samples, item, others, rounding)
        if not terms:
            continue
        if item in named or _is_no_accident(samples, item, terms, others):
            found.sums[item] = terms
            kept.remove(item)
        elif len(terms) > 1:
            found.doubts[item] = terms
    _find_second_breakdowns(samples, kept, rounding, found)

    for item in sorted(stated, key=lambda item: (len(stated[item]), sizes[item])):  # subtotals before their total
        gone = {*found.sums, *found.repeats}
        parts = [part for part in stated[item] if part not in gone]
        if item not in gone and parts:
            _hold_against_parts(samples, item, parts, rounding, found)
    return found


def _terms(samples: np.ndarray, item: int, others: list[int], rounding: float) -> list[int]:
    """Those of `others` that add up to `item`, if any do."""
    total = samples[item]
    if len(others) > _MOST_SIGNED or not (samples < 0).any():
        for places in (np.argsort(total)[:: max(1, len(total) // 16)], slice(None)):  # a few places rule out most
            limit = np.abs(total[places]) * (1 + 2 * _TOLERANCE) + 2 * rounding
            fits = (np.abs(samples[:, places][others]) <= limit).all(axis=1)
            others = [other for other, fit in zip(others, fits, strict=True) if fit]
    if not others:
        return []
    candidates = samples[others]
    if _adds_up(total, candidates, rounding):
        return others
    for choice in _likely_choices(total, candidates):
        if choice.any() and _adds_up(total, candidates[choice], rounding):
            return [other for other, chosen in zip(others, choice, strict=True) if chosen]
    return []


def _likely_choices(total: np.ndarray, candidates: np.ndarray) -> list[np.ndarray]:
    """The few choices of candidates that come closest to `total`, by least squares.

    That cannot tell apart candidates that share a pattern, such as one proxy, so those are tried in and out.
    """
    from scipy.linalg import qr

    norms = np.linalg.norm(candidates, axis=1)
    triangle, order = qr((candidates / norms[:, np.newaxis]).T, mode="r", pivoting=True)  # pyright: ignore[reportAssignmentType]
    rank = np.count_nonzero(np.abs(np.diag(triangle)) > _TOLERANCE)
    distinct, repeated = order[:rank], order[rank:]
    if len(repeated) <= _MOST_TRIED:
        tries = np.array(list(product((0.0, 1.0), repeat=len(repeated))))
    else:
        tries = np.vstack([np.zeros(len(repeated)), np.ones(len(repeated)), np.eye(len(repeated))])
    targets = np.vstack([total, candidates[repeated]]).T
    weights = np.linalg.lstsq((candidates[distinct] / norms[distinct, np.newaxis]).T, targets, rcond=None)[0].T
    weights /= norms[distinct]
    needed = weights[0] - tries @ weights[1:]
    choices = np.zeros((len(tries), len(candidates)), bool)
    choices[:, distinct] = needed > 0.5
    choices[:, repeated] = tries > 0
    misfits = np.abs(needed - (needed > 0.5)) @ norms[distinct]
    return list(choices[np.argsort(misfits, kind="stable")[:4]])


def _adds_up(total: np.ndarray, terms: np.ndarray, rounding: float) -> bool:
    misfit = np.abs(terms.sum(axis=0) - total) - rounding * (len(terms) + 1)
    size = np.abs(terms).sum(axis=0)
    if (misfit > _TOLERANCE * size).any():
        return False
    return len(terms) == 1 or not _have_one_pattern(terms) or bool((misfit <= _ONE_PATTERN * size).all())


def _have_one_pattern(rows: np.ndarray) -> bool:
    patterns = np.abs(rows) / np.abs(rows).sum(axis=1, keepdims=True)
    return bool(np.allclose(patterns, patterns[0], rtol=_TOLERANCE, atol=0))


def _is_no_accident(samples: np.ndarray, item: int, terms: list[int], others: list[int]) -> bool:
    """A few round numbers may add up by chance, and so may multiples of one pattern: 1 and 2 make 3."""
    total = samples[item]
    if len(np.unique(total[total != 0].astype(np.float32))) < _FEWEST_VALUES:
        return False
    if len(terms) == 1 or not _have_one_pattern(samples[terms]):
        return True
    sizes = np.abs(samples[terms]).sum(axis=1)
    multiples = sizes / sizes.min()
    return len(others) <= _MOST_OF_ONE_PATTERN and not np.allclose(multiples, np.rint(multiples), atol=1e-4)


def _find_second_breakdowns(samples: np.ndarray, kept: list[int], rounding: float, found: Findings) -> None:
    """A total may be broken down twice, by sector and by fuel. The breakdown that comes first is kept."""
    for item, terms in found.sums.items():
        first = _parts_of(terms, found)
        others = [other for other in kept if other not in first and other not in found.repeats]
        second = _terms(samples, item, others, rounding)
        if len(second) > 1 and not first & set(found.repeats) and _is_no_accident(samples, item, second, others):
            found.sums[item], repeated = sorted([sorted(first), second])
            found.repeats.update(dict.fromkeys(repeated, item))


def _parts_of(terms: list[int], found: Findings) -> set[int]:
    """The terms, with those that are sums themselves taken apart."""
    parts = set()
    for term in terms:
        parts |= _parts_of(found.sums[term], found) if term in found.sums else {term}
    return parts


def _hold_against_parts(samples: np.ndarray, item: int, parts: list[int], rounding: float, found: Findings) -> None:
    """Settle a stated total that is no exact sum. A part that is a total too stands for its remainder from here on."""
    total = samples[item]
    rest = total - samples[parts].sum(axis=0)
    slack = AGREEMENT * np.abs(total).sum() + rounding * (len(parts) + 1) * len(total)
    sinks = [part for part in parts if np.abs(rest + 2 * samples[part]).sum() <= slack / 100]
    found.doubts.pop(item, None)
    if sinks and np.abs(rest).sum() > slack / 100:
        found.sums[item] = parts
        found.sinks[sinks[0]] = item
        samples[sinks[0]] *= -1
    elif abs(rest.sum()) <= slack:
        found.sums[item] = parts
    elif -rest[rest < 0].sum() <= slack or (total < 0).any():  # net fluxes may have any remainder
        found.remainders[item] = parts
        samples[item] = rest
    else:
        found.conflicts[item] = parts
