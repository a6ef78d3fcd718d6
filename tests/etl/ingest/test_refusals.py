"""A refusal names what the file is, or gives a command that works."""

import re
import shlex

import numpy as np
import pytest
import rasterio
from pytest import approx

from emicat.core.errors import EmicatError
from emicat.etl.ingest.inspect import inspect

from support.data import write_netcdf
from support.exports import GRIDDESC, write_wrf
from support.model_files import write_ioapi, write_wrfchemi

ONES = np.ones((2, 2))
KG = {"units": "kg"}
JANUARY = [0], {"units": "days since 2019-01-01"}
ANSWERS = {
    **{"UNITS": "kg", "SPECIES": "SO2", "YEAR": "2019", "BASIS": "NO2", "DATASET": "mine", "PERIOD": "year"},
    **{"CRS": "EPSG:27700", "EPSG:CODE": "EPSG:27700", "LAST": "keep", "COLUMN": "a", "DATE": "2019-01-01"},
}


def text(path, content):
    path.write_text(content)
    return path


def geotiff(path, crs="EPSG:4326"):
    with rasterio.open(path, "w", "GTiff", 2, 2, 1, crs, rasterio.Affine(1, 0, 5, 0, -1, 55), "float32") as file:
        file.write(ONES, 1)
    return path


def unnamed_files(folder):
    geotiff(folder / "so2_2018.tif")
    geotiff(folder / "so2_2019.tif")
    return folder


def unplaced_wrfchemi(folder):
    write_wrf(folder / "wrfinput")
    times = ["0000-00-00_00:00:00"]
    return write_wrfchemi(folder / "wrfchemi_00z_d02", {"E_BC": (0, "ug/m3 m/s")}, times, placed=False)


METRES = "ncols 2\nnrows 1\nxllcorner 530000\nyllcorner 180000\ncellsize 1000\n1 3\n"
LACKING = {
    "netCDF": (lambda f: write_netcdf(f / "it's $HOME.nc", {"flux": (ONES, {})}), 4),
    "netCDF of NOx": (lambda f: write_netcdf(f / "a b.nc", {"NOx": (ONES, {})}), 4),
    "netCDF of a month": (lambda f: write_netcdf(f / "x_2019-03.nc", {"flux": (ONES, {})}), 4),
    "GeoTIFF": (lambda f: geotiff(f / "nox.tif", crs=None), 4),
    "files": (unnamed_files, 8),
    "ASCII grid": (lambda f: text(f / "nox.asc", METRES), 4),
    "table": (lambda f: text(f / "plants.csv", "lat,lon,NOx\n50,5,1\n51,6,3\n"), 4),
    "table in metres": (lambda f: text(f / "p.csv", "easting,northing,value\n530000,180000,1\n531000,180000,3\n"), 4),
    "table by x_ and y_": (lambda f: text(f / "p.csv", "x_uk,y_uk,SO2\n530000,180000,1\n531000,180000,3\n"), 4),
    "one month of many": (lambda f: write_netcdf(f / "so2-mth.nc", {"SO2": (ONES[None], KG)}, time=JANUARY), 4),
    "a variable beside species": (lambda f: write_netcdf(f / "2019.nc", {"CO": (2 * ONES, KG), "q": (ONES, KG)}), 4),
    "table of unclear columns": (lambda f: text(f / "plants.csv", "lat,lon,a,b\n50,5,1,7\n51,6,3,9\n"), 4),
    "I/O API": (lambda f: write_ioapi(f / "emis.nc", {"NOX": (1, "kg/hr")}, records=4), 4),
    "time-independent I/O API": (lambda f: write_ioapi(f / "e.nc", {"NOX": (4, "kg/yr")}, 1, TSTEP=0), 4),
    "wrfchemi": (unplaced_wrfchemi, 0),
}


def pasted(message, folder):
    """The arguments of the message's command, as a shell would give them, with the capitals filled in."""
    answers = ANSWERS | {"WRFINPUT": str(folder / "wrfinput")}
    words = shlex.split(message.splitlines()[1].partition(": emicat ")[2])
    return [re.sub(r"(?:^|(?<==))[A-Z:-]+$", lambda match: answers.get(match[0], match[0]), word) for word in words]


@pytest.mark.parametrize("case", LACKING)
def test_one_pasted_command_is_enough(offline, tmp_path, case):
    write, kg = LACKING[case]
    command = pasted(offline.error("inspect", write(tmp_path), "--title", "My $title"), tmp_path)
    assert "My $title" in command
    assert sum(row["value"] for row in offline.rows(*command)) == approx(kg)


def test_the_command_is_for_the_same_catalog_without_its_address(cli, tmp_path):
    path = geotiff(tmp_path / "so2_2019.tif")
    message = cli.error("--db", cli.url, "ingest", path, "--synthetic")
    assert message.endswith(f"emicat ingest {path} --db URL --synthetic --units UNITS")


def test_python_callers_get_keywords(tmp_path):
    with pytest.raises(EmicatError, match=r'In all, add: units="UNITS", year="YEAR", basis="BASIS"$'):
        inspect(geotiff(tmp_path / "nox.tif"))


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (b"GRIB\0\0\0\x02" + bytes(40), "GRIB: convert"),
        (b"\0\0\x010E   M   I   S   S   I   O   N   S   " + bytes(300), "CAMx (UAM) binary"),
        (b"\0\0\x010A   V   E   R   A   G   E   " + bytes(300), "concentrations"),
        (b"\x0e\x03\x13\x01" + bytes(40), "HDF4"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 1\n", "Git LFS"),
        (GRIDDESC.encode(), "GRIDDESC"),
        (b"#FORMAT=FF10_NONPOINT\ncountry_cd,region_cd,poll,ann_value\nUS,01001,CO,1\n", "by county"),
    ],
)
def test_other_formats_are_named(offline, tmp_path, content, kind):
    (tmp_path / "download").write_bytes(content)
    assert kind in offline.error("inspect", tmp_path / "download")


def test_a_wrf_domain_is_named(offline, tmp_path):
    assert "WRF domain" in offline.error("inspect", write_wrf(tmp_path / "wrfinput_d02"))
