"""GeoTIFF."""

import shutil

import numpy as np
import pytest
import rasterio
from pytest import approx

from emicat.core import values
from emicat.etl.readers.generic import geotiff as module

from support.data import DAY, box_area
from support.layouts import geotiff, write, write_geotiff
from support.readers import filled

WORLD = (-180, 90, 90, -90)
CELLS = np.array([[1, 0, 0, 2], [0, 3, 0, 0]], "f4")
EXPECTED = {(-135, 45): 1, (135, 45): 2, (-45, -45): 3}


@pytest.mark.parametrize(
    ("cells", "transform", "crs"),
    [
        (CELLS, WORLD, "EPSG:4326"),
        (CELLS[::-1], (-180, -90, 90, 90), "EPSG:4326"),
        (CELLS[:, ::-1], (180, 90, -90, -90), "EPSG:4326"),
        (np.roll(CELLS, 2, axis=1), (0, 90, 90, -90), "EPSG:4326"),
        (CELLS, (-180, 90, 90.00001, -90.00001), "+proj=longlat +R=6371000"),
        (np.hstack([CELLS, CELLS[:, :1]]), WORLD, "EPSG:4326"),
    ],
    ids=["plain", "south first", "east first", "0 to 360", "rounded, on a sphere", "repeated column"],
)
def test_the_same_mass_in_the_same_places(tmp_path, cells, transform, crs):
    assert filled(write_geotiff(tmp_path / "CO_2000.tif", cells, transform, crs), units="kg") == [EXPECTED]


def test_missing_cells_scaling_and_sentinels(offline, tmp_path):
    path = write_geotiff(tmp_path / "CO_2000.tif", np.array([[10, 7, -999, 20]] * 2, "i2"), WORLD, nodata=7)
    assert "-999" in offline("inspect", path, "--units", "kg").err
    assert offline.rows("inspect", path, "--units", "kg")[0]["value"] == 60
    path = write_geotiff(path, np.array([[10, 7, 0, 20]] * 2, "i2"), WORLD, nodata=7)
    with rasterio.open(path, "r+") as file:
        file.scales, file.offsets, file.units = [0.5], [1], ["t"]
    assert offline.rows("inspect", path)[0]["value"] == 2 * (6 + 1 + 11) * 1e3


def test_fluxes_with_centres_on_the_poles_cover_the_sphere_once(offline, tmp_path):
    path = write_geotiff(tmp_path / "CO_2000.tif", np.ones((19, 36)), (-185, 95, 10, -10))
    [row] = offline.rows("inspect", path, "--units", "kg m-2 s-1")
    assert row["value"] == approx(box_area(-180, -90, 180, 90) * 366 * DAY, rel=1e-12)


def test_a_large_field_is_read_strip_by_strip(offline, tmp_path, monkeypatch):
    path = write_geotiff(tmp_path / "CO_2000.tif", np.ones((180, 360), "f4"), (-180, 90, 1, -1))
    monkeypatch.setattr(values, "STRIP_CELLS", 1)

    heights, strip = [], module.read_strip
    monkeypatch.setattr(module, "read_strip", lambda *a: heights.append(a[2].stop - a[2].start) or strip(*a))
    assert offline.rows("inspect", path, "--units", "kg")[0]["value"] == 64800
    assert heights == [64, 64, 52]


@pytest.mark.parametrize(
    ("descriptions", "flags", "expected"),
    [
        (["1999", "2000"], [], [("CO", "all", "1999..2000", 12)]),
        (["SO2", "NH3"], [], [("SO2", "all", "2000", 6), ("NH3", "all", "2000", 6)]),
        (["road", "rail", "total"], [], [("CO", "road", "2000", 6), ("CO", "rail", "2000", 6)]),
        (["Jan", "Feb"], [], [("CO", "all", "2000-01..2000-02", 12)]),
        (["mean", "uncertainty"], [], [("CO", "mean", "2000", 6)]),
        (["SO2", "NH3"], ["--species", "NH3"], [("NH3", "all", "2000", 6)]),
        ([""] * 12, ["--option", "bands=months"], [("CO", "all", "2000", 72)]),
        ([""] * 3, ["--variable", 2], [("CO", "all", "2000", 6)]),
    ],
)
def test_bands(offline, tmp_path, descriptions, flags, expected):
    path = write_geotiff(tmp_path / "CO_2000.tif", [CELLS] * len(descriptions), WORLD, descriptions=descriptions)
    rows = offline.rows("inspect", path, "--units", "kg", *flags)
    assert [(row["species"], row["sector"], row["period"], row["value"]) for row in rows] == expected


