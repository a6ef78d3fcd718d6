import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emicat.catalog.web.pixels import Pixels
from emicat.core.grid import Grid

from support.data import box_area

WORLD = (-180, -90, 180, 90)
GRIDS = {
    "global": Grid.regular(-180, -90, 1, 1, 360, 180),
    "from 0 to 360": Grid.regular(-1.25, -90, 2.5, 2, 144, 90),
    "over the date line": Grid.regular(170, -50, 0.1, 0.1, 200, 100),
    "projected": Grid.regular(4e6, 3e6, 1000, 1000, 60, 40, "EPSG:3035"),
    "round the pole": Grid.regular(-1e6, -1e6, 1e5, 1e5, 20, 20, "EPSG:3413"),
}


@pytest.mark.parametrize("name", GRIDS)
@given(data=st.data())
def test_a_lone_source_shows_in_its_own_pixel_at_any_size(name, data):
    grid = GRIDS[name]
    row, column = (data.draw(st.integers(0, size - 1)) for size in grid.shape)
    width, height = data.draw(st.integers(1, 120)), data.draw(st.integers(1, 60))
    values = np.full(grid.shape, data.draw(st.sampled_from([0, np.nan])), np.float32)
    values[row, column] = 1e-20
    pixels = Pixels(grid, values).window(WORLD, width, height)
    lon, lat = grid.to_lonlat(grid.x[column], grid.y[row])
    rows, columns = np.nonzero(pixels > 0)
    assert np.abs(rows + 0.5 - (lat + 90) / 180 * height).min() < 0.501
    assert np.abs(columns + 0.5 - (lon + 180) % 360 / 360 * width).min() < 0.501


def test_pixels_of_whole_cells_keep_the_mass():
    flux = np.random.default_rng(1).random((180, 360), np.float32) ** 8
    cell_areas = np.array([box_area(0, south, 1, south + 1) for south in range(-90, 90)])
    pixel_areas = np.array([box_area(0, south, 30, south + 30) for south in range(-90, 90, 30)])
    pixels = Pixels(GRIDS["global"], flux).window(WORLD, 12, 6)
    kg = (flux * cell_areas[:, None]).reshape(6, 30, 12, 30).sum(axis=(1, 3))
    assert pixels * pixel_areas[:, None] == pytest.approx(kg, rel=1e-5)


def test_zoomed_in_a_pixel_is_its_cell_and_outside_there_is_no_data():
    pixels = Pixels(Grid.regular(179, 0, 1, 1, 2, 1), np.array([[3, 5]], np.float32))
    expected = [np.nan, np.nan, 3, 3, 5, 5, np.nan, np.nan]
    np.testing.assert_array_equal(pixels.window((178, 0, 182, 1), 8, 1), [expected])
    np.testing.assert_array_equal(pixels.at(np.array([179.5, -179.5, 0]), np.full(3, 0.5)), [3, 5, np.nan])


def test_a_projected_grid_lies_where_its_projection_says():
    # EPSG:3035 has its origin, 10 E 52 N, at x = 4,321,000 and y = 3,210,000.
    grid = Grid.regular(4_311_000, 3_200_000, 10_000, 10_000, 2, 2, "EPSG:3035")
    pixels = Pixels(grid, np.array([[1, 2], [3, 4]], np.float32))
    np.testing.assert_allclose(pixels.window((9.99, 51.99, 10.01, 52.01), 2, 2), [[1, 2], [3, 4]])
    assert pixels.window((0, 40, 20, 60), 1, 1) == pytest.approx(2.5, rel=1e-4)
    assert np.isnan(pixels.window((-175, -60, -165, -45), 9, 9)).all()
