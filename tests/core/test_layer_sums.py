import numpy as np
import pytest

from emicat.core import layer_sums


def test_layers_are_the_sums_cell_by_cell_in_any_number_of_pieces(monkeypatch):
    monkeypatch.setattr(layer_sums, "_VALUES_AT_ONCE", 30)
    random = np.random.default_rng(0)
    a, b, c = sources = random.uniform(1, 2, (3, 7, 5))
    a[6, 0] = a[6, 1] = b[6, 1] = np.nan
    by_cell, by_column = random.random((7, 5)), random.random((1, 5))
    shares = np.array([[1, 0.25, 0], [0, 0.75, 1], [0, 0, 0]])
    lowest, middle, highest = layer_sums.in_layers(list(sources), [2.0, by_cell, by_column], shares)
    expected = 2 * np.nan_to_num(a) + 0.25 * b * by_cell
    assert lowest == pytest.approx(expected, nan_ok=True)
    assert middle == pytest.approx(0.75 * np.nan_to_num(b) * by_cell + c * by_column)
    assert not highest.any()
