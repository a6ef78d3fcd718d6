"""Where a netCDF file's cells lie."""

import itertools

import numpy as np
import pyproj
import pytest
import xarray as xr
from pytest import approx

from emicat.core.errors import EmicatError

from support.data import DAY, box_area, centres, write_netcdf
from support.inventories import AREA, FLUX, hot, months
from support.reading import read_all

YEAR = 365 * DAY
KG = {"units": "kg"}
POLE = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 43.0,
    "grid_north_pole_longitude": -170.0,
}
LAMBERT = {
    "grid_mapping_name": "lambert_conformal_conic",
    "standard_parallel": [30.0, 60.0],
    "longitude_of_central_meridian": 10.0,
    "latitude_of_projection_origin": 47.0,
    "earth_radius": 6370000.0,
}
LAMBERT_PROJ = "+proj=lcc +lat_1=30 +lat_2=60 +lat_0=47 +lon_0=10 +R=6370000"


def write(path, variables, coordinates):
    xr.Dataset(variables, coordinates).to_netcdf(path)
    return path


def unrotate(x, y):
    """True longitude and latitude under POLE, whose origin is at 47 N, 10 E."""
    x, y, tilt = np.radians(x), np.radians(y), np.radians(47)
    a, b, c = np.cos(y) * np.cos(x), np.cos(y) * np.sin(x), np.sin(y)
    a, c = a * np.cos(tilt) - c * np.sin(tilt), a * np.sin(tilt) + c * np.cos(tilt)
    return 10 + np.degrees(np.arctan2(b, a)), np.degrees(np.arcsin(c))


@pytest.mark.parametrize("dims", list(itertools.permutations(("time", "lat", "lon"))))
def test_dimensions_in_any_order(tmp_path, dims):
    cells = xr.DataArray(hot(np.arange(12.0)), dims=("time", "lat", "lon")).transpose(*dims)
    path = write_netcdf(
        tmp_path / "a.nc", {"CO": (cells, KG)}, centres(-90, 90, 10), centres(-180, 180, 10), months(2010), dims
    )
    result = read_all(path)
    assert result.at(15, 55) == 66 and result.by("period")["2010-03"] == 2


def test_latitudes_that_are_edges_are_refused_until_the_user_says(tmp_path):
    path = write_netcdf(tmp_path / "2010.nc", {"CO": (hot(1), FLUX)}, np.arange(-90, 90, 10), np.arange(-180, 180, 10))
    with pytest.raises(EmicatError, match=r"cell edges.*coordinates.*corners"):
        read_all(path)
    assert read_all(path, extra={"coordinates": "corners"}).at(19, 59) == approx(AREA * YEAR)


def test_coordinates_that_call_themselves_corners(tmp_path):
    axes = {"lat": ("lat", [50, 60], {"long_name": "latitude of lower left corner"}), "lon": [10, 20]}
    with pytest.raises(EmicatError, match=r"coordinates.*centres.*corners"):
        read_all(write(tmp_path / "2010.nc", {"CO": (("lat", "lon"), np.eye(2), KG)}, axes))


def test_hot_cells_on_both_sides_of_the_date_line(cli, tmp_path):
    cells = np.zeros((2, 360))
    cells[0, 179:181] = 1, 2
    cli("ingest", write_netcdf(tmp_path / "2010.nc", {"CO": (cells, KG)}, [0.5, 1.5], centres(0, 360, 1)))
    assert cli.total("2010", "--bbox=170,-10,-170,10") == 3


@pytest.mark.parametrize("turn", [False, True])
def test_two_dimensional_coordinates_of_a_plain_grid(tmp_path, turn):
    lon, lat = np.meshgrid(centres(-180, 180, 10), centres(-90, 90, 10))
    dataset = xr.Dataset({"CO": (("j", "i"), hot(1), FLUX), "XLAT": (("j", "i"), lat), "XLONG": (("j", "i"), lon)})
    (dataset.transpose() if turn else dataset).to_netcdf(tmp_path / "2010.nc")
    result = read_all(tmp_path / "2010.nc")
    assert result.at(15, 55) == approx(AREA * YEAR) and not result.warnings


def test_coordinates_in_radians(tmp_path):
    axes = {
        name: (name, np.radians(centres(-end, end, 10)), {"units": "radians"})
        for name, end in (("lat", 90), ("lon", 180))
    }
    assert read_all(write(tmp_path / "2010.nc", {"CO": (("lat", "lon"), hot(1), KG)}, axes)).at(15, 55) == 1


