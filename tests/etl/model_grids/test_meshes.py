"""Mesh files as `--grid`."""

import subprocess

import netCDF4
import numpy as np
import pytest
import xarray as xr

from emicat.core.errors import EmicatError, EmicatWarning
from emicat.core.grid import Grid
from emicat.core.mesh import Mesh
from emicat.core.regrid import regridder
from emicat.etl.formats.netcdf.mesh_kinds import mesh_kind
from emicat.etl.model_grids.files import read_terrain
from emicat.etl.model_grids.targets import target_domain, target_grid

from support.data import store
from support.exports import GLOBE, PATTERN, emission
from support.meshes import cube_mesh, voronoi, write_cubed_sphere, write_mesh, write_variables

EAST, NORTH = {"units": "degrees_east"}, {"units": "degrees_north"}


@pytest.mark.parametrize("kind", ["ICON", "MPAS", "SCRIP", "ESMF", "ESMF ragged", "UGRID", "unstructured"])
def test_each_layout_gives_the_same_cells(tmp_path, kind):
    path = write_mesh(tmp_path / "mesh.nc", kind)
    with netCDF4.Dataset(path) as file:
        assert mesh_kind(file) == kind.split()[0]
    np.testing.assert_allclose(target_domain(str(path)).grid.cell_areas()[0], voronoi()[3], rtol=1e-9)
    with pytest.raises(EmicatError, match="is a mesh of 60 cells"):
        target_grid(str(path))


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("geos_c12.nc4", 864),
        ("icon_320cells.nc", 320),
        ("icon_gridfile_layout_8cells.nc", 8),
        ("mpas_QU1920km.nc", 162),
        ("scrip_ne30pg2.nc", 21_600),
        ("ugrid_CSne30.nc", 5400),
    ],
)
def test_published_meshes_take_all_the_mass(shared_data, name, cells):
    mesh = target_domain(str(shared_data / "meshes" / name)).grid
    assert mesh.shape == (1, cells)
    assert mesh.cell_areas().sum() == pytest.approx(4 * np.pi * 6_371_000**2, rel=2e-7)
    assert np.asarray(regridder(GLOBE, mesh).mass(PATTERN)).sum() == pytest.approx(PATTERN.sum(), rel=1e-12)


def test_a_regional_fv3_grid_is_placed_by_its_corners(shared_data):
    path = shared_data / "meshes" / "grid_spec_C401.nc"
    with netCDF4.Dataset(path) as file:
        np.testing.assert_allclose(target_domain(str(path)).grid.cell_areas()[0], file["area"][:].ravel(), rtol=1e-3)


def test_a_curvilinear_grid_is_not_taken_for_its_axes(tmp_path):
    lambert = Grid.regular(
        -5e5, -4e5, 5e4, 5e4, 20, 16, "+proj=lcc +lat_1=33 +lat_2=45 +lon_0=180 +lat_0=40 +R=6371000"
    )
    lon, lat = lambert.to_lonlat(*np.meshgrid(lambert.x, lambert.y))
    axes = {"i": ("i", np.arange(20.0), EAST), "j": ("j", np.arange(16.0), NORTH)}
    write_variables(tmp_path / "met.nc", axes | {"nav_lon": ("j i", lon, {}), "nav_lat": ("j i", lat, {})})
    with pytest.warns(EmicatWarning, match="no corners"):
        mesh = target_domain(str(tmp_path / "met.nc")).grid
    assert mesh.dimensions == {"j": 16, "i": 20}
    np.testing.assert_allclose(mesh.cell_areas()[0], lambert.cell_areas().ravel(), rtol=5e-3)


def test_straight_rows_and_columns_are_no_mesh(tmp_path):
    lon, lat = np.meshgrid(GLOBE.x, GLOBE.y)
    variables = {"lon": ("y x", lon, EAST), "lat": ("y x", lat, NORTH), "t": ("y x", lon, {"coordinates": "lon lat"})}
    grid = target_grid(str(write_variables(tmp_path / "met.nc", variables)))
    assert not isinstance(grid, Mesh)
    assert grid == GLOBE


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"T": ("nf Ydim Xdim", np.ones((6, 2, 2)), {})}, "cubed-sphere mesh cannot be placed without corner_lons"),
        ({"lon": ("lon", [1.0, 2], EAST), "lat": ("lat", np.arange(1.0, 13), NORTH)}, "cubed-sphere"),
        ({"lon": ("ncol", [1.0, 2], EAST), "lat": ("ncol", [3.0, 4], NORTH)}, "SCRIP or ESMF file"),
        ({"ter": ("nCells", [1.0, 2], {})}, "MPAS mesh cannot be placed without lonCell"),
    ],
)
def test_a_mesh_without_corners_is_refused(tmp_path, variables, message):
    with pytest.raises(EmicatError, match=rf"met\.nc: .*{message}"):
        target_domain(str(write_variables(tmp_path / "met.nc", variables)))


