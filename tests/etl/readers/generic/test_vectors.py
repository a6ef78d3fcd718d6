"""Points, lines and polygons, shared onto a grid."""

import math
import shutil

import numpy as np
import pyogrio.raw
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from emicat.core.errors import EmicatError
from emicat.core.grid import Grid
from emicat.etl.formats.points import OUTSIDE
from emicat.etl.formats.shares import share_out

from support.data import box_area
from support.layouts import geojson
from support.readers import filled
from support.reading import read_all

WORLD = Grid.regular(-180, -90, 10, 10, 36, 18)
LAMBERT = Grid.regular(4e6, 3e6, 1e5, 1e5, 6, 5, "EPSG:3035")


@pytest.mark.parametrize(
    ("wkt", "shares"),
    [
        ("MULTIPOINT (5 5, 15 5)", {(5, 5): 0.5, (15, 5): 0.5}),
        ("LINESTRING (5 8, 5 16)", {(5, 5): 0.25, (5, 15): 0.75}),
        ("LINESTRING (179 5, -177 5)", {(175, 5): 0.25, (-175, 5): 0.75}),
        ("MULTILINESTRING ((1 0, 2 0), (1 60, 3 60))", {(5, 5): 0.5, (5, 65): 0.5}),
        ("LINESTRING (5 5, 5 5)", {(5, 5): 1}),
        ("POLYGON ((179 1, -177 1, -177 2, 179 2, 179 1))", {(175, 5): 0.25, (-175, 5): 0.75}),
        (
            "POLYGON ((1 50, 2 50, 2 70, 1 70, 1 50))",
            {(5, y + 5): box_area(1, y, 2, y + 10) / box_area(1, 50, 2, 70) for y in (50, 60)},
        ),
        ("POLYGON ((8 1, 12 3, 12 1, 8 3, 8 1))", {(5, 5): 0.5, (15, 5): 0.5}),
    ],
)
def test_shapes_are_shared_by_length_or_area(tmp_path, wkt, shares):
    path = geojson(tmp_path / "a.geojson", (wkt, {"CO (kg)": 1}))
    assert filled(path, grid="10", year=2019) == [approx(shares, rel=1e-6)]


def test_a_flux_is_multiplied_by_its_polygons_area(tmp_path):
    path = geojson(tmp_path / "a.geojson", (shapely.box(8, 8, 13, 11).wkt, {"CO (kg/m2)": 2}))
    assert read_all(path, grid="10", year=2019).kg == approx(2 * box_area(8, 8, 13, 11))


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg"])
def test_projected_files_in_an_archive(tmp_path, name):
    (folder := tmp_path / "in").mkdir()
    square = shapely.box(4320000, 3220000, 4324000, 3221000)  # 10 E is at 4321000
    columns = {"field_data": [np.array([8.0])], "fields": ["NH3_t"], "geometry_type": "Polygon", "crs": "EPSG:3035"}
    pyogrio.raw.write(str(folder / name), shapely.to_wkb([square]), **columns)
    result = read_all(shutil.make_archive(tmp_path / "a", "zip", folder), grid="10", year=2019)
    assert (result.at(5, 55), result.at(15, 55)) == approx((2e3, 6e3), rel=1e-4)


def test_a_feature_with_no_shape_is_named(tmp_path):
    path = geojson(tmp_path / "a.geojson", ("POINT (1 1)", {"CO (kg)": 3}), (None, {"CO (kg)": 1}))
    with pytest.raises(EmicatError, match=r"feature 2.*unplaced"):
        read_all(path, grid="10", year=2019)
    assert "25.00%" in read_all(path, grid="10", year=2019, extra={"unplaced": "drop"}).warnings


def test_what_lies_beyond_the_grid_keeps_its_share():
    shapes = np.array([shapely.box(8, 1, 16, 2), shapely.LineString([(8, 0), (16, 0)])])
    shares = share_out(shapes, Grid.regular(0, -5, 10, 10, 1, 1))
    outside = shares.cell == OUTSIDE
    assert np.bincount(shares.owner[outside], shares.share[outside]) == approx([0.75, 0.75])


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.floats(2, 16), st.floats(48, 56)), min_size=3, max_size=6),
    st.sampled_from([WORLD, LAMBERT]),
)
def test_mass_is_conserved(points, grid):
    shapes = np.array([shapely.MultiPoint(points), shapely.LineString(points), shapely.Polygon(points)])
    shares = share_out(shapes, grid)
    assert np.bincount(shares.owner, shares.share) == approx([1, 1, 1]) and (shares.share > 0).all()
    assert shares.cell.max() < math.prod(grid.shape) and (grid is LAMBERT or OUTSIDE not in shares.cell)
