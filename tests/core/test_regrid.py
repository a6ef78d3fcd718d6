"""Conservative regridding, between every kind of grid."""

import os
import subprocess

import netCDF4
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import CRS, Proj

from emicat.core import values as values_module
from emicat.core.field import Field, Layer
from emicat.core.grid import Grid
from emicat.core.period import Period
from emicat.core.regrid import regrid, regridder
from emicat.core.values import Lazy
from emicat.etl.export import weight_cache

from support.data import RADIUS, box_area, write_netcdf


def rotated(pole_lon, pole_lat):
    pole = {"grid_north_pole_longitude": pole_lon, "grid_north_pole_latitude": pole_lat}
    return CRS.from_cf({"grid_mapping_name": "rotated_latitude_longitude", **pole}).to_wkt()


def centred(crs, size, nx, ny, x=0.0, y=0.0):
    return Grid.regular(x - nx * size / 2, y - ny * size / 2, size, size, nx, ny, crs)


def lambert(lon):
    return f"+proj=lcc +lat_1=33 +lat_2=45 +lat_0=40 +lon_0={lon} +R={RADIUS}"


NORTH, SOUTH = (f"+proj=stere +lat_0={90 * s} +lat_ts={60 * s} +lon_0=-98 +R={RADIUS}" for s in (1, -1))
GLOBE = Grid.regular(-180, -90, 2, 2, 180, 90)
HALF_POLAR = Grid(-182.5 + 5 * np.arange(73), np.r_[-90, np.arange(-88, 90, 4), 90])
DOMAINS = {
    "lambert": centred(lambert(-97), 36e3, 30, 20),
    "lambert over the date line": centred(lambert(180), 36e3, 30, 20),
    "pole on a corner": centred(NORTH, 50e3, 20, 20),
    "pole in a cell": centred(NORTH, 50e3, 21, 21, 7e3, -3e3),
    "pole on a side": centred(SOUTH, 50e3, 21, 20),
    "mercator over the date line": centred(f"+proj=merc +lat_ts=10 +lon_0=175 +R={RADIUS}", 50e3, 40, 10),
    "rotated": centred(rotated(-170, 40), 0.44, 30, 20),
    "rotated over the pole": centred(rotated(0, 3), 0.5, 24, 24),
    "x runs west": centred(lambert(20) + " +axis=wnu", 36e3, 10, 10),
}
each_domain = pytest.mark.parametrize("domain", DOMAINS.values(), ids=DOMAINS)


def field(grid, values, **more):
    return Field(grid, values, "CO", "CO", Period.year(2000), **more)


def moved(grid, values, target):
    return np.asarray(regrid(field(grid, values), target).values)


def inside(grid, values, target):
    mover = regridder(grid, target)
    return sum(mover.inside(values[band], band) for band in mover.bands)


@st.composite
def uneven_globes(draw):
    random = np.random.default_rng(draw(st.integers(0, 2**16)))
    x, y = (np.r_[0, np.cumsum(random.uniform(0.2, 1, draw(st.integers(1, 40))))] for _ in "xy")
    return Grid(draw(st.integers(-2000, 0)) / 8 + 360 * x / x[-1], 180 * y / y[-1] - 90)


@given(uneven_globes(), uneven_globes(), st.sampled_from([np.float32, np.float64]))
def test_mass_is_kept_between_any_two_globes(source, target, dtype):
    values = np.random.default_rng(0).lognormal(0, 3, source.shape).astype(dtype)
    assert moved(source, values, target).sum(dtype=np.float64) == pytest.approx(values.sum(dtype=np.float64), rel=1e-12)


@settings(max_examples=15)
@given(st.floats(-180, 180), st.floats(-90, 90), st.floats(1e3, 2e5), st.booleans(), uneven_globes())
def test_mass_is_kept_from_a_domain_anywhere_and_back(lon, lat, size, is_rotated, globe):
    crs = rotated(lon, lat) if is_rotated else f"+proj=stere +lat_0={lat} +lon_0={lon} +R={RADIUS}"
    domain = centred(crs, size / 1e5 if is_rotated else size, 7, 6)
    values = np.random.default_rng(0).lognormal(0, 2, domain.shape)
    assert np.nansum(moved(domain, values, globe)) == pytest.approx(values.sum(), rel=1e-12)
    values = np.random.default_rng(1).lognormal(0, 2, globe.shape)
    assert moved(globe, values, domain).sum() == pytest.approx(inside(globe, values, domain), rel=1e-7)


@each_domain
def test_mass_within_a_domain_is_kept(domain):
    fine = Grid.regular(0, -90, 0.5, 0.5, 720, 360)
    x, y = domain.from_lonlat(*np.meshgrid(fine.x, fine.y))
    west, south, east, north = np.array(domain.bounds) * 0.6
    values = np.random.default_rng(0).lognormal(0, 2, fine.shape) * (
        (west < x) & (x < east) & (south < y) & (y < north)
    )
    assert values.sum() > 0
    assert moved(fine, values, domain).sum() == pytest.approx(values.sum(), rel=1e-12)