def test_terrain_may_lie_on_the_same_mesh_only(tmp_path):
    mesh = target_domain(str(write_mesh(tmp_path / "mesh.nc", "MPAS"))).grid
    path = write_variables(tmp_path / "static.nc", {"ter": ("nCells", np.arange(60.0), {"units": "m"})})
    assert read_terrain(path, None, mesh).tolist() == [list(range(60))]
    with pytest.raises(EmicatError, match="not the output's"):
        read_terrain(path, None, GLOBE)


def test_an_export_agrees_with_cdo(cli, database, tmp_path):
    grid = Grid.regular(-180, -90, 2, 2, 180, 90)
    store(database, "rough@1", [emission(grid=grid, values=np.random.default_rng(0).random(grid.shape))])
    cli("export", "rough", "-o", tmp_path / "plain.nc")
    mesh = cube_mesh(9)
    variables = {
        "lon": ("ncol", mesh.lon, EAST | {"bounds": "lon_bnds"}),
        "lat": ("ncol", mesh.lat, NORTH | {"bounds": "lat_bnds"}),
        "lon_bnds": ("ncol nv", mesh.corner_lon, {}),
        "lat_bnds": ("ncol nv", mesh.corner_lat, {}),
    }
    cli("export", "rough", "-o", tmp_path / "ours.nc", "--grid", write_variables(tmp_path / "mesh.nc", variables))
    # On a grid that it knows to be rectilinear, CDO misses some of what wide cells near a pole hold.
    command = ["cdo", "-s", "remapcon,ours.nc", "-setgridtype,curvilinear", "-selname,CO", "plain.nc", "theirs.nc"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    ours, theirs = (xr.load_dataset(tmp_path / name).CO for name in ("ours.nc", "theirs.nc"))
    assert ours.dims == ("time", "ncol")
    np.testing.assert_allclose(ours, theirs, rtol=2e-5)


@pytest.mark.parametrize("name", ["out.nc", "out.zarr"])
def test_a_cubed_sphere_keeps_its_faces_and_the_mass(cli, database, tmp_path, name):
    store(database, "one@1", [emission()])
    cube = write_cubed_sphere(tmp_path / "c4.nc")
    [report] = cli.rows("export", "one", "-o", tmp_path / name, "--grid", cube)
    written = xr.load_dataset(tmp_path / name)
    assert written.CO.dims == ("time", "nf", "Ydim", "Xdim")
    np.testing.assert_allclose(written.lat, xr.load_dataset(cube).lats)
    assert float((written.CO * written.cell_area).sum()) * 366 * 86400 == pytest.approx(PATTERN.sum(), rel=1e-12)
    assert report["kg_outside"] == 0


def test_an_export_on_a_mesh_serves_as_a_grid(cli, database, tmp_path):
    store(database, "one@1", [emission()])
    cli("export", "one", "-o", tmp_path / "first.nc", "--grid", write_mesh(tmp_path / "mesh.nc", "UGRID"))
    cli("export", "one", "-o", tmp_path / "second.nc", "--grid", tmp_path / "first.nc")
    first, second = (xr.load_dataset(tmp_path / name).CO for name in ("first.nc", "second.nc"))
    np.testing.assert_allclose(second, first, rtol=1e-6)


@pytest.mark.parametrize("format", ["hemco", "wrfchem", "cmaq", "csv", "geotiff"])
def test_other_formats_name_those_that_hold_a_mesh(catalog, database, tmp_path, format):
    store(database, "one@1", [emission()])
    with pytest.raises(EmicatError, match=r"cannot hold a mesh.*cam, cf, .*zarr"):
        catalog.export("one", tmp_path / "out", format=format, grid=str(write_mesh(tmp_path / "mesh.nc", "ICON")))
