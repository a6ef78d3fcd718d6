"""Rows that count others again: the totals among a table's sectors, or among the labels of any other column."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...core.errors import EmicatError
from ...core.field import ALL_SECTORS
from ...core.options import setting
from ...core.sums import AGREEMENT, BINS, find_sums
from .netcdf.double_counting import is_not_released
from .netcdf.species_and_sectors import is_total, words
from .sector_codes import nested

SUMS_SETTING = "keep or drop, for totals that stand beside their parts"
REMAINDER = "other"  # the sector of what a total has beyond its parts

_MOST_SEARCHED = 300  # labels, among which sums that have no name are searched for
_FEWEST_DIGITS = 4  # in which a sum of a few rows must match, to be no accident
_TOLERATED = 0.03  # by how much a total may fall short of its parts
_MEMO = re.compile(r"\W*(of[ _]which|thereof|davon|darunter)(?![a-z])", re.I)


@dataclass
class Breakdown:
    """Rows of one species and unit. `settle` changes `values`, so that each emission counts once."""

    names: Sequence[str]
    labels: np.ndarray  # each row's index in `names`
    places: np.ndarray  # a number from 0 for each row, which rows of one place and time share
    values: np.ndarray
    are_sectors: bool = True  # or else the labels of a column that may hold anything, such as operators
    are_firms: bool = False  # of which one is named Total
    dropped: set[int] = field(default_factory=set)
    remainders: set[int] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)

    def settle(self, choice: str) -> None:
        """`choice` is the user's setting `sums`, if any."""
        if choice not in ("", "keep", "drop"):
            raise EmicatError(f"{setting('sums')} takes keep or drop")
        present = [int(label) for label in np.unique(self.labels)]
        if len(present) < 2:
            return
        totals = [label for label in present if self.names[label] == ALL_SECTORS or is_total(self.names[label])]
        others = [label for label in present if label not in totals]
        if choice == "keep":
            self.remainders.update(totals)
            return
        others = self._without_memos(self._released(others))
        for parent, children in nested(self.names, others):
            self._hold_against(parent, children, choice, is_named=False)
        if len(others) <= _MOST_SEARCHED:
            self._drop_sums([label for label in others if label not in self.dropped | self.remainders])
        for total in totals:
            if others:
                self._hold_against(total, others, choice, is_named=True)
                others = [*others, total]
        for label in set(others) - {*totals, *self.dropped, *self.remainders}:
            if self._is_named_subtotal(label):
                self.notes.append(f"its {self.names[label]} is counted, though it may hold sectors that are beside it")

    def _is_named_subtotal(self, label: int) -> bool:
        """As `Total (excl. LULUCF)` is. Beyond the sectors, the word may be an oil company's name."""
        return self.are_sectors and bool(words(self.names[label]) & {"total", "subtotal"})

    def _released(self, labels: list[int]) -> list[int]:
        """`CO2 captured` is no emission. Given as a negative number, it is a sink, and counts."""
        for label in labels:
            name = self.names[label]
            if self.are_sectors and is_not_released(name) and not (self.values[self.labels == label] < 0).any():
                self._drop(label, f"its {name!r} is left out, as no emission; see {setting('sums', 'keep')}")
        return [label for label in labels if label not in self.dropped]

    def _without_memos(self, labels: list[int]) -> list[int]:
        """`of which road` is within another label. Beside a total alone, it is that total's one listed part."""
        memos = [label for label in labels if _MEMO.match(self.names[label])]
        if len(memos) == len(labels):
            return labels
        for label in memos:
            self._drop(
                label, f"its {self.names[label]!r} is left out, as a part of another; see {setting('sums', 'keep')}"
            )
        return [label for label in labels if label not in memos]

    def _by_place(self, labels: Sequence[int]) -> np.ndarray:
        chosen = np.isin(self.labels, labels) & ~np.isnan(self.values)
        return np.bincount(self.places[chosen], self.values[chosen], self.places.max() + 1)

    def _drop(self, label: int, note: str) -> None:
        self.values[self.labels == label] = np.nan
        self.dropped.add(label)
        self.notes.append(note)

    def _hold_against(self, label: int, parts: Sequence[int], choice: str, is_named: bool) -> None:
        """Leave out a total, or keep what it has beyond its parts. A code such as 1A is one only where they are."""
        name = "its total" if is_named else f"its {self.names[label]}"
        total, summed = self._by_place([label]), self._by_place(parts)
        rest = np.where(total != 0, total - summed, 0)
        size = np.abs(total).sum()
        shares_places = bool(((total != 0) & (summed != 0)).any())
        must_be_total = is_named and self.are_sectors
        agrees = abs(total.sum() - summed.sum()) <= AGREEMENT * size or np.abs(rest).sum() <= AGREEMENT * size
        if (not shares_places and not must_be_total) or (self.are_firms and not agrees):
            return
        shortfall = -rest[rest < 0].sum()
        if agrees or choice == "drop":
            self._drop(label, f"{name} is left out, as its parts are there beside it")
        elif shares_places and (shortfall <= AGREEMENT * size or (summed < 0).any() or (total < 0).any()):
            self._keep_rest(label, rest, total)
            self.notes.append(f"{name} exceeds its listed parts: the {rest.sum() / size:.1%} beyond them is kept")
        elif np.abs(rest).sum() <= _TOLERATED * size:
            self._drop(label, f"{name} is left out, and differs from its parts by {rest.sum() / size:.1%}")
        elif must_be_total:
            raise EmicatError(
                f"its total ({total.sum():.6g}) does not match its sectors ({summed.sum():.6g}) place by place: give "
                f"{setting('sums', 'drop')} to read the sectors alone, or {setting('sums', 'keep')} to add it"
            )
        else:
            self.notes.append(
                f"{name} is less than what would be its parts, and is added to them; see {setting('sums', 'drop')}"
            )

    def _keep_rest(self, label: int, rest: np.ndarray, total: np.ndarray) -> None:
        shares = np.divide(rest, total, out=np.zeros_like(rest), where=total != 0)
        shares[np.abs(shares) < 1e-9] = 0  # what rounding leaves of an exact sum
        own = self.labels == label
        self.values[own] *= shares[self.places[own]]
        self.remainders.add(label)

    def _drop_sums(self, labels: list[int]) -> None:
        """Labels whose numbers show them to be sums or copies, whatever they are called."""
        if len(labels) < 2:
            return
        chosen = np.isin(self.labels, labels) & ~np.isnan(self.values)
        width = min(int(self.places.max()) + 1, BINS)
        slots = np.searchsorted(labels, self.labels[chosen]) * width + self.places[chosen] % width
        samples = np.bincount(slots, self.values[chosen], len(labels) * width).reshape(-1, width)
        found = find_sums(samples, rounding=_rounding(self.values[chosen]))
        for item, terms in (found.sums | found.doubts).items():
            name = self.names[labels[item]]
            parts = " + ".join(self.names[labels[term]] for term in terms)[:100]
            may_be_twins = len(terms) == 1 and not self.are_sectors  # two units of one plant, say
            may_be_chance = item in found.doubts and _digits(samples[item]) < _FEWEST_DIGITS
            if may_be_twins or (may_be_chance and not self._is_named_subtotal(labels[item])):
                self.notes.append(f"its {name} equals {parts}, perhaps by chance, and is counted as well")
            else:
                self._drop(labels[item], f"its {name} equals {parts}, and is left out; see {setting('sums', 'keep')}")
        for item, total in found.repeats.items():
            name, whole = self.names[labels[item]], self.names[labels[total]]
            self._drop(labels[item], f"its {name} is left out, as part of a second breakdown of {whole}")


def _digits(values: np.ndarray) -> int:
    """The significant digits of the different values, up to the three of each that a sum is tested to."""
    return sum(len(f"{value:.2e}"[:4].replace(".", "").rstrip("0")) for value in np.unique(np.abs(values)))


def _rounding(values: np.ndarray) -> float:
    """Half of the last decimal that was printed, if that is small beside the values."""
    sizes = np.abs(values[values != 0])
    for decimals in range(5):
        if len(sizes) and np.allclose(sizes, sizes.round(decimals), rtol=1e-12, atol=0):
            half = 0.5 * 10.0**-decimals
            return half if np.median(sizes) > 100 * half else 0.0
    return 0.0