@each_domain
@pytest.mark.parametrize("globe", [GLOBE, HALF_POLAR], ids=["2x2", "4x5"])
def test_uniform_flux_stays_uniform_on_a_domain(globe, domain):
    if domain.is_angular:
        areas = box_area(0, domain.y_edges[:-1, None], np.diff(domain.x_edges), domain.y_edges[1:, None])
    else:  # from the map's scale, by Gauss's rule within each cell
        projection, size = Proj(domain.crs), domain.x[1] - domain.x[0]
        offsets = np.array([-1, 1]) * size / 12**0.5
        points = [np.meshgrid(domain.x + dx, domain.y + dy) for dx in offsets for dy in offsets]
        scales = [projection.get_factors(*projection(x, y, inverse=True)).parallel_scale for x, y in points]
        areas = np.mean([size**2 / scale**2 for scale in scales], axis=0)
    assert moved(globe, globe.cell_areas(), domain) / areas == pytest.approx(1, abs=2e-5)


@each_domain
def test_uniform_flux_stays_uniform_from_a_domain(domain):
    globe = Grid.regular(-180, -90, 1, 1, 360, 180)
    flux = moved(domain, domain.cell_areas(), globe) / globe.cell_areas()
    x, y = domain.from_lonlat(*np.meshgrid(globe.x_edges, globe.y_edges))
    west, south, east, north = np.array(domain.bounds) * 0.98
    within = (west < x) & (x < east) & (south < y) & (y < north)
    covered = within[1:, 1:] & within[1:, :-1] & within[:-1, 1:] & within[:-1, :-1]
    assert covered.sum() > 3
    assert flux[covered] == pytest.approx(1, abs=5e-5)
    assert np.nanmax(flux) < 1 + 5e-5


def test_a_global_rotated_grid_takes_everything():
    target, areas = Grid.regular(-180, -90, 10, 10, 36, 18, rotated(-170, 40)), HALF_POLAR.cell_areas()
    assert moved(HALF_POLAR, areas, target) == pytest.approx(target.cell_areas(), rel=1e-4)
    assert inside(HALF_POLAR, areas, target) == pytest.approx(4 * np.pi * RADIUS**2, rel=1e-12)


@pytest.mark.parametrize("crs", [lambert(-97), lambert(-90), NORTH, rotated(83, 50)], ids=["same", "lcc", "ps", "rot"])
def test_between_projections(crs):
    small = centred(lambert(-97), 12e3, 30, 30, 5e3)
    probe = centred(crs, 1, 1, 1)
    large = centred(crs, 0.3 if probe.is_angular else 36e3, 30, 30, *probe.from_lonlat(-97.0, 40.0))
    values = np.random.default_rng(0).lognormal(0, 2, small.shape)
    assert np.nansum(moved(small, values, large)) == pytest.approx(values.sum(), rel=1e-12)
    assert moved(large, large.cell_areas(), small) == pytest.approx(small.cell_areas(), rel=5e-4)


def test_cells_torn_by_the_targets_projection_bring_nothing():
    target = centred(f"+proj=merc +lon_0=0 +R={RADIUS}", 1e5, 10, 10, 0, 4.8e6)
    far = DOMAINS["lambert over the date line"]
    assert np.isnan(moved(far, np.ones(far.shape), target)).all()


def test_a_partly_covered_coarser_grid_keeps_the_mass_and_the_rest_is_missing():
    source = Grid.regular(1, 1, 0.5, 0.5, 4, 2)
    result = moved(source, np.full(source.shape, 3.0), GLOBE)
    assert result[45, 90:92].tolist() == [12, 12]
    assert np.isnan(result).sum() == result.size - 2


def test_a_source_cell_half_outside_gives_half():
    source = centred(lambert(10), 20e3, 1, 1)
    east = Grid.regular(10, 30, 1, 1, 5, 20)
    assert np.nansum(moved(source, np.ones((1, 1)), east)) == pytest.approx(0.5, rel=1e-9)
    assert inside(source, np.ones((1, 1)), east) == pytest.approx(0.5, rel=1e-9)


@pytest.mark.parametrize("target", [Grid.regular(-100, 36, 4, 4, 2, 2), DOMAINS["lambert"]], ids=["degrees", "lambert"])
def test_missing_cells_add_nothing_and_only_the_rows_needed_are_read(target):
    values, asked = np.where(GLOBE.x < -96, np.nan, np.ones(GLOBE.shape)), []
    result = moved(GLOBE, Lazy(GLOBE.shape, lambda rows: asked.append(rows) or values[rows]), target)
    assert np.isnan(result[:, 0]).all()
    assert np.nan_to_num(result) == pytest.approx(moved(GLOBE, np.nan_to_num(values), target))
    [rows] = asked
    assert GLOBE.y_edges[rows.start] >= 34
    assert GLOBE.y_edges[rows.stop] <= 46


