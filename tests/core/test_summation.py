"""Adding up fields across grids and time steps."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from emicat.core.field import Field
from emicat.core.grid import Grid
from emicat.core.period import Period
from emicat.core.summation import common_grid, concurrent, summed

grids = st.builds(
    Grid.regular,
    st.integers(-200, 179),
    st.integers(-90, 60),
    st.sampled_from([0.5, 1, 2.5, 10]),
    st.sampled_from([0.5, 1, 2, 5]),
    st.integers(1, 36),
    st.integers(1, 6),
)


@given(st.lists(grids, min_size=2, max_size=3))
def test_the_common_grid_holds_all_the_mass(some):
    random = np.random.default_rng(1)
    fields = [Field(grid, random.random(grid.shape), "CO", "CO", Period.year(2000)) for grid in some]
    total = np.nansum(np.asarray(summed(fields, common_grid(some))))
    assert total == approx(sum(field.values.sum() for field in fields), rel=1e-9)


def test_periods_are_grouped_only_where_they_overlap():
    winter, summer = Period.months(2000, [1, 2, 12]), Period.months(2000, [6, 7])
    mean = Period(Period.year(2000).spans, climatology=(1997, 2002))
    periods = [Period.month(2000, 12), summer, winter, mean, Period.year(2001), Period.month(2001, 5)]
    assert [set(group) for group in concurrent(periods, lambda period: period)] == [
        {winter, periods[0]},
        {summer},
        set(periods[4:]),
        {mean},
    ]


def test_a_projected_grid_grows_in_its_own_coordinates_unless_the_other_is_far_larger():
    lambert = Grid.regular(-2e5, -2e5, 1e5, 1e5, 4, 4, "+proj=lcc +lat_1=40 +lat_2=60 +lat_0=50 +lon_0=10 +R=6371000")
    near, wide = Grid.regular(8, 49, 0.5, 0.5, 16, 4), Grid.regular(-60, 45, 0.5, 0.5, 180, 20)
    for other in (near, wide):
        fields = [Field(grid, np.ones(grid.shape), "CO", "CO", Period.year(2000)) for grid in (lambert, other)]
        grid = common_grid([other, lambert])
        assert (set(lambert.x_edges) < set(grid.x_edges)) == (other is near)
        assert np.nansum(np.asarray(summed(fields, grid))) == approx(16 + other.shape[0] * other.shape[1], rel=1e-6)
