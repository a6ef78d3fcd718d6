import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from emicat.core.errors import EmicatError
from emicat.core.orientation import orient

from support.data import RADIUS, centres

SPHERE = 4 * np.pi * RADIUS**2


def placed(x, y, cells=None, **bounds):
    warnings = []
    where = orient(np.asarray(x), np.asarray(y), warnings.append, **bounds)
    return where.grid, None if cells is None else where.values(lambda rows: cells[rows])[:], " ".join(warnings)


@given(
    step=st.sampled_from([0.1, 0.25, 2 / 3, 1, 2.5, 30]),
    share=st.sampled_from([1, 0.25, 0.7]),
    first=st.integers(0, 3600),
    start=st.sampled_from([-180, 0, -360, -30]),
    sort=st.booleans(),
    flips=st.tuples(st.sampled_from([1, -1]), st.sampled_from([1, -1])),
    dtype=st.sampled_from(["f4", "f8"]),
    bounded=st.booleans(),
)
def test_any_order_direction_and_range_gives_the_same_cells(step, share, first, start, sort, flips, dtype, bounded):
    lon, lat = (first + np.arange(round(360 / step * share)) + 0.5) * step, np.array([10.0, 20, 30])
    cells = np.random.default_rng(0).random((3, len(lon)))
    spelled = (lon - start) % 360 + start
    columns = (np.argsort(spelled) if sort else np.arange(len(lon)))[:: flips[0]]
    x = spelled[columns]
    bounds = {"x_bounds": np.column_stack([x - step / 2, x + step / 2]).astype(dtype)} if bounded else {}
    grid, values, warnings = placed(x.astype(dtype), lat[:: flips[1]], cells[:: flips[1], columns], **bounds)
    assert not warnings and np.diff(grid.x_edges) == approx(step, rel=1e-8)
    found = np.searchsorted(grid.x_edges, grid.from_lonlat(lon, lon)[0]) - 1
    assert np.array_equal(values[:, found], cells) and grid.x[found] % 360 == approx(lon % 360, abs=1e-6)


def test_float32_coordinates_give_the_very_same_grid():
    for step in (0.1, 1 / 120):
        x, y = centres(-180, 180, step), centres(-90, 90, step)
        assert placed(x.astype("f4"), y.astype("f4"))[0] == placed(x, y)[0]


def test_a_repeated_360_column_counts_once():
    _, values, warnings = placed(np.arange(0, 361, 90), [-45, 45], np.ones((2, 5)))
    assert values.sum() == 8 and "repeats" in warnings


def test_columns_that_overlap_keep_their_mass():
    cells = np.ones((2, 8))
    cells[0, 0] = np.nan
    _, values, warnings = placed(np.arange(8) * 50, [-45, 45], cells)
    assert np.nansum(values) == 15 and "overlap" in warnings


@pytest.mark.parametrize("ends", [90, 89])
def test_polar_rows_have_half_the_height(ends):
    grid = placed(np.arange(-180, 180, 5), np.r_[-ends, np.arange(-86, 87, 4), ends])[0]
    assert list(grid.y_edges[[0, 1, 2, -2, -1]]) == [-90, -88, -84, 88, 90]
    assert grid.cell_areas().sum() == approx(SPHERE)
    assert list(placed([0, 5], np.r_[np.arange(62, 87, 4), ends])[0].y_edges[-2:]) == [88, 90]


def test_gaussian_rows_have_their_weights_as_areas():
    sines, weights = np.polynomial.legendre.leggauss(64)
    grid = placed(np.arange(128) * 2.8125, np.degrees(np.arcsin(sines)).astype("f4")[::-1])[0]
    assert grid.cell_areas().sum(axis=1) == approx(weights / 2 * SPHERE, rel=1e-8)


def test_bounds_that_leave_gaps_are_not_trusted():
    y = centres(0, 40, 10)
    grid, _, warnings = placed([0, 10], y, y_bounds=np.column_stack([y - 2.5, y + 2.5]))
    assert list(grid.y_edges) == [0, 10, 20, 30, 40] and "bounds" in warnings


def test_missing_rows_are_reported():
    assert "jump from 3 to 9" in placed([0, 1], [1, 2, 3, 9, 10])[2]


@pytest.mark.parametrize(
    ("x", "y", "cause"),
    [
        ([0, 1], [80, 100], "past a pole"),
        ([4e5, 5e5], [0, 1], "degrees east"),
        ([0, 1], [0, 2, 1], "neither ascend"),
        ([0, 1], [0, np.nan], "missing"),
        ([0], [0, 1], "one longitude"),
        ([], [0, 1], "no cells"),
        (np.arange(0, 700, 10), [0, 1], "more than once"),
    ],
)
def test_refusals(x, y, cause):
    with pytest.raises(EmicatError, match=cause):
        placed(x, y)
