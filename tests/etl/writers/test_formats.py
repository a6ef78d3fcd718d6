"""Choosing a format, and what all the writers share."""

import warnings
from pathlib import Path

import numpy as np
import pytest

from emicat.core.units import parse_units
from emicat.etl.model_grids.targets import list_grids, target_domain
from emicat.etl.writers import conversion, list_formats, warn_of_ending
from emicat.etl.writers.write_behind import WriteBehind

from support.data import store
from support.exports import emission


@pytest.mark.parametrize(
    ("format", "name", "warning"),
    [
        (None, "a.grib", "a.grib is written as CF netCDF, as emicat writes no .grib files"),
        (None, "a.csv.gz", "emicat writes no .gz files"),
        (None, "out", "no ending to choose a format by"),
        ("netcdf", "a.GRIB2", "in the format cf, not as its ending .grib2 suggests"),
        ("hemco", "a.csv", "in the format hemco"),
        (None, "a.NC", None),
        (None, "a.tif", None),
        ("cmaq", "a.ncf", None),
        ("wrfchem", "run_2020.01", None),
        ("cf", "out", None),
    ],
)
def test_an_ending_that_does_not_suit_the_format_gets_a_warning(format, name, warning):
    with warnings.catch_warnings(record=True, action="always") as caught:
        warn_of_ending(format, Path(name))
    assert [warning in str(one.message) for one in caught] == ([True] if warning else [])


def test_an_unknown_ending_still_gets_netcdf(cli, database, tmp_path):
    store(database, "inv@1", [emission()])
    result = cli.run("export", "inv", "-o", tmp_path / "a.grib")
    assert result.code == 0
    assert "writes no .grib files: --to-format takes cam, cf" in result.err
    assert (tmp_path / "a.grib").read_bytes().startswith(b"\x89HDF")


def test_the_reports_format_points_to_the_files(offline):
    result = offline.run("export", "inv", "-o", "a.nc", "--format", "netcdf")
    assert result.code == 2
    assert "--to-format cf" in result.err


def test_every_format_has_a_summary_and_every_listed_grid_name_works():
    assert all(row["summary"] for row in list_formats())
    names = [row["grid"] for row in list_grids() if row["grid"].startswith(("geos", "T", "N", "2"))]
    assert len(names) == 15
    assert [target_domain(name).name for name in names] == names


@pytest.mark.parametrize("text", conversion._USUAL)
def test_the_usual_units_are_what_parsing_gives(text):
    assert conversion.units_of(text) == parse_units(text)


def test_writes_are_made_in_order_and_all_before_the_end():
    array = np.zeros(50)
    with WriteBehind() as behind:
        for start in range(50):
            behind.array(array)[start:] = start
    assert array.tolist() == list(range(50))


def test_a_last_write_that_fails_is_an_error():
    with pytest.raises(IndexError), WriteBehind() as behind:
        behind.put(np.zeros(3), 7, 1.0)
