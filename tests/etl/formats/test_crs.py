import numpy as np
import pytest
import rasterio
import xarray as xr
from pyproj import CRS, Transformer
from pytest import approx

from emicat.core.grid import LATLON
from emicat.etl.formats.crs import crs_name, is_same_system

from support.layouts import write_geotiff
from support.reading import read_all

LAMBERT = "+proj=lcc +lat_1=30 +lat_2=60 +lat_0=47 +lon_0=10 +R=6370000"
SYSTEMS = {
    "lambert": LAMBERT,
    "polar": "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=-32 +R=6370000",
    "europe": "EPSG:3035",
    "europe spelled out": "+proj=laea +lat_0=52 +lon_0=10 +x_0=4321000 +y_0=3210000 +ellps=GRS80",
    "utm": "+proj=utm +zone=32 +datum=WGS84",
    "britain": "EPSG:27700",
}


@pytest.mark.parametrize("system", SYSTEMS.values(), ids=SYSTEMS)
def test_one_grid_has_one_identity_in_netcdf_geotiff_and_a_table(system, tmp_path):
    centres = np.array([405e3, 415e3])
    netcdf = tmp_path / "CO.nc"
    variables = {
        "CO": (("y", "x"), np.ones((2, 2)), {"units": "kg", "grid_mapping": "crs"}),
        "x": ("x", centres / 1000, {"units": "Kilometres"}),
        "y": ("y", centres / 1000, {"units": "km"}),
        "crs": ((), 0, CRS(system).to_cf()),
    }
    xr.Dataset(variables).to_netcdf(netcdf)
    geotiff = write_geotiff(tmp_path / "CO.tif", np.ones((2, 2)), (4e5, 4.2e5, 1e4, -1e4), system)
    table = tmp_path / "CO.csv"
    rows = [f"{x - 5e3},{y - 5e3},{x + 5e3},{y + 5e3},1\n" for x in centres for y in centres]
    table.write_text("xmin,ymin,xmax,ymax,value\n" + "".join(rows))

    options = {"species": "CO", "year": 2000, "units": "kg"}
    files = [
        read_all(netcdf, **options),
        read_all(geotiff, **options),
        read_all(table, extra={"crs": system}, **options),
    ]
    [grid] = {field.grid for file in files for field in file.fields}
    assert grid.bounds == (4e5, 4e5, 4.2e5, 4.2e5)
    expected = Transformer.from_crs(system, LATLON, always_xy=True).transform(4e5, 4e5)
    assert grid.to_lonlat(4e5, 4e5) == approx(expected, abs=1e-8)
    assert crs_name(grid.crs) == grid.crs


@pytest.mark.parametrize("system", ["lambert", "polar", "europe", "utm"])
def test_cf_parameters_without_wkt_give_the_same_name(system):
    attributes = CRS(SYSTEMS[system]).to_cf()
    parameters = {key: value for key, value in attributes.items() if not key.endswith(("_wkt", "_name"))}
    parameters["grid_mapping_name"] = attributes["grid_mapping_name"]
    assert crs_name(parameters) == crs_name(SYSTEMS[system])


def test_a_rotated_pole_has_one_name():
    text = "+proj=ob_tran +o_proj=longlat +o_lat_p=43 +lon_0=10 +R=6371000"
    pole = {"grid_north_pole_latitude": 43, "grid_north_pole_longitude": -170}
    spellings = [
        text,
        rasterio.CRS.from_string(text).to_wkt(),
        {"grid_mapping_name": "rotated_latitude_longitude"} | pole,
    ]
    [name] = set(map(crs_name, spellings))
    assert Transformer.from_crs(name, LATLON, always_xy=True).transform(0, 0) == approx((10, 47))


def test_a_datum_that_a_proj_string_would_drop_is_kept():
    own = CRS(27700).to_json_dict()
    own["name"] = "a town's own grid"
    own["conversion"]["parameters"][3]["value"] = 123456  # the false easting
    del own["id"]
    wkt = CRS(own).to_wkt()
    named, given = (Transformer.from_crs(crs, LATLON).transform(2e5, 3e5) for crs in (crs_name(wkt), wkt))
    assert named == approx(given, abs=1e-8)


def test_other_spellings_are_the_same_system_and_other_systems_are_not():
    name = crs_name(LAMBERT)
    assert is_same_system(LAMBERT, name)
    assert is_same_system(CRS(LAMBERT).to_wkt(), name)
    assert not is_same_system(LAMBERT.replace("lon_0=10", "lon_0=11"), name)
    assert not is_same_system("EPSG:23032", "EPSG:22032")