def test_strips_make_no_difference(monkeypatch):
    globe, domain = Grid.regular(-180, -90, 1, 1, 360, 180), centred(NORTH, 1e5, 150, 150)
    pairs = [(globe, domain), (domain, globe), (globe, Grid.regular(0, -90, 1.2, 0.9, 300, 200))]
    arrays = [np.random.default_rng(0).random(source.shape) for source, _ in pairs]
    whole = [moved(source, values, target) for (source, target), values in zip(pairs, arrays, strict=True)]
    monkeypatch.setattr(values_module, "STRIP_CELLS", 1)
    for (source, target), values, expected in zip(pairs, arrays, whole, strict=True):
        lazy = regridder.__wrapped__(source, target).mass(values)
        result = np.concatenate([lazy[rows] for rows in values_module.strips(target.shape)])
        np.testing.assert_allclose(result, expected, rtol=1e-9)


def test_heights_are_weighted_by_mass():
    source = Grid.regular(0, 0, 1, 1, 2, 1)
    layer = Layer("plume", np.array([[1000.0, 2000.0]]), 3000.0)
    result = regrid(field(source, np.array([[3.0, 1.0]]), layer=layer), Grid.regular(0, 0, 2, 1, 1, 1))
    assert (np.asarray(result.layer.bottom).item(), result.layer.top) == (1250, 3000)


@pytest.mark.parametrize(
    ("target", "tolerance"),
    [(Grid.regular(-181.25, -60, 2.5, 3, 144, 40), 1e-9), (DOMAINS["lambert over the date line"], 5e-4)],
    ids=["degrees", "lambert"],
)
def test_agrees_with_cdo_cell_by_cell(tmp_path, target, tolerance):
    flux = np.random.default_rng(0).uniform(1, 2, GLOBE.shape)
    write_netcdf(tmp_path / "in.nc", {"flux": (flux, {})})
    if target.is_latlon:
        lines = {"gridtype": "lonlat", "xfirst": target.x[0], "xinc": 2.5, "yfirst": target.y[0], "yinc": 3}
    else:
        lines, projection = {"gridtype": "curvilinear", "gridsize": target.x.size * target.y.size}, Proj(target.crs)
        middles = projection(*np.meshgrid(target.x, target.y), inverse=True)
        nodes = projection(*np.meshgrid(target.x_edges, target.y_edges), inverse=True)
        for axis, middle, at in zip("xy", middles, nodes, strict=True):
            corners = np.stack([at[:-1, :-1], at[:-1, 1:], at[1:, 1:], at[1:, :-1]], axis=-1)
            lines |= {
                f"{axis}{key}": "\n".join(map(str, a.ravel())) for key, a in (("vals", middle), ("bounds", corners))
            }
    lines = {"gridtype": "", "xsize": target.shape[1], "ysize": target.shape[0]} | lines
    (tmp_path / "grid").write_text("".join(f"{key} = {value}\n" for key, value in lines.items()))
    command = ["cdo", "-s", "-b", "F64", "remapcon,grid", "in.nc", "out.nc"]
    subprocess.run(command, cwd=tmp_path, check=True, env=os.environ | {"CDO_REMAP_NORM": "destarea"})
    with netCDF4.Dataset(tmp_path / "out.nc") as file:
        theirs = file["flux"][:].filled(np.nan)
    ours = moved(GLOBE, flux * GLOBE.cell_areas(), target) / target.cell_areas()
    np.testing.assert_allclose(ours, theirs, rtol=tolerance)


def test_weights_are_cached_by_both_grids_and_mended_if_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("EMICAT_HOME", str(tmp_path))
    made, blocks = [], weight_cache.blocks
    monkeypatch.setattr(weight_cache, "blocks", lambda *grids: made.append(grids) or blocks(*grids))
    domain, values = DOMAINS["lambert"], np.random.default_rng(0).random(GLOBE.shape)

    def through_cache(target=domain):
        result = regridder.__wrapped__(GLOBE, target, weight_cache.cached_weights).mass(values)
        np.testing.assert_array_equal(result, moved(GLOBE, values, target))
        return len(made)

    assert (through_cache(), through_cache()) == (1, 1)
    [path] = (tmp_path / "weights").iterdir()
    sound = path.read_bytes()
    path.write_bytes(sound[:9000] + bytes([sound[9000] ^ 1]) + sound[9001:])
    assert through_cache() == 2
    path.write_bytes(sound[:100])
    assert (through_cache(), through_cache()) == (3, 3)
    assert through_cache(DOMAINS["lambert over the date line"]) == 4  # the same edges in another projection
    monkeypatch.setenv("EMICAT_HOME", str(path))  # a file, so nothing can be cached
    assert through_cache() > 4
