"""Cell shares in Python. tests/catalog/test_totals.py holds their SQL twins to the same answers."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from emicat.core import polygon_coverage, values
from emicat.core.errors import EmicatError
from emicat.core.geometry import WORLD, Region, box
from emicat.core.grid import Grid
from emicat.core.region_fractions import RegionFractions

from support.data import RADIUS, box_area
from support.shapes import grids, polygon_area, stars

TEN = Grid.regular(-180, -90, 10, 10, 36, 18)


def totals(grid, cells, geometries, land=None):
    return RegionFractions(grid, [Region("", "", geometry) for geometry in geometries], land).totals(cells)


@given(grids(), stars())
def test_a_uniform_flux_gives_the_polygons_area(grid, polygon):
    assert totals(grid, grid.cell_areas(), [polygon])["area"] == approx([polygon_area(polygon)], rel=1e-9)


@given(grids(), st.lists(stars(), min_size=1, max_size=3))
def test_shares_do_not_depend_on_how_many_sides_are_cut_at_once(grid, polygons):
    sides = polygon_coverage.outline(polygons, grid)
    at_once = polygon_coverage.cover(sides, grid)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(polygon_coverage, "_SIDES_AT_ONCE", 5)
        np.testing.assert_equal(polygon_coverage.cover(sides, grid), at_once)


@given(grids(), stars(), stars(), st.integers(0, 1000))
def test_regions_that_cover_the_globe_hold_all_the_mass_under_every_split(grid, polygon, land, seed):
    cells = np.random.default_rng(seed).random(grid.shape)
    for split, parts in totals(grid, cells, [polygon, WORLD - polygon], land).items():
        assert parts.sum() == approx(cells.sum(), rel=1e-10), split
        assert (parts >= 0).all()


def test_a_coastal_cell_under_each_split():
    cells = np.zeros(TEN.shape)
    cells[9, 18] = 100  # 0 to 10 E, 0 to 10 N, of which the western 4 degrees are land
    cells[9, 20] = 7  # open sea
    found = totals(TEN, cells, [box(-5, -5, 1, 15), box(1, -5, 7, 15), box(7, -5, 25, 15)], box(-20, -20, 4, 20))
    assert found["area"] == approx([10, 60, 30 + 3.5])
    assert found["land"] == approx([25, 75, 3.5])
    assert found["sea"] == approx([0, 50, 50 + 3.5])


def test_no_data_is_nan_and_zero_is_zero():
    grid = Grid.regular(0, 0, 1, 1, 3, 1)
    found = totals(
        grid, np.array([[np.nan, 0, 5]]), [box(0, 0, 1, 1), box(0, 0, 2, 1), box(0, 0, 3, 1), box(50, 0, 60, 1)]
    )
    np.testing.assert_equal(found["area"], [np.nan, 0, 5, np.nan])


def test_strips_give_the_same_totals(monkeypatch):
    grid = Grid.regular(-180, -90, 5, 0.5, 72, 360)
    monkeypatch.setattr(values, "STRIP_CELLS", 1)
    triangle = shapely.Polygon([(0, 0), (80, 0), (0, 80)])
    assert len(list(values.strips(grid.shape))) == 6
    assert totals(grid, grid.cell_areas(), [triangle])["area"] == approx([RADIUS**2 * (1 - np.cos(np.radians(80)))])


@pytest.mark.parametrize(
    ("grid", "bounds"),
    [
        (
            Grid.regular(-3e6, -3e6, 5e4, 5e4, 120, 120, "+proj=stere +lat_0=90 +lat_ts=60 +R=6370000"),
            (170, 70, 260, 90),
        ),
        (
            Grid.regular(-10, -10, 0.5, 0.5, 40, 40, "+proj=ob_tran +o_proj=longlat +o_lat_p=43 +lon_0=10 +R=6371000"),
            (5, 45, 12.3, 50),
        ),
    ],
)
def test_projected_grids(grid, bounds):
    assert totals(grid, grid.cell_areas(), [box(*bounds)])["area"] == approx([box_area(*bounds)], rel=2e-5)


def test_cell_areas_add_up_to_the_sphere_and_the_ellipsoid():
    grid = Grid(np.linspace(-182.5, 177.5, 73), np.r_[-90, np.arange(-88, 89, 4), 90])
    assert grid.cell_areas().sum() == approx(4 * np.pi * RADIUS**2, rel=1e-13)
    assert grid.cell_areas("wgs84").sum() == approx(510_065_621.724e6, rel=1e-11)


def test_a_global_cylindrical_grid_is_taken_and_one_with_cells_off_the_earth_is_not():
    ease = Grid.regular(-17367530.45, -7314540.83, 17367530.45 / 18, 7314540.83 / 8, 36, 16, "EPSG:6933")
    assert totals(ease, np.ones(ease.shape), [box(0, 0, 180, 90), WORLD])["area"] == approx([144, 576])
    with pytest.raises(EmicatError, match="reproject it"):
        totals(Grid.regular(-18e6, -9e6, 1e6, 1e6, 36, 18, "ESRI:54009"), np.ones((18, 36)), [WORLD])
