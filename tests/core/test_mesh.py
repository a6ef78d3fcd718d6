"""Regridding onto meshes."""

import numpy as np
import pytest

from emicat.core import regrid_weights
from emicat.core.errors import EmicatError
from emicat.core.grid import Grid
from emicat.core.mesh import Mesh
from emicat.core.regrid import regridder

from support.meshes import cube_mesh, voronoi, voronoi_mesh

ROTATED = "+proj=ob_tran +o_proj=longlat +o_lat_p=40 +lon_0=10 +R=6371000"
SOURCES = {
    "global": Grid.regular(-180, -90, 5, 4, 72, 45),
    "from Greenwich": Grid.regular(-1.25, -90, 2.5, 6, 144, 30),
    "date line": Grid.regular(170, -20, 0.5, 0.5, 40, 30),
    "rotated": Grid.regular(-20, -20, 1, 1, 40, 80, ROTATED),
    "Lambert": Grid.regular(-2e6, -1e6, 1e5, 1e5, 40, 30, "+proj=lcc +lat_1=33 +lat_2=45 +lon_0=175 +lat_0=40"),
    "polar": Grid.regular(-3e6, -3e6, 2e5, 2e5, 30, 30, "+proj=stere +lat_0=-90 +lat_ts=-71"),
    "UTM": Grid.regular(4e5, 55e5, 1e3, 1e3, 20, 20, "EPSG:32631"),
    "westward": Grid.regular(-1e6, 2e6, 1e5, 1e5, 20, 10, "+proj=tmerc +lon_0=21 +axis=wnu"),
    "whole map": Grid.regular(-np.pi * 6371e3, -6e6, np.pi * 6371e3 / 18, 1e6, 36, 12, "+proj=cea +R=6371000"),
}


def onto(mesh, source, values):
    return np.nan_to_num(np.asarray(regridder(source, mesh).mass(values))[0])


def boxes(grid):
    x, y = np.meshgrid(grid.x_edges, grid.y_edges)
    corners = [np.stack([a[:-1, :-1], a[:-1, 1:], a[1:, 1:], a[1:, :-1]], axis=-1).reshape(-1, 4) for a in (x, y)]
    return Mesh("synthetic", {"cell": len(corners[0])}, tuple(corners))


@pytest.mark.parametrize("source", SOURCES)
def test_a_global_mesh_keeps_all_mass(source):
    grid, random = SOURCES[source], np.random.default_rng(1)
    meshes = [cube_mesh(6), cube_mesh(1), voronoi_mesh(20, 2)[0], voronoi_mesh(400, 3)[0]]
    if source == "whole map":  # its cut is slow to follow
        meshes = meshes[2:3]
    for mesh in meshes:
        values = random.lognormal(0, 3, grid.shape)
        assert onto(mesh, grid, values).sum() == pytest.approx(values.sum(), rel=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_a_uniform_flux_gives_each_cell_its_area(seed):
    mesh, areas = voronoi_mesh(300, seed)
    np.testing.assert_allclose(mesh.cell_areas()[0], areas, rtol=1e-9)
    np.testing.assert_allclose(onto(mesh, SOURCES["global"], SOURCES["global"].cell_areas()), areas, rtol=1e-6)


@pytest.mark.parametrize("side", [3, 8])
def test_cells_round_a_pole_and_on_it_get_their_area(side):
    mesh, grid = cube_mesh(side), Grid.regular(0, -90, 2, 1, 180, 180)
    np.testing.assert_allclose(onto(mesh, grid, grid.cell_areas()), mesh.cell_areas()[0], rtol=1e-6)


@pytest.mark.parametrize("source", ["date line", "rotated", "Lambert", "polar", "westward"])
def test_mass_lands_in_the_cell_whose_centre_is_nearest(source):
    """That is what a Voronoi cell is. The check cuts each source cell into points."""
    grid, (mesh, _), centres = SOURCES[source], voronoi_mesh(200), voronoi(200)[0]
    west, south, east, north = grid.bounds
    rows, columns = (8 * size for size in grid.shape)
    fine = Grid.regular(west, south, (east - west) / columns, (north - south) / rows, columns, rows, grid.crs)
    lon, lat = np.radians(fine.to_lonlat(*np.meshgrid(fine.x, fine.y))).reshape(2, -1)
    nearest = (centres @ [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]).argmax(axis=0)
    expected = np.bincount(nearest, fine.cell_areas().ravel(), 200)
    np.testing.assert_allclose(onto(mesh, grid, grid.cell_areas()), expected, atol=2e-3 * expected.max())


def test_a_regional_mesh_leaves_the_rest_outside():
    whole, areas = voronoi_mesh(300)
    kept = whole.lat > 20
    mesh = Mesh("synthetic", {"cell": kept.sum()}, (whole.corner_lon[kept], whole.corner_lat[kept]))
    grid = SOURCES["global"]
    moving = regridder(grid, mesh)
    inside = sum(moving.inside(grid.cell_areas()[band], band) for band in moving.bands)
    assert inside == pytest.approx(areas[kept].sum(), rel=1e-6)
    assert onto(mesh, grid, grid.cell_areas()).sum() == pytest.approx(inside, rel=1e-12)


def test_boxes_keep_their_parallels():
    source, target = SOURCES["global"], Grid.regular(0, -90, 30, 20, 12, 9)
    values = np.random.default_rng(0).random(source.shape)
    np.testing.assert_allclose(boxes(target).cell_areas()[0], target.cell_areas().ravel(), rtol=1e-12)
    expected = np.asarray(regridder(source, target).mass(values)).ravel()
    np.testing.assert_allclose(onto(boxes(target), source, values), expected, rtol=1e-9)


def test_the_result_does_not_depend_on_the_bands(monkeypatch):
    source, (mesh, _) = SOURCES["global"], voronoi_mesh(200)
    values = np.random.default_rng(0).random(source.shape)
    expected = onto(mesh, source, values)
    monkeypatch.setattr(regrid_weights, "_POLYGONS", 16)
    regridder.cache_clear()
    assert len(list(regrid_weights.blocks(source, mesh))) > 10
    np.testing.assert_allclose(onto(mesh, source, values), expected, rtol=1e-10)


def test_overlapping_cells_are_refused():
    lon, lat = [[0, 20, 10], [5, 25, 15]], [[0, 0, 20], [0, 0, 20]]
    with pytest.raises(EmicatError, match="overlap"):
        regridder(Grid.regular(-10, -10, 1, 1, 50, 50), Mesh("synthetic", {"cell": 2}, (lon, lat)))
