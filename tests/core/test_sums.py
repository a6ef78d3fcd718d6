"""Sums and copies are found by their numbers, and chance matches are not taken for them."""

import numpy as np
import pytest

from emicat.core.sums import Findings, find_sums, fold


def maps(count, seed=0, cells=300):
    random = np.random.default_rng(seed)
    return random.lognormal(0, 2, (count, cells)) * (random.random((count, cells)) < 0.6)


@pytest.mark.parametrize("seed", range(20))
def test_what_is_kept_has_the_mass_of_the_parts(seed):
    random = np.random.default_rng(seed)
    parts = maps(9, seed) * 10.0 ** random.integers(-2, 3, (9, 1))
    parts[1] = parts[0] * 0.37  # one proxy
    if seed % 2:
        parts[8] *= -1
    sums = [parts[:3].sum(axis=0), parts[5:7].sum(axis=0), parts.sum(axis=0), parts[4]]
    samples = random.permutation(np.vstack([parts, sums])).astype(np.float32)
    found = find_sums(samples)
    kept = [row for item, row in enumerate(samples) if item not in found.sums and item not in found.repeats]
    assert np.sum(kept, axis=0) == pytest.approx(parts.sum(axis=0), rel=2e-3, abs=1e-3)


def test_unrelated_items_and_shares_of_one_proxy_are_kept():
    assert find_sums(maps(200)) == Findings()
    assert not find_sums(np.outer(np.random.default_rng(1).random(12), maps(1))).sums


def test_a_match_that_may_be_chance_needs_a_name():
    samples = np.outer([1, 2, 3], maps(1))
    assert find_sums(samples) == Findings(doubts={2: [0, 1]})
    assert find_sums(samples, suspected=[2]) == Findings(sums={2: [0, 1]})
    assert find_sums(np.ones((2, 50))) == Findings()


def test_a_stated_total_is_held_against_its_parts():
    a, b, c = maps(3)
    stated = {2: [0, 1]}
    assert find_sums(np.array([a, b, a + b + c]), stated) == Findings(remainders=stated)
    assert find_sums(np.array([a, b, (a + b) * 1.003]), stated) == Findings(sums=stated)
    assert find_sums(np.array([a, b, (a + b) / 2]), stated) == Findings(conflicts=stated)
    assert find_sums(np.array([a, b, a - b]), stated) == Findings(sums=stated, sinks={1: 2})


def test_a_second_breakdown_of_a_total_is_left_out():
    a, b, c, d = maps(4)
    found = find_sums(np.array([a + b, c + d, a + c, b + d, a + b + c + d]))
    assert found == Findings(sums={4: [0, 1]}, repeats={2: 4, 3: 4})


def test_printed_numbers_add_up_within_their_rounding():
    a, b, c = maps(3)
    assert find_sums(np.round([a, b, c, a + b], 1), rounding=0.05).sums == {3: [0, 1]}


def test_a_fold_keeps_the_mass():
    values = maps(70, cells=90)
    values[0, 0] = np.nan
    assert fold(values, 5).sum() == pytest.approx(np.nansum(values))
