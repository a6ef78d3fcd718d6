"""Numbers as netCDF stores them: cut short, filled, packed and chunked."""

import netCDF4
import numpy as np
import pytest
from pytest import approx

from emicat.core import values as values_module
from emicat.core.errors import EmicatError
from emicat.etl.formats.netcdf import chunks, horizontal_grid
from emicat.etl.readers.choice import named
from emicat.etl.sources.source import Options, Source

from support.data import DAY, centres, write_netcdf
from support.inventories import AREA, FLUX, hot, months
from support.reading import read_all


@pytest.fixture
def stored(tmp_path):
    """Reads 2 x 2 cells of kg."""

    def read(cells, dtype="f4", extra=None, **tags):
        variable = (np.array(cells, dtype).reshape(2, 2), {"units": "kg"} | tags)
        return read_all(write_netcdf(tmp_path / "2010.nc", {"CO": variable}), extra=extra or {})

    return read


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"])
@pytest.mark.parametrize("records", [None, 12])
def test_a_file_that_lacks_its_last_value_is_refused(tmp_path, format, records):
    path = tmp_path / "cut.nc"
    with netCDF4.Dataset(path, "w", format=format) as file:
        file.title = "odd"
        for name, values in (("lat", [-45, 45]), ("lon", [-120, 0, 120]), ("time", months(2010)[0])):
            file.createDimension(name, records if name == "time" else len(values))
            file.createVariable(name, "i2", (name,))[:] = values
        file["time"].units = "days since 2010-01-01"
        file.createVariable("CO", "f4", ("time", "lat", "lon"))[:] = np.ones((12, 2, 3))
        file["CO"].units = "kg"
    assert read_all(path).kg == 72
    path.write_bytes(path.read_bytes()[:-4])
    with pytest.raises(EmicatError, match=r"cut\.nc.*cut short"):
        read_all(path)


def test_nan_adds_nothing_and_stays_missing(stored):
    result = stored([1, 2, np.nan, 0])
    assert (result.kg, result.warnings) == (3, "")
    assert np.isnan(result.at(-90, 45)) and result.at(90, 45) == 0


@pytest.mark.parametrize(
    ("fill", "dtype"),
    [
        *((fill, "f4") for fill in (-999, -9999, -99.99, -9.99e8, 1e20, -1e34, -9e33, 9.96921e36, -3.4028235e38)),
        (9.969209968386869e36, "f8"),
        (-32767, "i2"),
        (-2147483647, "i4"),
        (65535, "u2"),
    ],
)
def test_an_undeclared_fill_is_reported_and_left_out(stored, fill, dtype):
    result = stored([1, 2, fill, 4], dtype)
    assert result.kg == 7 and "undeclared fill value" in result.warnings


def test_real_sinks_are_kept_and_a_doubtful_one_is_reported(stored):
    assert stored([-5000, -999, -1.5, 4]).kg == -4997.5
    assert (result := stored([-1, -1, 5, 5])).kg == 8 and "may be a fill value" in result.warnings
    assert stored([-1, -1, 5, 5], extra={"missing": "-1"}).kg == 10


@pytest.mark.parametrize(
    "tags",
    [
        {"_FillValue": 77.7},
        {"missing_value": np.float64(77.7)},
        {"missing_value": "77.7f"},
        {"missing_value": [5, 77.7]},
    ],
)
@pytest.mark.filterwarnings("ignore:.*missing_value")
def test_a_declared_fill_in_any_type(stored, tags):
    result = stored([1, 2, 77.7, 4], **tags)
    assert (result.kg, result.warnings) == (7, "")


def test_a_fill_of_zero_is_no_emission(stored):
    assert stored([1, 0, 0, 4], _FillValue=0).at(90, -45) == 0


@pytest.mark.parametrize("tags", [{"valid_range": np.float32([0, 10])}, {"valid_max": np.float32(10)}])
def test_values_beyond_the_valid_range_never_go_silently(stored, tags):
    result = stored([1, 2, 50, 10], **tags)
    assert result.kg == 13 and 'extra={"valid_range": "ignore"}' in result.warnings
    assert stored([1, 2, 50, 10], extra={"valid_range": "ignore"}, **tags).kg == 63


def test_packed_integers(stored):
    tags = {"scale_factor": 0.5, "add_offset": 100.0, "_FillValue": -5, "valid_range": np.int16([-10, 100])}
    assert stored([2, 4, -5, 101], "i2", **tags).kg == 101 + 102
    assert stored([-56, 1, 0, -1], "i1", _Unsigned="true", _FillValue=-1, scale_factor=2.0).kg == 402


def test_a_packed_zero_is_zero(stored):
    result = stored([-30000, -30000, -30000, 0], "i2", scale_factor=np.float32(0.1), add_offset=np.float32(3000.02))
    assert result.at(-90, -45) == 0 and result.kg == approx(3000.02)


@pytest.mark.parametrize(("name", "units", "scale"), [("gridcell area", "m2", 1), ("cell_area", "km^2", 1e-6)])
def test_a_flux_uses_the_files_own_areas(tmp_path, name, units, scale):
    true = np.diff(np.sin(np.radians(np.arange(-90, 91, 10))))[:, None] * np.full(36, 6371e3**2 * np.radians(10))
    for factor, doubted in ((1.004, False), (0.5, True)):
        variables = {"CO": (hot(1), FLUX), name: (true * factor * scale, {"units": units})}
        result = read_all(write_netcdf(tmp_path / "2010.nc", variables))
        assert result.kg == approx(factor * AREA * 365 * DAY) and ("2% off" in result.warnings) == doubted


def test_a_missing_area_loses_no_emission(tmp_path):
    variables = {"CO": (hot(1), FLUX), "area": (hot(1) * np.nan, {"units": "m2"})}
    assert read_all(write_netcdf(tmp_path / "2010.nc", variables)).kg == approx(AREA * 365 * DAY)


@pytest.mark.parametrize("dims", [("lat", "lon"), ("lon", "lat")])
@pytest.mark.parametrize("sizes", [None, (200, 7), (150, 40), (10, 10)])
@pytest.mark.parametrize("order", [1, -1])
def test_strips_read_each_cell_once_in_any_chunking(tmp_path, monkeypatch, dims, sizes, order):
    monkeypatch.setattr(values_module, "STRIP_CELLS", 64 * 40)
    monkeypatch.setattr(chunks, "PANEL_CELLS", 2000)
    cells, path, read = np.random.default_rng(0).random((200, 40)), tmp_path / "2010.nc", []
    turn = 1 if dims[0] == "lat" else -1
    with netCDF4.Dataset(path, "w") as file:
        for name, values in (("lat", centres(-90, 90, 0.9)[::order]), ("lon", centres(-180, 180, 9))):
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", (name,))[:] = values
        file.createVariable("CO", "f8", dims, chunksizes=sizes and sizes[::turn]).units = "kg"
        file["CO"][:] = cells[::order] if turn == 1 else cells[::order].T
    unpack = horizontal_grid.packing.unpack
    monkeypatch.setattr(
        horizontal_grid.packing, "unpack", lambda band, *rest: read.append(band.size) or unpack(band, *rest)
    )
    for field in named("cf").read(Source(path, path.name, path), Options()):
        assert not read, "yielding a field reads no values"
        assert np.array_equal(np.vstack([field.values[rows] for rows in values_module.strips((200, 40))]), cells)
    assert sum(read) == cells.size and max(read) == 64 * 40
