"""Adding an inventory from outside: in TOML, and through the entry point. The examples in the docs are run."""

import re
import shutil

import numpy as np
import pytest
from pytest import approx

from emicat.core.errors import EmicatError
from emicat.etl.readers import registry

from support import ROOT
from support.data import DAY, write_netcdf
from support.inventories import AREA, hot
from support.reading import read_all

PAGE = (ROOT / "docs" / "adding-readers.md").read_text()
VARIABLES, BY_NAME, ENTRY_POINT = re.findall(r"```toml\n(.*?)```", PAGE, re.S)


def bare(path, **cells):
    return write_netcdf(path, {name: (hot(value), {}) for name, value in (cells or {"v": 1}).items()})


def described(folder, text, name="mine.toml"):
    (folder / name).write_text(text)
    return folder / name


def test_a_description_is_followed_and_recorded(cli, tmp_path):
    path = bare(tmp_path / "valley.nc", NOX_TRAF=2, NOX_BOAT=3, SOX_HEAT=5, population=1e6)
    cli("ingest", path, "--reader", described(tmp_path, VARIABLES))
    rows = cli.rows("totals", "valley@2024.1", "--by", "sector", "--year", 2021)
    assert {(row["basis"], row["sector"], row["split"]): row["value"] for row in rows} == {
        ("NO2", "road", "land"): 2000,
        ("NO2", "shipping", "sea"): 3000,
        ("S", "residential", "land"): 5,
    }
    [source] = cli.rows("sql", "SELECT reader, attributes ->> 'emicat_description' AS text FROM emicat.sources")
    assert source == {"reader": "mine.toml", "text": VARIABLES}
    assert cli.rows("sql", "SELECT citation FROM emicat.versions") == [
        {"citation": "A made-up inventory, for this page"}
    ]


def test_flags_choose_from_a_description_and_override_its_units(tmp_path):
    path, reader = bare(tmp_path / "a.nc", NOX_TRAF=2, NOX_BOAT=3, SOX_HEAT=5), described(tmp_path, VARIABLES)
    assert read_all(path, reader, species="nox").kg == 5000
    assert read_all(path, reader, variables=("nox_boat",), units="kg").kg == 3
    with pytest.raises(EmicatError, match="year= says 2020"):
        read_all(path, reader, year=2020)
    with pytest.raises(EmicatError, match="no gridded variable SOX_HEAT"):
        read_all(bare(path, NOX_TRAF=2, NOX_BOAT=3), reader)


@pytest.mark.parametrize("packed", [False, True])
def test_a_description_among_geotiffs_names_each_by_its_file_name(tmp_path, packed):
    import rasterio

    folder = tmp_path / "maps"
    folder.mkdir()
    shape = {"width": 36, "height": 18, "count": 1, "dtype": "float64"}
    for name in ("nox_SHP_2020-02.tif", "PM2.5_TRA_2020-03.tif"):
        with rasterio.open(
            folder / name, "w", crs="EPSG:4326", transform=rasterio.Affine(10, 0, -180, 0, -10, 90), **shape
        ) as file:
            file.write(hot(1)[::-1], 1)
    described(folder, BY_NAME)
    result = read_all(shutil.make_archive(tmp_path / "all", "zip", folder) if packed else folder)
    assert result.about.dataset == "harbour" and not result.warnings
    assert result.by("basis", "sector", "surface", "period") == approx(
        {("NO2", "shipping", "sea", "2020-02"): 29 * DAY * AREA, ("PM2.5", "road", "land", "2020-03"): 31 * DAY * AREA}
    )


def test_a_description_on_a_table(tmp_path):
    (tmp_path / "stacks.csv").write_text("lat,lon,a,b\n55,15,2,7\n-5,15,3,7\n")
    text = 'year = 2020\nunits = "t"\ngrid = "10x10"\n[variables]\na = { species = "CO", sector = "stacks" }\n'
    result = read_all(tmp_path / "stacks.csv", described(tmp_path, text))
    assert result.by("species", "sector") == {("CO", "stacks"): 5000} and result.at(15, 55) == 2000


def test_a_description_with_no_pattern_keeps_to_its_folder(tmp_path):
    for name, units in (("", "kg"), ("inner", "t")):
        (tmp_path / name).mkdir(exist_ok=True)
        bare(tmp_path / name / f"{units}.nc")
        described(
            tmp_path / name, f'Dataset = "x"\nSPECIES = "CO"\nyear = "2020"\nunits = "{units}"\nsector = "{units}"'
        )
    assert read_all(tmp_path).by("sector") == {"kg": 1, "t": 1000}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("units = kg", "line 1"),
        ('unit = "kg"', "did you mean units"),
        ("version = 1.10", "quotes"),
        ("year = 20", "year"),
        ('surface = "air"', "'land', 'sea' or 'any'"),
        ('[variables]\nv = "CO"', "variables.v: it should be a table"),
        ("[variables.v]\nyear = 2020", "no key 'year'"),
        ('files = "{yeer}.nc"', "{yeer}"),
        ('files = "{year}.nc"\nyear = 2020', "twice"),
        ('files = "*.tif"', "describes none"),
        ('files = "*a*a*a*a*a*a*a"', "limit"),
        ('reader = "grib"', "no reader 'grib'"),
        ('[options]\ncolour = "red"', "no colour"),
    ],
)
def test_a_faulty_description_is_never_passed_over(offline, tmp_path, text, cause):
    write_netcdf(tmp_path / "2020.nc", {"CO": (hot(1), {"units": "kg"})})
    described(tmp_path, text)
    message = offline.error("inspect", tmp_path)
    assert "mine.toml" in message and cause in message


def test_a_recipe_among_the_files_is_no_description(tmp_path):
    write_netcdf(tmp_path / "2020.nc", {"CO": (hot(1), {"units": "kg"})})
    described(tmp_path, 'dataset = "scaled"\n[[step]]\nop = "scale"\n')
    assert read_all(tmp_path).about.dataset == "2020"


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """The package of the docs as pip leaves it, with two entry points that are broken."""
    site = tmp_path / "site"
    (record := site / "valley_reader-1.0.dist-info").mkdir(parents=True)
    (site / "valley_reader.py").write_text(re.search(r"```python\n(.*?)```", PAGE, re.S)[1])
    (record / "METADATA").write_text("Name: valley-reader\nVersion: 1.0\n")
    points = ENTRY_POINT.replace("project.entry-points.", "").replace('"', "")
    (record / "entry_points.txt").write_text(points + "absent = valley_reader:Absent\nother = builtins:dict\n")
    monkeypatch.syspath_prepend(site)
    registry.readers.cache_clear()
    yield
    registry.readers.cache_clear()


@pytest.mark.usefixtures("installed")
def test_a_reader_from_another_package(offline, tmp_path):
    np.save(tmp_path / "valley_2021.npy", np.full((20, 30), 2.0))
    assert offline("inspect", tmp_path / "valley_2021.npy").err.count("cannot be loaded") == 2
    [row] = offline.rows("inspect", tmp_path / "valley_2021.npy")
    assert (row["reader"], row["dataset"], row["period"], row["value"]) == ("valley", "valley", "2021", 1.2e6)