@pytest.mark.parametrize(
    ("name", "how", "cause"),
    [
        ("no_roads_2000.tif", {}, "--species"),
        ("CO_2000m.tif", {}, "--year"),
        ("inventory2022_CO_2001.tif", {}, "--year"),
        ("inventory2022_CO_1503.tif", {}, "--year"),
        ("CO_2000.tif", {"values": [CELLS] * 2, "descriptions": ["prior", "posterior"]}, "--variable"),
        ("CO_2000.tif", {"values": [CELLS] * 2, "descriptions": ["Band 1", "Band 2"]}, "--variable"),
        ("CO_2000.tif", {"crs": None}, "--option crs"),
        ("CO_2000.tif", {"values": [CELLS] * 2}, "--variable"),
        ("CO_2000.tif", {"transform": (4e6, 3e6, 1e3, -1e3)}, "really degrees"),
    ],
)
def test_nothing_is_guessed(offline, tmp_path, name, how, cause):
    path = write_geotiff(tmp_path / name, **{"values": CELLS, "transform": WORLD} | how)
    assert cause in offline.error("inspect", path, "--units", "kg")


def test_a_grid_past_the_limit_is_refused_unread(offline, tmp_path):
    size = {"width": 150_000, "height": 150_000, "count": 1, "tiled": True, "blockxsize": 8192, "blockysize": 8192}
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine.scale(1e-4), "sparse_ok": True, "bigtiff": "yes"}
    rasterio.open(tmp_path / "CO_2000.tif", "w", dtype="uint8", **size, **place).close()
    assert "past the limit" in offline.error("inspect", tmp_path, "--units", "kg")


def test_a_side_file_counts_inside_an_archive_too(offline, tmp_path):
    nodata = '<PAMDataset><PAMRasterBand band="1"><NoDataValue>3</NoDataValue></PAMRasterBand></PAMDataset>'
    write(tmp_path / "in/CO_2000.tif.aux.xml", nodata)
    write_geotiff(tmp_path / "in/CO_2000.tif", CELLS, WORLD)
    for path in (tmp_path / "in", shutil.make_archive(tmp_path / "all", "zip", tmp_path / "in")):
        assert offline.rows("inspect", path, "--units", "kg")[0]["value"] == 3


def test_projected_totals_in_python_and_sql(cli, database, tmp_path):
    """On an equal-area grid an even field has the same kg on every m2 of the ellipsoid."""
    path = write_geotiff(tmp_path / "CO_2000.tif", np.ones((70, 70)), (3971e3, 3560e3, 1e4, -1e4), "EPSG:3035")
    cli("ingest", path, geotiff(tmp_path), "--units", "kg", "--dataset", "laea")
    e = 0.0818191908426215
    q = [s / (1 - (e * s) ** 2) + np.arctanh(e * s) / e for s in np.sin(np.radians([50.6, 53.1]))]
    kg = 6378137**2 * (1 - e**2) / 2 * (q[1] - q[0]) * np.radians(12.2 - 8.3) / 1e8
    assert cli.total("laea", "--species", "CO", "--bbox=8.3,50.6,12.2,53.1") == approx(kg, rel=1e-5)
    query = "SELECT kg FROM emicat.total_in('laea', ST_MakeEnvelope(8.3, 50.6, 12.2, 53.1, 4326), species => 'CO')"
    assert database.rows(query)[0]["kg"] == approx(kg, rel=1e-5)
    assert sum(
        row["value"] or 0 for row in cli.rows("totals", "laea", "--species", "CO", "--regions", "countries")
    ) == approx(4900)
    assert {row["crs"] for row in database.rows("SELECT crs FROM emicat.grid")} == {"EPSG:3035"}


def test_a_broken_directory_is_refused_by_name(offline, tmp_path):
    data = bytearray(write_geotiff(path := tmp_path / "CO_2000.tif", CELLS, WORLD).read_bytes())
    start = int.from_bytes(data[4:8], "little")
    data[start + 2 + 12 * data[start] + 2] = 6  # the offset of a next directory, past the end
    path.write_bytes(data)
    assert "CO_2000.tif: its bands cannot be read" in offline.error("inspect", path, "--units", "kg")
