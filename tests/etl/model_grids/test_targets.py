"""What `--grid` takes."""

import subprocess

import numpy as np
import pytest
import xarray as xr

from emicat.core.errors import EmicatError
from emicat.etl.model_grids.ioapi import ioapi_parameters
from emicat.etl.model_grids.targets import target_domain, target_grid

from support.data import centres, write_netcdf
from support.exports import GRIDDESC, write_planes, write_wrf


@pytest.mark.parametrize(
    ("name", "shape", "bounds"),
    [
        ("2x2.5", (90, 144), (-180, -90, 180, 90)),
        ("geos-4x5", (46, 72), (-182.5, -90, 177.5, 90)),
        ("GEOS-Chem-2x2.5", (91, 144), (-181.25, -90, 178.75, 90)),
        ("geos-0.5x0.625", (361, 576), (-180.3125, -90, 179.6875, 90)),
        ("geos-0.25x0.3125", (721, 1152), (-180.15625, -90, 179.84375, 90)),
        ("geos-0.5x0.625-NA", (121, 161), (-140.3125, 9.75, -39.6875, 70.25)),
        ("geos-0.25x0.3125-eu", (115, 177), (-15.15625, 32.625, 40.15625, 61.375)),
        ("T42", (64, 128), (-1.40625, -90, 358.59375, 90)),
        ("t62", (94, 192), (-0.9375, -90, 359.0625, 90)),
        ("T106", (160, 320), (-0.5625, -90, 359.4375, 90)),
    ],
)
def test_named_grids(name, shape, bounds):
    grid = target_grid(name)
    assert (grid.shape, grid.bounds) == (shape, bounds)


def test_a_gaussian_grid_is_cdos_by_name_and_from_its_file(tmp_path):
    subprocess.run(["cdo", "-s", "-f", "nc", "const,1,t63grid", "t63.nc"], cwd=tmp_path, check=True)
    theirs = xr.load_dataset(tmp_path / "t63.nc")
    for domain in map(target_domain, ("T63", "N48", str(tmp_path / "t63.nc"))):
        np.testing.assert_allclose(domain.latitudes, theirs.lat[::-1], atol=1e-9)
        np.testing.assert_allclose(domain.grid.x, theirs.lon, atol=1e-9)
    weights = np.diff(np.sin(np.radians(target_grid("T63").y_edges)))
    np.testing.assert_allclose(weights, np.polynomial.legendre.leggauss(96)[1], rtol=1e-7)


@pytest.mark.parametrize("lon", [centres(0, 360, 5), centres(-180, 180, 5), centres(200, 260, 5), centres(150, 220, 5)])
def test_a_files_longitudes_are_kept(tmp_path, lon):
    write_netcdf(tmp_path / "met.nc", {"t": (np.ones((3, len(lon))), {})}, lat=[30, 20, 10], lon=lon)
    grid = target_grid(str(tmp_path / "met.nc"))
    assert (grid.x.tolist(), grid.y_edges.tolist()) == (lon.tolist(), [5, 15, 25, 35])


def assert_fits(path):
    grid, file = target_grid(str(path)), xr.load_dataset(path).isel(Time=0)
    lon, lat = grid.to_lonlat(*np.meshgrid(grid.x, grid.y))
    np.testing.assert_allclose([(lon - file.XLONG + 180) % 360 - 180, lat - file.XLAT], 0, atol=1e-4)


@pytest.mark.parametrize(
    "domain",
    [
        {},
        {"centre": (179.0, -40.0), "true": (-30.0, -60.0), "stand": 170.0},
        {"kind": 2, "centre": (40.0, -85.0), "true": (-71.0, 0.0)},
        {"kind": 3, "centre": (179.5, 5.0), "true": (5.0, 0.0), "stand": 179.0},
    ],
)
def test_wrf_projections(tmp_path, domain):
    assert_fits(write_wrf(tmp_path / "wrfinput", **domain))


@pytest.mark.parametrize(("lon", "lat"), [(10, 50), (135, -25), (0, 0)])
def test_wrf_rotated_and_plain_degrees(tmp_path, lon, lat):
    """The attributes are those that the WPS guide advises for a domain centred on `lon`, `lat`."""
    x, y = np.radians(np.meshgrid(np.arange(-3, 4) * 0.5, np.arange(-2, 3) * 0.5))
    tilt, points = np.radians(lat), (np.cos(y) * np.cos(x), np.cos(y) * np.sin(x), np.sin(y))
    front, up = points[0] * np.cos(tilt) - points[2] * np.sin(tilt), points[0] * np.sin(tilt) + points[2] * np.cos(tilt)
    planes = {"XLONG": lon + np.degrees(np.arctan2(points[1], front)), "XLAT": np.degrees(np.arcsin(up))}
    attributes = {"POLE_LAT": 90 - abs(lat), "POLE_LON": 180 * (lat > 0), "STAND_LON": 180 * (lat < 0) - lon}
    assert_fits(write_planes(tmp_path / "wrfinput", 6, attributes, planes))


def test_a_wrf_file_at_odds_with_itself_is_refused(tmp_path):
    data = xr.load_dataset(write_wrf(tmp_path / "wrfinput"))
    data.assign_attrs(STAND_LON=50.0).to_netcdf(tmp_path / "turned")
    with pytest.raises(EmicatError, match=r"turned: .* do not fit the projection"):
        target_grid(str(tmp_path / "turned"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_griddesc(tmp_path, encoding):
    (tmp_path / "GRIDDESC").write_text(GRIDDESC, encoding, newline="\r\n")
    assert target_grid(f"{tmp_path}/GRIDDESC:box").bounds == (-10, 35, 0, 40)
    us, arctic = (target_grid(f"{tmp_path}/GRIDDESC:{name}") for name in ("US", "ARCTIC"))
    assert us.bounds == (-2556000, -1728000, 2484000, 1512000)
    assert us.to_lonlat(0.0, 0.0) == pytest.approx((-97, 40))
    # On a sphere, the scale is true where the map's radius is R cos(latitude).
    assert arctic.to_lonlat(0.0, -6370000 * np.cos(np.radians(45))) == pytest.approx((-98, 45))


def test_a_wrf_mercator_domain_in_the_terms_of_the_io_api(tmp_path):
    attributes = ioapi_parameters(
        target_domain(str(write_wrf(tmp_path / "wrfinput", 3, centre=(20.0, 0.0), true=(10.0, 0.0))))
    )
    expected = {"GDTYP": 7, "P_ALP": 10, "P_GAM": 20, "XCENT": 20, "YCENT": 0, "XORIG": -250e3, "YORIG": -200e3}
    assert {key: attributes[key] for key in expected} == pytest.approx(expected, abs=0.5)


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("7x7", "does not divide the globe"),
        ("geos-4x5-eu", "the last two with -as"),
        ("T99999", "past the limit"),
        ("nowhere.nc", "a file that exists"),
        ("GRIDDESC", 'grid="FILE:NAME"; it has US, ARCTIC'),
        ("short", "entry on line 12 is short"),
        ("prose", "neither netCDF nor"),
    ],
)
def test_refusals(tmp_path, monkeypatch, spec, cause):
    monkeypatch.chdir(tmp_path)
    for name, text in {"GRIDDESC": GRIDDESC, "short": GRIDDESC[: GRIDDESC.index("360000")], "prose": "a\nb"}.items():
        (tmp_path / name).write_text(text)
    with pytest.raises(EmicatError, match=cause):
        target_grid(spec)