def lambert(path, mapping=LAMBERT, scale=1, units="m", mesh=False, axes=True):
    x, y = centres(-3e5, 3e5, 1e5), centres(-2e5, 2e5, 1e5)[::-1]
    variables = {
        "CO": (("y", "x"), np.arange(24.0).reshape(4, 6), KG | {"grid_mapping": "crs"}),
        "crs": ((), 0, mapping),
    }
    coordinates = {name: (name, values * scale, {"units": units}) for name, values in (("x", x), ("y", y)) if axes}
    if mesh:
        lon, lat = pyproj.Proj(LAMBERT_PROJ)(*np.meshgrid(x, y), inverse=True)
        coordinates |= {"lon": (("y", "x"), lon), "lat": (("y", "x"), lat)}
    return write(path, variables, coordinates)


@pytest.mark.parametrize(
    "how",
    [
        {},
        {"scale": 1e-3, "units": "km"},
        {"mesh": True},
        {"mesh": True, "axes": False},
        {"mapping": {"proj4": LAMBERT_PROJ}},
    ],
)
def test_a_projected_grid_is_kept(tmp_path, how):
    result = read_all(lambert(tmp_path / "2010.nc", **how))
    assert result.fields[0].grid.bounds == approx((-3e5, -2e5, 3e5, 2e5))
    assert (result.at(10.1, 47.1), result.at(9.9, 46.9)) == (9, 14)


@pytest.mark.parametrize(
    "how", [{"mapping": {}}, {"mapping": {}, "mesh": True}, {"mapping": LAMBERT | {"false_easting": 2e5}, "mesh": True}]
)
def test_a_missing_or_wrong_coordinate_system_is_refused_until_given(tmp_path, how):
    path = lambert(tmp_path / "2010.nc", **how)
    with pytest.raises(EmicatError, match=r'extra=\{"crs"'):
        read_all(path)
    assert read_all(path, extra={"crs": LAMBERT_PROJ}).at(10.1, 47.1) == 9


def test_each_projected_axis_has_its_own_units(tmp_path):
    dataset = xr.load_dataset(lambert(tmp_path / "metres.nc"))
    dataset["x"] = ("x", dataset["x"].to_numpy() / 1000, {"units": "km"})
    dataset.to_netcdf(tmp_path / "2010.nc")
    assert read_all(tmp_path / "2010.nc").fields[0].grid.bounds == approx((-3e5, -2e5, 3e5, 2e5))


def rotated(path, pole=POLE):
    """A flux of 1 on rotated -4 to 4 by -3 to 3, with the misleading standard names that some files have."""
    axes = {
        "rlon": ("rlon", centres(-4, 4, 0.5), {"standard_name": "longitude", "units": "degrees"}),
        "rlat": ("rlat", centres(-3, 3, 0.5), {"standard_name": "latitude", "units": "degrees"}),
    }
    return write(path, {"CO": (("rlat", "rlon"), np.ones((12, 16)), FLUX), "rotated_pole": ((), 0, pole)}, axes)


def test_rotated_coordinates_are_never_taken_for_true_ones(tmp_path):
    with pytest.raises(EmicatError, match=r'extra=\{"crs"'):
        read_all(rotated(tmp_path / "2010.nc", pole={}))
    [field] = read_all(rotated(tmp_path / "2010.nc")).fields
    assert field.total == approx(box_area(-4, -3, 4, 3) * YEAR)
    assert field.grid.to_lonlat(3.0, 2.0) == approx(unrotate(3, 2))


def test_totals_on_rotated_and_projected_grids_in_python_and_sql(cli, tmp_path):
    cli("ingest", rotated(tmp_path / "rotated_2010.nc"), "--dataset", "rotated")
    flat = lambert(tmp_path / "flat_2010.nc")
    cli("ingest", flat, "--dataset", "lambert")
    cli("ingest", flat, "--dataset", "flux", "--units", "kg/m2/yr")
    eastern_half = np.arange(24).reshape(4, 6)[:, 3:].sum()
    for name, box, kg, rel in [
        ("rotated", (8.3, 45.6, 12.1, 48.2), box_area(8.3, 45.6, 12.1, 48.2) * YEAR, 1e-6),
        ("lambert", (10, 30, 40, 60), eastern_half, 1e-6),
        ("flux", (10.2, 47.2, 10.9, 47.7), 9 * box_area(10.2, 47.2, 10.9, 47.7), 1e-3),
    ]:
        assert cli.total(name, f"--bbox={str(box)[1:-1].replace(' ', '')}") == approx(kg, rel=rel)
        [row] = cli.rows("sql", f"SELECT kg FROM emicat.total_in('{name}', ST_MakeEnvelope({str(box)[1:-1]}, 4326))")
        assert row["kg"] == approx(kg, rel=rel)
    nations = {row["region"]: row["value"] for row in cli.rows("totals", "rotated", "--regions", "countries")}
    assert nations["CHE"] == approx(41_285e6 * YEAR, rel=0.02)
    assert sum(filter(None, nations.values())) == approx(box_area(-4, -3, 4, 3) * YEAR)
